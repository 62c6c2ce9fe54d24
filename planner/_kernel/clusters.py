"""Moves that keep each town's orders together. Orders with no town count as one cluster."""

import math

from planner._kernel.chance import below
from planner._kernel.compiling import apart, entry, inner
from planner._kernel.operators import any_order, relocate, swap
from planner._kernel.paths import END, stretch_score
from planner._kernel.records import NO_TOWN, Array, Model, Record

_MOST_SHUFFLES = 1000


@inner
def _town(model: Model, place: int) -> int:
    return int(model.orders[place].town) if place > END else NO_TOWN


@entry
def open_all(model: Model, runs: Array, tours: Array) -> None:
    """Shuffles each town of each tour until it takes no forbidden road."""
    for tour in tours:
        first, shuffles, position = 0, 0, 1
        while position < len(tour):
            town = _town(model, tour[position])
            if town == NO_TOWN or town != _town(model, tour[first]):
                first, shuffles = position, 0
            elif (
                model.leaving[0, tour[position - 1], tour[position]] == math.inf and shuffles < _MOST_SHUFFLES
            ):
                position, shuffles = first, shuffles + 1
                while position < len(tour) and _town(model, tour[position]) == town:
                    swap(tour, position, first + below(runs[0], position - first + 1))
                    position += 1
                position = first
            position += 1


@inner
def _apply(path: Array, source: int, target: int, is_exchange: bool) -> None:
    if is_exchange:
        swap(path, source, target)
    else:
        relocate(path, source, target)


@apart
def best_neighbour(model: Model, run: Record, path: Array, tries: int, is_exchange: bool) -> float:
    """Moves to the best of some random neighbours, even a worse one. Returns the change in cost.

    A neighbour that breaks more rules does not count.
    """
    best, best_source, best_target = math.inf, 0, 0
    for _ in range(tries):
        first = last = source = any_order(run, path)
        town = _town(model, path[source])
        while first > 1 and _town(model, path[first - 1]) == town:
            first -= 1
        while path[last + 1] != END and _town(model, path[last + 1]) == town:
            last += 1
        # An order with no town may change routes, but no head is exchanged.
        target = first + below(run, last - first + 1)
        if target == source or (is_exchange and path[target] < END):
            continue
        low, high = min(source, target) - 1, max(source, target)
        old = stretch_score(model, path, low, high)
        _apply(path, source, target, is_exchange)
        new = stretch_score(model, path, low, high)
        _apply(path, target, source, is_exchange)
        if new.faults <= old.faults and new.cost - old.cost < best:
            best, best_source, best_target = new.cost - old.cost, source, target
    _apply(path, best_source, best_target, is_exchange)
    return best if best < math.inf else 0.0


@apart
def hamming(model: Model, first: Array, second: Array, ranks: Array) -> int:
    """The orders whose rank in their cluster differs. `ranks` is room for one a place."""
    distance = 0
    for path, is_second in ((first, False), (second, True)):
        position = rank = 0
        town = NO_TOWN
        while path[position] != END:
            if path[position] > END:
                rank = rank + 1 if _town(model, path[position]) == town else 0
                town = _town(model, path[position])
                distance += is_second and ranks[path[position]] != rank
                ranks[path[position]] = rank
            position += 1
    return distance
