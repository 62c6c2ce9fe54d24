import math
from dataclasses import replace

import numpy as np
import pytest

from planner._effort import Effort
from planner._evaluator import evaluate
from planner._kernel.annealing import anneal
from planner._kernel.building import best_routes, build_model, build_tours, put_routes
from planner._problem import Route, Van
from planner._search import search
from tests.planner.problems import FEATURES, on_a_line, optimum, random_problem


def solve(problem, iterations=3000, **options):
    return search(problem, Effort(iterations=iterations, **{"threads": 1} | options))


@pytest.mark.parametrize("seed", range(60))
def test_it_finds_the_optimum_of_a_small_problem_with_any_mix_of_features(seed):
    problem = random_problem(seed, 5, [FEATURES[seed]] if seed < len(FEATURES) else None)
    solution, least = solve(problem, 100_000), optimum(problem)
    assert bool(solution.left_out) == math.isinf(least)
    assert solution.left_out or solution.cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_keeps_the_same_books_as_the_evaluator(seed):
    problem = random_problem(seed, 450 if seed % 10 == 0 else 40, FEATURES if seed == 1 else None)
    model = build_model(problem, ())
    tours = build_tours(model, [seed])
    put_routes(model, tours, [])
    anneal(model, tours, 1, 0.0, True)
    tours.run["excess_cost"] = 300
    anneal(model, tours, 1500, 100.0, False)
    verdict = evaluate(problem, best_routes(model, tours))
    penalty = sum(model.orders["left_out_cost"][problem.place(order)] for order in verdict.left_out)
    assert verdict.faults == ()
    assert tours.run["best_cost"][0] == pytest.approx(verdict.cost + penalty, rel=1e-10, abs=1e-2)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_and_an_iteration_limit_give_the_same_routes(threads):
    problem = random_problem(1, 60, ["rush", "collect", "depots"])
    first, again, other = (solve(problem, 500, seed=seed, threads=threads).routes for seed in (7, 7, 8))
    assert first == again != other


def test_when_stopped_it_returns_its_best_so_far():
    told = []
    effort = Effort(seconds=3600, threads=2, tell=lambda now: (told.append(now), effort.stop.set()))
    solution = search(random_problem(1, 60, ["rush"]), effort)
    assert not solution.left_out
    assert solution.cost <= told[0].cost + 1e-6


def test_no_time_at_all_still_gives_a_plan():
    assert not search(random_problem(1, 60, ["rush"]), Effort(seconds=0)).left_out


def test_each_order_that_cannot_be_served_has_its_reason_and_the_rest_are_planned():
    orders = [
        {"deliver": 1},
        {"deliver": 9},
        {"needs": frozenset({"cold"})},
        {"closes_s": 3},
        {},
        {},
        {"collect": 9},
    ]
    problem = on_a_line([1, 2, 3, 4, 500, 6, 7], orders, [Van(capacity=5, longest_s=100)])
    problem.travel_s[:, :, 6] = math.inf
    solution = solve(problem)
    assert solution.routes == (Route(0, (0,)),)
    assert solution.left_out == {
        1: "capacity",
        2: "needs",
        3: "window",
        4: "longest",
        5: "road",
        6: "capacity",
    }
    assert solve(replace(problem, vans=(Van(capacity=0, longest_s=0),))).routes == ()


def test_a_short_fleet_serves_the_urgent_orders_and_then_as_many_as_it_can():
    orders = [{"deliver": 4, "is_urgent": True}, {"deliver": 4}, *[{"deliver": 2}] * 3]
    solution = solve(on_a_line([90, 1, 50, 51, 52], orders, [Van(capacity=10, count=1)]))
    assert solution.left_out == {1: "fleet"}


def test_a_town_too_large_for_any_van_is_served_as_far_as_one_van_goes():
    solution = solve(on_a_line([1, 2, 3, 9], [*[{"deliver": 2, "town": "Getxo"}] * 3, {}], [Van(capacity=4)]))
    assert list(solution.left_out.values()) == ["town"]


def test_a_ring_of_one_way_streets_is_found():
    travel_s = np.full((1, 5, 5), math.inf)
    travel_s[0, [0, 3, 1, 4, 2], [3, 1, 4, 2, 0]] = 10
    assert solve(on_a_line(range(4), [{}] * 4, travel_s=travel_s)).routes == (Route(0, (2, 0, 3, 1)),)


def test_a_window_that_only_a_detour_can_meet_is_met():
    travel_s = np.array([[[0, 1, 99], [1, 0, 1], [1, 1, 0.0]]])
    assert solve(on_a_line([1, 2], [{}, {"closes_s": 5}], travel_s=travel_s)).routes == (Route(0, (0, 1)),)


def test_one_large_van_replaces_small_ones_when_it_costs_less():
    vans = [Van(capacity=2, fixed_cost=100), Van(capacity=20, fixed_cost=600, count=1)]
    solution = solve(on_a_line(range(1, 21), [{"deliver": 1}] * 20, vans))
    assert ([route.van for route in solution.routes], solution.cost) == ([1], 640)


def test_orders_that_are_all_in_one_spot_and_weigh_nothing_are_planned():
    solution = solve(on_a_line([0] * 30, [{}] * 30))
    assert (solution.cost, solution.left_out) == (0, {})
