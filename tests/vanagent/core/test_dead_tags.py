from tests.vanagent.van import Van, epc, loaded_van
from vanagent._core.inputs import Report


def word(van, reason, name):
    van.tell(Report(None, reason=reason, epc=epc(name), by="driver"))


def test_a_dead_tag_rides_a_whole_route_on_the_drivers_word():
    van = Van()
    van.load(but="A2")
    assert van.light == "undone"
    word(van, "loaded", "A2")
    assert van.light == "green"
    van.visit("A", out="A1")
    assert van.light == "undone"
    word(van, "delivered", "A2")
    assert van.light == "green"
    van.serve("B", "C", "D")
    van.go_home()
    assert van.incidents == []
    assert [(r["stop"], r["reason"], r["by"]) for r in van.of_kind("report")] == [
        ("WH", "loaded", "driver"),
        ("A", "delivered", "driver"),
    ]


def test_a_late_word_withdraws_the_missing_load_and_the_container_must_still_be_delivered():
    van = Van()
    van.load(but="A2")
    van.drive("A")
    assert van.incidents == ["missing_load WH A2"]
    word(van, "loaded", "A2")
    van.work(out="A1")
    van.drive("B")
    assert van.incidents == ["missing_load WH A2 withdrawn", "missing_delivery A A2"]
    assert van.remaining == "BACD"


def test_a_tag_that_dies_at_another_stop_is_no_wrong_unload_once_the_driver_has_seen_it():
    van = loaded_van()
    van.visit("A", out="A1 A2 C1")
    assert van.light == "red"
    word(van, "loaded", "C1")
    assert van.light == "green"
    van.drive("B")
    assert van.incidents == []


def test_the_drivers_word_does_not_cover_a_later_mistake():
    van = loaded_van()
    word(van, "loaded", "C1")
    van.visit("A", out="A1 A2 C1")
    van.drive("B")
    assert van.incidents == ["wrong_unload A C1"]
