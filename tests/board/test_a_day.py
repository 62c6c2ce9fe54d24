"""One day on an emulated ARM board, from a bare system. Each test goes on from the one before."""

import json
import re
import shutil
import time
from base64 import b64encode

import pytest

from tests.board.image import GUEST
from tests.board.machine import wait_for
from tests.vanagent.van import epc
from vanagent._log.reading import parse_log
from vanagent._phone.protocol import message

PYTHON = "/opt/vanagent/current/bin/python"
PORTS = "--reader /dev/ttyUSB0 --gps /dev/ttyS0"
VAN = "F0:00:00:00:00:07"


def doctor(van):
    return {check["name"]: check for check in json.loads(van.attempt("vanagent doctor --json")[1])["checks"]}


def last_shown(output, section):
    lines = [json.loads(line) for line in output().split("\n")[:-1] if line.startswith("{")]
    return next((line for line in reversed(lines) if line["type"] == section), {})


def test_a_first_install_waits_for_its_configuration(van):
    assert van.run("ls /sys/class/net") == "lo"
    assert float(van.run("date +%s")) < time.time() - 86_400
    with van.timing("install"):
        status, output = van.install(f"/share/{van.wheel.name} {PORTS}")
    assert (status, "edit /etc/vanagent.toml" in output) == (0, True), output
    assert van.unit("ActiveState") == "inactive"
    assert van.run("readlink -f /dev/vanagent/reader /dev/vanagent/gps").split() == [
        "/dev/ttyUSB0",
        "/dev/ttyS0",
    ]
    numpy = van.run(f"{PYTHON} -c 'import numpy; print(numpy.__file__)'")
    assert numpy.startswith("/usr/lib/" if van.results["architecture"] == "armhf" else "/opt/vanagent/")
    van.results["system"] = van.run(
        "uname -r; python3 -V; systemctl --version | head -1; bluetoothctl -v"
    ).split("\n")
    van.results["release on disk"] = van.run("du -shL /opt/vanagent/current/lib").split()[0]


def test_a_bad_configuration_is_refused_and_replaces_nothing(van):
    (van.share / "bad.toml").write_text('van = "van07"\nreadr.port = "x"\n')
    status, output = van.install(f"/share/{van.wheel.name} --config /share/bad.toml")
    assert (status, "readr is not an option" in output) == (2, True), output
    van.run("cmp /etc/vanagent.toml /share/checkout/examples/vanagent.toml")


def test_the_offices_files_start_it_and_a_second_run_changes_nothing(van):
    words = f"/share/{van.wheel.name} {PORTS} --config /share/van07.zip"
    status, output = van.install(words)
    assert status == 0, output
    van.run("echo '# edited' >> /etc/vanagent.toml")
    pid = van.unit("MainPID")
    assert van.install(words)[0] == 0
    assert (van.unit("MainPID"), van.run("tail -1 /etc/vanagent.toml")) == (pid, "# edited")
    assert van.run(f"stat -c %U /proc/{pid}") == "vanagent"
    assert van.run("vanagent key") == b64encode(bytes(van.key.verify_key)).decode()
    van.run("systemd-analyze security --threshold 25 vanagent")
    van.results["exposure"] = re.search(
        r": (\d\.\d)", van.run("systemd-analyze security vanagent | tail -1")
    )[1]


def test_the_clock_is_set_from_the_gps_and_tls_then_works(van):
    van.open_depot()
    van.until(time_from_gps=True, links={"uplink": None, "bluetooth": None, "hotspot": None})
    assert float(van.run("date +%s")) == pytest.approx(time.time(), abs=5)


def test_doctor_tries_the_devices_as_the_daemons_user(van):
    van.run("systemctl stop vanagent")
    checks = doctor(van)
    van.run("systemctl start vanagent")
    assert [name for name, check in checks.items() if not check["ok"]] == ["bluetooth", "hotspot"], checks
    assert ("M5e" in checks["reader"]["detail"], "rear is shut" in checks["doors"]["detail"]) == (True, True)
    assert checks["thermometer"]["detail"] == "fridge: 4.5 °C"
    van.run("vanagent hotspot")


