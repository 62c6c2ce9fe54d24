"""What the simulator emits under each radio condition. No verdict of the core is asserted here."""

import gzip
import json
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import mean, pstdev

import pytest

from drivers._mercury.frames import Deframer
from drivers._mercury.records import parse_page
from drivers._observations import Round
from simulators._day.driver import new_world
from simulators._day.language import parse_scenario
from simulators._day.observations import observations
from simulators._day.radio import REFERENCE_EPC
from simulators._day.random_day import CONDITIONS, random_route
from simulators._rig import Rig
from simulators.cli import main
from tests.drivers.bench import command
from vanagent._config import read_config
from vanagent._core.inputs import Report
from vanagent._errors import InputError


class Day:
    """A scenario of three stops, observed to its end."""

    def __init__(self, text):
        scenario = parse_scenario(f"stops 3; {text}", Path("day"))
        world = new_world(scenario)
        self.plan, self.rounds, self.reports, self.door_open = scenario.trips[0].plan, {}, [], {}
        for t, seen in observations(world):
            if isinstance(seen, Round):
                self.rounds[t], self.door_open[t] = seen.reads, world.door_open
            elif isinstance(seen, Report):
                self.reports.append((t, seen))
        self.truth = world.truth.as_json()
        self.visits = self.truth["visits"]

    def strangers(self):
        """The times and strengths of each tag that never came aboard."""
        ours, heard = {epc for visit in self.visits for epc in visit["loaded"]}, defaultdict(dict)
        for t, reads in self.rounds.items():
            for epc, dbm, _, _ in reads:
                if epc not in ours:
                    heard[epc][t] = dbm
        return heard

    def strengths(self, epc, antenna=1):
        return {t: r[1] for t, reads in self.rounds.items() for r in reads if (r[0], r[3]) == (epc, antenna)}

    def last_of(self, stop):
        return self.plan.stop_by_id[stop].deliver[-1]

    def unscored_lights(self):
        return [visit["stops"] for visit in self.visits[:-1] if visit.get("lights") is False]


def test_a_pallet_is_heard_at_the_depot_and_through_steel_only_with_the_door_open():
    day = Day("at the depot a pallet of 40 stands near by")
    times = {t for heard in day.strangers().values() for t in heard}
    assert all(epc.startswith(day.plan.epc_prefix) for epc in day.strangers())
    assert all(day.door_open[t] for t in times)
    assert min(times) < day.visits[0]["left"] < day.visits[-1]["arrived"] < max(times)
    assert not any(day.visits[0]["left"] < t < day.visits[-1]["arrived"] for t in times)


def test_thin_walls_take_only_their_own_loss_off_a_tag_outside():
    day = Day("walls 3 dB; at P01 a van stands alongside")
    loudest = max(day.strangers().values(), key=lambda heard: max(heard.values()))
    by_door = {day.door_open[t]: dbm for t, dbm in loudest.items()}
    assert by_door[True] - by_door[False] == 3
    assert max(loudest) <= day.visits[1]["left"] + 3


def test_a_conveyors_tags_swell_and_fade_one_after_another():
    day = Day("at the depot stay 2 minutes; walls 0 dB; at the depot a conveyor passes the door")
    whole = [h for h in day.strangers().values() if min(h) > 10 and max(h) < day.visits[0]["shut"]]
    loudest = list(max(whole, key=len).values())
    peak = loudest.index(max(loudest))
    assert len(whole) >= 3
    assert max(loudest) - max(loudest[0], loudest[-1]) >= 5
    assert (loudest[:peak], loudest[peak:]) == (sorted(loudest[:peak]), sorted(loudest[peak:], reverse=True))


def test_another_van_at_a_halt_is_heard_with_the_doors_shut_and_makes_no_visit():
    day = Day("walls 2 dB; after P01 wait 60 s beside another van")
    times = [t for heard in day.strangers().values() for t in heard]
    assert day.visits[1]["left"] < min(times) < max(times) < day.visits[2]["arrived"]
    assert (len(day.visits), day.truth["incidents"]) == (5, [])


def test_bursts_silence_their_share_of_tags_for_seconds_at_a_time():
    day = Day("containers 90; 50% of tags miss in bursts of 4 s")
    gaps_s = []  # Of each tag that rides through the first stop, while the rounds are fast.
    for epc in (*day.plan.stops[1].deliver, *day.plan.stops[2].deliver):
        times = [t for t in day.strengths(epc) if day.visits[1]["arrived"] + 10 < t < day.visits[1]["shut"]]
        gaps_s.append([b - a - 0.5 for a, b in pairwise(times) if b - a > 0.5])
    assert mean(map(bool, gaps_s)) == pytest.approx(0.5, abs=0.15)
    assert mean(gap_s for each in gaps_s for gap_s in each) == pytest.approx(4, abs=1)


