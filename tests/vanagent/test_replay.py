import gzip
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from vanagent._errors import InputError
from vanagent._trace import MAX_LINE_CHARS, read_trace

SAMPLES = [f"{kind}-{n}" for kind in ("clean", "noisy") for n in (1, 2, 3, 4)] + [
    "table-5",
    "table-6",
    "table-7",
]


@pytest.fixture
def lines(route):
    return gzip.decompress(route.trace.read_bytes()).decode().splitlines(keepends=True)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_trace_is_judged_as_it_happened(shared, vanagent, name):
    stem = shared / "data" / "traces" / name
    out = vanagent("replay", f"{stem}.plan.xml", f"{stem}.trace.jsonl.gz", "--json").out
    scorer = [sys.executable, "-B", shared / "tools" / "score.py", f"{stem}.truth.json"]
    score = subprocess.run(scorer, input=out, capture_output=True, text=True)
    assert score.returncode == 0, score.stdout
    assert all(words in score.stdout for words in (" 0 withdrawn", "false red 0/", "false green 0"))
    # One container of noisy-2 lies in a shadow until the van drives, so its loading gets no green.
    assert f"no green {int(name == 'noisy-2')}," in score.stdout
    assert float(score.stdout.split("raised by ")[1].split()[0]) <= 30

    result, truth = json.loads(out), json.loads(Path(f"{stem}.truth.json").read_text())
    assert [i["status"] == "resolved" for i in result["incidents"]].count(True) == sum(
        i["resolved"] for i in truth["incidents"]
    )
    assert len(result["incidents"]) == len(truth["incidents"])
    for visit, true in zip(result["visits"], truth["visits"], strict=True):
        assert sorted(visit["stops"]) == sorted(true["stops"])
        assert visit["door_open_s"] == pytest.approx(true["door_open_s"], abs=0.1)
        if visit["distance_m"] is not None and not name.startswith("noisy"):
            assert visit["arrived"] == pytest.approx(true["arrived"], abs=2)
            assert (visit["left"] or 0) == pytest.approx(true.get("left", 0), abs=2)
            if len(true["stops"]) < 2 and "distance_m" in true:
                assert visit["distance_m"] == pytest.approx(true["distance_m"], abs=2)


def test_the_json_has_the_shape_of_the_design(vanagent, route):
    result = json.loads(vanagent("replay", route.plan, route.trace, "--json").out)
    assert [visit["stops"] for visit in result["visits"]] == [
        [s] for s in ["WH", "P01", "P02", "P01", "P03", "P04", "WH"]
    ]
    assert set(result["visits"][0]) == {
        "stops",
        "arrived",
        "left",
        "distance_m",
        "door_open_s",
        "loaded",
        "unloaded",
        "unseen",
    }
    assert [(i["kind"], i["stop"], i["status"]) for i in result["incidents"]] == [
        ("missing_delivery", "P01", "resolved"), ("reported", "P02", "open"),
    ]  # fmt: skip
    assert result["incidents"][1]["epc"] is None
    assert result["lights"][0] == {"t": 0, "state": "off"}
    assert result["routes"][0]["remaining"] == ["P01", "P02", "P03", "P04"]


def test_the_plain_output_names_visits_and_incidents(vanagent, route):
    out = vanagent("replay", route.plan, route.trace).out
    assert "missing_delivery at P01" in out
    assert 'reported at P02 "una caja rota: <sí> & más" (open)' in out


