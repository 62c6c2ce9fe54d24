import math
from dataclasses import replace

import numpy as np
import pytest

from planner._evaluator import evaluate
from planner._problem import ProblemError, Route, Van
from tests.planner.problems import HOUR, on_a_line


def rules_broken(problem, *routes):
    return [fault.rule for fault in evaluate(problem, [Route(0, route) for route in routes]).faults]


@pytest.mark.parametrize(
    ("start_s", "cost"),
    [(8 * HOUR - 1, 100 + 10 + 300), (8 * HOUR, 300 + 10 + 300), (10 * HOUR - 300, 300 + 50 + 100)],
)
def test_a_leg_and_a_service_take_the_time_of_the_period_in_which_they_start(start_s, cost):
    leg = np.array([[0, 100], [100, 0.0]])
    problem = on_a_line(
        [1],
        [{"service_s": 10, "service_rush_s": 50}],
        [Van(start_s=start_s)],
        travel_s=np.stack([leg, 3 * leg]),
        rush_periods=((8 * HOUR, 10 * HOUR),),
        service_rush_periods=((10 * HOUR, 12 * HOUR),),
    )
    assert evaluate(problem, [Route(0, (0,))]).cost == cost


def test_waiting_costs_nothing_and_lateness_its_price_and_a_van_its_own():
    orders = [{"opens_s": 50, "service_s": 5}, {"closes_s": 60, "late_cost": 3}]
    problem = on_a_line([10, 20], orders, [Van(fixed_cost=1000, cost_per_s=2, is_open=True)])
    verdict = evaluate(problem, [Route(0, (0, 1)), Route(0, ())])
    assert [call.starts_s for call in verdict.timings[0].calls] == [50, 65]
    assert (verdict.cost, verdict.faults) == (1000 + 2 * (20 + 5) + 3 * 5, ())
    assert evaluate(replace(problem, counts_service=False), [Route(0, (0, 1))]).cost == 1000 + 2 * 20 + 15


def test_the_load_is_checked_after_every_stop():
    problem = on_a_line([1, 2], [{"deliver": 1, "collect": 4}, {"deliver": 4}], [Van(capacity=5)])
    assert (rules_broken(problem, (0, 1)), rules_broken(problem, (1, 0))) == (["capacity"], [])


def test_each_rule_is_named_when_broken():
    three = [1, 2, 3], [{"town": "Getxo"}, {}, {"town": "Getxo"}]
    assert (
        rules_broken(on_a_line(*three), (0, 1, 2)) == rules_broken(on_a_line(*three), (0,), (2,)) == ["town"]
    )
    assert rules_broken(on_a_line(*three), (0, 2, 1)) == []
    assert rules_broken(on_a_line(*three), (1, 1)) == ["twice"]
    assert rules_broken(on_a_line(*three, [Van(count=1)]), (0, 2), (1,)) == ["fleet"]
    assert rules_broken(on_a_line([10], [{"closes_s": 9}]), (0,)) == ["window"]
    assert rules_broken(on_a_line([10], [{"opens_s": 11}], [Van(longest_s=20)]), (0,)) == ["longest"]
    assert rules_broken(on_a_line([10], [{"needs": frozenset({"cold"})}]), (0,)) == ["needs"]
    one_way = on_a_line([1], [{}], travel_s=np.array([[[0, 1], [math.inf, 0]]]))
    assert rules_broken(one_way, (0,)) == ["road"]
    assert evaluate(on_a_line(*three), [Route(0, (1,))]).left_out == (0, 2)


@pytest.mark.parametrize("leg_s", [-1, math.nan])
def test_a_travel_time_must_be_a_time(leg_s):
    with pytest.raises(ProblemError, match="negative, or not a number"):
        on_a_line([1], [{}], travel_s=np.array([[[0, leg_s], [1, 0]]]))
