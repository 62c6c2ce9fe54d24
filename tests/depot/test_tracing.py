import csv
import io
from contextlib import closing

from tests.depot.running import GTIN, Driven, named_plan
from tests.vanagent.van import epc, make_plan
from vanagent._core.inputs import Report


def drive(depot, plan=None):
    van = depot.van(plan, modem=False)
    depot.publish(van.plan)
    return van


def recall(depot, **query):
    rows = csv.DictReader(
        io.StringIO(depot.manager.get("/trace.csv", params=query).content.decode("utf-8-sig"))
    )
    return {row["epc"][-2:]: (row["state"], row["stop_name"]) for row in rows}


def test_which_pharmacies_got_a_lot_is_one_search_and_is_true_at_each_moment(depot):
    van = drive(depot)
    assert set(recall(depot, lot="l1").values()) == {("not_loaded", "")}
    van.load()
    van.visit("A", out="A1 A2 C1")
    van.drive("B")
    van.relay()
    assert recall(depot, lot="L1") == {
        "A1": ("delivered", "Farmacia Olmo"), "B1": ("aboard", ""),
        "C1": ("misplaced", "Farmacia Olmo"), "D1": ("aboard", ""),
    }  # fmt: skip
    van.work(out="B1 B2")
    van.visit("A", into="C1 A1")  # A1 is empty by now.
    van.serve("C")
    van.go_home()
    van.relay()
    assert [row[:2] for row in depot.manager.rows("/trace?q=+l1")] == [
        ["Delivered", "Farmacia Olmo A"], ["Delivered", "Farmacia Begoña B"],
        ["Left here, then picked up", "Farmacia Olmo A Meant for Farmacia Roble"],
        ["Delivered", "Farmacia Roble C"],
        ["Back at the depot", "WH Meant for Farmacia Tilo"],
    ]  # fmt: skip
    assert len(depot.manager.rows(f"/trace?q={GTIN[2:]}")) == len(depot.get("items", gtin=GTIN, lot="")) == 6
    assert [item["epc"] for item in depot.get("items", gtin=GTIN, lot="L2")] == [epc("A2")]


def test_a_lot_is_followed_into_a_van_that_took_it_by_mistake_and_not_into_the_next_days_load(depot):
    drive(depot, named_plan("A"))
    other = drive(depot, named_plan("B", van="van08", lots={}))
    other.load(also="A1")
    other.visit("B", out="B1 B2 A1")
    other.go_home()
    other.relay()
    assert recall(depot, lot="L1") == {"A1": ("misplaced", "Farmacia Begoña")}
    later = drive(depot, named_plan("A", van="van09", lots={"A1": "L9"}, plan_id="noon"))
    later.wait(1000)
    later.load()
    later.serve("A")
    later.go_home()
    later.relay()
    assert recall(depot, lot="L1") == {"A1": ("misplaced", "Farmacia Begoña")}
    assert recall(depot, lot="L9") == {"A1": ("delivered", "Farmacia Olmo")}


def test_a_revision_corrects_a_lot_and_drops_what_was_never_loaded(depot):
    drive(depot)
    depot.publish(named_plan("AB", lots={"A1": "L1", "B1": "L3"}))
    assert ([*recall(depot, lot="L1")], [*recall(depot, lot="L3")]) == (["A1"], ["B1"])


def test_containers_and_pharmacies_are_found_as_people_type_them(depot):
    van = drive(depot).drive_the_day()
    van.relay()
    for typed in ("begona", "FARMACIA  BEGOÑA", "B"):
        assert [row[1] for row in depot.manager.rows(f"/trace?q={typed}")] == ["Delivered"]
    assert len(depot.manager.rows(f"/trace?q={epc('C1')[:8].lower()} {epc('C1')[8:]}")) == 4
    assert epc("C1")[:-4] in depot.manager.read("/trace?q=…00c1")
    for typed in ("%25", "_", "%00", "' OR 1=1 --"):
        assert "Nothing was found" in depot.manager.read(f"/trace?q={typed}")


def test_empties_are_out_from_their_delivery_until_they_are_collected(depot):
    van = drive(depot)
    van.load()
    van.serve("A", "B")
    van.visit("A", into="A1")
    van.drive("C")
    van.relay()
    assert [row[:3] for row in depot.manager.rows("/empties")] == [
        ["Farmacia Olmo A", "1", "2026-03-02 07:52"],
        ["Farmacia Begoña B", "2", "2026-03-02 07:54"],
    ]
    assert depot.manager.get("/empties.csv").text.count("\n") == 4


