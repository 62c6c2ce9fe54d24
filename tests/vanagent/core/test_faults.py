from drivers._observations import Door, Fix
from tests.vanagent.van import DEPOT, START, STOPS, Van, east, epc, loaded_van, make_plan


def verdicts(van):
    return [incident for incident in van.incidents if not incident.startswith("device_fault")]


def test_a_power_cut_in_mid_visit_loses_nothing_of_it():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1")
    van.powered = False
    van.take_out("A2 C1")
    van.reboot()
    van.wait(8)
    assert van.light == "red"
    van.shut()
    van.drive("B")
    assert van.incidents == ["device_fault power resolved", "wrong_unload A C1"]
    assert van.visits[1:] == ["A -A1 -A2 -C1"]


def test_a_stop_served_with_the_power_off_is_presumed_from_its_cargo():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1")
    van.powered = False
    van.take_out("A2")
    van.shut()
    van.serve("B")
    van.set_off("C")
    van.wait(20)
    van.reboot()
    van.arrive()
    van.work(out="C1 C2")
    assert van.light == "green"
    van.serve("D")
    van.go_home()
    assert verdicts(van) == []
    assert van.visits[1:3] == ["A -A1 -A2", "B -B1 -B2"]


def test_power_that_returns_at_the_next_stop_with_the_door_open():
    van = loaded_van()
    van.serve("A")
    van.powered = False
    van.drive("B")
    van.open()
    van.reboot()
    van.wait(15)
    van.take_out("B1 B2")
    van.shut()
    van.serve("C", "D")
    assert (verdicts(van), van.visits[1:3]) == ([], ["A -A1 -A2", "B -B1 -B2"])


def test_a_night_switched_off_between_routes_is_no_fault():
    van = Van()
    van.powered = False
    van.wait(100)
    van.reboot()
    van.load()
    assert (van.light, van.incidents) == ("green", [])


def test_a_contact_stuck_open_is_a_fault_and_red_lights_are_still_no_visits():
    van = Van()
    van.open()
    van.put_in("A1 A2 B1 B2 C1 C2 D1")
    van.drive(east(500))
    van.wait(40)
    van.drive("A")
    van.take_out("A1 A2")
    assert van.light == "green"
    van.drive("B")
    assert van.incidents == ["door_open_moving", "device_fault door"]
    assert van.visits[1:] == ["A -A1 -A2"]


def test_a_contact_stuck_shut_is_a_fault_and_the_delivery_is_found_from_the_cargo():
    van = loaded_van()
    van.drive("A")
    van.wait(10)
    van.take_out("A1 A2")
    van.drive("B")
    assert (van.incidents, van.visits[1:]) == (["device_fault door"], ["A -A1 -A2"])


def test_a_chattering_contact_is_a_fault_until_it_is_calm():
    van = loaded_van()
    van.drive(east(500))
    for edge in range(30):
        van.tell(Door("rear", edge % 2 == 0))
        van.wait(0.5)
    van.wait(70)
    assert van.incidents == ["device_fault door resolved"]


def test_one_fix_with_a_wrong_date_does_not_move_the_clock():
    van = Van()
    van.tell(Fix(START.replace(year=2045), *DEPOT, 0))
    van.wait(10)
    assert van.core.view.utc_s == START.timestamp() + van.t


def test_a_board_that_wakes_in_1970_starts_from_the_last_fix():
    van = Van()
    last_s = van.core.view.utc_s
    van.has_gps = False
    van.reboot()
    assert van.core.view.utc_s == last_s


def test_power_lost_from_the_start_of_loading_to_the_first_stop_accuses_nobody():
    van = Van()
    van.open()
    van.powered = False
    van.put_in("A1 A2 B1 B2 C1 C2 D1")
    van.shut()
    van.drive("A")
    van.open()
    van.reboot()
    van.wait(15)
    van.take_out("A1 A2")
    van.shut()
    van.serve("B", "C", "D")
    van.go_home()
    assert van.incidents == ["device_fault power resolved"]


def test_a_van_first_seen_on_the_road_joins_its_route_there():
    van = Van()
    van.powered = False
    van.load()
    van.visit("A", out="A1 A2", into="E1")
    van.set_off("B")
    van.wait(20)
    van.reboot()
    van.arrive()
    van.work(out="B1 B2")
    van.serve("C")
    van.go_home()
    assert van.incidents == ["device_fault power resolved", "skipped_stop D"]


