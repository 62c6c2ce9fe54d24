"""What `vanagent run` costs in real time: its share of a core, parked and reading 150 tags, and its memory.

Usage: python benchmarks/daemon_cost.py [--seconds N]
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import trustme

sys.path.insert(0, str(Path(__file__).parents[1]))

from simulators._bench import Bench
from simulators._day.plans import VAN, make_plan
from simulators._ftp_server import FtpServer
from tests.ports import free_port
from tests.vanagent.ftp_servers import issue_certificates
from tests.vanagent.links.board import HOST
from tests.vanagent.links.fake_bluez import FakeBluez, start_bus
from tests.vanagent.links.office import Broker, Office
from vanagent._log.signing import VanKey
from vanagent._phone.token import new_token

WARM_UP_S = 25


def unit_environment():
    lines = (Path(__file__).parents[1] / "systemd/vanagent.service").read_text().splitlines()
    settings = [line.removeprefix("Environment=") for line in lines if line.startswith("Environment=")]
    return dict(word.split("=") for word in " ".join(settings).split())


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, name="VmRSS"):
    line = next(
        line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith(name)
    )
    return int(line.split()[1]) * 1024 / 1e6


@contextmanager
def ftps_depot(folder):
    """A server, and the [depot] table that reaches it."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(FtpServer.host).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    with FtpServer(folder / "depot", certfile=folder / "server.pem") as server:
        login = f'user = "{server.user}"\npassword = "{server.password}"'
        yield server, f'[depot]\nhost = "{server.host}"\nport = {server.port}\n{login}\nca_file = "ca.pem"\n'


def all_links(stack, folder):
    """Returns their tables, and a function that connects a phone, for whose ETAs the daemon loads numpy."""
    for name in ("state", "broker"):
        (folder / name).mkdir()
    office, port, token = Office(), free_port(), new_token(folder / "state")
    office.keys[VAN] = VanKey(folder / "state").public
    broker = Broker(folder / "broker", issue_certificates(folder / "broker"), office)
    broker.start()
    stack.callback(broker.stop)
    bus, os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = start_bus(folder)
    stack.callback(bus.kill)
    stack.enter_context(closing(FakeBluez(os.environ["DBUS_SYSTEM_BUS_ADDRESS"])))

    def connect_phone():
        phone = stack.enter_context(socket.create_connection((HOST, port)))
        phone.sendall(f"GET /link HTTP/1.1\r\nHost: van\r\nAuthorization: Bearer {token}\r\n\r\n".encode())

    tables = f'[bluetooth]\nadapter = "hci1"\n[hotspot]\naddress = "{HOST}"\nport = {port}\n'
    return broker.table() + tables, connect_phone


def measure(folder, model, door_open, linked, seconds):
    plan = make_plan("cost", datetime.now(UTC), 12, 150, Random(1), set(), {})
    with ExitStack() as stack:
        bench = stack.enter_context(Bench(model, (plan.depot.lat, plan.depot.lon)))
        server, depot = stack.enter_context(ftps_depot(folder))
        links, connect_phone = all_links(stack, folder) if linked else ("", lambda: None)
        bench.tags = frozenset(plan.stop_by_epc)
        (server.plans / "plan.xml").write_bytes(plan.document)
        # A mock pin stays at its pull-up, so the polarity decides whether the door reads open.
        (folder / "van.toml").write_text(
            f'van = "{VAN}"\nstate_dir = "state"\n'
            f'reader.port = "{bench.reader_line.path}"\ngps.port = "{bench.gps_line.path}"\n'
            f'door = [{{name = "rear", pin = 17, open_when = "{"high" if door_open else "low"}"}}]\n'
            f"lights = {{red_pin = 23, green_pin = 24}}\n{depot}{links}"
        )
        command = [Path(sys.executable).with_name("vanagent"), "run", "--config", folder / "van.toml"]
        environment = os.environ | unit_environment() | {"GPIOZERO_PIN_FACTORY": "mock"}
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as daemon:
            try:
                time.sleep(WARM_UP_S / 2)
                connect_phone()
                time.sleep(WARM_UP_S / 2)
                before_s = cpu_s(daemon.pid)
                time.sleep(seconds)
                return (cpu_s(daemon.pid) - before_s) / seconds, memory_mb(daemon.pid, "VmHWM")
            finally:
                daemon.terminate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90)
    seconds = parser.parse_args().seconds
    print("| With 150 containers aboard | Of one core | Most memory |\n|---|---|---|")
    for label, model, door_open, linked in (
        ("parked", "m5e", False, False),
        ("reading, M5e", "m5e", True, False),
        ("reading, Nano", "nano", True, False),
        ("parked, with every link on and a phone connected", "m5e", False, True),
        ("reading, likewise", "m5e", True, True),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            share, most_mb = measure(Path(scratch), model, door_open, linked, seconds)
        print(f"| {label} | {share:.2%} | {most_mb:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