def test_the_route_table_and_the_proof_of_delivery(depot):
    van = drive(depot).drive_the_day()
    van.relay()
    rows = depot.manager.rows("/routes/1")
    assert [(row[0], *row[6:9]) for row in rows[:-1]] == [
        ("WH WH", "7 / 7", "", ""),
        ("Farmacia Olmo A", "2 / 2", "1", "1"),
        ("Farmacia Begoña B", "1 / 2", "", ""),
        ("Farmacia Olmo A", "", "1", ""),
        ("Farmacia Roble C", "2 / 2", "", ""),
        ("WH WH", "", "3", ""),
    ]
    assert (rows[1][1:3], rows[1][4:6]) == (["08:01", "07:52"], ["0 m", "19 s"])
    assert (rows[-1][0], rows[-1][2]) == ("Farmacia Tilo D", "Not visited")
    proof = depot.manager.rows("/routes/1/proof?stop=B")
    assert f"Ibuprofeno × 6 Lot L1 {GTIN}" in proof[0][1]  # noqa: RUF001
    assert proof[1] == [f"{epc('B2')[:-4]} 00B2", "Not delivered"]


def test_the_drivers_word_is_traced_as_such(depot):
    van = drive(depot)
    van.load(but="A1")
    van.tell(Report(None, reason="loaded", epc=epc("A1"), by="driver"))
    van.visit("A", out="A2 C1")
    for reason, name in (("delivered", "A1"), ("loaded", "C1")):
        van.tell(Report(None, reason=reason, epc=epc(name), by="driver"))
    van.drive("B")
    van.relay()
    assert [(m["meaning"], m["stop"], m["evidence"]) for m in depot.get(f"containers/{epc('A1')}")] == [
        ("dispatched", "WH", "driver"),
        ("delivered", "A", "driver"),
    ]
    assert depot.history("C1") == ["dispatched WH"]
    assert "The driver's word" in depot.manager.read("/routes/1/proof?stop=A")


def test_a_container_emptied_on_the_spot_is_delivered_and_is_not_out(depot):
    van = drive(depot, make_plan({"A": (1000, "A1", 'empties-on-spot="true"')}))
    van.load()
    van.visit("A", out="A1")
    van.work(into="A1")
    van.set_off("WH")
    van.wait(40)
    van.relay()
    assert (depot.history("A1"), depot.get("empties")) == (["dispatched WH", "delivered A"], [])


def test_a_visit_that_the_van_corrects_is_corrected_here(depot):
    van = drive(depot)
    van.load()
    van.drive("A")
    van.open()
    van.shadowed = {epc("C1")}
    van.take_out("A1 A2")
    van.shut()
    van.set_off("B")
    van.wait(45)
    van.relay()
    assert depot.history("C1") == ["dispatched WH", "misplaced A"]
    van.shadowed = set()
    van.arrive()
    van.relay()
    assert (depot.history("C1"), depot.get("incidents")[0]["status"]) == (["dispatched WH"], "withdrawn")
    assert depot.get("incidents", inbox=True) == []


def test_a_plan_id_that_is_used_again_never_rewrites_what_was_delivered(depot, vandepot, tmp_path):
    van = drive(depot).drive_the_day()
    van.relay()
    afternoon = named_plan(lots={"A1": "L7"}, departure="2026-03-02T16:00:00+01:00")
    assert "give it another id" in depot.api.post("/api/v1/plans", content=afternoon.document).text
    (tmp_path / "elsewhere").mkdir()
    with closing(Driven(tmp_path / "elsewhere", "", plan=afternoon)) as again:
        again.load()
        again.visit("B", out="A1")
        again.go_home()
        (tmp_path / "log.xml").write_bytes(again.log(signed=False))
    assert vandepot("import", tmp_path / "log.xml", "--data", depot.data).status == 0
    assert recall(depot, lot="L1")["A1"] == ("delivered", "Farmacia Olmo")
    assert recall(depot, lot="L7") == {"A1": ("misplaced", "Farmacia Begoña")}


def test_the_same_route_published_to_another_van_is_moved_and_listed_once(depot):
    drive(depot)
    depot.enrol("van08")
    depot.api.post("/api/v1/plans?van=van08", content=named_plan().document)
    assert [(plan["van"], plan["stops"]) for plan in depot.get("plans")] == [
        ("van08", 4),
        ("van07", 0),
        ("van07", 4),
    ]
    assert [item["van"] for item in depot.get("items", lot="L2")] == ["van08"]


def test_cargo_loaded_while_the_van_was_off_is_presumed_loaded_at_the_depot(depot):
    van = drive(depot)
    van.cargo = dict.fromkeys(van.plan.stop_by_epc, -50)
    van.cut_power()
    van.wait(70)
    van.serve("A")
    van.drive("B")
    van.relay()
    assert (depot.history("A1"), depot.history("B1")) == (["dispatched WH", "delivered A"], ["dispatched WH"])
    assert {item["state"]: item["evidence"] for item in depot.get("items", lot="L1")} == {
        "delivered": "reader",
        "aboard": "presumed",
    }
