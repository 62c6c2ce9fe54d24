from itertools import pairwise

import pytest

from tests.vanagent.van import STOPS, Van, east, loaded_van, make_plan

NOON = make_plan(
    {"A": (1000, "A7", ""), "C": (3000, "C7 C8", "")}, plan_id="noon", departure="2026-03-02T12:00:00+01:00"
)


def reasons(van):
    return [closed["reason"] for closed in van.of_kind("closed")]


def test_the_route_closes_once_the_undelivered_cargo_is_off():
    van = loaded_van()
    van.serve("A", "B", "D")
    van.visit("WH", out="C1")
    van.wait(300)
    assert reasons(van) == []
    van.work(out="C2")
    van.wait(5)
    assert (reasons(van), van.incidents) == (["unloaded"], ["skipped_stop C"])


def test_the_route_closes_after_30_minutes_at_the_depot():
    van = loaded_van()
    van.serve("A", "B", "D")
    van.visit("C", out="C1")
    van.drive("WH")
    van.wait(1780)
    assert reasons(van) == []
    van.wait(30)
    assert (reasons(van), van.incidents) == (["stood"], ["missing_delivery C C2"])


def test_a_van_with_a_stop_still_to_serve_may_take_a_break_there_for_3_hours():
    van = loaded_van()
    van.serve("A", "B", "D")
    van.drive("WH")
    van.wait(10_780)
    assert reasons(van) == []
    van.wait(30)
    assert (reasons(van), van.incidents) == (["stood"], ["skipped_stop C"])


def test_a_trace_that_ends_at_the_depot_closes_the_route():
    van = loaded_van()
    van.serve("A", "B", "D")
    van.drive("WH")
    van.end()
    assert van.incidents == ["skipped_stop C"]


def test_a_trace_that_ends_in_mid_visit_lists_the_visit_and_judges_nothing():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1")
    van.end()
    assert (van.incidents, van.visits[1], van.summary["visits"][1]["left"]) == ([], "A -A1", None)


def test_a_call_to_fetch_a_forgotten_container_does_not_close_the_route():
    van = Van()
    van.load(but="D1")
    van.serve("A", "B", "C")
    van.visit("WH")
    van.wait(300)
    van.work(into="D1")
    assert van.light == "green"
    van.serve("D")
    assert reasons(van) == []
    van.go_home()
    assert (reasons(van), van.incidents) == (["unloaded"], ["missing_load WH D1 resolved"])


@pytest.mark.parametrize("plan_comes", ["in the morning", "on return", "after loading", "on the road"])
def test_one_depot_visit_closes_a_route_and_loads_the_next(plan_comes):
    van = Van()

    def at(moment):
        if moment == plan_comes:
            van.tell(NOON)

    at("in the morning")
    van.load()
    van.visit("A", out="A1 A2", into="E1 E2")
    van.serve("B", "C", "D")
    van.drive("WH")
    at("on return")
    van.work(out="E1", into="A7 C7")
    van.wait(20)
    at("after loading")
    van.drive(east(500))
    at("on the road")
    van.visit("A", out="A7")
    assert van.light == "green"
    assert van.incidents == ["missing_load WH C8"]  # And E2 rides on.
    assert van.visits[-1] == "WH +A7 +C7 -E1"
    assert (len(reasons(van)), "red" in van.lights) == (1, False)


def test_undelivered_cargo_that_rides_on_is_a_wrong_load():
    van = loaded_van()
    van.tell(NOON)
    van.serve("A", "B", "C")
    van.visit("D")
    van.visit("WH", into="A7 C7 C8")
    assert (reasons(van), van.light) == (["next_plan"], "undone")
    van.drive("A")
    assert van.incidents == ["missing_delivery D D1", "wrong_load WH D1"]


def test_one_container_of_the_next_route_does_not_end_this_one():
    van = loaded_van()
    van.tell(NOON)
    van.serve("A")
    van.visit("WH", into="C7")
    assert van.light == "red"
    van.drive("B")
    assert (reasons(van), van.incidents) == ([], ["wrong_load WH C7"])


