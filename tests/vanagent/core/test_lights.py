from drivers._observations import Health
from tests.vanagent.van import Van, east, loaded_van


def test_green_when_the_work_is_exactly_done_until_the_van_drives_off():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1")
    assert van.light == "off"
    van.take_out("A2")
    assert van.light == "green"
    van.shut()
    van.wait(900)
    assert van.light == "green"
    van.set_off("B")
    van.wait(6)
    assert van.light == "off"


def test_red_while_a_container_is_wrongly_out():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.take_out("A1 A2 B1")
    assert van.light == "red"
    van.put_in("B1")
    assert van.light == "green"


def test_red_while_a_container_is_wrongly_in():
    van = Van()
    van.open()
    van.put_in("A1 F1")
    assert van.light == "red"
    van.take_out("F1")
    assert van.light == "off"


def test_lights_speak_of_the_present_visit_alone():
    van = Van()
    van.load(also="F1")
    van.serve("A")
    assert van.light == "green"


def test_locking_the_van_to_walk_to_the_shop_blinks_and_is_not_red():
    van = loaded_van()
    van.visit("A", out="A1")
    assert van.light == "undone"
    van.work(out="A2")
    assert (van.light, "red" in van.lights) == ("green", False)


def test_no_green_away_from_every_place():
    van = loaded_van()
    van.visit(east(500))
    assert van.light == "off"


def test_no_green_with_no_plan():
    van = Van(plan=None)
    van.work(into="A1 A2")
    assert van.lights == {"off"}


def test_a_reader_fault_takes_green_away_at_once():
    van = loaded_van()
    van.tell(Health("reader", "no device"))
    assert van.light == "fault"
    van.tell(Health("reader", None))
    assert (van.light, van.incidents) == ("green", [])


def test_a_reader_that_goes_silent_is_a_fault_and_never_green():
    van = loaded_van()
    van.drive("A")
    van.has_reader = False
    van.open()
    van.take_out("A1 A2")
    van.wait(5)
    assert (van.light, van.incidents) == ("fault", ["device_fault reader"])


def test_a_gps_fault_blinks_only_when_there_is_nothing_better_to_show():
    van = Van()
    van.tell(Health("gps", "no device"))
    van.wait(10)
    assert van.light == "fault"
    van.load()
    assert van.light == "green"


def test_coming_back_with_nothing_to_a_stop_that_is_owed_a_container_is_not_green():
    van = Van()
    van.load(but="A2")
    van.serve("A", "B", "A")
    assert van.light == "undone"
