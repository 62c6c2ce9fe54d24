import pytest

from drivers._observations import Health, Round
from tests.vanagent.van import Van, east, epc, loaded_van


def test_other_vans_cargo_on_the_dock_is_not_loaded():
    van = Van()
    van.outside = {epc("F1"): -62, epc("F2"): -58, epc("F3"): -72}
    van.load()
    van.drive("A")
    assert (van.incidents, van.lights) == ([], {"off", "green"})


def test_a_planned_container_left_on_the_dock_is_not_green():
    van = Van()
    van.outside = {epc("D1"): -63}
    van.load(but="D1")
    assert "green" not in van.lights
    van.drive("A")
    assert van.incidents == ["missing_load WH D1"]


def test_a_container_on_the_pavement_has_gone_out():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.outside = {epc("A1"): -65, epc("A2"): -68}
    van.take_out("A1 A2")
    van.wait(20)
    assert van.light == "green"


def test_a_weak_tag_inside_is_counted_once_the_doors_shut_on_it():
    van = Van()
    van.open()
    van.put_in("A1 A2 B1 B2 C1 C2 D1", dbm=-67)
    van.shut()
    assert van.light == "green"


def test_the_strongest_antenna_speaks_for_a_tag():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.has_reader = False
    for _ in range(30):
        van.wait(0.5)
        van.tell(Round([(e, dbm, 1, port) for e in van.cargo for port, dbm in ((1, -50), (2, -72))]))
    assert "red" not in van.lights


def test_a_tag_that_the_road_shakes_free_was_aboard():
    van = Van()
    van.shadowed = {epc("B1")}
    van.load()
    van.set_off("A")
    van.wait(20)
    van.shadowed = set()
    van.arrive()
    assert (van.incidents, "+B1" in van.visits[0]) == ([], True)


@pytest.mark.parametrize("freed", ["on the road", "at the next stop"])
def test_later_evidence_withdraws_a_missing_load_and_corrects_the_visit(freed):
    van = Van()
    van.shadowed = {epc("B1")}
    van.load()
    van.set_off("A")
    van.wait(40)
    van.shadowed = van.shadowed if freed == "at the next stop" else set()
    van.arrive()
    van.open()
    van.shadowed = set()
    van.take_out("A1 A2")
    van.shut()
    van.drive("B")
    assert van.incidents == ["missing_load WH B1 withdrawn"]
    assert van.visits == ["WH +A1 +A2 +B1 +B2 +C1 +C2 +D1", "A -A1 -A2"]


def test_later_evidence_withdraws_a_wrong_unload_and_its_revisit():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.shadowed = {epc("C1")}
    van.take_out("A1 A2")
    van.shut()
    van.set_off("B")
    van.wait(40)
    assert van.remaining == "BACD"
    van.shadowed = set()
    van.arrive()
    assert (van.incidents, van.remaining) == (["wrong_unload A C1 withdrawn"], "BCD")


def test_a_wrong_unload_is_withdrawn_when_the_container_turns_up_at_the_depot():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="E1")
    van.serve("B", "C")
    van.drive("D")
    van.open()
    van.shadowed = {epc("E1")}
    van.take_out("D1")
    van.shut()
    van.drive("WH")
    van.open()
    van.shadowed = set()
    van.wait(5)
    van.take_out("E1")
    van.shut()
    van.end()
    assert (van.incidents, van.visits[-1]) == (["wrong_unload D E1 withdrawn"], "WH -E1")


def test_a_tag_that_dies_behind_shut_doors_is_still_aboard_until_its_stop():
    van = loaded_van()
    van.set_off("A")
    van.wait(35)
    van.shadowed = {epc("C1")}
    van.arrive()
    van.work(out="A1 A2")
    van.serve("B", "C")
    assert van.light == "undone"  # The van cannot vouch for it.
    van.drive("D")
    assert (van.incidents, "red" in van.lights) == ([], False)
    assert van.of_kind("visit")[-1]["unseen"] == [epc("C1")]


def test_rounds_that_overflow_are_no_evidence_of_absence():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.complete, van.shadowed = False, {epc("B1"), epc("C1")}
    van.wait(60)
    assert "red" not in van.lights


def test_a_reader_that_hears_nothing_at_all_has_not_seen_the_cargo_leave():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.shadowed = set(van.cargo)
    van.wait(20)
    assert (van.light, van.incidents) == ("fault", ["device_fault reader"])


def test_a_stack_lifted_out_together_has_gone():
    van = loaded_van()
    van.serve("A")
    van.drive("WH")
    van.open()
    van.cargo.clear()
    van.wait(5)
    van.shut()
    van.end()
    assert van.visits[-1] == "WH -B1 -B2 -C1 -C2 -D1"


@pytest.mark.parametrize("round_s", [2, 5, 10])
def test_slow_rounds_give_the_same_verdicts(round_s):
    van = Van()
    van.round_s = round_s
    van.load(but="D1")
    van.visit("A", out="A1 B1")
    van.drive("B")
    assert sorted(van.incidents) == ["missing_delivery A A2", "missing_load WH D1", "wrong_unload A B1"]


def test_what_moved_while_the_reader_was_out_is_worked_out_afterwards():
    van = loaded_van()
    van.drive(east(500))
    van.has_reader = False
    van.tell(Health("reader", "no device"))
    van.visit("A", out="A1 C1", into="E1")
    van.set_off("B")
    van.wait(40)
    assert van.incidents == ["device_fault reader"]
    van.has_reader = True
    van.tell(Health("reader", None))
    van.arrive()
    assert van.incidents == ["device_fault reader resolved", "missing_delivery A A2", "wrong_unload A C1"]
    assert van.visits[1] == "A +E1 -A1 -C1"


def test_a_reader_that_is_out_from_loading_to_delivery_accuses_nobody():
    van = Van()
    van.has_reader = False
    van.load()
    van.serve("A")
    van.set_off("B")
    van.wait(30)
    van.has_reader = True
    van.arrive()
    van.work(out="B1 B2")
    van.serve("C", "D")
    van.go_home()
    assert van.incidents == ["device_fault reader resolved"]


def test_a_shadowed_container_that_is_heard_only_on_the_dock_had_ridden_home():
    van = loaded_van()
    van.visit("A", out="A1 A2", into="E1")
    van.serve("B", "C")
    van.drive("D")
    van.open()
    van.shadowed = {epc("E1")}
    van.take_out("D1")
    van.shut()
    van.drive("WH")
    van.open()
    van.outside = {epc("E1"): -70}
    van.take_out("E1")
    van.shut()
    van.end()
    assert (van.incidents, van.visits[-1]) == (["wrong_unload D E1 withdrawn"], "WH -E1")
