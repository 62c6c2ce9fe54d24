"""A van round the guest: its devices, its depot, its phones, and a driver who works in real time."""

import json
import time
import zipfile
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta

import trustme
from nacl.signing import SigningKey

from simulators._bench import Bench
from simulators._day.climate import IDS, w1_slave
from simulators._day.roads import Leg
from tests.board import image
from tests.board.air import LAPTOP, VAN, Air
from tests.board.machine import Machine, wait_for
from tests.vanagent.van import DEPOT, epc, make_plan
from vanagent._log.signing import as_pem

DOOR, RED, GREEN = 0, 1, 2
PYTHON = "/opt/vanagent/current/bin/python"

# The guest has no network, so its depot and broker listen on its own loopback.
CONFIG = f"""
van = "van07"
reader.port = "/dev/vanagent/reader"
gps.port = "/dev/vanagent/gps"
door = [{{name = "rear", pin = {DOOR}}}]
lights = {{red_pin = {RED}, green_pin = "gpiochip0:{GREEN}"}}
thermometer = [{{name = "fridge", id = "{IDS["fridge"]}", set_c = 5, folder = "/share/w1"}}]
depot = {{host = "127.0.0.1", port = 2121, tls = false, user = "van", password = "simulated"}}
uplink = {{host = "localhost", ca_file = "depot-ca.pem", depot_key = "{"A" * 43}="}}
bluetooth.adapter = "hci1"
hotspot.address = "127.0.0.1"
"""
_BROKER = """
user root
listener 8883 127.0.0.1
allow_anonymous true
certfile /share/broker.pem
keyfile /share/broker.pem
"""


class FittedVan(Machine):
    def __init__(self, architecture, built, folder):
        self.results, self.key = {"architecture": architecture.name}, SigningKey.generate()
        self._fittings = ExitStack()
        self.bench = self._fittings.enter_context(Bench("m5e", DEPOT))
        self.air = self._fittings.enter_context(closing(Air(folder)))
        super().__init__(architecture, built, folder, self.bench.reader_line.path, self.bench.gps_line.path)
        self._inputs[DOOR] = False
        source = image.copy_checkout(self.share / "checkout")
        self.wheel = image.build_wheel(image.copy_checkout(folder / "source"), self.share)
        image.gather_packages(architecture, self.wheel, self.share / "packages")
        self.pyproject = source / "pyproject.toml"
        for name in ("depot/plans", "depot/logs", f"w1/{IDS['fridge']}"):
            (self.share / name).mkdir(parents=True)
        (self.share / "w1" / IDS["fridge"] / "w1_slave").write_text(w1_slave(4.5))
        self._write_enrolment()

    def close(self):
        self.cut_power()
        self._fittings.close()

    def power_on(self):
        self.air.fit_adapters()
        super().power_on()
        for number, address in enumerate((LAPTOP, VAN)):
            self.start(f"adapter{number}", f"btattach -B /dev/hvc{number + 1} -P h4")
            self.run(f"until hciconfig hci{number} | grep {address}; do sleep 0.5; done")

    def install(self, words=""):
        return self.attempt(f"/share/checkout/systemd/install.sh --offline /share/packages {words}", 3000)

    def open_depot(self):
        serve = "-m pyftpdlib -i 127.0.0.1 -p 2121 -w -u van -P simulated -d /share/depot"
        self.start("depot", f"{PYTHON} {serve}")
        self.start("broker", "mosquitto -c /share/broker.conf")

    def publish_plan(self):
        stops = {"A": (450, "A1 A2", 'name="Farmacia Olmo"'), "B": (900, "B1 B2", 'min-c="2" max-c="8"')}
        self.plan = make_plan(stops, departure=datetime.now(UTC).isoformat(timespec="seconds"))
        (self.share / "depot/plans/monday.xml").write_bytes(self.plan.document)

    def status(self):
        return json.loads(self.run("vanagent status --json"))

    def until(self, **wanted):
        """The daemon's status, once it says this."""
        deadline_s = time.monotonic() + 300
        while any((status := self.status())[name] != value for name, value in wanted.items()):
            assert time.monotonic() < deadline_s, status
        return status

    def unit(self, name):
        return self.run(f"systemctl show vanagent --value --property {name}")

    def events(self):
        program = (
            "import json, pathlib; from vanagent._journal.files import read_journal;"
            "entries = read_journal(pathlib.Path('/var/lib/vanagent')).entries();"
            "print(json.dumps([[e.id, e.hash, e.kind, e.fields] for e in entries]))"
        )
        return json.loads(self.run(f'{PYTHON} -c "{program}"'))

    def lamps(self):
        return [name for name, line in (("red", RED), ("green", GREEN)) if self.level(line)]

    def until_lit(self, *lamps):
        """For longer than any blink. Returns the seconds until it began."""
        began_s = since_s = time.monotonic()

        def is_steady():
            nonlocal since_s
            since_s = since_s if self.lamps() == list(lamps) else time.monotonic()
            return time.monotonic() > since_s + 1

        wait_for(is_steady, every_s=0.01)
        return since_s - began_s

    def set_door(self, is_open):
        for level in (is_open, not is_open) * 3 + (is_open,):  # A contact bounces.
            self.drive(DOOR, level)
        time.sleep(4)

    def carry(self, into="", out=""):
        for name in (*into.split(), *out.split()):
            time.sleep(2)
            self.bench.tags = self.bench.tags ^ {epc(name)}

    def drive_to(self, place_id):
        place = self.plan.stop_by_id.get(place_id, self.plan.depot)
        leg = Leg(self.bench.point, (place.lat, place.lon), time.monotonic(), 12, 1.4)
        while time.monotonic() < leg.start_s + leg.seconds + 5:
            self.bench.point, self.bench.speed_mps = leg.at(time.monotonic())
            time.sleep(0.1)

    @contextmanager
    def timing(self, name):
        began_s = time.monotonic()
        yield
        self.results[name] = f"{time.monotonic() - began_s:.0f} s"

    def _write_enrolment(self):
        """The certificate is valid from yesterday only, so the van must set its clock to accept it."""
        authority = trustme.CA()
        broker = authority.issue_cert("localhost", not_before=datetime.now(UTC) - timedelta(days=1))
        broker.private_key_and_cert_chain_pem.write_to_path(self.share / "broker.pem")
        (self.share / "broker.conf").write_text(_BROKER)
        with zipfile.ZipFile(self.share / "van07.zip", "w") as archive:
            archive.writestr("vanagent.toml", CONFIG)
            archive.writestr("van.key", as_pem(self.key))
            archive.writestr("depot-ca.pem", authority.cert_pem.bytes())
