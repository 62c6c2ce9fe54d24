from dataclasses import replace

import pytest

from drivers._observations import Fix
from tests.vanagent.van import START, STOPS, Van, east, loaded_van, make_plan

TWINS = STOPS | {"B": (1030, "B1 B2", "")}


def test_stops_may_be_served_in_any_order():
    van = loaded_van()
    van.serve("C", "A", "D", "B")
    van.go_home()
    assert (van.incidents, van.lights) == ([], {"off", "green"})


def test_parked_within_250_m_is_a_delivery_logged_with_its_distance():
    van = loaded_van()
    van.visit(east(1000, 240), out="A1 A2")
    assert van.light == "green"
    van.drive("B")
    assert (van.incidents, van.visits[1]) == ([], "A -A1 -A2")
    assert round(van.summary["visits"][1]["distance_m"]) == 240


def test_parked_farther_is_not():
    van = loaded_van()
    van.visit(east(1000, 270), out="A1")
    van.drive("B")
    assert van.incidents == ["wrong_unload A1", "unplanned_stop"]


def test_a_halt_with_doors_shut_beside_a_pharmacy_is_nothing():
    van = loaded_van()
    van.drive("A")
    van.wait(400)
    van.drive("B")
    assert (van.incidents, len(van.visits), van.remaining) == ([], 1, "ABCD")


def test_one_visit_may_serve_two_stops():
    van = loaded_van(plan=make_plan(TWINS))
    van.visit("A", out="A1 B1 B2 A2")
    van.drive("C")
    assert (van.incidents, van.visits[1], van.lights) == ([], "A/B -A1 -A2 -B1 -B2", {"off", "green"})


def test_where_two_radii_cover_the_van_the_cargo_decides():
    van = loaded_van(plan=make_plan(TWINS))
    van.visit("A", out="B1 B2")
    van.drive("C")
    assert (van.incidents, van.visits[1], van.remaining) == ([], "B -B1 -B2", "ACD")


def test_moving_to_another_dock_does_not_end_the_visit():
    van = Van()
    van.work(into="A1 A2 B1")
    van.drive(east(80))
    van.wait(120)
    van.work(into="B2 C1 C2 D1")
    assert van.light == "green"
    van.drive("A")
    assert (van.incidents, van.visits) == ([], ["WH +A1 +A2 +B1 +B2 +C1 +C2 +D1"])


def test_doors_may_open_many_times_and_their_time_adds_up():
    van = loaded_van()
    van.visit("A", out="A1")
    van.wait(100)
    van.work(out="A2")
    van.drive("B")
    assert (van.incidents, van.visits[1:]) == ([], ["A -A1 -A2"])
    assert van.summary["visits"][1]["door_open_s"] == 14


def test_the_next_stop_may_come_before_the_verdict_is_due():
    van = loaded_van(plan=make_plan(STOPS | {"B": (1110, "B1 B2", "")}))
    van.visit("A", out="A1")
    van.serve("B")
    van.drive("C")
    assert (van.incidents, van.visits[1:]) == (["missing_delivery A A2"], ["A -A1", "B -B1 -B2"])


def lose_gps_on_the_way(van, place):
    van.set_off(place)
    van.wait(60)
    van.has_gps = False
    van.arrive()


def regain_gps_on_the_way(van, place):
    van.set_off(place)
    van.wait(12)
    van.has_gps = True
    van.arrive()


def test_with_no_fix_the_cargo_names_the_stop():
    van = loaded_van()
    lose_gps_on_the_way(van, "A")
    van.work(out="A1 A2")
    assert van.light == "green"
    regain_gps_on_the_way(van, "B")
    assert (van.incidents, van.visits[1]) == ([], "A -A1 -A2")


def test_with_no_fix_a_distant_stops_container_is_still_wrong():
    van = loaded_van()
    lose_gps_on_the_way(van, "A")
    van.work(out="D1")
    assert van.light == "red"
    van.work(out="A1 A2")
    left_t = van.t
    regain_gps_on_the_way(van, "B")
    assert van.incidents == ["wrong_unload A D1"]
    assert van.summary["incidents"][0]["t"] - left_t <= 30


def test_with_no_fix_and_no_cargo_moved_nothing_is_claimed():
    van = loaded_van()
    lose_gps_on_the_way(van, "A")
    van.work()
    regain_gps_on_the_way(van, "B")
    assert van.incidents == []


def test_two_stops_in_one_outage_are_two_visits():
    van = loaded_van()
    lose_gps_on_the_way(van, "A")
    van.work(out="A1 A2")
    van.visit("B", out="B1")
    assert van.light == "undone"
    regain_gps_on_the_way(van, "C")
    assert (van.incidents, van.visits[1:]) == (["missing_delivery B B2"], ["A -A1 -A2", "B -B1"])


def test_a_fix_that_returns_at_the_next_stop_ends_the_visit_before():
    van = loaded_van()
    van.serve("A")
    van.has_gps = False
    van.drive("B")
    van.open()
    van.has_gps = True
    van.wait(15)
    van.take_out("B1 B2")
    van.shut()
    assert van.light == "green"
    van.drive("C")
    assert (van.incidents, van.visits[1:]) == ([], ["A -A1 -A2", "B -B1 -B2"])


def test_a_whole_route_with_no_gps():
    van = Van()
    van.has_gps = False
    van.load()
    van.visit("A", out="A1 A2", into="E1")
    van.serve("B", "C", "D")
    van.go_home()
    assert van.visits[1:] == ["A +E1 -A1 -A2", "B -B1 -B2", "C -C1 -C2", "D -D1", "WH -E1"]
    assert (van.incidents, van.of_kind("closed")) == ([], [{"reason": "unloaded"}])


