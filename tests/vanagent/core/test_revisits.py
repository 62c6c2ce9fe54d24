from tests.vanagent.van import Van, east, loaded_van
from vanagent._core.inputs import Report


def test_a_high_priority_revisit_comes_right_after_the_next_stop():
    van = loaded_van()
    van.visit("A", out="A1")
    van.drive("B")
    assert van.remaining == "BACD"
    van.work(out="B1 B2")
    van.serve("A")
    van.drive("C")
    assert (van.remaining, van.incidents) == ("CD", ["missing_delivery A A2 resolved"])


def test_a_low_priority_revisit_goes_where_it_costs_least():
    van = loaded_van()
    van.serve("A")
    van.visit("B", out="B1")
    van.drive("C")
    assert van.remaining == "CDB"  # B is on the way home.


def test_a_revisit_after_the_last_stop():
    van = loaded_van()
    van.serve("A", "B", "C")
    van.visit("D")
    van.drive(east(3500))
    assert van.remaining == "D"


def test_a_pharmacy_that_reports_a_problem_is_revisited():
    van = loaded_van()
    van.serve("A", "B")
    van.set_off("C")
    van.wait(10)
    van.tell(Report("A", "one box short"))
    assert (van.remaining, van.incidents) == ("CAD", ["reported A"])
    van.arrive()
    van.work(out="C1 C2")
    van.visit("A")
    van.drive("D")
    assert (van.remaining, van.incidents) == ("D", ["reported A resolved"])


def test_a_report_from_a_stop_still_ahead_adds_no_visit():
    van = loaded_van()
    van.serve("A")
    van.tell(Report("C", "ring at the back"))
    van.serve("B", "C")
    van.drive("D")
    assert van.remaining == "D"


def test_there_is_no_second_revisit_and_one_not_made_is_no_incident():
    van = loaded_van()
    van.visit("A", out="A1")
    van.serve("B")
    van.visit("A")
    van.visit("C", out="C1")
    assert van.remaining == "CD"
    van.serve("D")
    van.go_home()
    assert van.incidents == ["missing_delivery A A2", "missing_delivery C C2"]


def test_a_revisit_is_dropped_when_its_container_has_gone():
    van = loaded_van()
    van.visit("A", out="A1")
    van.visit(east(1500), out="A2")
    van.drive("B")
    assert van.remaining == "BCD"


def test_a_revisit_is_dropped_when_the_shop_is_shut():
    van = loaded_van()
    van.visit("A")
    van.drive("B")
    assert van.remaining == "BACD"
    van.tell(Report("A", reason="shut"))
    assert van.remaining == "BCD"


def test_a_container_fetched_later_earns_its_stop_a_revisit():
    van = Van()
    van.load(but="A1")
    van.serve("A")
    van.visit("WH", into="A1")
    van.drive("B")
    assert van.remaining == "BACD"


def test_a_swap_is_put_right_by_two_revisits():
    van = loaded_van()
    van.serve("A")
    van.visit("B", out="B1 C1")
    van.visit("C", out="C2")
    van.serve("D")
    assert van.remaining == "DB"
    van.visit("B", out="B2", into="C1")
    van.drive("C")
    assert van.remaining == "C"
    van.work(out="C1")
    van.go_home()
    assert all(incident.endswith("resolved") for incident in van.incidents)
    assert len(van.incidents) == 3
