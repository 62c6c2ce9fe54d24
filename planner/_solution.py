"""Routes that the evaluator has passed, and why each other order is left out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from planner._evaluator import Timing, evaluate, time_route
from planner._problem import Floats, Problem, Route

Reason = Literal["needs", "capacity", "road", "window", "longest", "town", "fleet"]

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Solution:
    routes: tuple[Route, ...]
    timings: tuple[Timing, ...]
    cost: float
    left_out: Mapping[int, Reason]


def checked(problem: Problem, routes: Sequence[Route]) -> Solution:
    routes = sorted(route for route in routes if route.orders)
    verdict = evaluate(problem, routes)
    if verdict.faults:
        raise AssertionError(f"the search made routes that break these rules: {verdict.faults[:5]}")
    served_towns = {problem.orders[order].town for route in routes for order in route.orders} - {None}
    reasons = {
        order: _reason_alone(problem, order)
        or ("town" if problem.orders[order].town in served_towns else "fleet")
        for order in verdict.left_out
    }
    return Solution(tuple(routes), verdict.timings, verdict.cost, reasons)


def impossible_orders(problem: Problem) -> list[int]:
    """Those that no route could hold. One that fails alone may still be reached by way of another."""
    reasons = {order: _reason_alone(problem, order) for order in range(len(problem.orders))}
    doubtful = [order for order, reason in reasons.items() if reason in ("road", "window", "longest")]
    out_s, back_s = (_least_s(problem, is_back) for is_back in (False, True)) if doubtful else ((), ())

    def may_fit(index: int) -> bool:
        order, place = problem.orders[index], problem.place(index)
        stay_s = min(order.service_s, order.service_rush_s)
        for van in problem.vans:
            starts_s = max(van.start_s + out_s[place], order.opens_s)
            ends_s = starts_s + stay_s + (0 if van.is_open else back_s[place])
            is_in_time = starts_s <= order.closes_s + _ROUNDING or order.late_cost < math.inf
            if is_in_time and ends_s < math.inf and ends_s - van.start_s <= van.longest_s + _ROUNDING:
                return True
        return False

    hopeful = set(filter(may_fit, doubtful))
    return [order for order, reason in reasons.items() if reason and order not in hopeful]


def _reason_alone(problem: Problem, index: int) -> Reason | None:
    """Why no van can serve just this order."""
    order = problem.orders[index]
    equipped = [number for number, van in enumerate(problem.vans) if order.needs <= van.has]
    roomy = [
        number for number in equipped if max(order.deliver, order.collect) <= problem.vans[number].capacity
    ]
    if not roomy:
        return "capacity" if equipped else "needs"
    reasons: list[Reason] = ["road", "window", "longest"]
    nearest_miss = 0
    for van in roomy:
        broken = {fault.rule for fault in time_route(problem, Route(van, (index,))).faults}
        if not broken:
            return None
        nearest_miss = max(nearest_miss, next(rank for rank, rule in enumerate(reasons) if rule in broken))
    return reasons[nearest_miss]


def _least_s(problem: Problem, is_back: bool) -> Floats:
    """By Dijkstra's method, a floor on the time from any depot to each place, or from it back."""
    depots = len(problem.depots)
    legs_s = problem.travel_s.transpose(0, 2, 1) if is_back else problem.travel_s
    least_s = legs_s[:, :depots].min(axis=(0, 1))
    is_settled = np.arange(len(least_s)) < depots
    for _ in problem.orders:
        open_s = np.where(is_settled, math.inf, least_s)
        if open_s[place := int(open_s.argmin())] == math.inf:
            break
        order = problem.orders[place - depots]
        is_settled[place] = True
        onward_s = least_s[place] + min(order.service_s, order.service_rush_s) + legs_s[:, place].min(axis=0)
        least_s = np.minimum(least_s, onward_s)
    result: Floats = least_s
    return result
