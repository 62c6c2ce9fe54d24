"""Turns the planner's routes into plans that a van can read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count

import numpy as np

from depot._planning.day import Day
from depot._planning.outcome import Call, LeftOut, Outcome, Round
from planner._evaluator import Timing
from planner._problem import Floats, Problem, Route
from planner._solution import Solution
from vanagent._plan.model import Plan, Stop, Times, town_key
from vanagent._plan.reading import MAX_LEG_S, MAX_TIMED_PLACES, parse_plan
from vanagent._plan.writing import to_document


def draft(day: Day, problem: Problem, solution: Solution) -> Outcome:
    names = van_names(day, solution.routes)
    left_out = (
        LeftOut(
            id=(stop := day.pharmacies[order].stop).id,
            name=stop.name,
            lat=stop.lat,
            lon=stop.lon,
            reason=reason,
            needs=", ".join(sorted(problem.orders[order].needs)),
        )
        for order, reason in solution.left_out.items()
    )
    return Outcome(
        cost=solution.cost,
        rounds=tuple(
            _round(day, problem, *each) for each in zip(solution.routes, solution.timings, names, strict=True)
        ),
        left_out=tuple(left_out),
        notes=tuple(day.notes),
    )


def van_names(day: Day, routes: Sequence[Route]) -> list[str]:
    numbered = (f"van{number:02}" for number in count(1))
    named: list[Iterator[str]] = [iter(names) for names in day.fleet.names]
    return [next(named[route.van], None) or next(numbered) for route in routes]


def _round(day: Day, problem: Problem, route: Route, timing: Timing, name: str) -> Round:
    van = problem.vans[route.van]
    stops = tuple(_stop(day, order) for order in route.orders)
    towns = {town_key(stop.town) for stop in stops if stop.town}
    departure = day.moment(van.start_s)
    plan = Plan(
        # The same for every van, so that planning the day again revises these plans.
        id=f"{day.moment(day.start_s):%Y-%m-%d-%H%M}",
        van=name,
        departure=departure,
        timezone=day.brief.zone or departure.tzinfo or UTC,
        epc_prefix=day.brief.epc_prefix,
        depot=day.fleet.depots[van.depot],
        stops=stops,
        capacity=int(van.capacity),
        has=tuple(sorted(van.has)),
        back_by=day.moment(van.start_s + van.longest_s)
        if van.longest_s < math.inf and not van.is_open
        else None,
        travel=day.brief.travel,
        # A town's frontier depends on all its pharmacies, and not just on this van's.
        frontiers=tuple(frontier for frontier in day.frontiers if frontier.town in towns),
        times=() if day.is_modelled else _times(day, problem, [van.depot, *map(problem.place, route.orders)]),
    )
    document = to_document(plan)
    parse_plan(document, f"the plan of {name}")  # It may pass a limit of the format.
    calls = {
        stop.id: Call(
            containers=day.pharmacies[order].containers,
            starts_s=call.starts_s - van.start_s,
            late_s=call.late_s,
        )
        for stop, order, call in zip(stops, route.orders, timing.calls, strict=True)
    }
    return Round(
        document=document.decode(),
        calls=calls,
        capacity=van.capacity,
        duration_s=timing.ends_s - van.start_s,
        is_open=van.is_open,
    )


def _stop(day: Day, index: int) -> Stop:
    def moment(time_s: float) -> datetime | None:
        return day.moment(time_s) if 0 < time_s < math.inf else None

    order = day.orders[index]
    return replace(day.pharmacies[index].stop, opens=moment(order.opens_s), closes=moment(order.closes_s))


def _times(day: Day, problem: Problem, places: Sequence[int]) -> tuple[Times, ...]:
    places = places[:MAX_TIMED_PLACES]
    normal_s, rush_s = (_drivable_s(problem.travel_s[layer], places).round(2).tolist() for layer in (0, -1))
    return tuple(
        Times(day.places[place].id, tuple(normal), tuple(rush))
        for place, normal, rush in zip(places, normal_s, rush_s, strict=True)
    )


def _drivable_s(travel_s: Floats, places: Sequence[int]) -> Floats:
    """A revisit may need a forbidden road's two ends in turn. The van then goes round by other places."""
    legs_s = travel_s[np.ix_(places, places)]
    round_s = legs_s.copy()
    for row, column in np.argwhere(np.isinf(legs_s)):
        round_s[row, column] = (travel_s[places[row]] + travel_s[:, places[column]]).min()
    for via in range(len(places)):
        round_s = np.minimum(round_s, round_s[:, via, None] + round_s[via])
    return np.minimum(np.where(np.isinf(legs_s), round_s, legs_s), MAX_LEG_S)
