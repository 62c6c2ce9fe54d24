"""Solutions as arrays, which the papers' methods breed, and their costs.

A *tour* is a plain sequence of orders' places. A *path* is cut into routes: each begins with a head, which is
-1 minus its kind of van, and a 0 ends the last. Routes of one kind lie together.
"""

import math
from typing import NamedTuple

from planner._kernel.compiling import apart, entry, inner, narrow, wide
from planner._kernel.driving import drive, serve, span_at
from planner._kernel.records import Array, Model, Record

END = 0
NOWHERE = -1


class Ride(NamedTuple):
    """A route so far."""

    here: int
    span: int
    now_s: float
    cost: float
    late_s: float
    faults: int  # Broken rules.
    collected: float
    fullest: float


class Score(NamedTuple):
    cost: float  # With a heavy price for each fault.
    late_s: float
    faults: int


@inner
def set_out(model: Model, kind: Record) -> Ride:
    span = span_at(model.spans, wide(0), kind.start_s)
    return Ride(wide(kind.start), span, kind.start_s, kind.fixed_cost, 0.0, wide(0), 0.0, 0.0)


@inner
def extend(model: Model, kind: Record, ride: Ride, place: int) -> Ride:
    rules, order = model.rules[0], model.orders[narrow(place)]
    collected = ride.collected + order.collect
    fullest = max(ride.fullest + order.deliver, collected)
    if rules.is_clockless:
        leg_s = model.leaving[0, narrow(ride.here), narrow(place)]
        cost = ride.cost + (leg_s + order.service_s * rules.service_share) * kind.cost_per_s
        return Ride(
            wide(place),
            ride.span,
            ride.now_s + leg_s + order.service_s,
            cost,
            0.0,
            ride.faults,
            collected,
            fullest,
        )
    leg_s, leg = drive(model, kind, model.spans[ride.span].road_rush, narrow(ride.here), narrow(place))
    now_s, cost, late_s, span = serve(model, kind, narrow(place), ride.now_s + leg_s, ride.span)
    is_too_late = late_s > 0 and order.late_cost == math.inf
    cost += leg_s * kind.cost_per_s + (late_s * order.late_cost if late_s > 0 and not is_too_late else 0.0)
    return Ride(
        wide(place), span_at(model.spans, span, now_s), now_s, ride.cost + cost, ride.late_s + late_s,
        ride.faults + is_too_late + (leg > leg_s), collected, fullest,
    )  # fmt: skip


@inner
def finish(model: Model, kind: Record, ride: Ride) -> Score:
    if ride.here < model.rules[0].depots:
        return Score(0.0, 0.0, wide(0))
    leg_s, leg = drive(model, kind, model.spans[ride.span].road_rush, narrow(ride.here), kind.end)
    faults = ride.faults + (leg > leg_s) + (ride.fullest > kind.capacity) + (ride.now_s + leg_s > kind.end_s)
    return Score(ride.cost + leg_s * kind.cost_per_s + faults * fault_cost(model), ride.late_s, faults)


@inner
def fault_cost(model: Model) -> float:
    return float(model.rules[0].forbidden_cost * model.rules[0].most_cost_per_s)


@inner
def route_end(path: Array, position: int) -> int:
    """Where the next head is, or the path's end."""
    position += 1
    while path[position] > END:
        position += 1
    return position


@inner
def route_head(path: Array, position: int) -> int:
    while path[position] >= END:
        position -= 1
    return position


@inner
def length(path: Array) -> int:
    position = 0
    while path[position] != END:
        position += 1
    return position


@apart
def route_score(model: Model, path: Array, head: int, after: int, extra: int) -> Score:
    """As if `extra` followed the position `after`, which may be NOWHERE."""
    kind = model.kinds[-1 - path[head]]
    ride, position, is_due = set_out(model, kind), head, head == after
    while is_due or path[position + 1] > END:
        position += not is_due
        ride = extend(model, kind, ride, extra if is_due else wide(path[position]))
        is_due = not is_due and position == after
    return finish(model, kind, ride)


@apart
def stretch_score(model: Model, path: Array, first: int, last: int) -> Score:
    """Of the routes that hold the positions from `first` to `last`."""
    cost = late_s = 0.0
    faults, head = wide(0), route_head(path, first)
    while head <= last and path[head] != END:
        score = route_score(model, path, head, wide(NOWHERE), wide(0))
        cost, late_s, faults = cost + score.cost, late_s + score.late_s, faults + score.faults
        head = route_end(path, head)
    return Score(cost, late_s, faults)


@apart
def path_score(model: Model, path: Array) -> Score:
    """Of a path with one kind of van. Each route beyond the fleet is a fault."""
    if path[0] == END:
        return Score(0.0, 0.0, wide(0))
    score, kind = stretch_score(model, path, wide(0), len(path)), model.kinds[-1 - path[0]]
    beyond = max(0, count_routes(path) - wide(kind.last_route - kind.first_route) - 1)
    return Score(score.cost + beyond * fault_cost(model), score.late_s, score.faults + beyond)


@inner
def count_routes(path: Array) -> int:
    count = 0
    for position in range(length(path)):
        count += path[position] < END < path[position + 1]
    return count


@entry
def cost_all(model: Model, paths: Array, costs: Array) -> None:
    for index in range(len(paths)):
        costs[index] = path_score(model, paths[index]).cost
