"""The office service as its users meet it, and vans that drive for it."""

import ftplib
import json
import re
import ssl
import tomllib
from contextlib import ExitStack, closing

import httpx
from lxml import html
from sqlalchemy import func, select

from depot._db import tables
from depot._office import Office
from depot._service import Service
from depot._settings import read_settings
from depot._users import new_token, open_session, set_user
from depot._web.access import SESSION_COOKIE, csrf_token
from tests.depot.servers import Mosquitto
from tests.ports import free_port
from tests.vanagent.links.board import HOST, Board, wait_for
from tests.vanagent.van import STOPS, epc, make_plan
from vanagent._daemon.sync import sync
from vanagent._log.signing import VanKey
from vanagent._log.writing import write_log
from vanagent._plan.reading import parse_plan

NAMES = {"A": "Farmacia Olmo", "B": "Farmacia Begoña", "C": "Farmacia Roble", "D": "Farmacia Tilo"}
GTIN = "00614141000012"
LOTS = {"A1": "L1", "B1": "L1", "C1": "L1", "D1": "L1", "A2": "L2"}


def named_plan(stops="ABCD", van="van07", names=NAMES, lots=LOTS, **options):
    document = make_plan(
        {stop: (*STOPS[stop][:2], f'{STOPS[stop][2]} name="{names[stop]}"') for stop in stops}, **options
    ).document.decode()
    for name, lot in lots.items():
        item = f'<item gtin="{GTIN[1:]}" lot="{lot}" name="Ibuprofeno" quantity="6"/>'
        document = document.replace(f'{epc(name)}"/>', f'{epc(name)}">{item}</deliver>')
    return parse_plan(document.replace("van07", van).encode(), "plan")


class Person(httpx.Client):
    def submit(self, path, **fields):
        return self.post(path, data=fields | {"csrf": csrf_token(self.cookies[SESSION_COOKIE])})

    def read(self, path):
        """The words of a page."""
        response = self.get(path)
        assert response.status_code == 200, response.text
        return words(response)

    def rows(self, path, table=0):
        found = html.fromstring(self.get(path).text).xpath("//main//table")[table]
        return [
            [" ".join(" ".join(cell.itertext()).split()) for cell in row] for row in found.xpath(".//tr[td]")
        ]


def words(response):
    return " ".join(
        " ".join(html.fromstring(response.text).xpath("//main//text()[not(parent::script)]")).split()
    )


