"""The Plan page, and the same in the API."""

from contextlib import closing

from lxml import html

from depot._db.tables import plans
from depot._planning import store
from depot._plans.sending import offered_to
from depot._web.access import SESSION_COOKIE, csrf_token
from tests.depot.planning.osrm import Osrm
from tests.depot.planning.test_command import FLEET, ORDERS, PACKING, QUICK, THREE
from tests.depot.running import words
from tests.vanagent.links.board import wait_for
from vanagent._plan.ranges import Range
from vanagent._plan.reading import parse_plan

FORM = {"depot": "43.29, -2.89", "capacity": "2", "seconds": "0.1", "date": "2027-03-01"}
MARKUP = "<img src=x onerror=alert(1)>"


def send(person, path, fields, **files):
    csrf = {"csrf": csrf_token(person.cookies[SESSION_COOKIE])}
    return person.post(
        path, data=fields | csrf, files={name: (f"{name}.csv", text) for name, text in files.items()}
    )


def finished(depot, number=1):
    return wait_for(lambda: (found := depot.get(f"plannings/{number}"))["status"] != "running" and found)


def offered(depot, van):
    with depot.office.database.read() as db:
        numbers = [row.number for row in offered_to(db, van)]
    return [parse_plan(depot.manager.get(f"/plans/{number}/file").content, "plan") for number in numbers]


def test_orders_are_planned_packed_and_only_then_published(depot):
    for van in ("north", "south", "spare"):
        depot.enrol(van)
    manager, form = depot.manager, FORM | {"van": ["north", "south"]}
    refused = send(manager, "/plan", form, orders=THREE.replace("43.31,-2.90", "-2.90,43.31"))
    assert (refused.status_code, "orders.csv: row 3: B at" in words(refused)) == (400, True)
    assert html.fromstring(refused.text).xpath("//input[@checked]/@value") == ["north", "south"]

    orders = (
        THREE.replace("containers", "containers,name").replace("-2.89,1", f"-2.89,1,{MARKUP}") + "D,43,-3,9\n"
    )
    send(manager, "/plan", form | {"seconds": "600"}, orders=orders)
    wait_for(lambda: "The best so far" in manager.read("/plan/1"))
    assert "planning 1 is still running" in words(send(manager, "/plan", form, orders=THREE))
    manager.submit("/plan/1/stop")
    first, second = finished(depot)["routes"]
    assert "It is more than any van that may take it can hold." in manager.read("/plan/1")
    for path in ("/plan/1", "/plan/1/loading"):
        assert MARKUP in manager.read(path)
        assert MARKUP not in manager.get(path).text

    manager.submit("/plan/1/publish", round=[0, 1], van=["north", "south"])
    assert depot.count("plans") == 0
    send(manager, "/plan/1/packing", {}, packing="id;EPC;lote\nA;000A;L1\nB;000B;L1\nC;000C;L2\n")
    twice = manager.submit("/plan/1/publish", round=[0, 1], van=["spare", "spare"])
    assert "spare already has another route of this planning" in words(twice)
    manager.submit("/plan/1/publish", round=[1], van=["south"])
    for van, route in (("spare", first), ("south", second)):
        (plan,) = offered(depot, van)
        assert [stop.deliver for stop in plan.stops] == [(f"000{stop}",) for stop in route["stops"]]
        assert plan.departure.isoformat() == "2027-03-01T08:00:00+01:00"
    assert "spare · 2027-03-01 08:00" in manager.read("/plan/1/loading")
    assert html.fromstring(manager.get("/plan").text).xpath("//textarea[@name='depot']/text()") == [
        FORM["depot"]
    ]


def test_a_program_plans_with_the_offices_osrm_server_and_gives_the_epcs(unstarted):
    with closing(Osrm()) as osrm:
        depot = unstarted.start(f'[planning]\nosrm_url = "{osrm.url}"')
        depot.enrol("van01")
        form = FORM | {"capacity": "3", "times": "osrm"}
        assert depot.api.post("/api/v1/plannings", data=form, files={"orders": THREE}).status_code == 202
        assert finished(depot)["cost"] == 3 * 300 + 1000
    depot.api.post("/api/v1/plannings", data=form, files={"orders": THREE})
    assert finished(depot, 2)["error"].endswith("it cannot be reached")

    def post(action, body=None):
        return depot.api.post(f"/api/v1/plannings/1/{action}", json=body).json()

    assert post("packing", [{"stop": "A", "epc": "xyz"}]) == {"detail": "entry 1: its epc is not hex"}
    assert post("packing", [{"stop": "A", "epc": "000a", "lot": "L1"}])["routes"][0]["untagged"] == 2
    assert post("publish")["routes"][0]["plan"] is None
    post("packing", [{"stop": stop, "epc": f"000{stop}"} for stop in "BC"])
    assert post("publish", {"vans": {"van01": "ghost"}})["refused"] == ["ghost is not an enrolled van"]
    assert post("publish")["routes"][0]["plan"]
    post("packing", [{"stop": "A", "epc": "00AA"}])
    post("publish")
    (plan,) = offered(depot, "van01")
    assert (plan.revision, plan.stop_by_id["A"].deliver, len(plan.times)) == (2, ("00AA",), 4)


def test_planning_the_day_again_takes_back_the_plans_of_vans_that_now_stay(depot, vandepot, tmp_path):
    vans = [f"van0{number}" for number in range(1, 5)]
    for van in vans:
        depot.enrol(van)
    (large := tmp_path / "large.csv").write_text("van,capacity,has,lat,lon\nvan04,99,cold,43.29,-2.89\n")
    for fleet in (FLEET, large):
        result = vandepot(
            "plan", ORDERS, "--fleet", fleet, "--packing", PACKING, "--late-cost", 1, "--date", "2027-03-01",
            "--publish", "--data", depot.data, *QUICK,
        )  # fmt: skip
        assert result.status == 0, result.err
    assert [sum(len(plan.stops) for plan in offered(depot, van)) for van in vans] == [0, 0, 0, 24]
    assert depot.count("plans", plans.c.status == "draft") == 0


def test_a_planning_whose_process_died_is_failed(depot):
    with depot.office.database.write() as db:
        store.update(db, store.keep(db, "orders.csv", "ane", {}), heard_s=0)
    assert "The planner stopped before it had a plan." in depot.manager.read("/plan/1")


def test_a_misspelt_field_or_van_is_refused_and_a_range_reaches_the_plan(depot):
    depot.enrol("van01")

    def start(**fields):
        form = FORM | {"capacity": "9"} | fields
        return depot.api.post("/api/v1/plannings", data=form, files={"orders": ("orders.csv", THREE)})

    assert "van_cost is not a field" in start(van_cost="30min").json()["detail"]
    start().raise_for_status()
    finished(depot)
    packed = [{"stop": stop, "epc": f"{stop}0" * 12, "min_c": 2, "max_c": 8} for stop in "ABC"]
    depot.api.post("/api/v1/plannings/1/packing", json=packed).raise_for_status()
    refused = depot.api.post("/api/v1/plannings/1/publish", json={"vans": {"van1": ""}})
    assert ("no route of this planning is for van1" in refused.text, offered(depot, "van01")) == (True, [])
    depot.api.post("/api/v1/plannings/1/publish").raise_for_status()
    assert set(offered(depot, "van01")[0].range_by_epc.values()) == {Range(2, 8)}
