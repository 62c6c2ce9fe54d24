"""Tells systemd that the daemon is ready and alive. Does nothing when it was started by hand."""

import math
import os
import socket
from contextlib import suppress


class Systemd:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watched = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = (
            int(limit_us) / 2e6 if watched and limit_us.isdecimal() and int(limit_us) else math.inf
        )
        self.wake_s = 0.0 if address and self._period_s < math.inf else math.inf

    def notify(self, message: str) -> None:
        if self._address:
            with (
                suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sock,
            ):
                sock.sendto(message.encode(), self._address)

    def ping(self, now_s: float) -> None:
        """Call it from the loop that does the work, so that a hung loop is restarted."""
        if now_s >= self.wake_s:
            self.wake_s = now_s + self._period_s
            self.notify("WATCHDOG=1")