def test_a_contact_that_reads_shut_too_early_is_no_missing_delivery():
    van = loaded_van()
    van.visit("A", out="A1")
    van.take_out("A2")
    van.drive("B")
    assert (verdicts(van), van.visits[1]) == ([], "A -A1 -A2")


def test_empties_that_come_through_a_door_that_reads_shut_are_no_wrong_load():
    van = loaded_van()
    van.drive("A")
    van.wait(15)
    van.take_out("A1 A2")
    van.put_in("E1 E2")
    van.wait(10)
    van.serve("B")
    assert van.incidents == ["device_fault door resolved"]


def test_two_stops_served_from_one_spot_while_the_reader_was_out():
    van = loaded_van(plan=make_plan(STOPS | {"B": (1030, "B1 B2", "")}))
    van.drive(east(500))
    van.has_reader = False
    van.visit("A", out="A1 A2 B1 B2")
    van.drive(east(1600))
    van.has_reader = True
    van.serve("C")
    assert (verdicts(van), van.visits[1]) == ([], "A/B -A1 -A2 -B1 -B2")


def test_a_loaded_van_that_drives_off_before_its_first_fix_is_still_judged():
    van = Van()
    van.powered = False
    van.load(but="D1")
    van.has_gps = False
    van.reboot()
    van.set_off("A")
    van.wait(45)
    van.has_gps = True
    van.arrive()
    assert van.incidents == ["missing_load WH D1", "device_fault power resolved"]


def test_an_empty_collected_with_the_power_off_is_no_wrong_load():
    van = loaded_van()
    van.drive(east(500))
    van.powered = False
    van.visit("A", out="A1 A2", into="E1")
    van.set_off("B")
    van.wait(20)
    van.reboot()
    van.arrive()
    assert (verdicts(van), van.remaining) == ([], "BCD")


def test_a_missed_call_at_the_depot_is_told_from_the_next_plans_cargo():
    van = loaded_van()
    van.tell(make_plan({"C": (3000, "C7 C8", ""), "D": (4000, "D7", "")}, plan_id="noon"))
    van.serve("A", "B", "C", "D")
    van.drive(east(3000, 500))
    van.powered = False
    van.visit("WH", into="C7 C8 D7")
    van.set_off("C")
    van.wait(60)
    van.reboot()
    van.arrive()
    van.work(out="C7 C8")
    assert (verdicts(van), van.light, van.core.view.plan.id) == ([], "green", "noon")


def test_loading_the_next_route_behind_a_contact_that_reads_shut_is_a_door_fault():
    van = loaded_van()
    van.serve(*"ABCD")
    van.go_home()
    van.wait(90)
    van.put_in("F1 F2 F3")
    van.wait(40)
    assert van.incidents == ["device_fault door"]


def test_a_few_containers_out_and_a_few_in_behind_shut_doors_are_judged_as_ever():
    van = loaded_van()
    van.drive("A")
    van.wait(15)
    van.take_out("A1 D1")
    van.put_in("E1 E2")
    van.wait(20)
    van.drive("B")
    assert sorted(van.incidents) == ["device_fault door", "missing_delivery A A2", "wrong_unload A D1"]
    assert van.visits[1:] == ["A +E1 +E2 -A1 -D1"]


def test_a_van_that_was_loaded_while_it_was_off_says_so_and_is_judged_as_ever():
    van = Van()
    van.powered = False
    van.load()
    van.reboot()
    van.wait(30)
    van.serve("A")
    assert (van.light, van.incidents) == ("green", ["device_fault power resolved"])


def test_a_loading_mistake_is_judged_though_the_board_resets_as_the_engine_starts():
    van = Van()
    van.load(but="A1 A2")
    van.powered = False
    van.set_off("A")
    van.wait(40)
    van.reboot()
    van.arrive()
    assert verdicts(van) == ["missing_load WH A1", "missing_load WH A2"]


def test_on_the_ignition_a_stop_that_was_out_of_reach_is_not_presumed():
    van = loaded_van()
    van.drive("A")
    van.powered = False
    van.work(out="A1 A2 D1")
    van.set_off("B")
    van.wait(30)
    van.reboot()
    van.arrive()
    assert (verdicts(van), van.visits[1:]) == (["wrong_unload A D1"], ["A -A1 -A2 -D1"])
    assert van.summary["visits"][1]["unseen"] == [epc("A1"), epc("A2"), epc("D1")]


def test_a_move_that_was_seen_before_the_power_went_is_not_presumed():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1")
    van.powered = False
    van.take_out("A2")
    van.reboot()
    van.shut()
    van.drive("B")
    assert van.summary["visits"][1]["unseen"] == [epc("A2")]
