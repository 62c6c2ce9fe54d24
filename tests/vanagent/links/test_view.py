from datetime import timedelta

import pytest

from drivers._observations import Health
from tests.vanagent.links.plans import recall, spoil
from tests.vanagent.van import STOPS, epc, loaded_van, make_plan
from vanagent._core.inputs import Report
from vanagent._phone.route_view import route_section
from vanagent._phone.view import cargo_section, now_section
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.routing import Router

pytestmark = pytest.mark.phone


def route(van):
    return route_section(van.core.view, Arrivals(van.core.view.plan))


def ahead(van):
    return [item["stop"] + "".join(f" {why}" for why in item["revisit"]) for item in route(van)["ahead"]]


def test_arrivals_follow_the_travel_model():
    plan = make_plan()
    times = Arrivals(plan).times("ABCD", "WH", (plan.depot.lat, plan.depot.lon), plan.departure)
    router = Router(plan)
    first = plan.departure + timedelta(seconds=router.leg_s("WH", "A", plan.departure))
    assert (times[0] - first).total_seconds() == pytest.approx(0, abs=0.01)
    assert (times[-1] - first).total_seconds() == pytest.approx(router.seconds("ABCD", first), abs=0.01)


def test_etas_are_local_count_from_the_departure_and_then_from_where_the_van_is():
    van = loaded_van()
    assert route(van)["ahead"][0]["eta"] == "08:01"
    van.wait(3600)
    van.set_off("A")
    van.wait(80)
    assert route(van)["ahead"][0]["eta"] == "08:52"


def test_the_stop_in_hand_is_not_ahead_unless_the_van_must_come_back():
    van = loaded_van()
    van.visit("A", out="A1 A2 C1")
    assert (ahead(van), route(van)["done"]) == (["B", "C", "D"], ["A"])
    van.tell(Report("A"))
    assert ahead(van) == ["B", "A reported wrong_unload", "C", "D"]
    van.serve("B")
    assert ahead(van) == ["A reported wrong_unload", "C", "D"]
    van.visit("A", into="C1")
    assert ahead(van) == ["C", "D"]


def test_a_revision_shows_what_it_added_dropped_and_reordered():
    van = loaded_van()
    van.serve("A")
    van.tell(make_plan({"A": STOPS["A"], "D": STOPS["D"], "N": (5000, "", ""), "B": STOPS["B"]}, revision=2))
    section = route(van)
    assert [item["stop"] for item in section["ahead"] if item["added"]] == ["N"]
    assert (section["dropped"], section["reordered"]) == (["C"], True)


def test_cargo_tells_empties_from_deliveries_and_forgets_the_work_on_driving_off():
    van = loaded_van()
    van.visit("A", out="A1 B1", into="E1")
    cargo = cargo_section(van.core.view)
    assert (cargo["collected"], cargo["to_unload"], len(cargo["aboard"])) == ([epc("E1")], [epc("A2")], 5)
    assert cargo["to_confirm"] == [
        {"epc": epc("A2"), "reason": "delivered"},
        {"epc": epc("B1"), "reason": "loaded"},
    ]
    assert now_section(van.core.view)["put_back"] == [{"epc": epc("B1"), "for": "B"}]
    van.set_off("B")
    van.wait(12)
    now = now_section(van.core.view)
    assert (now["light"], now["put_back"], cargo_section(van.core.view)["to_unload"]) == ("off", [], [])


def test_a_fault_is_named_by_its_device():
    van = loaded_van()
    van.tell(Health("door/pin/rear", "cannot read"))
    van.wait(10)
    assert now_section(van.core.view)["faults"] == ["door"]


def test_now_is_bounded_however_much_is_held_and_cargo_has_the_whole_reason():
    names, reason = [f"A{digit:X}" for digit in range(15)], "Recall of lot L2604A. " * 9 + "Ok"
    van = loaded_van(plan=make_plan({"A": (1000, " ".join(names), "")}))
    recall(van, **dict.fromkeys(names, reason))
    van.visit("A")
    now = now_section(van.core.view)
    assert (len(now["keep"]), now["to_keep"]) == (12, 15)
    assert now["keep"][0]["held"] == {"cause": "plan", "reason": reason[:79] + "…"}
    assert [hold["reason"] for hold in cargo_section(van.core.view)["held"]] == [reason] * 15


def test_spoilt_lists_what_is_aboard_even_if_the_office_holds_it_too():
    van = loaded_van()
    spoil(van, "A1")
    recall(van, A1="Ask Marta")
    assert cargo_section(van.core.view)["spoilt"] == [epc("A1")]
    van.visit("A", out="A1")
    assert cargo_section(van.core.view)["spoilt"] == []


def test_the_drivers_word_makes_no_presumption_of_what_the_reader_saw():
    van = loaded_van()
    van.visit("A", out="A1 A2")
    van.tell(Report("A", reason="delivered", epc=epc("A1")))
    assert cargo_section(van.core.view)["presumed"] == []
    van.serve("B")
    assert cargo_section(van.core.view)["presumed"] == []
