import csv
import math

import pytest

from planner._effort import Effort
from planner._evaluator import evaluate
from planner._instances import is_instance, read_instance
from planner._problem import ProblemError, Route
from planner._search import search

VRPLIB = """NAME : tiny
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 5
NODE_COORD_SECTION
1 0 0
2 1 1
3 -4 4
DEMAND_SECTION
1 0
2 2
3 3
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = (
    "tiny\n\nVEHICLE\nNUMBER CAPACITY\n2 9\n\nCUSTOMER\nCUST NO. XCOORD.\n0 0 0 0 5 99 0\n1 3 4 2 10 20 7\n"
)
CORDEAU = "2 1 1 2\n0 80\n50 70\n1 3 4 6 7 1 2 1 2\n2 0 0 0 0 0 0\n3 3 0 0 0 0 0\n"


def test_euc_2d_is_rounded_unless_its_coordinates_have_decimals_or_the_user_says_so():
    assert read_instance(VRPLIB).travel_s[0, 0].tolist() == [0, 1, 6]
    assert read_instance(VRPLIB.replace("2 1 1", "2 1.0 1.0")).travel_s[0, 0, 1] == math.sqrt(2)
    assert read_instance(VRPLIB, "tenths").travel_s[0, 0].tolist() == [0, 1.4, 5.6]
    assert read_instance(VRPLIB.replace("EUC_2D", "MAN_2D")).travel_s[0, 0].tolist() == [0, 2, 8]


@pytest.mark.parametrize(
    ("form", "weights"),
    [
        ("FULL_MATRIX", "0 1 2\n1 0 3 2\n3 0"),
        ("LOWER_ROW", "1 2 3"),
        ("UPPER_ROW", "1 2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0"),
    ],
)
def test_explicit_weights_follow_a_depot_that_is_not_the_first_node(form, weights):
    text = VRPLIB.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n{weights}")
    problem = read_instance(text.replace("DEPOT_SECTION\n1", "DEPOT_SECTION\n3"))
    assert (problem.depots, problem.travel_s.tolist()) == (("3",), [[[0, 2, 3], [2, 0, 1], [3, 1, 0]]])


def test_solomon_and_cordeau_keep_their_ids_and_limits():
    problem = read_instance(SOLOMON)
    (van,), (order,) = problem.vans, problem.orders
    assert (problem.depots, van.count, van.start_s, van.longest_s) == (("0",), 2, 5, 94)
    assert (order.id, order.opens_s, order.closes_s, order.service_s) == ("1", 10, 20, 7)
    problem = read_instance(CORDEAU)
    assert problem.depots == ("2", "3")
    assert [(van.capacity, van.longest_s) for van in problem.vans] == [(80, math.inf), (70, 50)]
    assert evaluate(problem, [Route(1, (0,))]).cost == 8


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (VRPLIB.replace("2 1 1", "2 1 x"), 8, "'x' is not a number"),
        (VRPLIB.replace("2 1 1", "1 1 1"), 8, "1 appears twice"),
        (VRPLIB.replace("2 2\n", "2 -2\n"), 12, "cannot be negative"),
        (VRPLIB.replace("2 2\n", "7 2\n"), 12, "no node 7"),
        (VRPLIB[: VRPLIB.index("3 3")], 12, "has 2 lines, and DIMENSION is 3"),
        (VRPLIB.replace("CVRP", "PDPTW"), 2, "TYPE PDPTW is not supported"),
        (VRPLIB.replace("EUC_2D", "GEO"), 4, "GEO is not supported"),
        (VRPLIB.replace("DEPOT_S", "PRIZE_S"), 14, "PRIZE_SECTION is not supported"),
        (VRPLIB.replace("CAPACITY : 5\n", ""), None, "CAPACITY is missing"),
        (VRPLIB.replace(": 3", ": 900000000"), None, "limit of 10,000"),
        (SOLOMON.replace(" 20 7", ""), 10, "expected a number, x, y"),
        (CORDEAU.replace("2 1 1 2\n0", "1 1 1 2\n0"), 1, "type 1"),
        (CORDEAU[:-14], 5, "take 6 lines, and the file has 5"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_instance_is_refused_with_its_line(text, line, cause):
    assert is_instance(text)
    with pytest.raises(ProblemError, match=cause) as caught:
        read_instance(text)
    assert caught.value.line == line


def test_every_public_instance_is_recognised_and_no_orders_file_is(shared):
    routing = shared / "data/routing"
    files = [
        path for path in routing.glob("*/*") if path.suffix not in (".sol", ".csv") and path.stem != "LICENSE"
    ]
    assert len(files) == 103
    assert all(read_instance(path.read_text()).orders for path in files)
    assert not any(is_instance(path.read_text("latin-1")) for path in routing.rglob("*.csv"))


def test_the_published_solutions_cost_what_they_say(shared):
    for path in (shared / "data/routing/x").glob("*.sol"):
        *lines, last = path.read_text().strip().splitlines()
        routes = [Route(0, tuple(int(word) - 1 for word in line.split()[2:])) for line in lines]
        verdict = evaluate(read_instance(path.with_suffix(".vrp").read_text()), routes)
        assert (verdict.cost, verdict.faults, verdict.left_out) == (float(last.split()[1]), (), ())


@pytest.mark.parametrize(
    "name",
    ["cmt/CMT6.vrp", "cordeau-mdvrp/p13", "solomon/C104.txt", "vrpspd/CON8-0.vrpspd", "x/X-n101-k25.vrp"],
)
def test_a_short_search_comes_within_two_percent_of_the_best_known(shared, name):
    path = shared / "data/routing" / name
    rows = csv.DictReader((shared / "data/routing/best-known.csv").read_text().splitlines())
    best = next(float(row["best_known"]) for row in rows if row["instance"] == path.stem)
    solution = search(read_instance(path.read_text()), Effort(iterations=40_000, threads=1))
    assert not solution.left_out
    assert 0.9999 < solution.cost / best / (10_000 if "vrpspd" in name else 1) < 1.02