def test_a_dip_weakens_every_tag_alike_for_its_time():
    plain, dipped = Day("a reference tag"), Day("a reference tag; at P01 all tags dip 4 dB for 6 s")
    losses = defaultdict(set)
    for t, reads in plain.rounds.items():
        for before, after in zip(reads, dipped.rounds[t], strict=True):
            losses[t].add(before[1] - after[1])
    times = [t for t in losses if losses[t] != {0}]
    assert [losses[t] for t in times] == [{4}] * 12
    assert plain.visits[1]["arrived"] < times[0] < plain.visits[1]["shut"]


def test_dips_recur_all_day():
    levels = list(Day("a reference tag; all tags dip every 30 s").strengths(REFERENCE_EPC).values())
    assert sum(a == -52 and b < a for a, b in pairwise(levels)) >= 5
    assert all(dbm == -52 or -64 <= dbm <= -56 for dbm in levels)


def test_each_tag_has_an_offset_of_its_own_at_the_second_antenna():
    day = Day("containers 60; two antennas")
    pairs = [(day.strengths(epc, 1), day.strengths(epc, 2)) for epc in day.plan.stop_by_epc]
    offsets = [{second[t] - first[t] for t in second} for first, second in pairs if second]
    assert {len(each) for each in offsets} == {1}
    assert pstdev(min(each) for each in offsets) == pytest.approx(6, abs=1.5)


def test_a_shade_weakens_one_antenna_only():
    day = Day("two antennas; a reference tag; at P02 shade antenna 1 for 5 s")
    assert [dbm for dbm in day.strengths(REFERENCE_EPC, 1).values() if dbm != -52] == [-67] * 10
    assert len(set(day.strengths(REFERENCE_EPC, 2).values())) == 1


def test_a_dead_antenna_leaves_unsure_just_the_tags_that_the_other_cannot_reach():
    day = Day("containers 150; two antennas; after the depot antenna 1 dies")
    late = [read for t, reads in day.rounds.items() if t > day.visits[0]["left"] + 20 for read in reads]
    assert {read[3] for read in late} == {2}
    unreached = day.plan.stop_by_epc.keys() - {read[0] for read in late}
    assert unreached
    assert day.plan.stop_by_epc.keys() & day.truth["unsure"] == unreached


def test_the_reference_tag_is_heard_in_an_empty_van_and_not_by_a_dead_antenna():
    day = Day("a reference tag; after P01 antenna 1 dies for 20 s")
    empty = [t for t, reads in day.rounds.items() if not reads]
    assert [read[0] for read in day.rounds[0]] == [REFERENCE_EPC]
    assert day.visits[1]["left"] < empty[0] < empty[-1] < day.visits[2]["arrived"]
    assert REFERENCE_EPC not in json.dumps(day.truth)


def test_a_dead_tag_never_answers_and_is_not_scored():
    day = Day("P02 has a dead tag")
    assert (day.strengths(day.last_of("P02")), day.reports) == ({}, [])
    assert (day.truth["unsure"], day.unscored_lights()) == ([day.last_of("P02")], [["WH"], ["P02"]])


def test_a_second_call_for_a_dead_tag_is_not_scored_either():
    assert Day("P01 has a dead tag; order P01 P02 P01").unscored_lights() == [["WH"], ["P01"], ["P01"]]


def test_the_drivers_word_for_a_dead_tag_puts_the_lights_back_in_the_score():
    day = Day("P02 has a dead tag; vouch for dead tags")
    epc, ((loaded_t, loaded), (delivered_t, delivered)) = day.last_of("P02"), day.reports
    assert loaded == Report(None, "", "loaded", epc, "driver")
    assert delivered == Report("P02", "", "delivered", epc, "driver")
    assert loaded_t < day.visits[0]["shut"] < day.visits[2]["arrived"] < delivered_t < day.visits[2]["shut"]
    assert (day.truth["unsure"], day.unscored_lights()) == ([epc], [])


def test_a_tag_dies_on_the_way():
    day = Day("after P01 P03's tag dies; vouch for dead tags")
    assert day.visits[1]["left"] < max(day.strengths(day.last_of("P03"))) < day.visits[2]["arrived"]
    assert [report.reason for _, report in day.reports] == ["delivered"]


def test_a_tag_that_has_been_delivered_cannot_die():
    assert "unsure" not in Day("after P02 P01's tag dies").truth


def test_conditions_change_nothing_else_in_the_day():
    plain = Day("noise 1")
    added = Day("noise 1; two antennas; a reference tag; at the depot a conveyor passes the door")
    known = {read[0] for reads in plain.rounds.values() for read in reads}
    assert added.truth == plain.truth
    assert plain.rounds == {
        t: [read for read in reads if read[0] in known and read[3] == 1] for t, reads in added.rounds.items()
    }