def test_a_depot_indoors():
    van = Van()
    van.has_gps = False
    van.load(but="D1")
    regain_gps_on_the_way(van, "A")
    van.work(out="A1 A2", into="E1")
    lose_gps_on_the_way(van, "WH")
    van.work(out="B1 B2 C1 C2 E1")
    van.end()
    assert van.visits[-1] == "WH -B1 -B2 -C1 -C2 -E1"
    assert van.incidents == ["missing_load WH D1", "skipped_stop B", "skipped_stop C", "skipped_stop D"]


def test_with_no_fix_a_door_opened_out_of_reach_of_every_place_is_an_unplanned_stop():
    van = loaded_van()
    lose_gps_on_the_way(van, east(0, 800))
    van.work()
    regain_gps_on_the_way(van, "B")
    assert van.incidents == []  # The depot was in reach.
    van.set_off(east(2000, 3000))
    van.wait(240)
    van.has_gps = False
    van.arrive()
    van.work()
    regain_gps_on_the_way(van, "C")
    assert van.incidents == ["unplanned_stop"]


def test_a_fix_that_returns_as_the_next_stops_door_shuts():
    van = loaded_van()
    van.serve("A")
    van.has_gps = False
    van.drive("B")
    van.open()
    van.take_out("B1")
    van.has_gps = True
    van.shut()
    van.wait(10)
    van.drive("C")
    assert (van.incidents, van.visits[1:]) == (["missing_delivery B B2"], ["A -A1 -A2", "B -B1"])


def test_driving_on_to_a_neighbour_that_was_served_from_here_is_another_visit():
    van = loaded_van(plan=make_plan({"A": (1000, "A1", ""), "B": (1200, "B1", "")}))
    van.visit("A", out="B1")
    van.drive("B")
    van.wait(30)
    assert van.incidents == ["missing_delivery A A1"]


def test_a_first_stop_that_overlaps_the_depot_is_served_by_a_van_that_is_fully_loaded():
    van = loaded_van(plan=make_plan({"A": (95, "A1", ""), "B": (2000, "B1", "")}))
    van.visit("A", out="A1")
    assert van.light == "green"
    van.drive("B")
    assert (van.visits, van.incidents) == (["WH +A1 +B1", "A -A1"], [])


def test_with_no_fix_a_van_that_is_emptied_in_reach_of_the_depot_alone_is_at_the_depot():
    van = loaded_van()
    van.serve("A", "B", "C")
    van.set_off("WH")
    van.wait(van.leg.seconds - 15)
    van.has_gps = False
    van.arrive()
    van.work(out="D1")
    van.wait(20)
    assert (van.incidents, "red" in van.lights) == (["skipped_stop D"], False)


def test_a_stops_radius_covers_its_parking_place_too():
    lat, lon = east(1000, 500)
    van = loaded_van(plan=make_plan(STOPS | {"A": (1000, "A1 A2", f'park-lat="{lat}" park-lon="{lon}"')}))
    van.visit(east(1020, 500), out="A1")
    assert van.light == "undone"
    van.work(out="A2")
    van.drive("B")
    assert (van.incidents, van.visits[1], round(van.summary["visits"][1]["distance_m"])) == (
        [],
        "A -A1 -A2",
        500,
    )


@pytest.mark.parametrize(
    ("out", "light", "visit", "incidents"),
    [("B1 B2", "green", "A/B", []), ("B1", "undone", "A", ["wrong_unload A B1"])],
)
def test_from_another_stops_door_only_a_whole_delivery_counts(out, light, visit, incidents):
    van = loaded_van(plan=make_plan(STOPS | {"B": (1200, "B1 B2", "")}))
    van.visit("A", out=f"A1 A2 {out}")
    assert (van.light, "red" in van.lights) == (light, False)
    van.drive("C")
    assert (van.visits[1].split()[0], van.incidents) == (visit, incidents)


def test_containers_that_go_out_and_come_back_down_the_street_make_no_visit_to_their_stop():
    van = loaded_van()
    van.visit(east(1000, 200), out="A1 A2", into="A1 A2")
    van.drive("B")
    assert (van.visits[1], van.incidents, van.remaining) == ("?", ["unplanned_stop"], "ABCD")


@pytest.mark.parametrize("freezes", ["on the road", "at a stop"])
def test_a_frozen_position_is_a_fault_and_no_worse_than_no_fix(freezes):
    van = loaded_van()
    van.serve("A")
    if freezes == "on the road":
        van.set_off("B")
        van.wait(40)
    stuck = next(seen for _, seen in reversed(van.seen) if isinstance(seen, Fix))
    van.receiver = lambda fix: replace(stuck, time=fix.time)
    van.arrive() if van.leg else van.drive("B")
    van.work(out="B1 B2")
    assert van.light == "green"
    van.serve("C")
    van.visit("D", out="D1", into="E1")
    van.go_home()
    assert van.visits[1:] == ["A -A1 -A2", "B -B1 -B2", "C -C1 -C2", "D +E1 -D1", "WH -E1"]
    assert van.incidents == ["device_fault gps"]


def test_a_receiver_that_holds_still_while_the_driver_errs_is_not_frozen():
    van = loaded_van()
    van.serve("A")
    van.wait(300)
    van.work(out="D1")
    assert van.light == "red"
    van.drive("B")
    assert van.incidents == ["wrong_unload A D1"]


def test_a_receiver_that_repeats_its_time_as_well_does_not_stop_the_clock():
    van = loaded_van()
    stuck = next(seen for _, seen in reversed(van.seen) if isinstance(seen, Fix))
    van.receiver = lambda fix: stuck
    van.wait(60)
    assert van.core.view.utc_s == START.timestamp() + van.t
