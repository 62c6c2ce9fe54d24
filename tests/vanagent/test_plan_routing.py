from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from replan import Frontier, TravelSettings
from vanagent._errors import InputError
from vanagent._plan.model import Place, Plan, Stop, Times
from vanagent._plan.reading import parse_plan
from vanagent._plan.routing import Router
from vanagent._plan.writing import to_document

MADRID = ZoneInfo("Europe/Madrid")
MORNING = datetime(2026, 3, 2, 8, 30, tzinfo=MADRID)
# 0.09 degrees of latitude is 10,007.5 m, of which 200 m lie inside each frontier.
NORMAL_S = pytest.approx(3.6 * (200 / 40 + 9607.5 / 75 + 200 / 35), abs=0.01)
RUSH_S = pytest.approx(3.6 * (200 / 30 + 9607.5 / 50 + 200 / 25), abs=0.01)
DEPOT = Place(id="D", lat=43, lon=-3, radius_m=100, town="Basauri")
STOP = Stop(id="S", lat=43.09, lon=-3, radius_m=50)


def router(stop=STOP, **parts):
    return Router(
        Plan(id="a", van="v", departure=MORNING, timezone=MADRID, depot=DEPOT, stops=(stop,), **parts)
    )


def test_rush_goes_by_the_plans_local_time():
    assert router().leg_s("D", "S", datetime(2026, 3, 2, 7, 30, tzinfo=UTC)) == RUSH_S
    assert router().leg_s("D", "S", datetime(2026, 7, 2, 8, 30, tzinfo=UTC)) == NORMAL_S
    with pytest.raises(ValueError, match="no time zone"):
        router().leg_s("D", "S", MORNING.replace(tzinfo=None))


@pytest.mark.parametrize(
    ("month", "day", "hours", "drive_s"),
    [(3, 28, 6, NORMAL_S), (3, 29, 6, RUSH_S), (10, 24, 7, RUSH_S), (10, 25, 7, NORMAL_S)],
)
def test_a_route_follows_the_clocks_into_and_out_of_summer_time(month, day, hours, drive_s):
    slow = router(replace(STOP, service_s=hours * 3600))
    assert slow.seconds(["S"], datetime(2026, month, day, 1, tzinfo=MADRID)) - hours * 3600 == drive_s


def test_the_depot_counts_in_its_town_however_that_is_spelt():
    same_town = router(replace(STOP, town="BASAURI"))
    assert same_town.leg_s("D", "S", MORNING) == pytest.approx(3.6 * 10_007.5 / 25, abs=0.01)


def test_a_plans_own_frontiers_and_speeds_are_used():
    frontier = Frontier(town="basauri", lat=43, lon=-3, radius_m=20_000)
    stated = router(frontiers=(frontier,), travel=TravelSettings(away_rush_kmh=36))
    assert stated.leg_s("D", "S", MORNING) == pytest.approx(1000.75, abs=0.01)


def test_with_nothing_remaining_the_revisit_is_all():
    assert router().reinsert([], "S", MORNING) == ["S"]
    assert router().seconds([], MORNING) == 0


def test_stated_times_overrule_the_model_for_the_places_that_have_them():
    rows = (
        Times("S", (0, 70, 1), (0, 90, 1)),
        Times("D", (50, 0, 1), (60, 0, 1)),
        Times("gone", (1, 1, 0), (1, 1, 0)),
    )
    stated = router(times=rows)
    assert (stated.leg_s("D", "S", MORNING), stated.leg_s("S", "D", MORNING.replace(hour=11))) == (60, 70)
    assert router(times=(Times("D", (0,), (0,)),)).leg_s("D", "S", MORNING) == RUSH_S


def test_a_van_waits_for_a_shop_to_open_and_fits_a_revisit_into_the_wait():
    shut = replace(STOP, opens=MORNING.replace(hour=11))
    assert router(shut).seconds(["S"], MORNING) - 3 * 3600 - 300 == NORMAL_S
    near, far = replace(STOP, id="A", lat=43.1), replace(STOP, id="B", lat=43.01)
    plan = Plan(id="a", van="v", departure=MORNING, timezone=MADRID, depot=DEPOT, stops=(near, far, STOP))
    assert Router(plan).reinsert(["A", "S"], "B", MORNING) == ["A", "S", "B"]
    assert Router(replace(plan, stops=(near, far, shut))).reinsert(["A", "S"], "B", MORNING) == [
        "A",
        "B",
        "S",
    ]


def test_what_the_planner_adds_to_a_plan_is_written_and_read_back():
    stop = replace(
        STOP,
        name="S",
        opens=MORNING,
        closes=MORNING.replace(hour=9),
        collect=2,
        via_depot=True,
        needs=("cold", "lift"),
    )
    plan = Plan(
        id="a", van="v", departure=MORNING, timezone=MADRID, depot=replace(DEPOT, name="D"), stops=(stop,),
        capacity=9, has=("cold",), back_by=MORNING.replace(hour=14),
        times=(Times("D", (0, 1.5), (0, 2)), Times("S", (3, 0), (3, 0))),
    )  # fmt: skip
    document = to_document(plan)
    assert parse_plan(document, "plan") == plan
    with pytest.raises(InputError, match="has 1 numbers, and needs one for each of the 2 <times>"):
        parse_plan(document.replace(b'"3 0"', b'"3"'), "plan")
