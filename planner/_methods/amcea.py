"""The adaptive multi-crossover evolutionary algorithm of the intelligent van's paper, and its three GAs."""

from itertools import count

import numpy as np

from planner._kernel.chance import below, uniform
from planner._kernel.compiling import apart, entry, wide
from planner._kernel.cutting import cut, flatten
from planner._kernel.operators import copy, open_route, put, take, tournament
from planner._kernel.paths import END, NOWHERE, count_routes, length, path_score, route_end, route_score
from planner._kernel.records import Array, Model, Record
from planner._methods.features import ONE_FLEET, Feature
from planner._methods.lab import Lab, Steps, best_of, triangle, until_stale

REFUSES = ONE_FLEET | {Feature.TOWNS}

SHORT_ROUTES, RANDOM_ROUTES, LARGE_ROUTES = range(3)
POPULATION = 75
MOST_CROSSING = 0.5
_MUTATION_TRIES = 20


def amcea(lab: Lab) -> Steps:
    return _until_stale(lab, _evolve(lab, int(lab.dice.integers(3)), 0.0, 1.0, adapts=True))


def ga_sr(lab: Lab) -> Steps:
    return _until_stale(lab, _evolve(lab, SHORT_ROUTES, 1.0, 0.1))


def ga_rr(lab: Lab) -> Steps:
    return _until_stale(lab, _evolve(lab, RANDOM_ROUTES, 1.0, 0.1))


def ga_lr(lab: Lab) -> Steps:
    return _until_stale(lab, _evolve(lab, LARGE_ROUTES, 1.0, 0.1))


def _until_stale(lab: Lab, steps: Steps) -> Steps:
    return until_stale(steps, triangle(len(lab.places) // 2))


def _evolve(lab: Lab, crossover: int, crossing: float, mutating: float, *, adapts: bool = False) -> Steps:
    paths, costs, spare, keys = (
        lab.room(3 * POPULATION),
        np.zeros(3 * POPULATION),
        lab.room(3),
        np.zeros(len(lab.places)),
    )
    paths[:POPULATION], costs[:POPULATION] = lab.cut(lab.random_tours(POPULATION))
    stale = 0
    for generation in count(1):
        before = costs[:POPULATION].min()
        size = _breed(lab.model, lab.runs, paths, costs, crossover, crossing, mutating, spare, keys)
        kept = lab.survivors(costs[:size], POPULATION, 0.5, POPULATION)
        paths[:POPULATION], costs[:POPULATION] = paths[kept], costs[kept]
        yield best_of(paths, costs[:POPULATION])
        stale = 0 if costs[:POPULATION].min() < before else stale + 1
        if adapts and stale and crossing <= MOST_CROSSING:
            crossing += (2 * stale + generation) / POPULATION**3
        elif adapts:
            crossover, crossing = int(lab.dice.integers(3)) if stale else crossover, 0.0


@entry
def _breed(
    model: Model, runs: Array, paths: Array, costs: Array,
    crossover: int, crossing: float, mutating: float, spare: Array, keys: Array,
) -> int:  # fmt: skip
    """Writes the mutants and the children after the population. Returns the size of all three."""
    run, size = runs[0], POPULATION
    for parent in range(POPULATION):
        if uniform(run) < mutating:
            costs[size] = _insert_vertex(model, run, paths[parent], paths[size])
            size += 1
        if uniform(run) < crossing:
            first, second = tournament(run, costs[:POPULATION]), tournament(run, costs[:POPULATION])
            _cross(model, run, paths[first], paths[second], crossover, paths[size], spare, keys)
            costs[size] = path_score(model, paths[size]).cost
            size += 1
    return size


@apart
def _insert_vertex(model: Model, run: Record, parent: Array, path: Array) -> float:
    """Moves a random order to a random position in a random route, which may be a new one."""
    for _ in range(_MUTATION_TRIES):
        copy(parent[: length(parent) + 1], path)
        head = _nth_head(path, below(run, count_routes(path)))
        place = wide(path[head + 1 + below(run, route_end(path, head) - head - 1)])
        take(path, place)
        head = _nth_head(path, below(run, count_routes(path) + 1))
        if path[head] == END:
            open_route(path, wide(0), place)
            return path_score(model, path).cost
        after = head + below(run, route_end(path, head) - head)
        if not route_score(model, path, head, after, place).faults:
            put(path, after + 1, place)
            return path_score(model, path).cost
    copy(parent, path)
    return path_score(model, path).cost


@apart
def _nth_head(path: Array, number: int) -> int:
    head = 0
    for _ in range(number):
        head = route_end(path, head)
    return head


@apart
def _cross(
    model: Model,
    run: Record,
    first: Array,
    second: Array,
    crossover: int,
    child: Array,
    spare: Array,
    keys: Array,
) -> None:
    """Half the first parent's routes, and then the other orders as the second parent has them."""
    routes, head, heads, tour, is_taken = count_routes(first), wide(0), spare[0], spare[1], spare[2]
    for number in range(routes):
        cost = route_score(model, first, head, wide(NOWHERE), wide(0)).cost
        keys[number] = (
            cost if crossover == SHORT_ROUTES else -cost if crossover == LARGE_ROUTES else uniform(run)
        )
        heads[number], head = head, route_end(first, head)
    is_taken[:] = False
    end = wide(0)
    for _ in range(routes // 2):
        number = keys[:routes].argmin()
        keys[number] = np.inf
        for position in range(heads[number], route_end(first, wide(heads[number]))):
            child[end], is_taken[max(first[position], 0)] = first[position], True
            end += 1
    left = 0
    for place in tour[: flatten(second, tour)]:
        tour[left] = place
        left += not is_taken[place]
    cut(model, tour[:left], wide(0), child, end)