def test_an_unplugged_reader_is_named_and_comes_back_by_itself(van):
    van.unplug_reader()
    wait_for(lambda: doctor(van)["reader"]["problem"] == "no device")
    van.plug_reader()
    van.until(faults={})


def test_an_unpaired_phone_and_an_unpaired_bleak_client_are_refused(van):
    stranger = van.air.phone("F0:00:00:00:00:66")
    stranger.connect()
    with pytest.raises(Exception, match=r"INSUFFICIENT_(AUTHENTICATION|ENCRYPTION)"):
        stranger.read()
    with pytest.raises(Exception, match=r"(?i)pairing|smp|disconnect"):
        stranger.pair()
    stranger.disconnect()
    status, output = van.attempt("vanagent phone --once --adapter hci0 --seconds 60")
    assert (status, "refused to pair" in output) == (1, True), output


def test_the_installer_pairs_a_laptop_and_a_phone(van):
    said = van.start("pair-laptop", "echo y | vanagent pair")
    wait_for(lambda: "Pairing is open" in said())
    shutil.copy(GUEST / "laptop.py", van.share)
    code = van.run(f"{PYTHON} /share/laptop.py hci0 {VAN}")
    wait_for(lambda: "Pairing is closed" in said())
    assert (f"Does it show {code}?" in said(), "Paired " in said()) == (True, True), said()

    said = van.start("pair-phone", "echo y | vanagent pair")
    wait_for(lambda: "Pairing is open" in said())
    van.phone = van.air.phone("F0:00:00:00:00:21")
    van.phone.connect()
    van.phone.pair()
    wait_for(lambda: "Pairing is closed" in said())
    assert (f"Does it show {van.phone.code}?" in said(), "Paired " in said()) == (True, True), said()
    van.phone.listen()
    wait_for(lambda: "now" in van.phone.sections)
    van.laptop = van.start("laptop", "vanagent phone --json --adapter hci0 --seconds 60")
    wait_for(lambda: last_shown(van.laptop, "now"))


def test_loading_lights_green_on_the_pin_and_on_both_clients(van):
    van.publish_plan()
    wait_for(lambda: van.phone.sections["now"]["plan"] == "monday")
    van.set_door(True)
    van.carry(into="B1 B2 A1")
    wait_for(lambda: van.phone.sections["now"]["to_load"] == 1)
    assert van.lamps() == []
    van.carry(into="A2")
    van.results["last container in, to green"] = f"{van.until_lit('green'):.1f} s"
    wait_for(lambda: van.phone.sections["now"]["light"] == last_shown(van.laptop, "now")["light"] == "green")
    assert van.phone.sections["cargo"]["temperatures"] == [{"name": "fridge", "celsius": 4.5, "out": False}]
    van.set_door(False)


def test_a_wrong_container_lights_red_until_it_is_put_back(van):
    van.drive_to("A")
    assert van.lamps() == []
    van.set_door(True)
    van.carry(out="B1")
    van.results["wrong container out, to red"] = f"{van.until_lit('red'):.1f} s"
    for now in (lambda: van.phone.sections["now"], lambda: last_shown(van.laptop, "now")):
        wait_for(lambda now=now: now()["put_back"] == [{"epc": epc("B1"), "for": "B"}])
    van.carry(into="B1", out="A1 A2")
    van.until_lit("green")
    van.set_door(False)
    van.drive_to("B")
    van.run("systemctl stop laptop")
    memory = van.run(f"cat /proc/{van.unit('MainPID')}/status")
    van.results["peak memory"] = f"{int(re.search(r'VmHWM:.*?([0-9]+)', memory)[1]) * 1024 / 1e6:.1f} MB"


