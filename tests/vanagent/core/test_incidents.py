import pytest

from drivers._observations import Door
from tests.vanagent.van import STOPS, Van, east, epc, loaded_van, make_plan
from vanagent._core.inputs import Report


def test_a_faultless_route_has_no_incident_and_no_red():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="E1")
    van.serve("B", "C", "D")
    van.go_home()
    assert van.visits == [
        "WH +A1 +A2 +B1 +B2 +C1 +C2 +D1", "A +E1 -A1 -A2", "B -B1 -B2", "C -C1 -C2", "D -D1", "WH -E1",
    ]  # fmt: skip
    assert van.incidents == []
    assert van.lights == {"off", "green"}


def test_loading_mistakes_are_raised_within_30_s_of_moving_off():
    van = Van()
    van.load(but="B1", also="F1")
    van.wait(600)
    assert van.incidents == []
    van.set_off("A")
    van.wait(30)
    assert van.incidents == ["wrong_load WH F1", "missing_load WH B1"]


def test_a_container_never_loaded_is_also_a_missing_delivery_and_gets_no_revisit():
    van = Van()
    van.load(but="A1")
    van.serve("A")
    van.drive("B")
    assert van.incidents == ["missing_load WH A1", "missing_delivery A A1"]
    assert van.remaining == "BCD"


def test_a_mistake_put_right_before_leaving_is_logged_and_is_no_incident():
    van = loaded_van()
    van.visit("A", out="A1 C1 A2", into="C1")
    van.drive("B")
    assert van.incidents == []
    assert [(d["epc"], d["status"]) for d in van.of_kind("deviation")] == [
        (epc("C1"), "wrong_out"), (epc("C1"), "put_right"),
    ]  # fmt: skip


def test_a_wrong_unload_is_resolved_when_the_container_is_fetched():
    van = loaded_van()
    van.visit("A", out="A1 A2 C1")
    van.serve("B")
    assert van.incidents == ["wrong_unload A C1"]
    van.visit("A", into="C1")
    assert van.light == "green"
    van.serve("C", "D")
    van.go_home()
    assert van.incidents == ["wrong_unload A C1 resolved"]


def test_a_missing_delivery_is_raised_once_however_often_the_stop_is_left():
    van = loaded_van()
    van.visit("A", out="A1")
    van.serve("B")
    van.visit("A")
    van.drive("C")
    assert van.incidents == ["missing_delivery A A2"]


def test_an_empty_left_at_another_pharmacy_is_a_lesser_wrong_unload():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="E1")
    van.visit("B", out="B1 B2 E1")
    van.drive("C")
    assert van.incidents == ["wrong_unload B E1"]
    assert van.summary["incidents"][0]["severity"] == "warning"


def test_a_container_that_comes_back_from_its_stop_is_not_delivered():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="A1")
    van.drive("B")
    assert van.incidents == ["missing_delivery A A1"]


def test_a_pharmacy_that_empties_on_the_spot_may_hand_its_container_back():
    van = loaded_van(plan=make_plan(STOPS | {"A": (1000, "A1 A2", 'empties-on-spot="true"')}))
    van.drive("A")
    van.open()
    van.take_out("A1 A2")
    van.wait(30)
    van.put_in("A1 A2")
    van.shut()
    assert van.light == "green"
    van.serve("B", "C", "D")
    van.go_home()
    assert van.incidents == []


def test_the_drivers_word_makes_a_delivery():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="A1")
    van.tell(Report("A", reason="delivered", epc=epc("A1")))
    assert van.light == "green"
    van.drive("B")
    assert van.incidents == []


def test_a_long_halt_away_from_every_place_is_listed_and_wakes_nobody():
    van = loaded_van()
    van.drive(east(600))
    van.wait(310)
    van.drive("A")
    assert van.incidents == ["unplanned_stop"]
    assert van.summary["incidents"][0]["severity"] == "info"
    assert round(van.summary["visits"][1]["distance_m"]) == 400


def test_a_shorter_halt_is_nothing():
    van = loaded_van()
    van.drive(east(600))
    van.wait(280)
    van.drive("A")
    assert (van.incidents, len(van.visits)) == ([], 1)


def test_a_door_opened_away_from_every_place_is_an_unplanned_stop():
    van = loaded_van()
    van.visit(east(600))
    van.drive("A")
    assert (van.incidents, van.visits[1]) == (["unplanned_stop"], "?")


