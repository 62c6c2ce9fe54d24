"""The multi-depot genetic algorithm, weighted or Pareto. An individual is a path for each depot."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from planner._kernel.chance import below, uniform
from planner._kernel.compiling import apart, entry, wide
from planner._kernel.cutting import cut, flatten
from planner._kernel.operators import (
    any_order,
    best_position,
    copy,
    place_cheaply,
    reverse,
    swap,
    take,
    tournament,
    two_cuts,
)  # fmt: skip
from planner._kernel.paths import END, count_routes, length, path_score, route_end, route_head, stretch_score
from planner._kernel.records import Array, Model, Record
from planner._methods.features import Feature
from planner._methods.lab import Lab, Steps

REFUSES = frozenset({Feature.MIXED, Feature.TOWNS})

POPULATION, GENERATIONS, ELITE = 400, 3000, 4
CROSSING, INTRA_DEPOT, INTER_DEPOT, INTER_DEPOT_EVERY = 0.6, 0.2, 0.25, 10
FITTER_WINS = KEEPS_FEASIBLE = 0.8
VAN_WEIGHT, COST_WEIGHT = 100, 0.001
BOUND = 2
_STALE = -1.0  # In place of the cost of a path that has changed.


def mdvrp_ga(lab: Lab) -> Steps:
    return _evolve(lab, _weighted, _weighted)


def mdvrp_ga_pareto(lab: Lab) -> Steps:
    """Of the front, it returns the cheapest."""
    return _evolve(lab, _pareto_ranks, lambda vans, costs: costs)


def _weighted(vans: Array, costs: Array) -> Array:
    return VAN_WEIGHT * vans + COST_WEIGHT * costs


def _pareto_ranks(vans: Array, costs: Array) -> Array:
    points, which = np.unique(vans + 1j * costs.round(6), return_inverse=True)  # By vans, then by cost.
    fronts: list[float] = []  # The least cost in each.
    ranks = []
    for cost in points.imag.tolist():
        ranks.append(bisect_right(fronts, cost))
        fronts[ranks[-1] : ranks[-1] + 1] = [cost]
    return np.array(ranks, dtype=np.float64)[which]


def _evolve(
    lab: Lab, fitness: Callable[[Array, Array], Array], worth: Callable[[Array, Array], Array]
) -> Steps:
    model = lab.model
    away = model.leaving[0, model.kinds["start"]].T
    is_candidate, homes = away <= (1 + BOUND) * away.min(axis=1, keepdims=True), away.argmin(axis=1)
    paths, spare = lab.room(2, POPULATION, len(model.kinds)), lab.room()
    costs, vans = np.full(paths.shape[:3], _STALE), np.zeros(paths.shape[:3])
    for individual, tour in zip(paths[0], lab.random_tours(POPULATION), strict=True):
        for depot, path in enumerate(individual):
            path[: (homes[tour] == depot).sum()] = tour[homes[tour] == depot]
    _schedule_all(model, paths[0], costs[0], vans[0], spare)
    for generation in range(GENERATIONS + 1):
        old, new = generation % 2, 1 - generation % 2
        totals = vans[old].sum(axis=1), costs[old].sum(axis=1)
        scores, worths = fitness(*totals), worth(*totals)
        yield paths[old, worths.argmin()], float(worths.min())
        is_inter = generation % INTER_DEPOT_EVERY == 0
        _breed(model, lab.runs, paths, costs, vans, old, scores, is_inter, is_candidate, spare)
        elite, replaced = (
            np.lexsort((worths, scores))[:ELITE],
            lab.dice.choice(POPULATION, ELITE, replace=False),
        )
        for table in (paths, costs, vans):
            table[new, replaced] = table[old, elite]
        _schedule_all(model, paths[new], costs[new], vans[new], spare)


@entry
def _schedule_all(model: Model, paths: Array, costs: Array, vans: Array, tour: Array) -> None:
    """The route scheduler: vans are filled in turn, and then each route may pass its last order on."""
    for index in range(len(paths)):
        for depot in range(paths.shape[1]):
            if costs[index, depot] != _STALE:
                continue
            path = paths[index, depot]
            cut(model, tour[: flatten(path, tour)], depot, path, wide(0))
            head = route_end(path, wide(0)) if path[0] != END else 0
            while path[head] != END:
                before = stretch_score(model, path, head - 1, head).cost
                swap(path, head - 1, head)
                if stretch_score(model, path, head - 2, head).cost >= before:
                    swap(path, head - 1, head)
                head = route_end(path, head)
            costs[index, depot], vans[index, depot] = path_score(model, path).cost, count_routes(path)


@entry
def _breed(
    model: Model, runs: Array, paths: Array, costs: Array, vans: Array,
    old: int, scores: Array, is_inter: bool, is_candidate: Array, tour: Array,
) -> None:  # fmt: skip
    run, new, depots = runs[0], 1 - old, paths.shape[2]
    for pair in range(0, POPULATION, 2):
        parents = (_select(run, scores), _select(run, scores))
        is_crossed, depot = uniform(run) < CROSSING, below(run, depots)
        for side in range(2):
            child, its_costs, parent = paths[new, pair + side], costs[new, pair + side], parents[side]
            for each in range(depots):
                copy(paths[old, parent, each, : length(paths[old, parent, each]) + 1], child[each])
            copy(costs[old, parent], its_costs)
            copy(vans[old, parent], vans[new, pair + side])
            other = paths[old, parents[1 - side], depot]
            if is_crossed and other[0] != END:
                head = route_head(other, any_order(run, other))
                _move_in(
                    model,
                    run,
                    child,
                    its_costs,
                    other[head + 1 : route_end(other, head)],
                    depot,
                    KEEPS_FEASIBLE,
                )
            if uniform(run) < (INTER_DEPOT if is_inter else INTRA_DEPOT):
                _mutate(model, run, child, its_costs, is_inter, is_candidate, tour)


@apart
def _select(run: Record, scores: Array) -> int:
    return tournament(run, scores) if uniform(run) < FITTER_WINS else below(run, len(scores))


@apart
def _move_in(
    model: Model, run: Record, child: Array, costs: Array, places: Array, depot: int, keeps_feasible: float
) -> None:
    """Best cost route crossover: the orders come out, and each goes where it costs this depot least."""
    for place in places:
        source = depot
        while not take(child[source], wide(place)):
            source = (source + 1) % len(child)
        costs[source] = costs[depot] = _STALE
    for place in places:
        place_cheaply(model, child[depot], depot, wide(place), 0.0, uniform(run) >= keeps_feasible)


@apart
def _mutate(
    model: Model, run: Record, child: Array, costs: Array, is_inter: bool, is_candidate: Array, tour: Array
) -> None:
    depot, way = below(run, len(child)), below(run, wide(3))
    path = child[depot]
    if path[0] == END:
        return
    costs[depot], position = _STALE, any_order(run, path)
    tour[0] = place = wide(path[position])
    if is_inter:
        target = below(run, len(child))
        while not is_candidate[place, target]:
            target = below(run, len(child))
        _move_in(model, run, child, costs, tour[:1], target, 1.0)
    elif way == 0:
        first, last = two_cuts(run, length(path))
        reverse(path, first, last)  # The heads move too, but the scheduler cuts afresh.
    elif way == 1:
        swap(path, position, any_order(run, path))
    else:
        take(path, place)
        target, least = depot, np.inf
        for each in range(len(child)):
            added = best_position(model, child[each], place, 0.0, False)[0]
            target, least = (each, added) if added < least else (target, least)
        place_cheaply(model, child[target], target, place, 0.0, False)
        costs[target] = _STALE
