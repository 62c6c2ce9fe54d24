import json
import re
from pathlib import Path

import pytest

from simulators._day.language import parse_scenario
from simulators._play import play
from simulators.cli import main
from vanagent._errors import InputError
from vanagent._log.reading import parse_log
from vanagent._summary import summarise

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(capsys, tmp_path):
    def run(scenario):
        if " " in scenario:
            (tmp_path / "day.txt").write_text(scenario)
            scenario = str(tmp_path / "day.txt")
        assert main(["run", scenario, "--json", "--dir", str(tmp_path / "run")]) == 0
        result = json.loads(capsys.readouterr().out)
        true_moves = [(sorted(v["loaded"]), sorted(v["unloaded"])) for v in result["truth"]["visits"]]
        assert [(v["loaded"], v["unloaded"]) for v in result["visits"]] == true_moves
        return result

    return run


def incidents(result):
    return sorted((i["kind"], i["stop"], i["status"]) for i in result["incidents"])


def places(result):
    return " ".join("+".join(visit["stops"]) or "?" for visit in result["visits"])


def test_the_demo_catches_a_wrong_container_replans_and_uploads_its_log(run):
    result = run("demo")
    assert places(result) == "WH P01 P02 P03 P02 P04 P05 P06 WH"
    assert incidents(result) == [("wrong_unload", "P02", "resolved")]
    (log,) = map(Path, result["logs"])
    assert parse_log(log.read_bytes(), log.name).signer is not None


def test_the_plain_output_shows_route_cargo_lights_and_the_log(capsys, tmp_path):
    assert main(["run", "--dir", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert all(
        words in out for words in ("route: P01 > P02", "(for P05)", "light RED", "replanned: P03 > P02")
    )
    assert Path(out.split()[-1]).is_file()


def test_the_faultless_route(run):
    result = run("faultless")
    assert (result["incidents"], {light["state"] for light in result["lights"]}) == ([], {"off", "green"})


def test_the_positioning_trial(run):
    result = run("trial-positioning")
    assert incidents(result) == [("unplanned_stop", None, "open")]
    stood_s = [visit["left"] - visit["arrived"] for visit in result["visits"][:-1]]
    assert stood_s == pytest.approx([455, 324, 250, 543, 262, 278, 330, 253, 262], abs=2)
    parked_m = [visit["distance_m"] for visit in result["visits"][1:-1] if visit["stops"]]
    assert parked_m == pytest.approx([18, 15, 19, 17, 21, 32, 16], abs=1)


def test_the_identification_trial(run):
    result = run("trial-identification")
    assert incidents(result) == [("missing_delivery", "P03", "open"), ("missing_load", "WH", "open")]
    assert (len(result["visits"][0]["loaded"]), len(result["visits"][-1]["unloaded"])) == (16, 15)


def test_the_complete_trial_has_six_incidents(run):
    assert [(kind, stop) for kind, stop, _ in incidents(run("trial-complete"))] == [
        ("missing_delivery", "P04"), ("missing_delivery", "P05"), ("missing_delivery", "P07"),
        ("missing_load", "WH"), ("wrong_unload", "P05"), ("wrong_unload", "P07"),
    ]  # fmt: skip


def test_a_scenario_in_one_line(run):
    result = run("stops 5; load all but one; at P03 unload P05’s container; rest ten minutes")  # noqa: RUF001
    assert places(result).startswith("WH P01 P02 P03 ? P04")
    assert {kind for kind, _, _ in incidents(result)} >= {"missing_load", "wrong_unload", "unplanned_stop"}


def test_the_driver_turns_back_for_a_revisit_after_the_last_stop(run):
    result = run("stops 2; at P02 forget a container")
    assert (places(result), incidents(result)) == (
        "WH P01 P02 P02 WH",
        [("missing_delivery", "P02", "resolved")],
    )


def test_a_scenario_with_a_plan_file(run):
    assert run(f"plan {ROOT / 'examples' / 'plan.xml'}")["incidents"] == []


def test_a_load_above_the_readers_buffer(run):
    assert run("reader nano; stops 3; containers 70")["incidents"] == []


@pytest.mark.parametrize("model", ["m6e", "m7e"])
def test_two_routes_in_a_day_make_two_logs(tmp_path, model):
    played = play(
        parse_scenario(f"reader {model}; stops 2; next route; stops 2; skip P01", Path("day")), tmp_path
    )
    assert [parse_log(log.read_bytes(), "log").root.get("plan") for log in played.logs] == [
        "2026-03-02-1",
        "2026-03-02-2",
    ]
    assert incidents(summarise(played.entries)) == [("skipped_stop", "P01", "open")]


def test_the_lamps_follow_the_core(tmp_path):
    shown = set()
    scenario = parse_scenario("stops 2; at P01 unload P02's container and put it back", Path("day"))
    play(scenario, tmp_path, lambda playing: shown.add((playing.core.view.light, playing.rig.lamps())))
    assert shown == {("off", (False, False)), ("red", (True, False)), ("green", (False, True))}


def test_a_recording_replays_to_the_same_verdicts(capsys, tmp_path):
    from vanagent.cli import main as vanagent

    main(["run", "--json", "--dir", str(tmp_path / "run"), "--record", str(tmp_path / "trace.jsonl.gz")])
    live = json.loads(capsys.readouterr().out)
    vanagent(
        ["replay", str(tmp_path / "run/depot/plans/route-1.xml"), str(tmp_path / "trace.jsonl.gz"), "--json"]
    )
    replayed = json.loads(capsys.readouterr().out)
    assert (replayed["visits"], replayed["incidents"]) == (live["visits"], live["incidents"])


@pytest.mark.parametrize(
    ("sentence", "cause"),
    [
        ("fly to P01", "cannot understand 'fly to P01'"),
        ("at P01 sing", "cannot understand 'sing'"),
        ("at P09 lose GPS", "there is no stop P09: the stops are P01, P02, P03"),
        ("at P01 unload P01's container", "a stop other than P01"),
        ("rest many minutes", "'many' is not a number"),
        ("rest 99 hours", "99 is not from 0 to 12"),
        ("noise nan", "not from 0 to 5"),
        ("start noon", "is not a time"),
    ],
)
def test_a_bad_sentence_is_refused_with_its_line(sentence, cause):
    with pytest.raises(InputError, match=f"^day: line 3: .*{re.escape(cause)}"):
        parse_scenario(f"stops 3\n# a comment; with a semicolon\n{sentence}", Path("day"))


def test_every_sentence_in_the_manual_is_understood():
    table = re.findall(
        r"(?m)^\| (`.*?`) \|", (ROOT / "docs" / "simulator.md").read_text().split("## Noise")[0]
    )
    sentences = [
        s
        for cell in table
        for s in re.findall("`(.*?)`", cell)
        if " " in s and not s.startswith(("plan", "-", "van"))
    ]
    assert len(sentences) > 30
    assert all(
        parse_scenario(sentence, Path("manual")).trips for sentence in sentences if sentence != "next route"
    )
