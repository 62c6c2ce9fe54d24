"""What `vanagent run` costs over a whole route in real time: its share of a core, and its peak memory.

The van loads 150 containers, serves three stops, goes back for a mistake, returns and uploads its log.
MQTT, Bluetooth and the hotspot are on, and a phone follows on each of the last two. So short a route has a
small log, so the same process then signs and uploads that of an 8-hour day, which its journal holds.
A step that does not happen ends the benchmark with no figures. It also exits with 1 if a target is missed.

Usage: python benchmarks/daemon_cost.py [--reader MODEL ...] [--unit] [--code FOLDER]
"""

import argparse
import compileall
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parents[1]))

from bench_peers import BluetoothPhone, HotspotPhone, LlrpReader, ftps_depot, mqtt_office, private_bluez
from replay_speed import BIN, DAY_STOPS, write_day

from simulators._bench import Bench
from simulators._day.plans import VAN, make_plan
from simulators._day.roads import Leg
from tests.ports import free_port
from tests.vanagent.links.board import HOST
from vanagent._daemon.bell import SYNC, ring
from vanagent._journal.files import FILE_NAME
from vanagent._log.reading import parse_log
from vanagent._log.signing import VanKey
from vanagent._phone.protocol import message
from vanagent._phone.token import new_token
from vanagent._plan.reading import read_plan

ROOT = Path(__file__).parents[1]
CONTAINERS, STOPS = 150, 3
MOST_READING_PERCENT, MOST_PARKED_PERCENT = 5, 1
MOST_SERIAL_MB, MOST_LLRP_MB = 64, 80

READING_S, PARKED_S = 20, 30
SETTLING_S = 15  # The reader keeps its fast pace for a while after the doors shut.
PATIENCE_S = 90
CARRY_S = 0.1
TOP_MPS, PULL_MPS2 = 30, 4  # Brisk, to keep the route short.
LEAST_ROUNDS_A_SECOND = 1


class Daemon:
    """The process under test."""

    def __init__(self, process, messages_path):
        self._process, self._messages_path = process, messages_path

    @property
    def messages(self):
        return self._messages_path.read_text()

    @property
    def cpu_s(self):
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    @property
    def peak_mb(self):
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def share_of_core(self, seconds):
        start_s, start_cpu_s = time.monotonic(), self.cpu_s
        time.sleep(seconds)
        return (self.cpu_s - start_cpu_s) / (time.monotonic() - start_s)

    def set_door(self, *, is_open):
        self._process.stdin.write(bytes([is_open]))

    def require(self, holds, what):
        if not holds:
            raise SystemExit(f"{self.messages[-4000:]}\nFAILED: it did not happen that {what}")

    def wait_until(self, condition, what):
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            self.require(self._process.poll() is None and time.monotonic() < deadline_s, what)
            time.sleep(0.1)


class Driver:
    """Works the route, and goes on only when both phones show what was done."""

    def __init__(self, daemon, bench, screens):
        self._daemon, self._bench, self._screens = daemon, bench, screens

    def see(self, condition, what):
        self._daemon.wait_until(lambda: all(map(condition, self._screens)), f"both phones showed {what}")

    def see_light(self, light):
        self.see(lambda screen: screen["now"].get("light") == light, f"a {light} light")

    def carry(self, epcs):
        """Each goes in if it is out, and out if it is in."""
        for epc in epcs:
            time.sleep(CARRY_S)
            self._bench.tags ^= {epc}

    def see_cargo(self):
        aboard = self._bench.tags
        self.see(lambda screen: set(screen["cargo"].get("aboard", ())) == aboard, f"{len(aboard)} aboard")

    @contextmanager
    def doors_open(self):
        time.sleep(3)
        self._daemon.set_door(is_open=True)
        time.sleep(2)
        yield
        self._daemon.set_door(is_open=False)
        time.sleep(3)

    def drive_to(self, place):
        leg = Leg(self._bench.point, (place.lat, place.lon), time.monotonic(), TOP_MPS, PULL_MPS2)
        while time.monotonic() < leg.start_s + leg.seconds:
            self._bench.point, self._bench.speed_mps = leg.at(time.monotonic())
            time.sleep(0.05)
        self._bench.point, self._bench.speed_mps = leg.end, 0.0

    def serve(self, stop, epcs, *, slip=None):
        """`slip` is another stop's container, which is put back at the red light."""
        self.drive_to(stop)
        with self.doors_open():
            if slip:
                self.carry([slip])
                self.see_light("red")
                self.carry([slip])
            self.carry(epcs)
            self.see_cargo()


