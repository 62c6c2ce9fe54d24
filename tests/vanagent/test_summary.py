"""What a replay and the daemon say of visits."""

from vanagent._core.events import Event
from vanagent._narration import narrate
from vanagent._summary import summarise, summary_lines


def visit(number, arrived, stops="", route=1, **given):
    fields = {
        "number": number,
        "arrived": arrived,
        "stops": stops.split(),
        "door_open_s": 0,
        "verified": True,
    }
    moves = {key: given.pop(key, "").split() for key in ("loaded", "unloaded", "returned", "unseen")}
    return Event("visit", route, 900, 0, fields | moves | given)


def test_presumed_moves_are_named_in_each_output():
    events = [
        visit(1, 0, "WH", loaded="A1 A2"),
        visit(2, 90, "A", loaded="E1", unloaded="A1 A2", unseen="A1 E1"),
    ]
    summary = summarise(events)
    assert [each["unseen"] for each in summary["visits"]] == [[], ["A1", "E1"]]
    heading, seen, presumed, *_ = summary_lines(summary)
    assert (heading[-8:], seen[-6:], presumed[-11:]) == ("PRESUMED", "2    0", "1 in, 1 out")
    assert [*map(narrate, events)] == [
        "visited WH: 2 in, 0 out",
        "visited A: 1 in, 2 out; presumed and not seen: 1 in, 1 out",
    ]


def test_a_depot_visit_of_two_routes_keeps_the_presumed_moves_that_are_net():
    closing = visit(3, 50, "WH", unloaded="A1 A2", unseen="A1 A2")
    loading = visit(1, 50, "WH", route=2, loaded="A2 B1 B2", unseen="B1", continues=True)
    (joined,) = summarise([closing, loading])["visits"]
    assert (joined["loaded"], joined["unloaded"], joined["unseen"]) == (["B1", "B2"], ["A1"], ["A1", "B1"])


def test_a_halt_that_proved_nothing_is_dropped_and_a_long_one_stays():
    taken_back = [visit(1, 10, "A", unloaded="A1"), visit(1, 10), visit(1, 10, distance_m=5)]
    long_halt = [visit(2, 300, verified=False), visit(2, 300)]
    found_late = visit(3, 100, "B", unloaded="B1")
    assert [each["arrived"] for each in summarise([*taken_back, *long_halt, found_late])["visits"]] == [
        100,
        300,
    ]
    assert "nothing moved" in narrate(taken_back[1])
