import json
from dataclasses import replace

import pytest

from drivers._observations import Temperature, Temperatures
from tests.vanagent.van import STOPS, Van, epc, make_plan
from vanagent._core.core import Core
from vanagent._core.inputs import Report
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._journal.codec import from_json, to_json
from vanagent._plan.ranges import Range

COLD = 'min-c="2" max-c="8"'


def cold_plan(**options):
    return make_plan(STOPS | {"C": (3000, "C1", 'min-c="15" max-c="25"'), "D": (4000, "D1", COLD)}, **options)


class Thermometers:
    """Gives a van a fridge and a hold, which are read each 10 s."""

    fridge_c, hold_c = 5, 20

    def wait(self, seconds):
        for _ in range(round(seconds * 2)):
            super().wait(0.5)
            if self.t % 10 == 0:
                readings = (Temperature("fridge", self.fridge_c, 5), Temperature("hold", self.hold_c, 20))
                self.tell(Temperatures(readings))

    def stand(self, seconds, **degrees):
        vars(self).update(degrees)
        self.wait(seconds)


class ColdVan(Thermometers, Van):
    pass


@pytest.fixture
def van():
    van = ColdVan(cold_plan(), Rules(out_of_range_s=200))
    van.load()
    van.visit("A", out="A1 A2")
    return van


@pytest.mark.parametrize(
    ("degrees", "incident"),
    [
        ({"fridge_c": 8.1}, "temperature D D1"),
        ({"fridge_c": -0.5}, "temperature D D1"),
        ({"hold_c": 31}, "temperature C C1"),
        ({"hold_c": 14.9}, "temperature C C1"),
    ],
)
def test_only_the_container_that_is_out_of_its_range_for_too_long_is_an_incident(van, degrees, incident):
    van.stand(195, **degrees)
    assert van.incidents == []
    van.stand(600)
    assert (van.incidents, van.light) == ([incident], "green")
    van.stand(300, fridge_c=5, hold_c=20)
    van.stand(300, **degrees)
    assert van.incidents == [incident], "it is raised once, and cooling again does not put it right"


def test_a_spoilt_container_that_is_held_back_is_no_missing_delivery(van):
    van.stand(300, hold_c=31)
    van.visit("C")
    van.serve("B")
    assert (van.incidents, van.remaining) == (["temperature C C1"], "BD")


def test_the_limits_are_within_the_range_and_short_spells_do_not_add_up(van):
    van.stand(600, fridge_c=8, hold_c=15)
    for _ in range(4):
        van.stand(150, fridge_c=12)
        van.stand(150, fridge_c=5)
    assert van.incidents == []


def test_a_fridge_that_hovers_at_the_limit_is_one_spell(van):
    for _ in range(3):
        van.stand(100, fridge_c=9)
        van.stand(20, fridge_c=7.9)
    assert van.of_kind("incident")[0]["text"] == "fridge: 9.0 °C (2\u20138 °C)"


def test_a_dead_thermometers_cargo_is_not_judged_by_another_or_by_its_last_reading(van):
    van.stand(20, fridge_c=12)
    van.stand(600, fridge_c=None)
    van.stand(20, fridge_c=12)
    assert van.incidents == []
    assert {"thermometer": "fridge", "set_c": 5} in van.of_kind("temperature")


def test_a_container_is_not_judged_before_it_is_loaded_or_once_it_is_an_empty():
    van = ColdVan(cold_plan(), Rules(out_of_range_s=200))
    van.stand(600, fridge_c=20)
    van.fridge_c = 5
    van.load()
    van.serve("D", "A")
    van.visit("D", into="D1")
    van.serve("B")
    van.stand(600, fridge_c=20)
    assert van.incidents == []


def test_a_dead_tag_that_the_driver_vouches_for_is_judged():
    van = ColdVan(cold_plan(), Rules(out_of_range_s=200))
    van.load(but="D1")
    van.tell(Report(None, reason="loaded", epc=epc("D1")))
    van.stand(300, fridge_c=20)
    assert van.incidents == ["temperature D D1"]


def test_a_cancelled_container_keeps_its_range_while_it_rides_back(van):
    van.tell(make_plan({stop: STOPS[stop] for stop in "AB"}, revision=2))
    van.stand(300, fridge_c=20)
    assert van.incidents == ["temperature D1"]


def test_a_spell_goes_on_across_a_restart(van):
    van.stand(150, fridge_c=20)
    stored = json.loads(json.dumps(to_json(van.core.snapshot())))
    van.core = Core(Rules(out_of_range_s=200), from_json(stored, State), van.core.view.plans)
    van.reboot()
    van.stand(100)
    assert "temperature D D1" in van.incidents


def test_readings_are_logged_each_minute_on_a_route_and_seldom_between_routes(van):
    idle = ColdVan(plan=None)
    for each, count in ((van, 30), (idle, 3)):
        each.events.clear()
        each.stand(1800)
        assert sum(fields["thermometer"] == "hold" for fields in each.of_kind("temperature")) == count


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        (Range(2, 8), ["fridge"]),
        (Range(15, 25), ["front", "rear"]),
        (Range(max_c=25), ["front", "rear"]),
        (Range(min_c=2), ["front", "rear"]),
        (Range(-25, -15), ["fridge"]),
    ],
)
def test_which_thermometers_speak_for_a_range(limits, names):
    assert limits.thermometers({"fridge": 5, "front": 20, "rear": 20}) == names
    assert (limits.thermometers({"only": 20}), limits.thermometers({})) == (["only"], [])


def test_a_containers_own_range_comes_before_its_stops():
    stop = replace(cold_plan().stops[0], range=Range(15, 25), ranges=((epc("A2"), Range(2, 8)),))
    assert replace(cold_plan(), stops=(stop,)).range_by_epc == {
        epc("A1"): Range(15, 25),
        epc("A2"): Range(2, 8),
    }