def test_a_contact_that_blips_at_a_red_light_is_no_visit():
    van = loaded_van()
    van.drive("A")
    van.tell(Door("rear", True))
    van.wait(0.5)
    van.tell(Door("rear", False))
    van.wait(20)
    van.drive("B")
    assert (van.incidents, len(van.visits), van.remaining) == ([], 1, "ABCD")


def test_a_planned_break_is_no_incident_at_its_place_and_time():
    lat, lon = east(600)
    rests = f'<break lat="{lat}" lon="{lon}"/><break start="08:15" end="08:30"/>'
    van = loaded_van(plan=make_plan(extra=rests))
    for metres in (600, 1500, 2500):  # The first has its place, and the last has its time.
        van.visit(east(metres))
        van.wait(600)
    van.drive("C")
    assert van.incidents == ["unplanned_stop"]
    assert (
        van.summary["visits"][2]["left"]
        < van.summary["incidents"][0]["t"]
        < van.summary["visits"][3]["arrived"]
    )


def test_a_container_that_stays_gone_away_from_every_place_does_not_wait_for_the_van():
    van = loaded_van()
    van.visit(east(600), out="C1")
    van.wait(30)
    assert van.incidents == ["wrong_unload C1", "unplanned_stop"]
    van.serve("A", "B", "C")
    van.drive("D")
    assert van.incidents == ["wrong_unload C1", "unplanned_stop", "missing_delivery C C1"]


def test_such_an_incident_is_resolved_if_the_container_comes_back():
    van = loaded_van()
    van.visit(east(600), out="C1")
    van.wait(30)
    van.work(into="C1")
    van.drive("A")
    assert van.incidents == ["wrong_unload C1 resolved", "unplanned_stop"]


def test_restacking_at_the_roadside_is_no_wrong_unload():
    van = loaded_van()
    van.drive(east(600))
    van.open()
    van.take_out("C1")
    van.wait(60)
    van.put_in("C1")
    van.shut()
    van.drive("A")
    assert van.incidents == ["unplanned_stop"]


def test_a_report_raises_the_deviation_at_once_and_only_once():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1 C1")
    van.tell(Report(None, "the shop took it"))
    assert van.incidents == ["reported A", "wrong_unload A C1"]
    assert van.remaining == "BACD"
    van.take_out("A2")
    van.shut()
    van.drive("B")
    assert van.incidents == ["reported A", "wrong_unload A C1"]
    assert van.remaining == "BACD"


def test_driving_with_a_door_open_is_an_incident_until_it_is_shut():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1 A2")
    van.set_off("B")
    van.wait(30)
    assert van.incidents == ["door_open_moving"]
    van.shut()
    assert van.incidents == ["door_open_moving resolved"]


def test_a_container_that_falls_out_is_a_wrong_unload():
    van = Van()
    van.open()
    van.put_in("A1 A2 B1 B2 C1 C2 D1")
    van.set_off("D")
    van.wait(40)
    van.take_out("C1")
    van.wait(40)
    assert "wrong_unload C1" in van.incidents
    assert "unplanned_stop" not in van.incidents


def test_tags_outside_the_prefix_are_ignored():
    van = Van()
    van.open()
    van.cargo["30340242201D8840009EFDF7"] = -45
    van.load()
    van.serve("A")
    del van.cargo["30340242201D8840009EFDF7"]
    van.serve("B")
    assert (van.incidents, van.lights) == ([], {"off", "green"})


@pytest.mark.parametrize("shadow_s", [0, 15, 60])
def test_a_container_emptied_on_the_spot_is_delivered_however_late_it_is_heard_again(shadow_s):
    van = loaded_van(plan=make_plan(STOPS | {"A": (1000, "A1", 'empties-on-spot="true"')}))
    van.visit("A", out="A1")
    van.shadowed = {epc("A1")}
    van.work(into="A1")
    van.set_off("C") if shadow_s else None
    van.wait(shadow_s)
    van.shadowed = set()
    van.wait(30)
    van.arrive() if shadow_s else van.drive("C")
    assert (van.incidents, van.remaining) == ([], "BCD")


@pytest.mark.parametrize(("stood_s", "incidents"), [(1000, []), (3600, ["unplanned_stop"])])
def test_a_break_does_not_cover_a_halt_that_outlasts_it_by_far(stood_s, incidents):
    van = loaded_van(plan=make_plan(extra='<break start="07:50" end="08:08"/>'))
    van.drive(east(500, 500))
    van.wait(stood_s)
    van.drive("A")
    assert van.incidents == incidents
