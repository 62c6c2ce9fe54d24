"""The papers' methods, and the operators that they share."""

from dataclasses import replace
from importlib import import_module
from itertools import islice

import numpy as np
import pytest

from planner._effort import Effort
from planner._evaluator import evaluate
from planner._kernel.paths import END
from planner._methods import _MODULES, solve
from planner._methods.grasp_els import grasp_els
from planner._methods.imols import imols
from planner._methods.lab import Lab, routes_of, until_stale
from planner._methods.mdvrp_ga import _pareto_ranks
from planner._problem import ProblemError, Route, Van
from tests.planner.problems import on_a_line, optimum, random_problem

EVERYDAY = ["rush", "collect", "forbidden", "longest", "soft", "open"]
FEATURES = {
    **dict.fromkeys(_MODULES, EVERYDAY),
    **{name: ["rush", "collect", "soft", "open", "towns"] for name in ("daiba", "esa", "ea", "firefly")},
    **{name: [*EVERYDAY, "depots"] for name in ("mdvrp-ga", "mdvrp-ga-pareto")},
    "grasp-els": ["longest"],
}


def effort(iterations, seed=0):
    return Effort(iterations=iterations, seed=seed, threads=1)


def steps_of(name, lab):
    return getattr(import_module(f"planner._methods.{_MODULES[name]}"), name.replace("-", "_"))(lab)


# One test for each, so that only one process compiles it.
@pytest.mark.parametrize("name", _MODULES)
def test_a_method_improves_repeats_and_gives_sound_plans(name):
    problem = random_problem(3, 24, FEATURES[name])
    first, later, again = (solve(problem, name, effort(count)) for count in (1, 150, 150))
    assert later.routes == again.routes
    assert len(later.left_out) <= len(first.left_out)
    assert name == "ga-nn" or later.cost < first.cost

    for paths, cost in islice(steps_of(name, Lab(problem, 1)), 0, 120, 7):
        verdict = evaluate(problem, routes_of(problem, paths))
        assert not verdict.left_out
        assert not [fault for fault in verdict.faults if fault.rule in ("twice", "town")]
        assert verdict.faults or name == "mdvrp-ga" or cost == pytest.approx(verdict.cost)

    hard = random_problem(5, 24, ["few"] if name == "grasp-els" else ["hard", "few"])
    assert solve(hard, name, effort(20)).routes, "what breaks a rule is mended or left out"
    for size in (1, 2):
        tiny = on_a_line([1, 2, 3][: size + 1], [{"deliver": 9}, *[{"deliver": 1}] * size], [Van(capacity=5)])
        assert solve(tiny, name, effort(60)).left_out == {0: "capacity"}


@pytest.mark.parametrize(
    ("name", "features", "words"),
    [
        ("amcea", ["towns", "depots"], "amcea cannot handle towns served in one go or several depots"),
        ("daiba", ["mixed"], "a mixed fleet"),
        ("mdvrp-ga", ["depots", "towns"], "cannot handle towns served in one go:"),
        ("grasp-els", ["rush"], "the time of day or asymmetric travel times"),
        ("grasp-els", ["hard", "collect", "open"], "collections or time windows or open routes"),
    ],
)
def test_a_method_refuses_by_name_what_it_cannot_handle(name, features, words):
    with pytest.raises(ProblemError, match=words):
        solve(random_problem(1, 8, features), name, effort(1))


@pytest.mark.parametrize("seed", range(6))
def test_split_and_descent_reach_the_optimum_of_a_small_problem(seed):
    problem = random_problem(seed, 6, ["longest"])
    assert min(cost for _, cost in islice(grasp_els(Lab(problem, seed)), 50)) == pytest.approx(
        optimum(problem)
    )


def test_a_tour_is_cut_where_the_van_is_full_and_never_inside_a_town():
    orders = [
        {"deliver": 2},
        {"deliver": 2, "town": "Getxo"},
        {"deliver": 2, "town": "Getxo"},
        {"deliver": 1},
    ]
    lab = Lab(on_a_line([1, 2, 3, 4], orders, [Van(capacity=5)]), 0)
    (path,), (cost,) = lab.cut(lab.places[None])
    assert (path[:7].tolist(), cost) == ([-1, 1, -1, 2, 3, 4, END], 10)


def test_imols_puts_late_orders_in_and_leaves_the_others_in_their_order():
    problem = random_problem(2, 14, ["soft"])
    known = replace(problem, orders=problem.orders[:10], travel_s=problem.travel_s[:, :11, :11])
    path, _ = next(imols(Lab(problem, 0), dynamic=range(10, 14)))
    routes = routes_of(problem, path)
    assert (evaluate(problem, routes).faults, evaluate(problem, routes).left_out) == ((), ())
    standing = [Route(0, tuple(order for order in route.orders if order < 10)) for route in routes]
    assert evaluate(known, standing).left_out == ()


def test_pareto_ranks_follow_dominance():
    vans, costs = np.random.default_rng(1).integers(0, 6, (2, 60)).astype(float)
    ranks = _pareto_ranks(vans, costs)
    for one in range(60):
        better = [
            ranks[other]
            for other in range(60)
            if vans[other] <= vans[one] and costs[other] <= costs[one]
            if (vans[other], costs[other]) != (vans[one], costs[one])
        ]
        assert ranks[one] == max(better, default=-1) + 1


def test_patience_counts_from_the_last_improvement():
    costs = [9, 9, 8, 8, 9, 8, 1]
    assert [cost for _, cost in until_stale(((None, cost) for cost in costs), 3)] == costs[:6]
