"""The van's Bluetooth service, `vanagent pair` and `vanagent phone`, on a fake BlueZ."""

import errno
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from dbus_fast import DBusError

from drivers._bluez.gatt import Bell
from tests.vanagent.links.fake_bluez import ADAPTER, DEVICE, VAN, Phone
from tests.vanagent.links.plans import recall
from tests.vanagent.van import east, epc
from vanagent._core.inputs import Report
from vanagent._phone.frames import BELL, FRAMES, SERVICE, Joiner, Splitter
from vanagent._phone.protocol import SECTIONS, message

pytestmark = pytest.mark.phone

TABLE = '[bluetooth]\nadapter = "hci1"\n'


class App:
    def __init__(self, phone):
        self.phone, self.sections, self._joiner = phone, {}, Joiner(2**20)
        self.send(message("hello"))

    def send(self, text):
        splitter = Splitter(text)
        while not splitter.is_done:
            self.phone.write(FRAMES, splitter.next_frame(self.phone.mtu - 3 if self.phone.mtu < 500 else 512))

    def __getitem__(self, name):
        while frame := self.phone.read(FRAMES):
            if text := self._joiner.take(frame):
                self.sections[json.loads(text)["type"]] = json.loads(text)
        return self.sections.get(name, {})


@pytest.fixture
def van(bluez, board):
    van = board(TABLE)
    van.until(lambda: bluez.advertised)
    return van


@contextmanager
def command(*words):
    words = [Path(sys.executable).with_name("vanagent"), *words]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def pairing(van, answer, *words):
    with command("pair", "--config", van.config_path, *words) as process:
        assert "Pairing is open" in process.stdout.readline()
        process.stdin.write(answer)
        process.stdin.flush()
        yield process


def test_phones_with_different_mtus_each_follow_the_van(van, bluez):
    assert (bluez.advertised["LocalName"], bluez.advertised["ServiceUUIDs"]) == ("van07", [SERVICE])
    apps = [
        App(Phone(bluez, f"AA:00:00:00:00:{n:02}", "", mtu, admitted=True))
        for n, mtu in enumerate((23, 24, 185, 517))
    ]
    van.load()
    van.visit("A", out="A1 B1")
    van.until(lambda: all(app["now"].get("light") == "red" and app["route"]["done"] == ["A"] for app in apps))
    assert [app["hello"]["frame_bytes"] for app in apps] == [20, 21, 182, 512]
    assert all(app.sections.keys() >= set(SECTIONS) and app["cargo"] == apps[0]["cargo"] for app in apps)
    assert {ring for app in apps for ring in app.phone.rings} == {b"\1"}  # A notification gives nothing away.


def test_a_report_counts_once_however_often_it_is_sent(van, bluez):
    phone = Phone(bluez, "AA:00:00:00:00:01", "", 23, admitted=True)
    report = message("report", id="r1", plan="monday", reason="problem", text="año " * 200)
    App(phone).send(report)
    van.until(lambda: van.of_kind("report"))
    van.cut_power()
    van.until(lambda: van.links._hub.problems == {"bluetooth": None})
    app = App(phone)
    app.send(report)
    app.send(message("report", id="r2", plan="sunday", reason="shut", stop="A"))
    van.until(lambda: app["reports"].get("taken") == {"r1": None, "r2": "other_plan"})
    assert [fields["text"] for fields in van.of_kind("report")] == ["año " * 200]


def test_a_bad_message_gets_an_error_and_the_link_goes_on(van, bluez):
    app = App(Phone(bluez, "AA:00:00:00:00:01", "", 23, admitted=True))
    app.send('{"v": 9, "type": "hello"}')
    assert "version 9 is unknown" in app["error"]["text"]
    van.until(lambda: app["now"])


def test_a_phone_that_the_installer_did_not_pair_can_neither_read_nor_write(van, bluez):
    phone = Phone(bluez, "AA:00:00:00:00:01", "", 185)
    assert (bluez.is_pairable, phone.pair()) == (False, False)
    assert "encrypt-authenticated-notify" in bluez.characteristics[BELL][2]
    for paired, refusal in ((False, "Not paired"), (True, "not paired by `vanagent pair`")):
        bluez.set(phone.path, DEVICE, Paired=paired)  # As another agent on the board might.
        with pytest.raises(DBusError, match=refusal):
            phone.read(FRAMES)
        with pytest.raises(DBusError, match=refusal):
            App(phone)


def test_the_installer_pairs_one_phone_by_its_code_and_can_shut_it_out(van, bluez, vanagent):
    phone, stranger = (
        Phone(bluez, "AA:00:00:00:00:01", "Ane\x1b[2J", 185),
        Phone(bluez, "AA:00:00:00:00:02", "", 23),
    )
    with pairing(van, "n\n") as process:
        assert (stranger.pair("RequestAuthorization"), stranger.pair()) == (False, False)
        process.stdin.write("y\n")
        process.stdin.flush()
        assert phone.pair()
        assert process.wait() == 0
        assert "Ane[2J (AA:00:00:00:00:01) wants to pair. Does it show 004217?" in process.stdout.read()
    assert (bluez.is_pairable, stranger.pair()) == (False, False)
    app = App(phone)
    van.until(lambda: app["now"])
    assert vanagent("pair", "--config", van.config_path, "--list").out == "Ane[2J (AA:00:00:00:00:01)\n"
    assert vanagent("pair", "--config", van.config_path, "--forget", "aa:00:00:00:00:01").status == 0
    van.until(lambda: not van.links.has_phones)
    assert vanagent("pair", "--config", van.config_path, "--forget", "aa:00:00:00:00:01").status == 2


