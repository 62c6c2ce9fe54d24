"""Ports for servers that must be told theirs before they start."""

import os
import socket
from contextlib import suppress
from itertools import cycle, islice

# Below the range from which the kernel serves other sockets, and shared out among xdist's workers.
# So a port stays free until its server binds it, and over a restart.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_SHARE = range(12_000 + _WORKER, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")))
# Runs side by side start far apart.
_PORTS = islice(cycle(_SHARE), os.getpid() * 997 % len(_SHARE), None)


def free_port():
    for port in islice(_PORTS, len(_SHARE)):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no port is free")
