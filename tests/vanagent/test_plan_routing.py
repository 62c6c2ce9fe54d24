from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from replan import Frontier, TravelSettings
from vanagent._plan.model import Place, Plan, Stop
from vanagent._plan.routing import Router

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