def test_pairing_closes_by_itself_and_when_the_command_is_killed(van, bluez):
    phone = Phone(bluez, "AA:00:00:00:00:01", "", 185)
    with pairing(van, "y\n", "--seconds", "1") as process:
        assert (process.wait(), bluez.is_pairable) == (1, False)
    with pairing(van, "y\n"):
        pass
    van.until(lambda: len(bluez.agents) == 1)
    assert not phone.pair()


@pytest.mark.parametrize("mishap", ["restart", "power off"])
def test_the_service_comes_back_by_itself(van, bluez, mishap):
    phone = Phone(bluez, "AA:00:00:00:00:01", "", 185, admitted=True)
    App(phone)
    if mishap == "restart":
        bluez.stop()
        van.until(lambda: "not running" in (van.links._hub.problems["bluetooth"] or ""))
        bluez.busy_times = 1
        bluez.start()
    else:
        bluez.advertised = None
        bluez.set(VAN, ADAPTER, Powered=False)
    van.until(lambda: bluez.advertised)
    app = App(phone)
    van.until(lambda: app["now"])
    assert (bluez.is_pairable, van.incidents) == (False, [])


@pytest.mark.parametrize("refusals", [0, 1])
def test_a_stranger_who_connects_does_not_hide_the_van(van, bluez, refusals):
    app = App(Phone(bluez, "AA:00:00:00:00:01", "", 185, admitted=True))
    bluez.advertising_refusals = refusals
    Phone(bluez, "AA:00:00:00:00:02", "", 23).connect()
    van.until(lambda: bluez.is_on_air)
    assert (bluez.advertising_refusals, van.links._hub.problems["bluetooth"]) == (0, None)
    van.load()
    van.until(lambda: app["now"].get("light") == "green")


def test_news_for_a_bus_that_has_closed_is_dropped(van, bluez, monkeypatch):
    tries = []

    def ring(_):
        tries.append(True)
        raise OSError(errno.EBADF, "Bad file descriptor")

    app = App(Phone(bluez, "AA:00:00:00:00:01", "", 185, admitted=True))
    monkeypatch.setattr(Bell, "ring", ring)
    van.load()
    van.until(lambda: tries and app["now"].get("light") == "green")


def test_a_phone_that_comes_back_is_never_shown_an_old_green(van, bluez):
    phone = Phone(bluez, "AA:00:00:00:00:01", "", 185, admitted=True)
    app = App(phone)
    van.load()
    van.until(lambda: app["now"].get("light") == "green")
    phone.disconnect()
    van.until(lambda: not van.links.has_phones)
    van.work(into="F1")
    app = App(phone)
    assert van.until(lambda: app["now"])["light"] == "red"


def test_a_missing_adapter_is_named(bluez, board, vanagent):
    van = board('[bluetooth]\nadapter = "hci7"\n')
    van.until(lambda: "no Bluetooth adapter hci7" in van.links._hub.problems["bluetooth"])
    assert "no Bluetooth adapter hci7" in vanagent("pair", "--config", van.config_path).err


def test_vanagent_phone_finds_the_van_pairs_and_shows_it_live(van, bluez):
    with command("phone", "van07") as refused:
        assert "run `vanagent pair`" in refused.stderr.read()
        assert refused.wait() == 1
    van.load()
    with pairing(van, "y\n") as installer, command("phone", "VAN07", "--once") as first:
        installer.wait()
        van.until(lambda: first.poll() is not None)
        assert (first.returncode, "Light      green" in first.stdout.read()) == (0, True)
    with command("phone", "van07", "--json") as live:
        van.until(lambda: van.links.has_phones)
        van.work(into="F1")
        assert next(m for m in map(json.loads, live.stdout) if m.get("light") == "red")["wrong"] == 1
    with command("phone", "van99", "--seconds", "0.2") as lost:
        assert (lost.wait(), "found no van called van99" in lost.stderr.read()) == (1, True)


def test_phone_and_status_print_holds_presumed_deliveries_and_the_question(van, bluez, vanagent):
    van.load(but="A2")
    van.tell(Report(None, reason="loaded", epc=epc("A2")))
    recall(van, B1="Lot 7", B2="Lot 8")
    van.visit("A", out="A1")
    van.tell(Report("A", reason="delivered", epc=epc("A2")))
    van.visit("B", out="B2")
    with pairing(van, "y\n") as installer, command("phone", "--once") as phone:
        van.until(lambda: installer.poll() is not None and phone.poll() is not None)
        assert {
            f"Put back   {epc('B2')}, held: Lot 8",
            f"Keep       {epc('B1')}, held: Lot 7",
            f"Held       {epc('B1')}: Lot 7",
            f"Presumed   {epc('A2')}: delivered, but not seen to leave",
        } <= {*phone.stdout.read().splitlines()}
    assert {
        f"Held       {epc('B1')}  Lot 7",
        f"Presumed   {epc('A2')}  delivered, but not seen to leave",
    } <= {*vanagent("status", "--config", van.config_path).out.splitlines()}
    van.work(into="B2")
    van.visit(east(3000, 600), out="C1 C2")
    with command("phone", "--once") as phone:
        van.until(lambda: phone.poll() is not None)
        assert "Which stop C?" in phone.stdout.read()
