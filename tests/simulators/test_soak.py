import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from simulators._soak.checks import Trial, check
from simulators._soak.day import run_day
from simulators._soak.faults import KINDS, Fault, day_of
from simulators.cli import main


def soak(capsys, *words):
    status = main(["soak", "--json", *words])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=KINDS)
def test_a_day_with_each_kind_of_fault(capsys, seed):
    status, result = soak(capsys, "--seed", str(seed))
    (trial,) = result["trials"]
    assert list(KINDS)[seed] in [fault["name"] for fault in trial["faults"]]
    assert (status, trial["failures"]) == (0, [])


def test_a_seed_replays_exactly(capsys):
    assert soak(capsys, "--seed", "1") == soak(capsys, "--seed", "1")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run_day(day_of(0)[1], (), 0, tmp_path_factory.mktemp("sound"))


def failures(sound, faulty):
    trial = Trial(0, "", [Fault("reader unplugged", 0, 1)])
    check(trial, sound, faulty)
    return " | ".join(trial.failures)


def test_the_checks_notice_what_they_look_for(sound, tmp_path):
    assert failures(sound, sound) == ""
    assert "did not come back" in failures(sound, replace(sound, faults_left=["reader"]))

    first, second = (path.read_bytes() for path in sorted(sound.logs_dir.iterdir()))
    for logs, words in (
        ([first], "lost"),
        ([first, second, second], "doubled"),
        ([first, second[:-99]], "bad file"),
    ):
        (folder := tmp_path / words).mkdir()
        for number, log in enumerate(logs):
            (folder / f"{number}.xml").write_bytes(log)
        assert words in failures(sound, replace(sound, logs_dir=folder))

    with closing(sqlite3.connect(sound.state_dir / "journal.db")) as db, db:
        db.execute("DELETE FROM events WHERE kind = 'visit' AND route = 1")
    assert "no device_fault says why" in failures(sound, sound)
