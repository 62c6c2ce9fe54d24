"""Traces that hold restarts and plans: recording them, and replaying them."""

import gzip
import json
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from lxml import etree

from drivers._observations import Door, Round
from tests.vanagent.van import START, STOPS, epc, loaded_van, make_plan
from tests.vanagent.vans_files import write_config
from vanagent._config import read_config
from vanagent._daemon.agent import Agent
from vanagent._daemon.recording import Recording
from vanagent._errors import InputError
from vanagent._plan.reading import MAX_PLAN_BYTES, parse_plan
from vanagent._trace import TraceWriter, read_trace

PLAN = make_plan()
BOTH_FORMS = pytest.mark.parametrize("name", ["day.jsonl", "day.jsonl.gz"])


@contextmanager
def running(folder, trace, *, commits=True):
    """One run of the agent. Gives a function that lets seconds pass, and then tells it something."""
    folder.mkdir(exist_ok=True)
    config = read_config(write_config(folder))
    config.state_dir.mkdir(exist_ok=True)
    clock = SimpleNamespace(now_s=0.0, monotonic_s=lambda: clock.now_s, utc_s=START.timestamp)
    agent = Agent(config, clock, lambda entries: None)
    recording = trace and Recording(trace, agent)
    agent.commit()

    def tell(seconds, observation):
        clock.now_s += seconds
        agent.observe(observation)

    yield tell
    if recording:
        recording.close()
    agent.close() if commits else agent.keeper.journal.close()


def story(trace):
    """Each observation's time and a word for it."""
    return [
        (t, each.name if isinstance(each, Door) else type(each).__name__)
        for _, t, observations in read_trace(trace)
        for each in observations
    ]


def write(trace, seen):
    with closing(TraceWriter(trace)) as writer:
        for t, observation in seen:
            writer.write(t, observation)
    return trace


@BOTH_FORMS
def test_a_restart_goes_on_in_the_same_trace_with_the_plans_that_the_van_holds(tmp_path, name):
    with running(tmp_path, None) as tell:
        tell(5, PLAN)
    for door in ("rear", "side"):
        with running(tmp_path, tmp_path / name) as tell:
            tell(4, Door(door, True))
    assert story(tmp_path / name) == [
        (6, "Boot"), (6, "Plan"), (10, "rear"), (11, "Boot"), (11, "Plan"), (15, "side"),
    ]  # fmt: skip


@BOTH_FORMS
@pytest.mark.parametrize("filling", [b"", bytes(4096)], ids=["short", "zeros"])
def test_a_power_cut_at_any_byte_costs_only_the_line_that_it_cut(tmp_path, name, filling):
    trace, state = tmp_path / name, tmp_path / "state"
    with running(tmp_path, trace, commits=False) as tell:
        tell(20, Door("first", True))
        sound = trace.stat().st_size
        tell(1, Door("second", True))
        tell(1, Door("third", True))
    whole, journal = trace.read_bytes(), (state / "journal.db").read_bytes()
    kept = []
    for size in [*range(sound, len(whole), 5), len(whole) - 1, len(whole)]:
        trace.write_bytes(whole[:size] + filling)
        (state / "journal.db").write_bytes(journal)
        with running(tmp_path, trace) as tell:
            tell(2, Door("after", True))
        *before, boot, after = story(trace)
        assert before == [(0, "Boot"), (20, "first"), (21, "second"), (22, "third")][: len(before)]
        assert (boot, after) == ((before[-1][0] + 1, "Boot"), (before[-1][0] + 3, "after"))
        kept.append(len(before))
    assert (kept, set(kept)) == (sorted(kept), {2, 3, 4})


@BOTH_FORMS
@pytest.mark.parametrize("between", ["another journal", "an unrecorded run", "an edit"])
def test_any_other_recording_is_left_alone(tmp_path, name, between):
    trace, folder = tmp_path / name, tmp_path / ("other" if between == "another journal" else "van")
    with running(tmp_path / "van", trace) as tell:
        tell(1, Door("rear", True))
    if between == "an unrecorded run":
        with running(folder, None) as tell:
            tell(1, Door("rear", False))
    if between == "an edit":
        note = b"seen by the workshop\n"
        trace.write_bytes(trace.read_bytes() + (gzip.compress(note, mtime=0) if "gz" in name else note))
    earlier = trace.read_bytes()
    for _ in range(2):
        with running(folder, trace) as tell:
            tell(1, Door("side", True))
    assert trace.read_bytes() == earlier
    assert [word for _, word in story(tmp_path / name.replace("day", "day-1"))] == ["Boot", "side"] * 2