def load(daemon, driver, bench, plan):
    """Returns the daemon's share of a core with all aboard: reading, and then parked."""
    with driver.doors_open():
        driver.carry(plan.stop_by_epc)
        driver.see_cargo()
        driver.see_light("green")
        reads_before = bench.read_count
        reading = daemon.share_of_core(READING_S)
        rounds = (bench.read_count - reads_before) / CONTAINERS
        daemon.require(rounds >= LEAST_ROUNDS_A_SECOND * READING_S, "every tag was read once a second")
    time.sleep(SETTLING_S)
    return reading, daemon.share_of_core(PARKED_S)


def deliver(driver, phone, plan):
    first, second, third = plan.stops
    forgotten, *others = first.deliver
    driver.serve(first, others)
    driver.serve(second, second.deliver, slip=third.deliver[0])
    phone.send(message("report", id="r1", plan=plan.id, reason="problem", text="a flat tyre"))
    driver.see(lambda screen: "r1" in screen["reports"].get("taken", ()), "the driver's report as taken")
    driver.serve(third, third.deliver)
    driver.see(lambda screen: first.id in screen.revisits, f"a replan that goes back to {first.id}")
    driver.serve(first, [forgotten])
    driver.drive_to(plan.depot)


def await_log(daemon, server, van_key, plan):
    """Returns its size in MB."""
    name = f"{VAN}_{plan.id}_"
    daemon.wait_until(lambda: f"uploaded {name}" in daemon.messages, f"the log of {plan.id} was uploaded")
    (path,) = server.logs.glob(f"{name}*.xml")
    log = parse_log(path.read_bytes(), path.name, van_key)
    unloaded = {element.text for element in log.root.iterfind("{*}events/{*}visit/{*}unloaded")}
    daemon.require(unloaded >= plan.stop_by_epc.keys(), "the signed log has every container unloaded")
    return path.stat().st_size / 1e6


def journal_long_day(folder, environment):
    """Replays an 8-hour day into the van's journal, as a route that is uploaded. Returns its plan."""
    day = write_day(folder, DAY_STOPS)
    command = [BIN / "vanagent", "replay", day.plan, day.trace, "--state", folder / "state"]
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    set_long_day_uploaded(folder, time.time())
    return read_plan(day.plan)


def set_long_day_uploaded(folder, utc_s):
    with closing(sqlite3.connect(folder / "state" / FILE_NAME)) as journal, journal:
        journal.execute("UPDATE routes SET uploaded_utc_s = ? WHERE number = 1", (utc_s,))


def unit_environment():
    lines = (ROOT / "systemd/vanagent.service").read_text().splitlines()
    settings = [line.removeprefix("Environment=") for line in lines if line.startswith("Environment=")]
    return dict(word.split("=") for word in " ".join(settings).split())


def install(code, folder):
    """Copies and byte-compiles the van's code, as pip does: compiling at each start would cost memory."""
    for package in ("drivers", "replan", "vanagent"):
        shutil.copytree(code / package, folder / package)
    compileall.compile_dir(folder, quiet=1, force=True)
    return folder


@contextmanager
def running(folder, environment):
    board, messages_path = Path(__file__).with_name("bench_board.py"), folder / "messages.txt"
    command = [sys.executable, board, folder, "run", "--config", folder / "van.toml"]
    with (
        messages_path.open("w") as messages,
        subprocess.Popen(command, 0, env=environment, stdin=subprocess.PIPE, stderr=messages) as process,
    ):
        try:
            yield Daemon(process, messages_path)
        finally:
            process.terminate()


