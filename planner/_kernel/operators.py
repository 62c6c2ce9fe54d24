"""The steps that the papers' methods have in common."""

import math

from planner._kernel.chance import below, uniform
from planner._kernel.compiling import apart, entry, inner, wide
from planner._kernel.cutting import cut
from planner._kernel.paths import END, NOWHERE, length, route_end, route_score
from planner._kernel.records import Array, Model, Record


@inner
def copy(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inner
def swap(sequence: Array, first: int, second: int) -> None:
    sequence[first], sequence[second] = sequence[second], sequence[first]


@inner
def relocate(sequence: Array, source: int, target: int) -> None:
    step, moved = 1 if target > source else -1, sequence[source]
    for position in range(source, target, step):
        sequence[position] = sequence[position + step]
    sequence[target] = moved


@inner
def reverse(sequence: Array, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        swap(sequence, first + step, last - step)


@inner
def two_cuts(run: Record, count: int) -> tuple[int, int]:
    first, second = below(run, count), below(run, count)
    return min(first, second), max(first, second)


@apart
def any_order(run: Record, path: Array) -> int:
    """Its position, in a path that has one."""
    count = length(path)
    position = below(run, count)
    while path[position] < END:
        position = below(run, count)
    return position


@apart
def put(path: Array, position: int, value: int) -> None:
    end = length(path)
    path[end + 1], path[end] = END, value
    relocate(path, end, position)


@apart
def take(path: Array, place: int) -> bool:
    """Whether it was there. A route that it leaves empty goes too."""
    end = length(path)
    for position in range(end):
        if path[position] == place:
            gone = 2 if path[position - 1] < END and path[position + 1] <= END else 1
            for source in range(position + 1, end + 1):
                path[source - gone] = path[source]
            return True
    return False


@apart
def open_route(path: Array, kind: int, place: int) -> None:
    end = length(path)
    path[end], path[end + 1], path[end + 2] = -1 - kind, place, END


@apart
def best_position(
    model: Model, path: Array, place: int, late_weight: float, may_break: bool
) -> tuple[float, int]:
    """The least added cost, and the position to `put` it at. With `may_break`, only the detour counts."""
    rules, best, best_at, head = model.rules[0], math.inf, wide(NOWHERE), wide(0)
    while path[head] != END:
        kind, end = model.kinds[-1 - path[head]], route_end(path, head)
        load, old, old_faults = model.orders[place].deliver, math.nan, wide(0)
        for position in range(head + 1, end):
            load += model.orders[path[position]].deliver
        for after in range(head, end if may_break or load <= kind.capacity else head):
            here = wide(path[after] if after > head else kind.start)
            there = wide(path[after + 1] if after + 1 < end else kind.end)
            added = model.arriving[0, place, here]
            if after + 1 < end or not kind.is_open:
                added += model.leaving[0, place, there] - model.leaving[0, here, there]
            added *= kind.cost_per_s
            if not may_break and not added - rules.margin >= best:
                if math.isnan(old):
                    score = route_score(model, path, head, wide(NOWHERE), place)
                    old, old_faults = score.cost + late_weight * score.late_s, score.faults
                score = route_score(model, path, head, after, place)
                added = (
                    score.cost + late_weight * score.late_s - old if score.faults <= old_faults else math.inf
                )
            if added < best:
                best, best_at = added, after + 1
        head = end
    return best, best_at


@apart
def place_cheaply(
    model: Model, path: Array, kind: int, place: int, late_weight: float, may_break: bool
) -> None:
    """At its best position, or with none, in a route of its own."""
    position = best_position(model, path, place, late_weight, may_break)[1]
    if position == NOWHERE:
        open_route(path, kind, place)
    else:
        put(path, position, place)


@apart
def nearest_neighbour(model: Model, run: Record, tour: Array, here: int) -> None:
    """Reorders the tour, starting from the place `here`. Ties are broken at random."""
    for position in range(len(tour)):
        nearest, least, ties = position, math.inf, 0
        for other in range(position, len(tour)):
            leg = model.leaving[0, here, tour[other]]
            ties = 1 if leg < least else ties + (leg == least)
            if leg < least or (leg == least and uniform(run) * ties < 1):
                nearest, least = other, leg
        swap(tour, position, nearest)
        here = wide(tour[position])


@entry
def chain_all(model: Model, runs: Array, tours: Array) -> None:
    """Makes each a nearest-neighbour tour from its first order."""
    for tour in tours:
        nearest_neighbour(model, runs[0], tour[1:], wide(tour[0]))


@entry
def cut_all(model: Model, tours: Array, paths: Array) -> None:
    for index in range(len(tours)):
        cut(model, tours[index], wide(0), paths[index], wide(0))


@inner
def tournament(run: Record, costs: Array) -> int:
    """The better of two."""
    first, second = below(run, len(costs)), below(run, len(costs))
    return first if costs[first] <= costs[second] else second
