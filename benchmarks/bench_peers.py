"""What a daemon on the bench talks to, all on loopback: the depot, the office, two phones, an LLRP reader."""

import asyncio
import json
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from threading import Event, Thread
from time import time

import trustme
from llrpkit.emulator import LLRPEmulator
from llrpkit.protocol import messages, params

from simulators._day.plans import VAN
from simulators._ftp_server import FtpServer
from tests.vanagent.ftp_servers import issue_certificates
from tests.vanagent.links import fake_bluez
from tests.vanagent.links.board import HOST
from tests.vanagent.links.office import Broker, Office
from vanagent._phone.app_files import FOLDER
from vanagent._phone.frames import FRAMES, Joiner, Splitter
from vanagent._phone.protocol import message


@contextmanager
def ftps_depot(folder):
    """A server, and the [depot] table that reaches it."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(FtpServer.host).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    with FtpServer(folder / "depot", certfile=folder / "server.pem") as server:
        login = f'user = "{server.user}"\npassword = "{server.password}"'
        yield server, f'[depot]\nhost = "{server.host}"\nport = {server.port}\n{login}\nca_file = "ca.pem"\n'


@contextmanager
def mqtt_office(folder, van_key):
    """An office that acknowledges events through Mosquitto, and the [uplink] table that reaches it."""
    folder.mkdir()
    office = Office()
    office.keys[VAN], office.utc_s = van_key, time
    broker = Broker(folder, issue_certificates(folder), office)
    try:
        broker.start()
        yield office, broker.table()
    finally:
        broker.stop()


@contextmanager
def private_bluez(folder):
    """A stand-in for bluetoothd, and the address of its bus."""
    bus, address = fake_bluez.start_bus(folder)
    with bus, ExitStack() as stack:
        stack.callback(bus.kill)
        yield stack.enter_context(closing(fake_bluez.FakeBluez(address))), address


class Screen:
    """What one phone has been told: the latest of each section, and what it has shown so far."""

    def __init__(self):
        self.counts, self.lights, self.revisits = Counter(), set(), set()
        self._sections = {}

    def __getitem__(self, name):
        return self._sections.get(name, {})

    def take(self, text):
        section = json.loads(text)
        self._sections[section["type"]] = section
        self.counts[section["type"]] += 1
        if section["type"] == "now":
            self.lights.add(section["light"])
        if section["type"] == "route":
            self.revisits |= {call["stop"] for call in section["ahead"] if call["revisit"]}


class HotspotPhone:
    """Fetches the whole app as a browser would, and then follows the van until the daemon ends."""

    def __init__(self, port, token):
        self.screen, self._port, self._headers = Screen(), port, {"Authorization": f"Bearer {token}"}
        for answer in [self._ask("GET", path.name) for path in FOLDER.iterdir()]:
            with answer:
                answer.read()
        Thread(target=self._follow, args=(self._ask("GET", "link"),), daemon=True).start()

    def send(self, text):
        self._ask("POST", "link", text).close()

    def _ask(self, method, name, body=None):
        connection = HTTPConnection(HOST, self._port, timeout=60)
        connection.request(method, f"/{name}", body, self._headers)
        answer = connection.getresponse()
        if answer.status >= 300:
            raise SystemExit(f"FAILED: the hotspot answered {method} /{name} with {answer.status}")
        return answer

    def _follow(self, stream):
        with stream, suppress(OSError):
            for line in stream:
                if line.startswith(b"data: "):
                    self.screen.take(line.removeprefix(b"data: "))


class BluetoothPhone:
    """Reads the van's frames whenever its bell rings."""

    def __init__(self, bluez):
        self.screen, self._rung, self._closing = Screen(), Event(), False
        self._phone = fake_bluez.Phone(bluez, "AA:00:00:00:00:01", "driver", 185, admitted=True)
        self._phone.on_ring = lambda value: self._rung.set()
        self._phone.write(FRAMES, Splitter(message("hello")).next_frame(self._phone.mtu - 3))
        self._rung.set()
        self._thread = Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self):
        self._closing = True
        self._rung.set()
        self._thread.join()

    def _follow(self):
        joiner = Joiner(2**22)
        while self._rung.wait() and not self._closing:
            self._rung.clear()
            while frame := self._phone.read(FRAMES):
                if text := joiner.take(frame):
                    self.screen.take(text)


class LlrpReader(LLRPEmulator):
    """Reports each of `hear()` once in a search, in a message of its own. llrpkit's picks tags at random."""

    def __init__(self, hear):
        super().__init__(host=HOST, tags=[], antenna_count=1)
        self._hear, self._own_loop = hear, asyncio.new_event_loop()
        Thread(target=self._own_loop.run_forever, daemon=True).start()
        asyncio.run_coroutine_threadsafe(self.start(), self._own_loop).result()
        self.url = f"llrp://{HOST}:{self.port}"

    def close(self):
        asyncio.run_coroutine_threadsafe(self.stop(), self._own_loop).result()

    async def _report_loop(self):
        for epc, dbm, count in self._hear():
            tag = params.TagReportData(
                epc_parameter=params.EPC_96(epc=bytes.fromhex(epc)),
                antenna_id=params.AntennaID(antenna_id=1),
                peak_rssi=params.PeakRSSI(peak_rssi=dbm),
                tag_seen_count=params.TagSeenCount(tag_count=count),
            )
            await self._send(messages.RO_ACCESS_REPORT(tag_report_datas=[tag]))
