"""Turns tours into paths, and back."""

import math

from planner._kernel.compiling import apart, inner, wide
from planner._kernel.paths import END, Ride, extend, finish, length, set_out
from planner._kernel.records import NO_TOWN, Array, Model, Record


@apart
def flatten(path: Array, tour: Array) -> int:
    """Returns the tour's length."""
    count = 0
    for position in range(length(path)):
        if path[position] > END:
            tour[count] = path[position]
            count += 1
    return count


@apart
def cut(model: Model, tour: Array, number: int, path: Array, position: int) -> None:
    """Fills vans of the kind `number` one after another, writing from `position` on. A town stays whole."""
    kind = model.kinds[number]
    ride, faults, first = set_out(model, kind), wide(0), 0
    while first < len(tour):
        last, town = first + 1, model.orders[tour[first]].town
        while town != NO_TOWN and last < len(tour) and model.orders[tour[last]].town == town:
            last += 1
        joined = _extend_by(model, kind, ride, tour[first:last])
        joined_faults, is_new = finish(model, kind, joined).faults, first == 0
        if joined_faults > faults:
            alone = _extend_by(model, kind, set_out(model, kind), tour[first:last])
            alone_faults = finish(model, kind, alone).faults
            if joined_faults > faults + alone_faults:
                joined, joined_faults, is_new = alone, alone_faults, True
        if is_new:
            path[position] = -1 - number
            position += 1
        for place in tour[first:last]:
            path[position] = place
            position += 1
        ride, faults, first = joined, joined_faults, last
    path[position] = END


@inner
def _extend_by(model: Model, kind: Record, ride: Ride, places: Array) -> Ride:
    for place in places:
        ride = extend(model, kind, ride, wide(place))
    return ride


@apart
def split(model: Model, tour: Array, path: Array, labels: Array) -> None:
    """The cheapest cuts, by Beasley's shortest path. `labels` is two rows of working space."""
    kind, costs, firsts = model.kinds[0], labels[0], labels[1]
    costs[0] = 0
    for last in range(len(tour)):
        costs[last + 1] = math.inf
    for first in range(len(tour)):
        ride = set_out(model, kind)
        for last in range(first, len(tour)):
            ride = extend(model, kind, ride, wide(tour[last]))
            if last > first and (ride.fullest > kind.capacity or ride.now_s > kind.end_s or ride.faults):
                break
            cost = costs[first] + finish(model, kind, ride).cost
            if cost < costs[last + 1]:
                costs[last + 1], firsts[last + 1] = cost, first
    position = last = len(tour)
    while last:
        position, last = position + 1, int(firsts[last])
    path[position], last = END, len(tour)
    while last:
        first = int(firsts[last])
        position -= last - first + 1
        path[position] = -1
        for index in range(first, last):
            path[position + 1 + index - first] = tour[index]
        last = first
