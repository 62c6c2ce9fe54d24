import pytest

from tests.vanagent.core.test_cold_chain import COLD, ColdVan
from tests.vanagent.van import STOPS, Van, east, epc, loaded_van, make_plan
from vanagent._core.inputs import Report
from vanagent._core.rules import Rules

RECALL = 'hold="recall of lot 7"'


@pytest.fixture
def van():
    """On its way to B, whose first container has just been recalled."""
    van = loaded_van()
    van.serve("A")
    van.drive(east(1500))
    van.tell(make_plan(revision=2, B1=RECALL))
    return van


def test_the_rest_of_the_delivery_gets_a_green_and_the_held_container_rides_home(van):
    van.visit("B", out="B2")
    assert (van.light, van.core.view.holds[epc("B1")].reason) == ("green", "recall of lot 7")
    van.serve("C", "D")
    van.go_home()
    assert (van.incidents, van.visits[-1]) == ([], "WH -B1")


def test_handing_it_over_is_red_and_a_wrong_unload_that_is_fetched_back(van):
    van.visit("B", out="B1 B2")
    assert van.light == "red"
    van.serve("C")
    assert (van.incidents, "B" in van.remaining) == (["wrong_unload B B1"], True)
    van.visit("B", into="B1")
    assert van.light == "green"
    van.serve("D")
    assert van.incidents == ["wrong_unload B B1 resolved"]


def test_the_drivers_word_does_not_deliver_it(van):
    van.visit("B", out="B1 B2")
    van.tell(Report("B", reason="delivered", epc=epc("B1")))
    assert van.light == "red"
    van.drive("C")
    assert van.incidents == ["wrong_unload B B1"]


@pytest.mark.parametrize("out", ["", "B1"])
def test_at_a_call_at_the_depot_it_may_come_off_or_stay(van, out):
    van.visit("WH", out=out)
    assert van.light == "green"
    van.visit("B", out="B2")
    van.drive("C")
    assert (van.incidents, van.of_kind("closed")) == ([], [])


def test_a_hold_that_is_lifted_makes_it_due_again(van):
    van.tell(make_plan(revision=3))
    van.visit("B", out="B2")
    assert van.light == "undone"


def test_one_that_is_not_loaded_is_not_missed():
    van = Van(plan=make_plan(B1=RECALL))
    van.load(but="B1")
    assert van.light == "green"
    van.serve(*"ABCD")
    van.go_home()
    assert van.incidents == []


@pytest.mark.parametrize("hold_comes", ["before loading", "after loading"])
def test_loading_one_is_a_wrong_load(hold_comes):
    van = loaded_van(plan=make_plan(B1=RECALL * (hold_comes == "before loading")))
    van.tell(make_plan(revision=2, B1=RECALL))
    assert van.light == "red"
    van.drive("A")
    assert van.incidents == ["wrong_load WH B1"]


@pytest.mark.parametrize(
    "hold_comes", ["as the van leaves the depot", "once it is out", "as the van leaves B"]
)
def test_a_hold_that_comes_too_late_blames_nobody(hold_comes):
    van = loaded_van()

    def at(moment):
        if moment == hold_comes:
            van.tell(make_plan(revision=2, B1=RECALL))

    van.set_off("B")
    van.wait(10)
    at("as the van leaves the depot")
    van.arrive()
    van.work(out="B2" if van.core.view.holds else "B1 B2")
    at("once it is out")
    assert van.light == "green"
    van.set_off("C")
    van.wait(10)
    at("as the van leaves B")
    van.arrive()
    assert van.incidents == []


def test_a_stop_whose_whole_delivery_is_held_needs_no_visit(van):
    van.tell(make_plan(revision=3, B1=RECALL, B2=RECALL))
    assert van.remaining == "CD"
    van.serve("C", "D")
    van.go_home()
    assert van.incidents == []


def cold_plan(revision=1, **containers):
    return make_plan(STOPS | {"B": (2000, "B1 B2", "")}, revision=revision, **{"B1": COLD} | containers)


@pytest.fixture
def spoilt():
    """B1 spoilt at about 07:56 GMT+1, and the fridge has since recovered."""
    van = ColdVan(cold_plan(), Rules(out_of_range_s=200))
    van.load()
    van.serve("A")
    van.stand(300, fridge_c=19)
    van.stand(30, fridge_c=5)
    return van


def test_spoilt_goods_never_go_out_under_a_green(spoilt):
    spoilt.visit("B", out="B2")
    assert (spoilt.light, spoilt.core.view.holds[epc("B1")].cause) == ("green", "temperature")
    spoilt.work(out="B1")
    assert spoilt.light == "red"
    spoilt.drive("C")
    assert spoilt.incidents == ["temperature B B1", "wrong_unload B B1"]


@pytest.mark.parametrize(
    ("release", "light", "status"), [("08:00", "undone", " resolved"), ("07:51", "green", "")]
)
def test_a_release_lifts_only_a_hold_that_began_before_it(spoilt, release, light, status):
    spoilt.tell(cold_plan(2, B1=f'{COLD} release="2026-03-02T{release}:00+01:00"'))
    spoilt.visit("B", out="B2")
    assert (spoilt.light, spoilt.incidents) == (light, [f"temperature B B1{status}"])


def test_goods_that_spoil_again_after_their_release_are_held_again(spoilt):
    spoilt.tell(cold_plan(2, B1=f'{COLD} release="2026-03-02T07:59:00+01:00"'))
    spoilt.stand(400, fridge_c=19)
    assert spoilt.incidents == ["temperature B B1 resolved", "temperature B B1"]
    assert epc("B1") in spoilt.core.view.holds


def test_the_container_is_not_held_when_it_is_filled_again_for_another_route(spoilt):
    spoilt.visit("B", out="B2")
    spoilt.serve("C", "D")
    spoilt.go_home()
    spoilt.tell(make_plan({"B": (2000, "B1", "")}, plan_id="noon"))
    spoilt.work(into="B1")
    assert (spoilt.light, spoilt.core.view.holds) == ("green", {})
