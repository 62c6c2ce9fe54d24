"""Legs worked out on paper, on a patch of the equator where the sphere is flat to a few millimetres."""

import math

import numpy as np
import pytest

from replan import Frontier, Network, Place, Start, TravelSettings

METRES_PER_DEGREE = 6_371_000 * math.pi / 180


def at(east_m, north_m=0):
    return {"lat": north_m / METRES_PER_DEGREE, "lon": east_m / METRES_PER_DEGREE}


def town(name, *east_m):
    return [Place(**at(metres), town=name) for metres in east_m]


def drive(away_m=0, closer_m=0, highway_m=0):
    """Seconds at normal and at rush speed."""
    normal = away_m / 40 + closer_m / 35 + highway_m / 75
    rush = away_m / 30 + closer_m / 25 + highway_m / 50
    return pytest.approx([normal * 3.6, rush * 3.6], abs=0.005)


def legs(places, *frontiers, **settings):
    """Indexed by origin and destination."""
    return Network(places, TravelSettings(**settings), frontiers).matrices_s().transpose(1, 2, 0)


def test_in_a_town_leaving_the_centre_is_faster_than_nearing_it():
    times = legs(town("A", -1000, 0, 1000))
    assert times[1, 2] == pytest.approx([90, 120])
    assert times[2, 1] == drive(closer_m=1000)


@pytest.mark.parametrize(("nearer_m", "speed"), [(0, "closer_m"), (0.9, "closer_m"), (1.1, "away_m")])
def test_away_speed_needs_a_start_over_a_metre_nearer(nearer_m, speed):
    times = legs(town("A", -500, 500 + nearer_m), Frontier(town="A", **at(0), radius_m=900))
    assert times[0, 1] == drive(**{speed: 1000 + nearer_m})


def test_between_towns_the_open_road_is_highway():
    # Frontiers span -1200 to 1200, and 9300 to 10700.
    times = legs(town("A", -1000, 1000) + town("B", 9500, 10500))
    assert times[0, 2] == drive(away_m=2200, highway_m=8100, closer_m=200)
    assert times[2, 0] == drive(away_m=200, highway_m=8100, closer_m=2200)
    assert times[1, 3] == drive(away_m=200, highway_m=8100, closer_m=1200)


def test_a_line_that_misses_the_centre_crosses_the_frontier_on_a_chord():
    # The frontier's radius is 500, so 300 off the centre it is 400 away.
    places = [Place(**at(0, 300), town="A"), Place(**at(0, -300), town="A"), Place(**at(5000, 300), town="B")]
    assert legs(places)[0, 2] == drive(away_m=400, highway_m=4400, closer_m=200)
    assert legs(places)[2, 0] == drive(away_m=200, highway_m=4400, closer_m=400)


def test_overlapping_towns_have_no_highway():
    # Frontiers span -1200 to 1200, and 800 to 3200.
    times = legs(town("A", -1000, 1000) + town("B", 1000, 3000))
    assert times[0, 3] == drive(away_m=2200, closer_m=1800)
    assert times[3, 1] == drive(away_m=2000)  # It ends before it reaches its own frontier.
    assert times[1, 2] == drive()


def test_places_with_no_town_are_each_a_town():
    assert legs(town(None, 0, 1000))[0, 1] == drive(away_m=200, highway_m=600, closer_m=200)


def test_a_stated_frontier_replaces_the_computed_one():
    places = town("A", 0) + town("B", 5000)
    wide = Frontier(town="A", **at(500), radius_m=1500)
    unused = Frontier(town="C", **at(3000), radius_m=1500)
    assert legs(places, wide, unused)[0, 1] == drive(away_m=2000, highway_m=2800, closer_m=200)


@pytest.mark.parametrize(("centre", "inside_m"), [(at(-1000), 0), (at(1000, 900), 0), (at(1000), 600)])
def test_outside_its_stated_frontier_a_place_counts_only_what_the_line_crosses(centre, inside_m):
    times = legs(town("A", 0) + town("B", 5000), Frontier(town="A", **centre, radius_m=300))
    assert times[0, 1] == drive(away_m=inside_m, highway_m=4800 - inside_m, closer_m=200)
    assert times[1, 0] == drive(away_m=200, highway_m=4800 - inside_m, closer_m=inside_m)


def test_speeds_and_distances_can_be_set():
    speeds = {"away_kmh": 36, "closer_kmh": 18, "highway_kmh": 72}
    speeds |= {"away_rush_kmh": 18, "closer_rush_kmh": 9, "highway_rush_kmh": 36}
    assert legs(town(None, 0, 1000), frontier_margin_m=100, **speeds)[0, 1] == pytest.approx([70, 140])
    assert legs(town("A", -50, 0, 50), centre_tolerance_m=60)[1, 2] == drive(closer_m=50)


def test_distances_are_on_the_sphere():
    quarter_m = 90 * METRES_PER_DEGREE
    times = legs([Place(lat=0, lon=10), Place(lat=90, lon=0), Place(lat=45, lon=100)])
    assert times[0, 2] == pytest.approx(times[0, 1])
    assert times[1, 0] == drive(away_m=200, highway_m=quarter_m - 400, closer_m=200)


def test_a_town_may_span_the_180th_meridian():
    def island(lon):
        offsets = [(-0.01, "A"), (0.004, "A"), (0.02, "A"), (0.2, "B")]
        return [Place(lat=-16.8, lon=(lon + east + 180) % 360 - 180, town=name) for east, name in offsets]

    assert legs(island(180)) == pytest.approx(legs(island(20)))


def test_large_matrices_agree_with_single_legs():
    chance = np.random.default_rng(1)
    spots = chance.uniform([43, -3], [43.2, -2.8], (300, 2))
    network = Network([Place(lat=lat, lon=lon, town=f"{lat:.2f}") for lat, lon in spots])
    matrices = network.matrices_s()
    assert not matrices.diagonal(axis1=1, axis2=2).any()
    for origin, end in chance.integers(300, size=(50, 2)):
        single = [network.leg_s(origin, end, Start(hour * 3600)) for hour in (7, 9)]
        assert matrices[:, origin, end] == pytest.approx(single)


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (Place, {"lat": math.nan, "lon": 0}, "latitude"),
        (Place, {"lat": 1, "lon": 0, "service_s": -1}, "service_s"),
        (Frontier, {"town": "A", "lat": 1, "lon": 0, "radius_m": math.inf}, "radius_m"),
        (TravelSettings, {"away_kmh": 0}, "away_kmh"),
        (TravelSettings, {"rush_periods": ((0, 90_000),)}, "period"),
        (Network, {"places": []}, "at least one place"),
    ],
)
def test_impossible_figures_are_refused(make, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(**arguments)