def measure(folder, reader, code, environment):
    """Returns each measure's name, figure, target and unit."""
    environment = environment | {"PYTHONPATH": str(install(code, folder / "code")), "LANG": "C.UTF-8"}
    long_plan = journal_long_day(folder, environment)
    plan = make_plan("cost", datetime.now(UTC), STOPS, CONTAINERS, Random(1), set(), {})
    van_key, token, port = VanKey(folder / "state").public, new_token(folder / "state"), free_port()
    with ExitStack() as stack:
        model = "m5e" if reader == "llrp" else reader
        bench = stack.enter_context(Bench(model, (plan.depot.lat, plan.depot.lon)))
        reader_port = bench.reader_line.path
        if reader == "llrp":
            reader_port = stack.enter_context(closing(LlrpReader(bench.hear))).url
        server, depot_table = stack.enter_context(ftps_depot(folder))
        office, uplink_table = stack.enter_context(mqtt_office(folder / "broker", van_key))
        bluez, bus_address = stack.enter_context(private_bluez(folder))
        server.publish(plan, server.plans / "plan.xml")
        (folder / "van.toml").write_text(
            f'van = "{VAN}"\nstate_dir = "state"\n'
            f'reader.port = "{reader_port}"\ngps.port = "{bench.gps_line.path}"\n'
            'door = [{name = "rear", pin = 17}]\nlights = {red_pin = 23, green_pin = 24}\n'
            f'bluetooth.adapter = "hci1"\nhotspot = {{address = "{HOST}", port = {port}}}\n'
            f"{depot_table}{uplink_table}"
        )
        environment = environment | {"DBUS_SYSTEM_BUS_ADDRESS": bus_address}
        daemon = stack.enter_context(running(folder, environment))
        ready = ("hotspot: ready", "bluetooth: ready", "uplink: connected")
        daemon.wait_until(lambda: all(line in daemon.messages for line in ready), "every link came up")
        phone = HotspotPhone(port, token)
        driver = Driver(
            daemon, bench, [phone.screen, stack.enter_context(closing(BluetoothPhone(bluez))).screen]
        )
        driver.see(lambda screen: screen["plan"].get("id") == plan.id, "the plan")
        reading, parked = load(daemon, driver, bench, plan)
        deliver(driver, phone, plan)
        with driver.doors_open():
            time.sleep(3)
        await_log(daemon, server, van_key, plan)
        daemon.wait_until(lambda: office.of_kind("closed"), "the office heard by MQTT that the route closed")
        route_mb = daemon.peak_mb
        set_long_day_uploaded(folder, None)
        ring(folder / "state", SYNC)
        log_mb = await_log(daemon, server, van_key, long_plan)
        daemon.require("Traceback" not in daemon.messages, "the daemon ran without an error")
        most_mb = MOST_LLRP_MB if reader == "llrp" else MOST_SERIAL_MB
        return [
            ("of one core, reading", 100 * reading, MOST_READING_PERCENT, "%"),
            ("of one core, parked", 100 * parked, MOST_PARKED_PERCENT, "%"),
            ("peak memory over the route", route_mb, most_mb, " MB"),
            (f"and with an 8-hour day's log of {log_mb:.1f} MB", daemon.peak_mb, most_mb, " MB"),
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--reader", nargs="+", choices=("m5e", "m6e", "nano", "m7e", "llrp"))
    parser.add_argument("--unit", action="store_true", help="with the Environment= of the systemd unit")
    parser.add_argument("--code", type=Path, default=ROOT, help="measure the daemon of another checkout")
    args = parser.parse_args()
    print("| Reader | Measure | Figure | Target | |\n|---|---|---|---|---|", flush=True)
    missed = False
    for reader in args.reader or ("m5e", "llrp"):
        with tempfile.TemporaryDirectory() as scratch:
            environment = unit_environment() if args.unit else {}
            rows = measure(Path(scratch), reader, args.code, environment)
        for label, figure, target, unit in rows:
            verdict = "met" if figure < target else "MISSED"
            print(
                f"| {reader} | {label} | {figure:.2f}{unit} | under {target:g}{unit} | {verdict} |",
                flush=True,
            )
            missed |= figure >= target
    return missed


if __name__ == "__main__":
    sys.exit(main())