@pytest.mark.parametrize("name", CONDITIONS)
def test_a_random_day_adds_a_condition_to_the_same_mistakes(name):
    for seed in range(30):
        plain, lines = random_route(Random(seed), 8), random_route(Random(seed), 8, conditions=[name])
        assert lines[: len(plain)] == plain != lines
        assert parse_scenario("\n".join(lines), Path("day")).trips


def test_a_random_day_takes_each_condition_by_its_chance():
    routes = [random_route(Random(seed), 8, conditions=CONDITIONS, chance=0.3) for seed in range(200)]
    assert mean("two antennas" in lines for lines in routes) == pytest.approx(0.3, abs=0.1)


def lines_of(trace):
    with gzip.open(trace, "rt") as file:
        return [json.loads(line) for line in file]


def test_a_trace_has_null_strengths_and_a_configuration_that_names_the_reference_tag(tmp_path):
    (tmp_path / "day.txt").write_text("stops 1; the reader gives no strength; a reference tag")
    assert main(["trace", str(tmp_path / "day.txt"), "--dir", str(tmp_path)]) == 0
    reads = [read for line in lines_of(tmp_path / "day.trace.jsonl.gz") for read in line.get("reads", ())]
    assert {read[1] for read in reads} == {None}
    assert read_config(tmp_path / "day.toml").rules.reference_epcs == (REFERENCE_EPC,)


def record(folder, text):
    """What the daemon observes, through the simulated reader."""
    (folder / "day.txt").write_text(text)
    trace = folder / "day.jsonl.gz"
    main(["run", str(folder / "day.txt"), "--json", "--dir", str(folder / "run"), "--record", str(trace)])
    return lines_of(trace)


@pytest.mark.parametrize("model", ["m5e", "m6e"])
def test_the_daemon_gets_antennas_the_reference_tag_and_the_drivers_word(tmp_path, model):
    lines = record(
        tmp_path,
        f"reader {model}; stops 1; two antennas; a reference tag; after P01 antenna 2 dies\n"
        "P01 has a dead tag; vouch for dead tags",
    )
    antennas = [{r[3] for r in line["reads"] if r[0] == REFERENCE_EPC} for line in lines if line.get("reads")]
    assert (antennas[0], antennas[-1]) == ({1, 2}, {1})
    assert [line["report"]["reason"] for line in lines if "report" in line] == ["loaded", "delivered"]
    assert read_config(tmp_path / "run" / "vanagent.toml").rules.reference_epcs == (REFERENCE_EPC,)


@pytest.mark.parametrize(("sentence", "flags"), [("load all", 0x07), ("the reader gives no strength", 0x05)])
def test_the_rigs_reader_leaves_the_strength_out_of_its_pages(sentence, flags):
    world = new_world(parse_scenario(f"a reference tag; {sentence}", Path("day")))
    reader = Rig(world, "m6e", None, None, None).reader
    for request in ("97 08", "91 02 01 01", "22 00 00 13 00 C8", "29 00 07 00"):
        reader.receive(command(request), reader.baud, 0)
    page = Deframer().feed(reader.transmit(1))[-1].data
    assert (page[1], [read[0] for read in parse_page(page)[0]]) == (flags, [REFERENCE_EPC])


def test_a_reader_with_one_port_is_refused_two_antennas(tmp_path, capsys):
    (tmp_path / "day.txt").write_text("reader nano; two antennas")
    assert main(["run", str(tmp_path / "day.txt"), "--dir", str(tmp_path / "run")]) == 2
    assert "the nano has too few ports for 2 antennas" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sentence", "cause"),
    [
        ("walls -3 dB", "-3 is not from 0 to 60"),
        ("walls thin", "cannot understand 'walls thin'"),
        ("five antennas", "five is not from 1 to 4"),
        ("at P01 antenna 2 dies", "there is no antenna 2: add a line such as `2 antennas`"),
        ("120% of tags miss in bursts", "120 is not from 0 to 100"),
        ("10% of tags miss in bursts of 0 s", "0 is not from 0.5 to"),
        ("all tags dip every 2 s", "2 is not from 15 to"),
        ("after P01 all tags dip many dB for 5 s", "'many' is not a number"),
        ("at the depot a pallet of 0 stands near by", "0 is not from 1 to 200"),
        ("at the depot sing", "cannot understand 'sing'"),
        ("P01 has 9 dead tags", "P01 has too few containers"),
        ("P09's tag dies", "there is no stop P09"),
    ],
)
def test_a_bad_condition_is_refused_with_its_line(sentence, cause):
    with pytest.raises(InputError, match=f"^day: line 2: {re.escape(cause)}"):
        parse_scenario(f"stops 3\n{sentence}", Path("day"))
