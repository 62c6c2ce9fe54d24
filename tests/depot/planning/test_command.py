"""`vandepot plan` and `vandepot pack`."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from lxml import etree, html

from depot._planning.cells import Source
from depot._planning.day import Day
from depot._planning.folder import read_folder
from depot._planning.options import make_brief
from depot._planning.osrm import table_s
from depot._queries.routes import planned_times
from tests.depot.planning.osrm import Osrm, seconds
from tests.planner.test_instances import CORDEAU, VRPLIB
from vanagent._plan.reading import read_plan

ROOT = Path(__file__).parents[3]
ORDERS, FLEET, PACKING = (ROOT / f"examples/{name}.csv" for name in ("orders", "fleet", "packing"))
QUICK = ("--iterations", 2000, "--threads", 1)
DEPOT = ("--depot", "43.29,-2.89")
THREE = "id,lat,lon,containers\nA,43.30,-2.89,1\nB,43.31,-2.90,1\nC,43.30,-2.91,1\n"
MATRIX = "seconds;depot;A;B;C;Z\ndepot;0;10;500;500;1\nA;500;0;20,5;500;1\nB;500;-;0;30;1\nC;40;500;500;0;1\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="orders.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def planned(vandepot):
    def plan(*words):
        result = vandepot("plan", *words, *QUICK, "--json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return plan


@pytest.fixture
def osrm():
    with closing(Osrm(max_table_size=7)) as server:
        yield server


def test_the_examples_give_plans_loading_lists_and_a_map(vandepot, vanagent, tmp_path):
    words = (
        "--fleet",
        FLEET,
        "--date",
        "2027-03-01",
        "--timezone",
        "Europe/Madrid",
        "--out",
        tmp_path,
        *QUICK,
    )
    result = vandepot("plan", ORDERS, *words)
    assert "24 of 24 orders in 3 vans on 2027-03-01" in result.out
    assert "Wrote 0 of 3 plans" in result.err
    assert not list(tmp_path.glob("*.xml"))

    assert "Wrote 3 of 3 plans" in vandepot("pack", tmp_path, PACKING).err
    paths = sorted(tmp_path.glob("*.xml"))
    plans = [read_plan(path) for path in paths]
    schema = etree.XMLSchema(file=str(ROOT / "vanagent/schemas/plan.xsd"))
    for path in paths:
        schema.assertValid(etree.parse(path))
        assert vanagent("check-plan", path).err == ""
    assert plans[0].departure.isoformat() == "2027-03-01T08:00:00+01:00"
    assert {"F03", "F11", "F19"} <= plans[0].stop_by_id.keys(), "the refrigerated orders"
    packed = [row.split(",") for row in PACKING.read_text().splitlines()[1:]]
    items = [[stop.id, i.epc, i.name, i.lot] for plan in plans for stop in plan.stops for i in stop.items]
    assert sorted(items) == [row[:4] for row in packed]
    for sheet, plan in zip(
        html.parse(tmp_path / "loading-lists.html").xpath("//section"), plans, strict=True
    ):
        assert [cell.text for cell in sheet.xpath(".//tr/td[2]")] == [
            stop.name for stop in reversed(plan.stops)
        ]
    assert not html.parse(tmp_path / "map.html").xpath("//*[@src] | //link")

    assert "Wrote 0 of 3 plans" in vandepot("plan", ORDERS, *words).err
    assert not list(tmp_path.glob("*.xml")), "the earlier plans are gone"


@pytest.mark.parametrize(
    "times",
    [
        (),
        ("--travel", "highway=90", "--travel", "rush-hours=08:20-09:00"),
        ("--distance", "manhattan", "--speed", 30, "--rush-factor", 1.5),
        ("--osrm",),
    ],
)
def test_a_van_works_out_the_same_times_as_the_planner(planned, tmp_path, osrm, times):
    words = (*times, osrm.url) if "--osrm" in times else times
    planned(ORDERS, "--fleet", FLEET, "--start", "8:40", "--out", tmp_path, *words)
    for each in read_folder(tmp_path).rounds:
        plan, due = each.plan, planned_times(each.plan)
        for stop in plan.stops:
            starts_s = (max(due[stop.id], stop.opens or plan.departure) - plan.departure).total_seconds()
            assert starts_s == pytest.approx(each.calls[stop.id].starts_s, abs=0.1)
        assert (due[plan.depot.id] - plan.departure).total_seconds() == pytest.approx(
            each.duration_s, abs=0.1
        )


def test_a_matrix_is_followed_and_the_van_goes_round_its_forbidden_road(planned, file, tmp_path):
    words = (file(THREE), *DEPOT, "--capacity", 3, "--matrix", file(MATRIX, "matrix.csv"))
    route = {"depot": "depot", "stops": ["A", "B", "C"], "van": "van01"}
    assert planned(*words, "--out", tmp_path) == {"cost": 1000.5, "routes": [route], "unserved": []}
    assert read_folder(tmp_path).rounds[0].plan.times[2].normal_s == (500, 80, 0, 30)
    closed = file("Desde;Hasta;Ambos sentidos\nB;A;sí\nB;Nowhere;no\n", "closed.csv")
    assert planned(*words, "--forbidden", closed)["routes"][0]["stops"] != route["stops"]


def test_osrm_is_asked_in_blocks_that_it_accepts(osrm):
    points = [(43 + number / 100, -2 - number % 5 / 100) for number in range(25)]
    expected = [[seconds(origin[::-1], end[::-1]) for end in points] for origin in points]
    assert table_s(osrm.url, points).tolist() == expected


def test_an_order_that_osrm_cannot_reach_is_listed_and_the_rest_planned(planned, file, osrm):
    osrm.islands, osrm.off_road = {(-2.90, 43.31)}, {(-2.91, 43.30)}
    result = planned(file(THREE), *DEPOT, "--capacity", 3, "--osrm", osrm.url)
    assert result["unserved"] == [{"id": "B", "reason": "road"}, {"id": "C", "reason": "road"}]
    assert result["cost"] == 200 + 300 + 100


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((400, {"code": "NoSegment", "message": "Could not find"}), "it answers NoSegment: Could not find"),
        ((502, "Bad gateway"), "with HTTP status 502, is not OSRM's"),
        ((200, {"code": "Ok", "durations": [[1]]}), "no table of the size asked for"),
        ((400, {"code": "TooBig"}), "refuses even a table of one pair"),
        (None, "it cannot be reached"),
    ],
)
def test_a_failing_osrm_server_is_named(vandepot, file, osrm, answer, cause):
    osrm.answer = answer or osrm.close()
    result = vandepot("plan", file(THREE), *DEPOT, "--capacity", 3, "--osrm", osrm.url)
    assert (result.status, cause in result.err) == (2, True), result.err


def test_windows_are_hard_until_lateness_has_a_price(planned, vandepot, file):
    words = (file("id,lat,lon,closes\nA,43.30,-2.89,07:30\nB,43.31,-2.90,\n"), *DEPOT, "--capacity", 3)
    assert "NOT SERVED: A. It closes before a van can get there." in vandepot("plan", *words, *QUICK).out
    assert planned(*words, "--late-cost", 2)["routes"][0]["stops"] == ["A", "B"]


def test_several_depots_open_routes_and_the_southern_hemisphere(planned, file):
    orders = file("id,lat,lon\nA,-33.41,-70.6\nB,-33.42,-70.6\nC,-33.01,-71.5\n")
    words = (orders, "--depot", "-33.4,-70.6", "--depot", "Viña=-33,0; -71,5", "--capacity", 5, "--open")
    routes = planned(*words)["routes"]
    assert [(route["depot"], route["stops"]) for route in routes] == [("depot1", ["A", "B"]), ("Viña", ["C"])]


def test_a_night_round_meets_windows_after_midnight_and_the_day_is_the_next_that_fits():
    orders = Source(
        "o", b"id,lat,lon,opens,closes\nA,43.3,-2.9,1:00,3:00\nB,43.3,-2.8,9:00,23:00\nC,43.2,-2.8,23,2\n"
    )
    brief = make_brief(orders, {"depot": DEPOT[1], "capacity": "3", "start": "22:00", "timezone": "UTC"}, {})
    now = datetime(2027, 3, 1, 23, 30, tzinfo=UTC)
    day = Day(brief, now)
    assert [(order.opens_s / 3600, order.closes_s / 3600) for order in day.orders] == [
        (25, 27),
        (9, 23),
        (23, 26),
    ]
    assert [Day(brief, now + timedelta(hours=later)).date.day for later in (-20, 0, 1)] == [1, 1, 2]


def test_instances_need_no_flag(planned, vandepot, file):
    assert planned(file(CORDEAU)) == {"cost": 8, "routes": [{"depot": "3", "stops": ["1"]}], "unserved": []}
    assert vandepot("plan", file(VRPLIB), *QUICK).out.endswith("Cost 13\n")


def test_the_paper_instance_is_planned_with_the_vans_given(planned, shared):
    words = ("--depot", "43.288655,-3.011211", "--capacity", 30, "--vans", 5, "--start", "08:00")
    result = planned(shared / "data/routing/bilbao100.csv", *words)
    assert (len(result["routes"]), sum(len(route["stops"]) for route in result["routes"])) == (5, 100)
    assert 60_000 < result["cost"] < 68_000


REFUSED = {
    "row 3: B at -2.9, 43.31 is far from the rest, 6,9": (THREE.replace("43.31,-2.90", "-2.90,43.31"),),
    "has the longitude the wrong sign?": (THREE.replace("-2.90", "2.90"),),
    "swapped, there or in every row?": (THREE.replace("lat,lon", "lon,lat"),),
    "row 2: depot is also a depot's name": (THREE.replace("A,", "depot,"),),
    "row 2: A closes before it opens": ("id,lat,lon,opens,closes\nA,43.3,-2.9,14:00,09:00\n",),
    "row 2: the EPC 3374 is outside the prefix 30": (
        "id,lat,lon,epc\nA,43.3,-2.9,3374\n",
        "--epc-prefix",
        "30",
    ),
    'depot "43.29,-2.89 43" is not a position': (THREE, "--depot", "43"),
    'longest "8" is under a minute': (THREE, "--longest", 8),
    "speed has no effect without distance": (THREE, "--speed", 8),
    "is not NAME=VALUE with one of the names closer": (THREE, "--travel", "motorway=9"),
    "a benchmark instance, and --depot is for orders": (VRPLIB,),
    "row 1: C needs one column, and has 0": (THREE, "--matrix", MATRIX.replace(";C;", ";X;")),
    "C has no row": (THREE, "--matrix", MATRIX.replace("\nC;", "\nX;")),
    'row 4: the time to A, "-5", is not seconds': (THREE, "--matrix", MATRIX.replace(";-;", ";-5;")),
    'row 2: no order is for "Z"': (THREE, "--packing", "id,epc\nZ,3374\n"),
    "row 3: the van V appears twice": (THREE, "--fleet", "van,capacity\nv,3\nV,4\n"),
    "row 2: the van's depot is not known: name one of depot": (THREE, "--fleet", "van,depot\nv,North\n"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused_with_its_cause(vandepot, file, message):
    orders, *words = (
        file(word, f"{at}.csv") if "\n" in str(word) else word for at, word in enumerate(REFUSED[message])
    )
    result = vandepot("plan", orders, *DEPOT, "--capacity", 3, *words, *QUICK)
    assert (result.status, result.out, message in result.err) == (2, "", True), result.err


def test_a_packing_that_does_not_fit_changes_nothing(planned, vandepot, file, tmp_path):
    planned(file(THREE), *DEPOT, "--capacity", 4, "--out", out := tmp_path / "out")
    assert "1 missing" in vandepot("pack", out, file("id,epc\nA,0001\nA,0002\nb,0003\n")).out
    before = read_folder(out)
    assert "van01 has no room for them" in vandepot("pack", out, file("id,epc\nC,0004\nC,0005\n")).err
    assert "is already A's" in vandepot("pack", out, file("id,epc\nC,0001\n")).err
    assert read_folder(out) == before


def test_version_1_of_a_planning_opens_whole():
    outcome = read_folder(ROOT / "tests/depot/formats/1")
    assert [(len(each.plan.stops), each.untagged, len(each.plan.times)) for each in outcome.rounds] == [
        (2, 1, 3)
    ]
    assert [(order.id, order.reason) for order in outcome.left_out] == [("C", "capacity")]


def test_on_a_terminal_it_shows_progress_and_ctrl_c_keeps_the_best_plan():
    screen, terminal = pty.openpty()
    command = [
        Path(sys.executable).with_name("vandepot"),
        "plan",
        ORDERS,
        "--fleet",
        FLEET,
        "--seconds",
        "600",
    ]
    with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"vans. Ctrl-C keeps this" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert (process.returncode, sum(len(route["stops"]) for route in result["routes"])) == (0, 24)
