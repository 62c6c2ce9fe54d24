import io
import json
import runpy
import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path
from random import Random

import pytest

from simulators._score import HEADINGS, Score
from simulators.cli import main

ROOT = Path(__file__).parents[2]


def visit(stop, arrived, loaded=(), unloaded=(), **more):
    times = {"arrived": arrived, "shut": arrived + 40, "left": arrived + 50}
    return {"stops": [stop], "loaded": [*loaded], "unloaded": [*unloaded], "clean": True, **times, **more}


def lights(*changes):
    return [{"t": t, "state": state} for t, state in changes]


@pytest.fixture
def truth():
    """BB is left at the wrong stop, and fetched."""
    return {
        "visits": [
            visit("WH", 0, loaded=["AA", "BB"]),
            visit("P01", 100, unloaded=["AA", "BB"], clean=False, incidents=[0]),
            visit("P01", 200, loaded=["BB"]),
        ],
        "incidents": [{"kind": "wrong_unload", "stop": "P01", "epc": "BB", "resolved": True}],
        "mistakes": [120],
    }


@pytest.fixture
def result(truth):
    """That of a van which got everything right."""
    return {
        "visits": deepcopy(truth["visits"]),
        "incidents": [{"kind": "wrong_unload", "stop": "P01", "epc": "BB", "t": 160, "status": "resolved"}],
        "lights": lights((30, "green"), (55, "off"), (123, "red"), (155, "off"), (230, "green")),
    }


def scored(truth, result):
    score = Score()
    score.add("day", truth, result)
    return score


def test_a_perfect_day(truth, result):
    score = scored(truth, result)
    assert score.faults == []
    assert dict(zip(HEADINGS, score.cells(), strict=True)) == {
        "Stops": "2",
        "Days with a wrong record": "0 (0.0%)",
        "Incidents missed": "0 of 1",
        "False, left standing": "0",
        "Moves wrong": "0 of 5",
        "Withdrawn, of stops": "0 (0.0%)",
        "Green over a deviation": "0",
        "Red at a faultless stop": "0 (0.0%)",
        "No green at one": "0 (0.0%)",
        "Median to red": "3.0 s",
        "Red later than 10 s": "0 (0.0%)",
    }


@pytest.mark.parametrize(
    ("change", "counts"),
    [
        ({"status": "withdrawn"}, (1, 0, 1)),
        ({"stop": "P02"}, (1, 1, 0)),
        ({"status": "open"}, (0, 0, 0)),
        ({"kind": "reported"}, (1, 0, 0)),
    ],
)
def test_a_wrong_incident_makes_a_wrong_record(truth, result, change, counts):
    result["incidents"][0] |= change
    score = scored(truth, result)
    assert ((score.missed, score.false, score.withdrawn), score.wrong_days) == (counts, 1)


def test_a_move_at_the_wrong_place_counts_twice(truth, result):
    result["visits"][2]["stops"] = []
    score = scored(truth, result)
    assert (score.wrong_moves, score.wrong_days) == (2, 1)
    assert score.faults == [
        "day: not recorded: BB loaded at P01",
        "day: never happened: BB loaded at no place",
    ]


def test_wrong_lights_are_counted_and_leave_the_record_right(truth, result):
    result["lights"] = lights((10, "red"), (11, "off"), (131, "red"), (140, "green"))
    score = scored(truth, result)
    assert (score.false_red, score.no_green, score.false_green, score.wrong_days) == (1, 1, 1, 0)
    assert score.cells()[-2:] == ["11.0 s", "1 (100.0%)"]


def test_a_red_that_never_comes_counts_as_two_minutes(truth, result):
    assert scored(truth, result | {"lights": []}).red_delays_s == [120]


def test_what_no_reader_could_follow_is_not_scored(truth, result):
    truth["unsure"], truth["visits"][1]["lights"] = ["BB"], False
    result["visits"] = [visit("WH", 0, loaded=["AA"]), visit("P01", 100, unloaded=["AA"])]
    result["incidents"][0] |= {"kind": "missing_load", "stop": "WH"}
    result["lights"] = lights((30, "green"))
    score = scored(truth, result)
    assert (score.faults, score.incidents, score.moves, score.cells()[-2:]) == ([], 0, 2, ["-", "-"])


def spoilt(truth, random):
    """A result with every kind of error, so that no count is compared at zero."""
    visits = deepcopy(truth["visits"])
    random.choice(visits)["stops"] = []
    incidents = [
        each | {"t": 0, "status": random.choice(["open", "resolved", "withdrawn"])}
        for each in truth["incidents"]
        for _ in range(random.randint(0, 2))
    ]
    times = sorted(random.uniform(1, visits[-1]["arrived"]) for _ in range(100))
    changes = [(t, random.choice(["red", "green", "off"])) for t in times]
    return {"visits": visits, "incidents": incidents, "lights": lights((0, "off"), *changes)}


def test_the_counts_are_those_of_the_samples_own_scorer(shared):
    ours, theirs = Score(), runpy.run_path(str(shared / "tools" / "score.py"))["Score"]()
    for path in sorted(shared.glob("data/traces/*.truth.json")):
        truth = json.loads(path.read_text())
        for seed in range(10):
            result = spoilt(truth, Random(seed))
            ours.add(path.name, truth, result)
            theirs.add(path.name, truth, result)
    assert len(theirs.counts) == 12
    assert all(theirs.counts.values())
    assert {name: getattr(ours, name) for name in theirs.counts} == theirs.counts
    assert ours.red_delays_s == theirs.red_delays


def test_the_command_prints_faults_and_counts(truth, result, tmp_path, capsys, monkeypatch):
    path = tmp_path / "day.json"
    path.write_text(json.dumps(result | {"truth": truth}))
    assert main(["score", str(path), str(path)]) == 0
    assert "Median to red             3.0 s\n" in capsys.readouterr().out
    piped = json.dumps(result | {"incidents": []}).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
    assert main(["score", str(path), "-"]) == 1
    assert capsys.readouterr().out.startswith("day: missed wrong_unload BB at P01\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: not JSON"),
        ("[]", "one JSON object"),
        ('{"visits": [], "incidents": []}', 'this is not a result: it has no list "lights"'),
        ('{"visits": [], "incidents": [{}], "lights": []}', "'kind' is missing"),
    ],
)
def test_the_command_refuses_a_bad_result(truth, tmp_path, capsys, text, cause):
    (tmp_path / "truth.json").write_text(json.dumps(truth))
    (tmp_path / "result.json").write_text(text)
    assert main(["score", str(tmp_path / "truth.json"), str(tmp_path / "result.json")]) == 2
    assert cause in capsys.readouterr().err


def test_the_accuracy_table_needs_only_a_clone(tmp_path):
    (folder := tmp_path / "clone" / "benchmarks").mkdir(parents=True)
    script = shutil.copy(ROOT / "benchmarks" / "verdicts.py", folder)
    command = [sys.executable, script, "--stops", "8", "--only", "all samples", "noise 0", "--only", "dips"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "sample traces are left out" in lines[0]
    assert [line.split(" | ")[0] for line in lines[4:]] == ["| noise 0", "| dips"]
