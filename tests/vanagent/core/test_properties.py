"""Whatever the van is put through, the core keeps its promises."""

import json
from collections import Counter
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers._observations import Door, Health
from simulators._day.driver import new_world
from simulators._day.language import parse_scenario
from simulators._day.observations import judge_day
from simulators._day.random_day import random_route
from tests.vanagent.van import STOPS, Van, east, epc, make_plan
from vanagent._core.inputs import Report
from vanagent._core.rules import Rules
from vanagent._journal.files import memory_journal
from vanagent._journal.keeper import Keeper
from vanagent._log.reading import parse_log
from vanagent._log.writing import write_log
from vanagent._summary import summarise

NEAR_STOPS = {stop: (metres * 0.3, cargo, more) for stop, (metres, cargo, more) in STOPS.items()}
PLANS = [
    make_plan(NEAR_STOPS),
    make_plan({"B": NEAR_STOPS["B"], "Z": (330, "A1 F1", "")}, revision=2),
    make_plan({}, revision=3),
    make_plan({"A": (300, "F1 F2 B1", "")}, plan_id="noon"),
]
NAMES = ["A1", "A2", "B1", "B2", "C1", "D1", "E1", "F1", "F2"]


def act(van, random):
    """One deed, with no regard for sense."""
    name = random.choice(NAMES)
    deeds = [
        lambda: van.drive(random.choice(["WH", "WH", "A", "B", "C", east(450, 300), east(60)])),
        lambda: van.visit(random.choice(["WH", "A", "B", "D"])),
        lambda: van.open(),
        lambda: van.shut(),
        lambda: van.put_in(name, random.choice([-45, -70])),
        lambda: van.take_out(name) if epc(name) in van.cargo else None,
        lambda: van.serve(random.choice("ABCD")),
        lambda: van.go_home(),
        lambda: van.wait(random.choice([1, 40, 40, 320])),
        lambda: van.tell(random.choice(PLANS)),
        lambda: van.tell(Door("side", random.random() < 0.3)),
        lambda: van.tell(Health(random.choice(["reader", "gps"]), random.choice([None, None, "no data"]))),
        lambda: van.tell(
            Report(
                random.choice([None, "A", "B", "WH", "nowhere"]),
                "<\x00\ud800>",
                random.choice(["problem", "shut", "refused", "delivered", "loaded"]),
                random.choice([None, epc(name)]),
            )
        ),
        lambda: setattr(van, random.choice(["has_gps", "has_reader", "complete"]), random.random() < 0.7),
        lambda: setattr(van, "shadowed", {epc(name)}),
        lambda: setattr(van, "powered", random.random() < 0.6 and van.powered),
        lambda: van.reboot(),
    ]
    random.choice(deeds)()


def wild_van(seed):
    random = Random(seed)
    van = Van(plan=PLANS[0])
    van.has_gps = random.random() < 0.9
    if random.random() < 0.8:
        van.load()
    for _ in range(25):
        act(van, random)
    van.powered = True
    van.end()
    return van


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_a_core_resumed_from_its_journal_gives_the_same_events_and_valid_logs(seed):
    check_wild_van(seed)


def check_wild_van(seed):
    van, random, journal = wild_van(seed), Random(seed), memory_journal()
    keeper, events = Keeper(journal, Rules(), exact=True), []
    for t, observation in van.seen:
        events += keeper.observe(t, observation)
        if random.random() < (0.3 if keeper.urgent else 0.002):
            keeper.commit({})
            before, keeper = keeper.core.snapshot(exact=True), Keeper(journal, Rules(), exact=True)
            assert (keeper.resumed, keeper.core.snapshot(exact=True)) == (True, before)
    keeper.commit({})
    assert events == van.events
    json.dumps(van.summary, allow_nan=False)
    logs = [parse_log(write_log(journal, route, "van07")[1], "log") for route in journal.routes()]
    assert sum(len(log.events) for log in logs) == len(events)
    for visit in van.of_kind("visit"):
        assert set(visit["loaded"]).isdisjoint(visit["unloaded"])


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("seed", range(10))
def test_a_random_route_is_judged_as_it_happened(seed, noise):
    text = "\n".join([f"seed {seed}; noise {noise}; ignore replans", *random_route(Random(seed), 7)])
    world = new_world(parse_scenario(text, Path("random")))
    summary, truth = summarise(judge_day(world)), world.truth

    def moves(visits):
        return [(sorted(v["stops"]), sorted(v["loaded"]), sorted(v["unloaded"])) for v in visits]

    standing = [i for i in summary["incidents"] if i["kind"] != "reported" and i["status"] != "withdrawn"]
    assert Counter((i["kind"], i["stop"], i["epc"], i["status"] == "resolved") for i in standing) == Counter(
        (i["kind"], i["stop"], i["epc"], i["resolved"]) for i in truth.incidents
    )
    assert moves(summary["visits"]) == moves(truth.visits)
