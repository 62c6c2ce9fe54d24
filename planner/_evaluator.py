"""Times, costs and checks routes in the plainest way. It shares no code with the search."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from planner._problem import Periods, Problem, Route

DAY_S = 86_400
# Sums of decimals are not exact.
_ROUNDING = 1e-6

Rule = Literal["capacity", "window", "road", "longest", "needs", "town", "fleet", "twice"]


class Fault(NamedTuple):
    rule: Rule
    subject: str  # The id of the order or van, or the town.


class Call(NamedTuple):
    arrives_s: float
    starts_s: float
    leaves_s: float
    late_s: float
    load: float  # On leaving.


@dataclass(frozen=True)
class Timing:
    calls: tuple[Call, ...]
    ends_s: float
    travel_s: float
    cost: float
    faults: tuple[Fault, ...]

    @property
    def late_s(self) -> float:
        return sum(call.late_s for call in self.calls)


@dataclass(frozen=True)
class Evaluation:
    timings: tuple[Timing, ...]
    cost: float
    left_out: tuple[int, ...]
    faults: tuple[Fault, ...]


def evaluate(problem: Problem, routes: Sequence[Route]) -> Evaluation:
    timings = tuple(time_route(problem, route) for route in routes)
    visits = Counter(order for route in routes for order in route.orders)
    faults = [fault for timing in timings for fault in timing.faults]
    faults += [Fault("twice", problem.orders[order].id) for order, count in visits.items() if count > 1]
    faults += _fleet_faults(problem, routes)
    return Evaluation(
        timings=timings,
        cost=math.fsum(timing.cost for timing in timings),
        left_out=tuple(order for order in range(len(problem.orders)) if order not in visits),
        faults=tuple(faults),
    )


def time_route(problem: Problem, route: Route) -> Timing:
    van = problem.vans[route.van]
    now_s, here = van.start_s, van.depot
    travel_s = service_s = late_cost = 0.0
    load = fullest = sum(problem.orders[index].deliver for index in route.orders)
    calls, faults = [], []

    def drive(there: int, subject: str) -> float:
        is_rush = len(problem.travel_s) > 1 and is_within(problem.rush_periods, now_s)
        leg_s = float(problem.travel_s[int(is_rush), here, there])
        if math.isinf(leg_s):
            faults.append(Fault("road", subject))
            return 0
        return leg_s

    for index in route.orders:
        order = problem.orders[index]
        leg_s = drive(problem.place(index), order.id)
        arrives_s = now_s + leg_s
        starts_s = max(arrives_s, order.opens_s)
        late_s = max(0, starts_s - order.closes_s)
        if math.isfinite(order.late_cost):
            late_cost += late_s * order.late_cost
        elif late_s > _ROUNDING:
            faults.append(Fault("window", order.id))
        if not order.needs <= van.has:
            faults.append(Fault("needs", order.id))
        stay_s = (
            order.service_rush_s if is_within(problem.service_rush_periods, starts_s) else order.service_s
        )
        travel_s, service_s = travel_s + leg_s, service_s + stay_s
        now_s, here = starts_s + stay_s, problem.place(index)
        load += order.collect - order.deliver
        fullest = max(fullest, load)
        calls.append(Call(arrives_s, starts_s, now_s, late_s, load))

    if route.orders and not van.is_open:
        leg_s = drive(van.depot, van.id)
        travel_s, now_s = travel_s + leg_s, now_s + leg_s
    if fullest > van.capacity + _ROUNDING:
        faults.append(Fault("capacity", van.id))
    if now_s - van.start_s > van.longest_s + _ROUNDING:
        faults.append(Fault("longest", van.id))
    paid_s = travel_s + service_s if problem.counts_service else travel_s
    cost = van.fixed_cost + van.cost_per_s * paid_s + late_cost if route.orders else 0
    return Timing(tuple(calls), now_s, travel_s, cost, tuple(faults))


def is_within(periods: Periods, moment_s: float) -> bool:
    """A period holds its start and not its end, and may run over midnight."""
    moment_s %= DAY_S
    for start_s, end_s in periods:  # `any` would double the evaluator's time.
        if start_s <= moment_s < end_s if start_s < end_s else not end_s <= moment_s < start_s:
            return True
    return False


def _fleet_faults(problem: Problem, routes: Sequence[Route]) -> Iterator[Fault]:
    for index, used in Counter(route.van for route in routes if route.orders).items():
        van = problem.vans[index]
        if van.count is not None and used > van.count:
            yield Fault("fleet", van.id)
    entries = Counter(
        town for route in routes for town, _ in groupby(problem.orders[order].town for order in route.orders)
    )
    yield from (Fault("town", town) for town, count in entries.items() if town is not None and count > 1)
