"""`vanagent run` as a process of its own, in real time, on pseudo-terminals and mock pins."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest

from simulators._bench import Bench
from simulators._ftp_server import FtpServer
from tests.vanagent.van import DEPOT, STOPS, epc, make_plan
from tests.vanagent.vans_files import write_config
from vanagent._ftp import FtpSettings
from vanagent._journal.files import read_journal

COMMAND = Path(sys.executable).with_name("vanagent")
MOCK_PINS = os.environ | {"GPIOZERO_PIN_FACTORY": "mock"}


@contextmanager
def daemon(config, *words, **environment):
    command = [COMMAND, "run", "--config", config, *words]
    with subprocess.Popen(command, env=MOCK_PINS | environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "started" in next(line for line in process.stderr if "started" in line or "Error" in line)
            yield process
        finally:
            process.kill()


@pytest.fixture
def van(tmp_path, vanagent):
    """A van at the depot with its door open, and a plan on the server."""
    plan = make_plan({"A": STOPS["A"]}, departure=datetime.now(UTC).isoformat(timespec="seconds"))
    with Bench("m5e", DEPOT) as bench, FtpServer(tmp_path / "depot") as server:
        (server.plans / "plan.xml").write_bytes(plan.document)
        depot = FtpSettings(server.host, server.port, server.user, server.password, tls=False)
        bench.config = write_config(
            tmp_path, bench.reader_line.path, bench.gps_line.path, depot, door_open=True
        )
        bench.plan_path, bench.server = server.plans / "plan.xml", server

        def wait_for(**wanted):
            deadline_s = time.monotonic() + 60
            while True:
                status = json.loads(vanagent("status", "--config", bench.config, "--json").out)
                if all(status[key] == value for key, value in wanted.items()):
                    return status
                assert time.monotonic() < deadline_s, status
                time.sleep(0.1)

        bench.wait_for = wait_for
        yield bench


def entries(folder):
    with closing(read_journal(folder / "state")) as journal:
        return list(journal.entries())


def test_sigkill_in_mid_visit_loses_nothing_and_the_visit_goes_on(van, tmp_path):
    with daemon(van.config) as process:
        van.wait_for(doing="visiting", has_fix=True)
        van.tags = {epc("A1"), epc("F1")}
        van.wait_for(light="red", aboard=sorted(van.tags))
        process.kill()
    before = entries(tmp_path)
    assert van.wait_for(running=False)["wrong_in"] == [epc("F1")]

    van.tags = {epc("A1"), epc("A2")}
    van.server.stop()  # So the plan can only come from the journal.
    with daemon(van.config):
        van.wait_for(light="green", running=True)
    after = entries(tmp_path)
    assert after[: len(before)] == before
    assert len({entry.id for entry in after}) == len(after)
    moves = [(e.fields["way"], e.fields["epc"][-2:], e.fields["visit"]) for e in after if e.kind == "cargo"]
    assert sorted(moves) == [("in", "A1", 1), ("in", "F1", 1)], "what moved while it was down was not seen"


def test_the_daemon_under_systemd_with_its_commands(van, vanagent, tmp_path):
    address = f"vanagent-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(60)
        record = ("--record", tmp_path / "trace.jsonl")
        with daemon(van.config, *record, NOTIFY_SOCKET=f"@{address}", WATCHDOG_USEC="2000000") as process:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            van.wait_for(doing="visiting", has_fix=True)
            van.tags = {epc("A1"), epc("A2")}
            van.wait_for(light="green", has_fix=True)

            doctor = vanagent("doctor", "--config", van.config)
            assert (doctor.status, "M5e" in doctor.out, "rear is open" in doctor.out) == (0, True, True)
            assert "another vanagent" in vanagent("run", "--config", van.config).err

            revised = van.plan_path.read_bytes().replace(b'revision="1"', b'revision="2"')
            (van.server.plans / "revised.xml").write_bytes(revised.replace(b"A2", b"A3"))
            assert vanagent("sync", "--config", van.config).out == "Received plan monday\n"
            assert "Take off   " + epc("A2") in vanagent("status", "--config", van.config).out

            # The socket holds only ten messages, and what does not fit is dropped.
            while select.select([systemd], [], [], 0)[0]:
                assert systemd.recv(99) == b"WATCHDOG=1"
            process.send_signal(signal.SIGTERM)
            while (message := systemd.recv(99)) == b"WATCHDOG=1":
                pass
            assert (message, process.wait(60)) == (b"STOPPING=1", 0)
    replayed = json.loads(vanagent("replay", van.plan_path, tmp_path / "trace.jsonl", "--json").out)
    assert replayed["visits"][0]["loaded"] == sorted(van.tags)
    assert [light["state"] for light in replayed["lights"][-2:]] == ["green", "red"]  # By the revision.


def test_the_daemon_runs_with_no_devices_and_says_so(vanagent, tmp_path):
    config = write_config(tmp_path)
    with daemon(config) as process:
        for _ in range(2):
            assert "no device" in next(line for line in process.stderr if "device_fault" in line)
        status = json.loads(vanagent("status", "--config", config, "--json").out)
    assert (sorted(status["faults"]), status["light"]) == (["gps", "reader"], "fault")


def doctor(config):
    result = subprocess.run(
        [COMMAND, "doctor", "--config", config, "--json"], env=MOCK_PINS, capture_output=True
    )
    return result.returncode, {check["name"]: check for check in json.loads(result.stdout)["checks"]}


def test_doctor_tries_each_device_itself_when_the_daemon_is_stopped(van):
    van.tags = {epc("A1")}
    status, checks = doctor(van.config)
    assert (status, list(checks)) == (0, ["storage", "reader", "gps", "doors", "lights", "depot"])
    assert "1 tags in range" in checks["reader"]["detail"]
    assert "43.00000, -3.00000" in checks["gps"]["detail"]


def test_doctor_names_each_fault(van, tmp_path):
    van.point = None
    van.server.logs.rmdir()
    van.config.write_text(van.config.read_text().replace(van.reader_line.path, f"{tmp_path}/absent"))
    status, checks = doctor(van.config)
    faults = {name: check["detail"] for name, check in checks.items() if not check["ok"]}
    assert (status, list(faults)) == (1, ["reader", "gps", "depot"])
    assert all(
        words in faults[name]
        for name, words in (("reader", "no device"), ("gps", "no fix"), ("depot", "logs is missing"))
    )
