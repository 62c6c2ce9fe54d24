"""`vanagent doctor`: telling faults apart, and the survey."""

import io
import json
import time
import tomllib
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from random import Random
from threading import Event, Thread

import pytest

from drivers import _gps
from drivers._gps import GpsSettings
from drivers._observations import Round
from simulators._bench import Bench
from simulators._day.climate import IDS, w1_slave
from simulators._nmea import sentences
from simulators._pty import Pty
from tests.vanagent.van import DEPOT, epc
from tests.vanagent.vans_files import write_config
from vanagent._checkup import devices
from vanagent._checkup.references import check_references
from vanagent._checkup.survey import advise
from vanagent._commands import doctor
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
    assert (advice.power_dbm in (18, 21), advice.warnings, advice.unread_s) == (True, [], 2.25)
    assert advice.power_dbm - 95 + 2 < advice.inside_dbm < advice.power_dbm - max(inside.values()) - 2


def test_the_survey_says_what_it_cannot_mend():
    inside = dict.fromkeys(LOAD[:8], 70) | {LOAD[8]: 99, LOAD[9]: 120}
    advice = advise(sweep(inside, 1), sweep(inside | dict.fromkeys(OUTSIDE, 75), 2), 0.5, 10)
    assert (advice.power_dbm, advice.unread_s > 2.25) == (27, True)
    assert [warning[:24] for warning in advice.warnings] == [
        "Only 9 of the 10 contain",
        "These are often missed: ",
        "Tags outside are nearly ",
    ]


def surveyed(wall_db, seed, change=lambda each: each):
    inside = {name: 70 + 1.5 * number for number, name in enumerate(LOAD)}
    outside_db = (None, 90, 90 + wall_db)
    shut, opened, shut_again = (
        change(sweep(inside | dict.fromkeys(OUTSIDE if loss_db else (), loss_db), seed + 10 * step))
        for step, loss_db in enumerate(outside_db)
    )
    return advise(shut, opened, 0.5, 10, shut_again)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("wall_db", [0, 5, 9])
def test_the_survey_measures_the_levels_and_a_thin_wall(seed, wall_db):
    advice = surveyed(wall_db, seed)
    assert (advice.wall_db, advice.wall_is_bound) == (pytest.approx(wall_db, abs=1), False)
    assert advice.hold_dbm == pytest.approx(advice.power_dbm - 76.75, abs=1.5)
    assert advice.floor_dbm == pytest.approx(-72, abs=1.5)


def test_a_wall_through_which_nothing_is_heard_is_thick():
    advice = surveyed(30, 0)
    assert (advice.wall_db, advice.wall_is_bound) == (25, True)


def without_strength(taken):
    return {power: [dict.fromkeys(round_) for round_ in rounds] for power, rounds in taken.items()}


@pytest.mark.parametrize(("wall_db", "suggested"), [(6, 6), (30, 25)])
def test_the_survey_does_without_strengths(wall_db, suggested):
    advice = surveyed(wall_db, 0, without_strength)
    assert (advice.power_dbm, advice.hold_dbm, advice.floor_dbm) == (15, None, None)
    assert advice.wall_db == pytest.approx(suggested, abs=3)
    assert set(tomllib.loads("\n".join(doctor._rules(advice)))) == {"wall_db", "unread_s"}


def test_the_surveys_lines_can_be_pasted_into_the_configuration(tmp_path):
    advice, path = surveyed(5, 0), write_config(tmp_path)
    rules = "\n".join(doctor._lines(advice)).partition("[rules]")[2].partition("\n\n")[0]
    path.write_text(path.read_text().replace("rules.fault_after_s = 0", f"[rules]{rules}"))
    rules = read_config(path).rules
    for name in ("inside_dbm", "hold_dbm", "floor_dbm", "wall_db", "unread_s"):
        assert getattr(rules, name) == getattr(advice, name)


def test_each_reference_tag_must_be_heard(tmp_path):
    with Bench("nano", DEPOT) as bench:
        bench.tags = {LOAD[0], "E2" * 12}
        path = write_config(tmp_path, bench.reader_line.path)
        references = ["e2" * 12, "e3" * 12]
        path.write_text(path.read_text() + f"reader.search_s = 0.05\nrules.reference_epcs = {references}\n")
        reader, heard, silent = devices._reader(read_config(path))
    assert (reader.ok, heard.ok, silent.ok) == (True, True, False)
    assert heard.detail.startswith(f"{'E2' * 12} is heard in 10 of 10 rounds, by antenna 1, at -")
    assert silent.detail.startswith(f"{'E3' * 12} is not heard")


def test_a_faint_reference_tag_and_an_antenna_that_hears_none_are_faults():
    rounds = [Round([("AAAA", None, 1, 1), ("BBBB", None, 1, 1)][: 1 + number % 2]) for number in range(10)]
    checks = list(check_references(["AAAA", "BBBB"], [1, 2], rounds))
    assert [(check.ok, check.detail.partition(":")[0]) for check in checks] == [
        (True, "AAAA is heard in 10 of 10 rounds, by antenna 1"),
        (False, "BBBB is heard in 5 of 10 rounds, by antenna 1"),
        (False, "antenna 2 hears no reference tag"),
    ]
    assert [check.ok for check in check_references(["AAAA"], [1, 2], rounds)] == [True]


@pytest.mark.parametrize("presses", [2, 3])
def test_the_survey_leads_the_technician_through_it(vanagent, tmp_path, monkeypatch, presses):
    with Bench("nano", DEPOT) as bench:
        steps = iter([{*LOAD, "E2" * 12, epc("F9")}, {*LOAD, *OUTSIDE}, {*LOAD}][:presses])

        def press_enter():
            bench.tags = next(steps, set())
            time.sleep(0.1)
            return "\n" if bench.tags else ""

        path = write_config(tmp_path, bench.reader_line.path)
        path.write_text(path.read_text() + f"reader.search_s = 0.05\nrules.reference_epcs = '{epc('F9')}'\n")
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
    assert (advice["wall_db"] is None, advice["wall_is_bound"]) == (presses == 2, presses == 3)