def test_a_full_disk_stops_the_recording_and_not_the_van(tmp_path, caplog):
    (tmp_path / "full").symlink_to("/dev/full")
    with running(tmp_path, tmp_path / "full") as tell:
        tell(1, Door("rear", True))
    assert caplog.text.count("stopped recording") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32-be"])
def test_the_largest_plan_comes_back_byte_for_byte(tmp_path, encoding):
    text = PLAN.document.decode() + "<!---->"
    room = (MAX_PLAN_BYTES - len(text.encode(encoding))) // len("ñ".encode(encoding.removesuffix("-sig")))
    plan = parse_plan(text.replace("<!--", "<!--" + "ñ" * room).encode(encoding), "plan")
    ((_, _, (replayed,)),) = read_trace(write(tmp_path / "trace", [(0, plan)]))
    assert replayed.document == plan.document


def test_a_plan_in_a_trace_that_was_saved_in_a_code_page_is_refused(tmp_path):
    entry = {"t": 0, "plan": PLAN.document.decode().replace('"A"', '"Ñ"')}
    (tmp_path / "trace").write_bytes(json.dumps(entry, ensure_ascii=False).encode("cp1252"))
    with pytest.raises(InputError, match="line 1: its plan has bytes that are not UTF-8"):
        story(tmp_path / "trace")


def test_a_read_may_have_no_strength(tmp_path):
    reads = [[epc("A1"), None, 1, 1], [epc("A2"), -50, 1, 1]]
    ((_, _, (round_,)),) = read_trace(write(tmp_path / "trace", [(0, Round(reads))]))
    assert [*map(list, round_.reads)] == reads


@pytest.fixture
def day(tmp_path):
    """Two routes, with a restart and a forgotten container in each. The second plan comes on the road."""
    van = loaded_van(plan=make_plan({"A": STOPS["A"]}))
    (tmp_path / "plan.xml").write_bytes(van.plan.document)
    later = make_plan({"B": STOPS["B"]}, plan_id="noon", departure="2026-03-02T08:20:00+01:00")
    van.reboot()
    van.wait(20)
    van.visit("A", out="A1")
    van.tell(later)
    van.go_home()
    van.plan = later
    van.load()
    van.reboot()
    van.wait(20)
    van.visit("B", out="B1")
    van.go_home()
    van.end()
    van.words = ("replay", tmp_path / "plan.xml", write(tmp_path / "day.jsonl", van.seen), "--json")
    return van


def test_a_day_of_restarts_and_plans_replays_as_it_was_judged(vanagent, day):

    assert json.loads(vanagent(*day.words).out) == day.summary
    assert {"missing_delivery A A2", "missing_delivery B B2"} <= set(day.incidents)


def test_state_resumes_across_restarts(vanagent, day, tmp_path):
    trace = day.words[2]
    lines = trace.read_text().splitlines(keepends=True)
    for count in range(400, len(lines) + 400, 400):
        trace.write_text("".join(lines[:count]))
        result = vanagent(*day.words, "--state", tmp_path / "state")
    assert json.loads(result.out) == day.summary


def test_each_plans_route_gets_a_log_and_the_same_files_give_the_same_logs(vanagent, day, tmp_path):
    paths, written = [tmp_path / "log.xml", tmp_path / "log-2.xml"], []
    for state in ((), ("--state", tmp_path / "state")):
        assert "log-2.xml" in vanagent(*day.words, "--log", paths[0], *state).err
        written.append([path.read_bytes() for path in paths])
    assert written[0] == written[1]
    assert [vanagent("check-log", path).status for path in paths] == [0, 0]
    first, second = map(etree.fromstring, written[0])
    assert (first.get("plan"), second.get("plan")) == ("monday", "noon")
    assert second.get("previous") == first.get("last")
    boots = [boot.get("id").partition("-")[0] for log in (first, second) for boot in log.iter("boot")]
    assert len(set(boots)) == len(boots) == 3
