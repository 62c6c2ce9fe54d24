import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replan import Network, Place, Start, TravelSettings

HOUR = 3600
DAY = 24 * HOUR
# 1 km apart on the equator, each a town of its own: 200 m away, 600 m of highway, 200 m closer.
PAIR = [Place(lat=0, lon=0), Place(lat=0, lon=math.degrees(1 / 6371), service_s=300, service_rush_s=500)]
NORMAL_S = 18 + 28.8 + 720 / 35
RUSH_S = 24 + 43.2 + 28.8


@pytest.mark.parametrize(("hour", "begins"), [(8, True), (10, False), (13, True), (15, False), (32, True)])
def test_a_rush_period_includes_its_start_and_not_its_end(hour, begins):
    before, after = (Network(PAIR).leg_s(0, 1, Start(hour * HOUR - early_s)) for early_s in (0.001, 0))
    assert (before, after) == pytest.approx((NORMAL_S, RUSH_S) if begins else (RUSH_S, NORMAL_S))


@pytest.mark.parametrize(
    ("arrive_s", "total_s"),
    [
        (8 * HOUR - 301, 300 + NORMAL_S),
        (8 * HOUR - 300, 300 + RUSH_S),
        (10 * HOUR - 1, 300 + NORMAL_S),
        (10 * HOUR, 500 + NORMAL_S),
        (12 * HOUR - 1, 500 + NORMAL_S),
        (12 * HOUR, 300 + NORMAL_S),
    ],
)
def test_service_and_the_drive_home_go_by_when_each_starts(arrive_s, total_s):
    assert Network(PAIR).route_s([1], Start(arrive_s), depot=0) == pytest.approx(total_s)


def test_periods_may_overlap_and_run_over_midnight():
    network = Network(PAIR, TravelSettings(rush_periods=((23 * HOUR, HOUR), (0, 2 * HOUR))))
    times = [network.leg_s(0, 1, Start(hour * HOUR)) for hour in (22, 23, 0, 1, 2, 9)]
    assert times == pytest.approx([NORMAL_S, RUSH_S, RUSH_S, RUSH_S, NORMAL_S, NORMAL_S])


@pytest.fixture
def paper_route():
    """The route 1 to 6 of the paper's figures 3 and 4: a loop that passes 2 again on its way home."""
    grid = [(0, 0), (-1, 1), (1, 1), (1, 5), (5, 6), (7, 4), (4, 2)]
    return Network([Place(lat=43 + y / 100, lon=-3 + x / 100, service_s=300) for x, y in grid])


def test_figure_3_high_priority_follows_the_next_stop(paper_route):
    assert paper_route.reinsert([4, 5, 6], 2, Start(8 * HOUR), depot=0, priority="high") == [4, 2, 5, 6]


def test_figure_4_low_priority_goes_where_it_costs_least(paper_route):
    assert paper_route.reinsert([4, 5, 6], 2, Start(8 * HOUR), depot=0, priority="low") == [4, 5, 6, 2]


@pytest.mark.parametrize("priority", ["high", "low"])
def test_short_routes_and_stops_still_ahead(paper_route, priority):
    def reinsert(stops, revisit):
        return paper_route.reinsert(stops, revisit, Start(0), depot=0, priority=priority)

    assert reinsert([], 2) == [2]
    assert reinsert([6], 2) == [6, 2]
    assert reinsert([4, 5, 6], 4) == reinsert([4, 5, 6], 6) == [4, 5, 6]
    assert paper_route.route_s([], Start(0), depot=0) == 0
    with pytest.raises(IndexError, match="0 to 6"):
        reinsert([4], -1)


def test_a_longer_detour_wins_when_it_lets_a_later_stop_miss_its_rush():
    grid = [(0, 0, 0), (3, 0, 0), (2, 0, 3000), (1, 1, 0)]
    network = Network(
        [
            Place(lat=y / 100, lon=x / 100, service_s=600, service_rush_s=600 + extra_s)
            for x, y, extra_s in grid
        ]
    )
    assert network.reinsert([1, 2], 3, Start(16 * HOUR), depot=0, priority="low") == [1, 2, 3]
    assert network.reinsert([1, 2], 3, Start(11.75 * HOUR), depot=0, priority="low") == [1, 3, 2]


def drive_by_hand(places, matrices, travel, route, start):
    def rush(periods):
        jump_s = start.clock_change_s if elapsed_s >= start.clock_change_after_s else 0
        now_s = (start.time_of_day_s + elapsed_s + jump_s) % DAY
        return any(a <= now_s < b if a < b else now_s >= a or now_s < b for a, b in periods)

    elapsed_s = 0.0
    for here, there in zip(route, [*route[1:], 0], strict=True):
        place = places[here]
        elapsed_s += place.service_rush_s if rush(travel.service_rush_periods) else place.service_s
        elapsed_s += matrices[int(rush(travel.rush_periods)), here, there]
    return elapsed_s


any_place = st.builds(
    Place,
    lat=st.integers(4300, 4330).map(lambda hundredths: hundredths / 100),
    lon=st.integers(-300, -270).map(lambda hundredths: hundredths / 100),
    town=st.sampled_from(["A", "B", "C", None]),
    service_s=st.sampled_from([0, 300, 600]),
    service_rush_s=st.sampled_from([0, 500, 2000]),
)
# Edges and starts crowd round midnight, so that most routes cross several edges and many the day's end.
night_s = st.integers(-8, 16).map(lambda quarter: quarter * 900 % DAY)
periods = st.lists(st.tuples(night_s, night_s).filter(lambda edges: edges[0] != edges[1]), max_size=3).map(
    tuple
)
by_night = st.tuples(
    st.builds(TravelSettings, rush_periods=periods, service_rush_periods=periods),
    st.builds(Start, night_s, st.integers(0, 2 * HOUR), st.sampled_from([0, HOUR, -HOUR])),
)
by_day = st.tuples(st.just(TravelSettings()), st.builds(Start, st.integers(7 * HOUR, 15 * HOUR)))


@settings(max_examples=250)
@given(st.lists(any_place, min_size=4, max_size=14), by_night | by_day)
def test_low_priority_equals_brute_force(places, timing):
    travel, start = timing
    network = Network(places, travel)
    matrices = network.matrices_s()
    ahead = list(range(2, len(places)))
    routes = [[*ahead[:cut], 1, *ahead[cut:]] for cut in range(1, len(ahead) + 1)]
    totals_s = [drive_by_hand(places, matrices, travel, route, start) for route in routes]
    best = next(
        route for route, total_s in zip(routes, totals_s, strict=True) if total_s <= min(totals_s) + 1e-6
    )

    assert network.reinsert(ahead, 1, start, depot=0, priority="low") == best
    assert network.route_s(best, start, depot=0) == pytest.approx(min(totals_s))