class Depot:
    """With a `database`, it also uses an outside Mosquitto."""

    def __init__(self, folder, database=None):
        self.folder, self.data, self.service = folder, folder / "data", None
        self.data.mkdir()
        self.mosquitto = Mosquitto(folder, self.data) if database else None
        self._head = 'timezone = "Europe/Madrid"\n' + f'database = "{database}"\n' * bool(database)
        self._ports = f"[ftp]\nport = {free_port()}\n" + (
            self.mosquitto.table if database else f"[mqtt]\nport = {free_port()}\n"
        )
        self.port, self._stack = free_port(), ExitStack()
        self.configure("")

    def configure(self, more):
        (self.data / "depot.toml").write_text(self._head + more + "\n" + self._ports)

    def prepare(self):
        with closing(Office.open(read_settings(self.data, self.port), create=True)) as office:
            office.make_keys()
        if self.mosquitto:
            self.mosquitto.start()
            self._stack.callback(self.mosquitto.stop)

    def start(self, more=""):
        self.configure(more)
        self.prepare()
        self.restart()
        self.manager, self.api = self.person("ane", "manager"), self.program("manager")
        return self

    def restart(self):
        self.stop()
        self.service = Service(read_settings(self.data, self.port))
        self.office = self.service.office
        wait_for(lambda: self.service.app.state.broker_problem() is None)

    def stop(self):
        if self.service:
            self.service.close()
            self.service = None

    def close(self):
        self.stop()
        self._stack.close()

    def stranger(self, **options):
        client = Person(
            base_url=f"http://{HOST}:{self.port}", trust_env=False, verify=False, timeout=60, **options
        )
        return self._stack.enter_context(client)

    def person(self, name, role):
        set_user(self.office, name, role, "a long password")
        return self.stranger(cookies={SESSION_COOKIE: open_session(self.office, name)}, follow_redirects=True)

    def program(self, role):
        return self.stranger(
            headers={"Authorization": f"Bearer {new_token(self.office, 'erp', role, 'ane')}"}
        )

    def get(self, path, **query):
        return self.api.get(f"/api/v1/{path}", params=query).raise_for_status().json()

    def count(self, table, *conditions):
        with self.office.database.read() as db:
            return db.scalar(select(func.count()).select_from(getattr(tables, table)).where(*conditions))

    def enrol(self, van="van07"):
        """Returns a folder with its files."""
        files = self.api.post("/api/v1/vans", json={"id": van}).raise_for_status().json()
        folder = self.folder / f"{van}-{len(list(self.folder.iterdir()))}"
        (folder / "state").mkdir(parents=True)
        for name, text in files.items():
            (folder / ("state" if name == "van.key" else "") / name).write_text(text)
        if self.mosquitto:
            self.mosquitto.reload()
        return folder

    def publish(self, plan):
        return self.api.post("/api/v1/plans", content=plan.document).raise_for_status().json()["number"]

    def van(self, plan=None, *, modem=True):
        """Enrolled, and working to `plan`. Its configuration's links are the office's own."""
        plan = plan or named_plan()
        folder = self.enrol(plan.van)
        links = "[depot]" + (folder / "vanagent.toml").read_text().partition("[depot]")[2]
        if not modem:
            links = re.sub(r"(depot_key.*\n)[^[]*", r'\1relay_url = "https://depot.example/relay"\n', links)
        van = self._stack.enter_context(closing(Driven(folder, links, plan=plan, van=plan.van)))
        van.depot, van.folder = self, folder
        return van

    def ftp(self, folder):
        settings = tomllib.loads((folder / "vanagent.toml").read_text())["depot"]
        ftp = ftplib.FTP_TLS(context=ssl.create_default_context(cafile=folder / "depot-ca.pem"), timeout=30)
        self._stack.callback(ftp.close)
        ftp.connect(HOST, settings["port"])
        ftp.login(settings["user"], settings["password"])
        ftp.prot_p()
        return ftp

    def history(self, name):
        return [
            " ".join(filter(None, (m["meaning"], m["stop"]))) for m in self.get(f"containers/{epc(name)}")
        ]


class Driven(Board):
    def report_in(self):
        """By MQTT."""
        self.step()
        wait_for(lambda: not self.links.has_unsent, self.step)

    def relay(self):
        """As a phone would."""
        while True:
            self.step()
            had_more = self.links.has_unsent
            for sealed in (
                self.depot.api.post("/relay", content=self.links._offer.sealed)
                .raise_for_status()
                .text.splitlines()
            ):
                self.links._end.take(sealed)
            if not had_more:
                return

    def sync(self):
        result = sync(self.config, self.config.depot, self.agent.seen)
        self.agent.take_sync(result)
        self.step()
        return result

    def log(self, signed=True):
        journal, key = self.agent.keeper.journal, VanKey(self.config.state_dir)
        return write_log(journal, journal.routes()[0], self.config.van, key.sign if signed else None)[1]

    def drive_the_day(self):
        """C1 is left at A and fetched, B2 is never delivered, and D is skipped."""
        self.load()
        self.visit("A", out="A1 A2 C1", into="E1")
        self.visit("B", out="B1")
        self.visit("A", into="C1")
        self.serve("C")
        self.go_home()
        return self


def shapes(response):
    return json.loads(html.fromstring(response.text).get_element_by_id("shapes").text)
