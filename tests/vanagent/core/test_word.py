"""The driver's word on where a delivery was made, and the van's question when it cannot tell."""

import pytest

from tests.vanagent.van import STOPS, east, epc, loaded_van, make_plan
from vanagent._core.inputs import Report


def asked(van):
    return "".join(stop.id for stop in van.core.view.work.candidates)


@pytest.mark.parametrize("said", ["before unloading", "after unloading", "on the road"])
def test_the_word_that_a_stop_was_delivered_settles_it_at_any_distance(said):
    van = loaded_van()

    def at(moment):
        if moment == said:
            van.tell(Report("A", reason="delivered", by="driver"))

    van.drive(east(1000, 600))
    van.open()
    at("before unloading")
    van.take_out("A1 A2")
    at("after unloading")
    van.shut()
    van.drive("B")
    at("on the road")
    assert (van.visits[1], round(van.summary["visits"][1]["distance_m"])) == ("A -A1 -A2", 600)
    assert (van.remaining, [i for i in van.incidents if not i.endswith("withdrawn")]) == ("BCD", [])


def test_the_word_for_one_container_does_not_make_a_visit_of_the_rest():
    van = loaded_van()
    van.visit("A", out="A1 A2 C1")
    van.tell(Report(None, reason="delivered", epc=epc("C1"), by="driver"))
    assert van.light == "green"
    van.serve("B", "C", "D")
    assert (van.incidents, van.visits[1]) == ([], "A -A1 -A2 -C1")


def test_a_delivery_on_the_word_alone_is_presumed():
    van = loaded_van()
    van.visit("A", out="A1")
    van.tell(Report("A", reason="delivered", epc=epc("A2")))
    for _ in range(2):
        assert van.core.view.whereabouts.presumed == {epc("A2")}
        van.drive("B")


def test_a_stop_that_is_not_where_the_plan_has_it_is_asked_about():
    van = loaded_van()
    van.drive(east(1000, 600))
    van.open()
    assert asked(van) == ""
    van.take_out("A1")
    assert (van.light, asked(van)) == ("red", "A")
    van.tell(Report("A", reason="here"))
    assert (van.light, asked(van)) == ("off", "")
    van.shut()
    van.drive("B")
    assert van.incidents == ["missing_delivery A A2"]


def test_parked_at_the_neighbours_door_the_answer_spares_the_neighbour():
    van = loaded_van(plan=make_plan(STOPS | {"B": (1110, "B1 B2", "")}))
    van.visit("B", out="A1 A2")
    assert (van.light, asked(van)) == ("undone", "AB")
    van.tell(Report("A", reason="here"))
    assert van.light == "green"
    van.drive("C")
    assert (van.incidents, van.visits[1], van.remaining) == ([], "A -A1 -A2", "BCD")


@pytest.mark.parametrize(
    ("answer", "light", "incidents"),
    [("A", "green", []), ("B", "undone", ["missing_delivery B B1", "missing_delivery B B2"])],
)
def test_with_no_fix_the_last_stops_green_does_not_greet_the_next(answer, light, incidents):
    van = loaded_van()
    van.has_gps = False
    van.serve("A")
    van.drive(answer)
    van.wait(30)
    van.work()
    assert (van.light == "green", asked(van)[:2]) == (False, "AB")
    van.tell(Report(answer, reason="here"))
    assert van.light == light
    van.serve("C")
    assert van.incidents == incidents


def test_a_shop_found_shut_from_down_the_street_is_that_stops_visit():
    van = loaded_van()
    van.visit(east(1000, 150), out="A1 A2", into="A1 A2")
    van.tell(Report("A", reason="shut"))
    van.drive("B")
    assert (van.visits[1], van.remaining) == ("A", "BCD")
    assert van.incidents == ["reported A", "missing_delivery A A1", "missing_delivery A A2"]