def test_after_a_power_cut_in_mid_visit_the_route_goes_on(van):
    van.set_door(True)
    van.carry(out="B1")
    wait_for(lambda: van.phone.sections["now"]["to_unload"] == 1)
    van.phone.send(message("report", id="r1", plan="monday", stop="A", reason="delivered", text="signed"))
    wait_for(lambda: "r1" in van.phone.sections["reports"]["taken"])
    before = van.events()
    van.cut_power()
    with van.timing("power on, to the daemon's start"):
        van.power_on()
        wait_for(lambda: van.unit("ActiveState") == "active")
    van.until(running=True, at=["B"], to_unload=[epc("B2")], has_fix=True, faults={})
    assert van.events()[: len(before)] == before
    van.results["events before the cut, all kept"] = len(before)
    van.phone.connect()
    van.phone.listen()
    van.carry(out="B2")
    van.until_lit("green")
    wait_for(lambda: van.phone.sections.get("now", {}).get("light") == "green")
    van.set_door(False)


def test_the_route_closes_and_its_signed_log_is_whole(van):
    van.open_depot()
    van.drive_to("WH")
    van.set_door(True)
    van.set_door(False)
    (path,) = wait_for(lambda: list((van.share / "depot/logs").glob("*.xml")))
    log = parse_log(path.read_bytes(), path.name, b64encode(bytes(van.key.verify_key)).decode())
    assert (log.damaged, len({event.get("id") for event in log.events})) == ([], len(log.events))
    visits = {visit.get("number"): visit for visit in log.root.iterfind("events/visit")}.values()
    moves = [
        " ".join(f"{part.tag} {part.text[-2:]}" for part in visit if part.tag != "returned")
        for visit in visits
    ]
    assert moves == [
        "stop WH loaded A1 loaded A2 loaded B1 loaded B2",
        "stop A unloaded A1 unloaded A2",
        "stop B unloaded B1 unloaded B2",
        "stop WH",
    ]
    incidents = {event.get("incident"): event for event in log.root.iterfind("events/incident")}.values()
    assert {(each.get("kind"), each.get("status")) for each in incidents} == {("device_fault", "resolved")}
    assert {each.get("device") for each in incidents} <= {"power", "reader", "gps"}
    assert log.root.xpath("events/report/@text") == ["signed"]
    assert set(log.root.xpath("events/temperature/@celsius")) == {"4.5"}


def test_the_watchdog_restarts_a_hung_daemon(van):
    hung = van.unit("MainPID")
    with van.timing("hang, to running again"):
        van.run(f"kill -STOP {hung}")
        wait_for(
            lambda: van.unit("MainPID") not in (hung, "0") and van.unit("ActiveState") == "active", every_s=1
        )
    assert "Watchdog timeout" in van.run("journalctl --unit vanagent")
    van.until(running=True, has_fix=True, faults={})


def test_the_phone_is_served_again_after_bluetoothd_restarts(van):
    van.phone.disconnect()
    van.run("systemctl restart bluetooth")
    van.until(links={"uplink": None, "bluetooth": None, "hotspot": None})
    van.phone.connect()
    van.phone.listen()
    wait_for(lambda: "now" in van.phone.sections)


def test_an_upgrade_from_a_checkout_keeps_the_journal_and_can_be_rolled_back(van):
    old, before = van.run("vanagent --version"), van.events()
    van.pyproject.write_text(re.sub(r'(?m)^version = ".*"', 'version = "99.0"', van.pyproject.read_text()))
    status, output = van.install()
    assert (status, van.run("vanagent --version")) == (0, "vanagent 99.0"), output
    assert "99.0" in van.run(f"xargs -0 </proc/{van.unit('MainPID')}/cmdline")
    van.run("/opt/vanagent/current/install.sh --rollback")
    assert (van.run("vanagent --version"), van.unit("ActiveState")) == (old, "active")
    assert van.events()[: len(before)] == before


def test_a_release_that_does_not_start_gives_way_to_the_last(van):
    running = van.run("readlink /opt/vanagent/current")
    van.run("sed -i 's/--set-clock/--no-such-flag/' /opt/vanagent/previous/vanagent.service")
    status, output = van.attempt("/opt/vanagent/current/install.sh --rollback")
    assert (status, f"{running} is back" in output, van.unit("ActiveState")) == (1, True, "active"), output