def test_a_revision_while_loading_changes_the_work():
    van = loaded_van()
    van.tell(make_plan(STOPS | {"D": (4000, "D2", "")}, revision=2))
    assert van.light == "red"
    van.tell(make_plan())  # The old file is still on the server.
    van.work(out="D1", into="D2")
    assert van.light == "green"
    van.drive("A")
    assert van.incidents == []


def test_a_revision_on_the_road_does_not_blame_the_loading():
    van = loaded_van()
    van.serve("A")
    van.tell(make_plan({stop: STOPS[stop] for stop in "ADB"}, revision=2))
    van.drive("D")
    assert (van.incidents, van.remaining) == ([], "DB")


def test_a_revision_with_no_stops_cancels_the_route():
    van = Van()
    van.tell(make_plan({}, revision=2))
    van.visit(east(600))
    van.drive("A")
    assert (van.core.view.plan, van.incidents) == (None, [])


def test_a_plan_is_driven_once():
    van = loaded_van()
    van.serve("A", "B", "C", "D")
    van.go_home()
    van.tell(make_plan())
    van.tell(make_plan(revision=2))
    assert van.core.view.plan is None
    van.tell(make_plan(departure="2026-03-03T08:00:00+01:00"))  # The same id, the next day.
    assert van.core.view.plan is not None


def test_an_errand_with_an_empty_van_long_before_departure_is_not_judged():
    van = Van(plan=NOON)
    van.visit(east(600))
    van.drive("WH")
    van.load()
    van.serve("A", "C")
    van.go_home()
    assert van.incidents == []


def test_leaving_empty_at_departure_time_is():
    van = Van(plan=make_plan({"D": STOPS["D"]}))
    van.drive("D")
    assert van.incidents == ["missing_load WH D1"]


def test_a_van_loaded_before_the_agent_started_is_judged_as_it_leaves():
    van = Van(aboard="A1 A2 B1 B2 C1 C2 F1")
    van.wait(30)
    van.serve("A")
    assert van.incidents == ["wrong_load WH F1", "missing_load WH D1"]


def test_a_stale_plan_does_not_judge_todays_cargo():
    van = Van(plan=make_plan(plan_id="old", departure="2026-02-27T08:00:00+01:00"))
    van.work(into="A7 C7 C8")
    van.tell(NOON)
    assert (van.light, "red" in van.lights) == ("green", False)


def test_a_plan_that_was_never_driven_gives_way_to_the_one_being_loaded():
    van = Van(plan=make_plan(plan_id="night", departure="2026-03-02T01:00:00+01:00"))
    van.tell(NOON)
    van.work(into="A7 C7 C8")
    assert (van.core.view.plan.id, van.light, "red" in van.lights) == ("noon", "green", False)


def test_loading_the_later_of_two_plans_is_red():
    van = Van()
    van.tell(NOON)
    van.work(into="A7")
    assert van.light == "red"


def test_with_no_plan_the_van_logs_everything():
    van = loaded_van()
    van.serve("A", "B", "C", "D")
    van.go_home()
    van.work(into="F1")
    van.visit("A", out="F1", into="E1")
    van.drive("WH")
    van.wait(130)
    assert van.visits[-2:] == ["WH +F1", "? +E1 -F1"]
    assert (reasons(van), van.incidents) == (["unloaded", "no_plan"], [])


def test_positions_and_the_epcs_aboard_are_logged_at_regular_intervals():
    van = loaded_van()
    van.drive("D")
    for kind, period_s in ("position", 10), ("inventory", 60):
        times = [event.t for event in van.events if event.kind == kind]
        assert {round(b - a) for a, b in pairwise(times)} == {period_s}
    assert van.of_kind("inventory")[-1]["aboard"] == sorted(van.cargo)
    assert van.of_kind("position")[-1]["odometer_m"] == pytest.approx(4000, abs=60)


def test_a_driver_may_take_minutes_to_fetch_what_a_visited_stop_is_owed():
    van = Van()
    van.load(but="A2")
    van.serve("A", "B", "C", "D")
    van.drive("WH")
    van.wait(600)
    van.work(into="A2")
    van.serve("A")
    van.go_home()
    assert van.incidents == ["missing_load WH A2 resolved", "missing_delivery A A2 resolved"]
