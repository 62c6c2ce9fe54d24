"""The core keeps the shape that its theory of operation promises."""

import dataclasses
import json
import sys
from collections import defaultdict
from typing import get_args, get_type_hints

from tests.vanagent.core.test_properties import wild_van
from tests.vanagent.van import epc, loaded_van
from vanagent._core.core import Core
from vanagent._core.judging.facts import Phase
from vanagent._core.kinds import CASES, KINDS, IncidentKind
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._core.view import View
from vanagent._core.visits.life import TRANSITIONS, Signal
from vanagent._journal.codec import from_json, to_json


def records_in(kind, found):
    if dataclasses.is_dataclass(kind) and kind not in found:
        found.add(kind)
        for hint in get_type_hints(kind).values():
            records_in(hint, found)
    for part in get_args(kind):
        records_in(part, found)
    return found


def test_each_field_of_the_state_is_assigned_by_one_module(monkeypatch):
    writers = defaultdict(set)

    def assign(record, name, value):
        caller = sys._getframe(1)
        if caller.f_code.co_name != "__init__":
            writers[type(record).__name__, name].add(caller.f_globals["__name__"])
        object.__setattr__(record, name, value)

    for kind in records_in(State, set()):
        if not kind.__dataclass_params__.frozen:
            monkeypatch.setattr(kind, "__setattr__", assign, raising=False)
    for seed in range(6):
        wild_van(seed)
    assert len(writers) > 80
    assert {field: modules for field, modules in writers.items() if len(modules) > 1} == {}


def test_nothing_that_the_view_gives_out_changes_the_core():
    van = loaded_van()
    van.visit("A", out="A1 C1")
    van.visit("B", out="B1 D1")
    before = to_json(van.core.snapshot())
    for name, member in vars(View).items():
        if isinstance(member, property):
            assert member.fset is None
            given = getattr(van.core.view, name)
            for each in (given, *(vars(given).values() if dataclasses.is_dataclass(given) else ())):
                if isinstance(each, list | set | dict):
                    each.clear()
    van.core.view.clock.advance(1e6)
    assert to_json(van.core.snapshot()) == before
    assert van.core.view.work.wrong_out == {epc("D1")}


def test_every_phase_of_a_visit_leads_to_its_verdict():
    assert TRANSITIONS.keys() == set(get_args(Phase))
    assert {signal for ways in TRANSITIONS.values() for signal in ways} == set(get_args(Signal))
    ending = {"verified"}
    for _ in TRANSITIONS:
        ending |= {phase for phase, ways in TRANSITIONS.items() if ending & set(ways.values())}
    assert ending == TRANSITIONS.keys()


def test_every_kind_of_incident_has_its_row():
    assert KINDS.keys() == set(get_args(IncidentKind)) >= {kind for kind, _ in CASES}


def test_a_few_numbers_for_each_tag_keep_a_past_that_later_evidence_can_choose():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.shadowed = {epc("C1")}
    van.take_out("A1 A2")
    van.shut()
    van.drive("B")
    assert van.incidents == ["wrong_unload A C1"]
    stored = json.loads(json.dumps(to_json(van.core.snapshot())))
    assert {len(digest) for digest in stored["cargo"]["digests"]} == {11}
    assert "exact" not in stored["cargo"]
    van.core = Core(Rules(), from_json(stored, State), van.core.view.plans)
    van.reboot()
    van.wait(15)
    van.work(out="B1 B2")
    van.set_off("C")
    van.wait(40)
    van.shadowed = set()
    van.arrive()
    assert van.incidents == ["wrong_unload A C1 withdrawn", "device_fault power resolved"]
    assert van.visits[1:] == ["A -A1 -A2", "B -B1 -B2"]