SAVED = {
    "plain": lambda text: text.encode(),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: text.replace("\n", "\n\n").rstrip().encode(),
    "lower-case epcs": lambda text: text.replace("3374257BF40C0E4", "3374257bf40c0e4").encode(),
    "unknown keys": lambda text: text.replace('{"t"', '{"engine":true,"t"').encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_trace_as_people_save_it_reads_like_the_clean_one(vanagent, route, lines, tmp_path, form):
    (tmp_path / "trace").write_bytes(SAVED[form]("".join(lines)))
    saved = vanagent("replay", route.plan, tmp_path / "trace", "--json")
    assert saved.out == vanagent("replay", route.plan, route.trace, "--json").out


def test_a_trace_may_begin_at_any_time(vanagent, route, lines, tmp_path):
    entries = [json.loads(line) for line in lines]
    (tmp_path / "late").write_text("".join(json.dumps(e | {"t": e["t"] + 500_000}) + "\n" for e in entries))
    late, early = (
        json.loads(vanagent("replay", route.plan, t, "--json").out) for t in (tmp_path / "late", route.trace)
    )
    assert [v["arrived"] - 500_000 for v in late["visits"]] == [v["arrived"] for v in early["visits"]]
    assert [i["kind"] for i in late["incidents"]] == [i["kind"] for i in early["incidents"]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"t": 9, "reads": [["33', "cut short"),
        ("[1]\n", "must be a JSON object"),
        ('{"fix": null}\n', '"t" is missing'),
        ('{"t": 1}\n', "goes back from 5 to 1"),
        ('{"t": NaN}\n', "not a number"),
        ('{"t": 9, "fix": {"lat": 91, "lon": 0}}\n', '"lat" must be a number from -90 to 90'),
        ('{"t": 9, "fix": {"lat": 1, "lon": 0, "time": "noon"}}\n', "ISO 8601"),
        ('{"t": 9, "door": {"open": "yes"}}\n', "true or false"),
        ('{"t": 9, "reads": [["XYZ", -50, 1, 1]]}\n', "not an EPC"),
        ('{"t": 9, "reads": [["3376", "-50", 1, 1]]}\n', "[EPC, RSSI, count, antenna]"),
        ('{"t": 9, "reads": [["3376", null, 1, 1], ["3377", "", 1, 1]]}\n', "[EPC, RSSI, count, antenna]"),
        ('{"t": 9, "boot": "noon"}\n', '"boot" must be a number'),
        ('{"t": 9, "plan": 7}\n', '"plan" must be text'),
        ('{"t": 9, "plan": "\\n<plan/>"}\n', "its plan: line 2: <plan> has no version"),
        ('{"t": 9, "plan": "<plan/>", "encoding": "hex"}\n', '"encoding" must name one'),
        ('{"t": 9, "plan": "\\ud800"}\n', "its plan holds U+D800"),
        ('{"t": 9, "trace_version": 2}\n', "version 2 is unknown"),
        pytest.param("[" * 100_000 + "\n", "recursion", id="deep"),
        pytest.param(" " * (MAX_LINE_CHARS + 1), "limit", id="long"),
    ],
)
def test_a_bad_line_is_refused_with_its_place_and_cause(vanagent, route, tmp_path, line, cause):
    (tmp_path / "bad.jsonl").write_text('{"t": 5}\n' + line)
    result = vanagent("replay", route.plan, tmp_path / "bad.jsonl", "--json")
    assert (result.status, result.out) == (2, "")
    assert "bad.jsonl: line 2: " in result.err
    assert cause in result.err


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (12, "cut short"), (5000, "cut short")])
def test_a_cut_gzip_is_refused(vanagent, route, tmp_path, size, cause):
    (tmp_path / "cut.gz").write_bytes(route.trace.read_bytes()[:size])
    result = vanagent("replay", route.plan, tmp_path / "cut.gz")
    assert (result.status, cause in result.err) == (2, True)


KEYS = st.sampled_from(
    ("t", "fix", "door", "reads", "report", "health", "lat", "lon", "speed", "time", "open", "epc", "reason")
) | st.sampled_from(("boot", "plan", "encoding"))
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
)


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.dictionaries(KEYS, JSON, max_size=3))
def test_any_line_is_read_or_refused(tmp_path, entry):
    (tmp_path / "trace").write_text(json.dumps({"t": 1} | entry))
    try:
        outcome = len(list(read_trace(tmp_path / "trace")))
    except InputError as error:
        outcome = str(error).count("trace: line 1: ")
    assert outcome == 1


def test_state_goes_on_after_a_kill_and_prints_the_whole_route(vanagent, route, lines, tmp_path):
    whole = vanagent("replay", route.plan, route.trace, "--json").out
    fifo, state = tmp_path / "trace", tmp_path / "state"
    os.mkfifo(fifo)
    command = [
        Path(sys.executable).with_name("vanagent"),
        "replay",
        route.plan,
        fifo,
        "--json",
        "--state",
        state,
    ]
    with subprocess.Popen(command) as process, fifo.open("w") as pipe:
        pipe.writelines(lines[: len(lines) // 2])
        pipe.flush()
        while not has_incident(state):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    for _ in range(2):
        assert vanagent("replay", route.plan, route.trace, "--json", "--state", state).out == whole


def has_incident(state):
    try:
        with closing(sqlite3.connect(f"file:{state}/journal.db?mode=ro", uri=True)) as db:
            return db.execute("SELECT count(*) FROM events WHERE kind = 'incident'").fetchone()[0]
    except sqlite3.OperationalError:
        return False


def test_state_goes_on_with_a_trace_that_has_grown(vanagent, route, lines, tmp_path):
    for count in range(150, len(lines) + 150, 150):
        (tmp_path / "trace").write_text("".join(lines[:count]))
        result = vanagent("replay", route.plan, tmp_path / "trace", "--json", "--state", tmp_path / "state")
    assert result.out == vanagent("replay", route.plan, route.trace, "--json").out


def test_state_from_other_files_is_refused(vanagent, route, lines, tmp_path):
    state = ("--state", tmp_path / "state")
    assert vanagent("replay", route.plan, route.trace, *state).status == 0
    (tmp_path / "plan").write_text(route.plan.read_text().replace('radius="50"', 'radius="60"'))
    (tmp_path / "short").write_text("".join(lines[:50]))
    (tmp_path / "other").write_text("".join(lines).replace('"rear"', '"side"'))
    assert "not from a replay of this plan" in vanagent("replay", tmp_path / "plan", route.trace, *state).err
    assert "a longer trace" in vanagent("replay", route.plan, tmp_path / "short", *state).err
    assert "another trace" in vanagent("replay", route.plan, tmp_path / "other", *state).err
