"""`vanagent doctor`: telling faults apart, and the survey."""

import io
import json
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from random import Random
from threading import Event, Thread

import pytest

from drivers import _gps
from drivers._gps import GpsSettings
from simulators._bench import Bench
from simulators._day.climate import IDS, w1_slave
from simulators._nmea import sentences
from simulators._pty import Pty
from tests.vanagent.van import DEPOT, epc
from tests.vanagent.vans_files import write_config
from vanagent._checkup import devices
from vanagent._checkup.survey import advise
from vanagent._config import read_config

LOAD, OUTSIDE = [epc(f"A{number}") for number in range(10)], [epc("F1"), epc("F2")]


@pytest.fixture
def receiver(monkeypatch):
    """It sends at 4800 baud. At any other rate its bytes are noise, or nothing."""
    for name, seconds in (("_DWELL_S", 0.4), ("_SILENCE_S", 1.5)):
        monkeypatch.setattr(_gps, name, seconds)
    monkeypatch.setattr(devices, "_PATIENCE_S", 6)
    monkeypatch.setattr(devices, "_FIX_PATIENCE_S", 2)
    stopping = Event()
    with closing(Pty()) as line:
        line.point, line.noise, line.own_baud = DEPOT, b"\xf8\x80\x00\xfe" * 10, 4800

        def send():
            while not stopping.wait(0.1):
                now = datetime.now(UTC).replace(microsecond=0)
                line.write(sentences(now, line.point, 0, 1) if line.baud == line.own_baud else line.noise)

        (sender := Thread(target=send)).start()
        yield line
        stopping.set()
        sender.join()


@pytest.mark.parametrize(
    ("baud", "changes", "problem", "advice"),
    [
        (None, {}, None, "NMEA at 4800 baud"),
        (None, {"path": "/dev/absent"}, "no device", "check the cable and the port's name"),
        (4800, {"own_baud": 1, "noise": b""}, "no data", "check its power and cable"),
        (9600, {}, "wrong baud rate", "set baud = 4800"),
        (9600, {"noise": b""}, "wrong baud rate", "set baud = 4800"),
        (None, {"point": None}, "no fix", "a view of the sky"),
        (None, {"own_baud": 1}, "other", "set it to send NMEA"),
    ],
)
def test_the_gpss_faults_are_told_apart(receiver, tmp_path, baud, changes, problem, advice):
    vars(receiver).update(changes)
    check = devices._gps(replace(read_config(write_config(tmp_path)), gps=GpsSettings(receiver.path, baud)))
    assert (check.problem, advice in check.detail) == (problem, True), check


def test_thermometers_are_read_and_one_that_is_not_configured_is_listed(tmp_path):
    for name, celsius in (("fridge", 4.5), ("hold", 21)):
        (tmp_path / IDS[name]).mkdir()
        (tmp_path / IDS[name] / "w1_slave").write_text(w1_slave(celsius))
    path = write_config(tmp_path)
    tables = (("fridge", IDS["fridge"].upper()), ("roof", "28-000000000001"))
    path.write_text(
        path.read_text()
        + "".join(f'[[thermometer]]\nname = "{n}"\nid = "{i}"\nfolder = "."\n' for n, i in tables)
    )
    checks = [check for check in devices.check_devices(read_config(path)) if check.name == "thermometer"]
    assert [(check.problem, check.detail[:32]) for check in checks] == [
        (None, "fridge: 4.5 °C"),
        ("no device", "roof: no device 28-000000000001 "),
        ("other", f"{IDS['hold']}: 21.0 °C; it is "),
    ]


def sweep(losses_db, seed):
    """A tag answers once it gets enough power, and its strength rises with the power."""
    random = Random(seed)

    def round_(power_dbm):
        heard = {name: power_dbm - loss_db + random.gauss(0, 1.5) for name, loss_db in losses_db.items()}
        return {name: round(dbm) for name, dbm in heard.items() if dbm > -72}

    return {power_dbm: [round_(power_dbm) for _ in range(20)] for power_dbm in range(12, 28, 3)}


@pytest.mark.parametrize("seed", range(5))
def test_the_survey_reads_the_whole_load_and_draws_the_line_above_the_street(seed):
    inside = {name: 70 + 1.5 * number for number, name in enumerate(LOAD)}
    advice = advise(sweep(inside, seed), sweep(inside | dict.fromkeys(OUTSIDE, 95), seed + 99), 0.5, 10)
    assert (advice.power_dbm in (18, 21), advice.warnings, advice.unread_s) == (True, [], 2.75)
    assert advice.power_dbm - 95 + 2 < advice.inside_dbm < advice.power_dbm - max(inside.values()) - 2


def test_the_survey_says_what_it_cannot_mend():
    inside = dict.fromkeys(LOAD[:8], 70) | {LOAD[8]: 99, LOAD[9]: 120}
    advice = advise(sweep(inside, 1), sweep(inside | dict.fromkeys(OUTSIDE, 75), 2), 0.5, 10)
    assert (advice.power_dbm, advice.unread_s > 2.75) == (27, True)
    assert [warning[:24] for warning in advice.warnings] == [
        "Only 9 of the 10 contain",
        "These are often missed: ",
        "Tags outside are nearly ",
    ]


def test_the_survey_leads_the_technician_through_it(vanagent, tmp_path, monkeypatch):
    with Bench("nano", DEPOT) as bench:
        steps = iter([{*LOAD, "E2" * 12}, {*LOAD, *OUTSIDE}])

        def press_enter():
            bench.tags = next(steps)
            time.sleep(0.1)
            return "\n"

        path = write_config(tmp_path, bench.reader_line.path)
        path.write_text(path.read_text() + "reader.search_s = 0.05\n")
        words = (
            "doctor",
            "--config",
            path,
            "--survey",
            "--rounds",
            "2",
            "--prefix",
            "3376",
            "--containers",
            "10",
        )
        monkeypatch.setattr("sys.stdin", io.StringIO())
        assert "press Enter" in vanagent(*words).err
        monkeypatch.setattr("sys.stdin.readline", press_enter)
        result = vanagent(*words, "--json")
    advice = json.loads(result.out)
    assert [level["power_dbm"] for level in advice["levels"]] == [12, 15, 18, 21, 24, 27]
    assert (result.status, advice["containers"], len(advice["warnings"])) == (1, 10, 1)
    assert "nearly as strong" in advice["warnings"][0]
