"""IMOLS: a genetic algorithm, a neighbourhood search, and a local search for each objective."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from planner._kernel.building import build_model
from planner._kernel.chance import below, uniform
from planner._kernel.compiling import apart, entry, inner, wide
from planner._kernel.cutting import flatten, split
from planner._kernel.operators import (
    any_order,
    best_position,
    chain_all,
    copy,
    open_route,
    place_cheaply,
    put,
    relocate,
    reverse,
    swap,
    take,
    two_cuts,
)  # fmt: skip
from planner._kernel.paths import END, NOWHERE, length, path_score, route_end, route_head, stretch_score
from planner._kernel.records import Array, Model, Record
from planner._methods.features import ONE_FLEET, Feature
from planner._methods.lab import Lab, Steps

REFUSES = ONE_FLEET | {Feature.TOWNS}

POPULATION, GENERATIONS, MUTATING = 5000, 500, 0.05
# The paper gives no figure for these.
SHAKES = LOCAL_SEARCHES = 5000
MOST_REMOVED = 3
ARCHIVE = 200

_BATCH = 50
_HARD_WEIGHT = 1e6
TRAVEL, LATENESS = range(2)


class Front(NamedTuple):
    """The archive of solutions that no other dominates. A free row has infinite scores."""

    paths: Array
    scores: Array
    # Working space.
    trial: Array
    spare: Array
    labels: Array


def imols(lab: Lab, dynamic: Sequence[int] = ()) -> Steps:
    """The `dynamic` orders are unknown at first, and are then put into the plan one by one."""
    orders = lab.problem.orders
    weight = min(
        float(np.mean([order.late_cost for order in orders if order.closes_s < math.inf] or 1)), _HARD_WEIGHT
    )
    model = _model_with(lab, late_cost=0)
    # Where time cannot break a route, a tour is cut by its travel alone, which is quicker.
    is_timed = lab.problem.vans[0].longest_s < math.inf
    cutter = model if is_timed else _model_with(lab, opens_s=0, closes_s=math.inf)
    late = np.array([lab.problem.place(order) for order in dynamic], np.int32)
    tours = lab.random_tours(POPULATION)
    tours = tours[~np.isin(tours, late)].reshape(POPULATION, -1)
    front = Front(
        lab.room(ARCHIVE), np.full((ARCHIVE, 2), np.inf), lab.room(), lab.room(), np.zeros(lab.room(2).shape)
    )
    scores = np.full((POPULATION, 2), np.inf)

    def chosen() -> tuple[Array, float]:
        path = front.paths[
            (front.scores[:, TRAVEL] + max(weight, 1e-9) * front.scores[:, LATENESS]).argmin()
        ].copy()
        return path, _add_dynamic(model, path, late, weight)

    for first in range(0, POPULATION, 2 * _BATCH):
        chain_all(model, lab.runs, tours[first : first + _BATCH])
        _breed(model, cutter, lab.runs, tours, scores, front, first, first + 2 * _BATCH, False)
        _search(model, lab.runs, front, 0, 0)
        yield chosen()
    for _ in range(GENERATIONS):
        _breed(model, cutter, lab.runs, tours, scores, front, 0, POPULATION, True)
        yield chosen()
    for shakes, searches in [(_BATCH, 0)] * (SHAKES // _BATCH) + [(0, _BATCH)] * (LOCAL_SEARCHES // _BATCH):
        _search(model, lab.runs, front, shakes, searches)
        yield chosen()


def _model_with(lab: Lab, **changes: Any) -> Model:
    orders = tuple(replace(order, **changes) for order in lab.problem.orders)
    return build_model(replace(lab.problem, orders=orders), lab.impossible)


@inner
def _dominates(first: Array, cost: float, late_s: float) -> bool:
    """Or equals."""
    return bool(first[TRAVEL] <= cost + 1e-9 and first[LATENESS] <= late_s + 1e-9)


@apart
def _offer(model: Model, front: Front) -> tuple[float, float, bool]:
    """Scores the trial, and keeps it unless it is dominated."""
    cost, late_s, faults = path_score(model, front.trial)
    late_s += cost if faults else 0.0
    free = NOWHERE
    for index in range(ARCHIVE):
        if _dominates(front.scores[index], cost, late_s):
            return cost, late_s, False
    for index in range(ARCHIVE):
        if cost <= front.scores[index, TRAVEL] and late_s <= front.scores[index, LATENESS]:
            front.scores[index, TRAVEL] = front.scores[index, LATENESS] = np.inf
            free = index if free == NOWHERE else free
    if free != NOWHERE:
        copy(front.trial, front.paths[free])
        front.scores[free, TRAVEL], front.scores[free, LATENESS] = cost, late_s
    return cost, late_s, free != NOWHERE


@apart
def _any_member(run: Record, front: Front) -> int:
    used = 0
    for index in range(ARCHIVE):
        used = index + 1 if front.scores[index, TRAVEL] < np.inf else used
    index = below(run, used)
    while front.scores[index, TRAVEL] == np.inf:
        index = below(run, used)
    return index


@entry
def _breed(
    model: Model,
    cutter: Model,
    runs: Array,
    tours: Array,
    scores: Array,
    front: Front,
    first: int,
    last: int,
    crosses: bool,
) -> None:
    """Without `crosses`, it only scores these tours."""
    run, size = runs[0], tours.shape[1]
    child, is_taken = front.spare[:size], front.labels[0]
    for index in range(first, last):
        if crosses:
            index, rival = below(run, len(tours)), below(run, len(tours))
            index = (
                rival if _dominates(scores[rival], scores[index, TRAVEL], scores[index, LATENESS]) else index
            )
            flatten(front.paths[_any_member(run, front)], front.trial)
            mother, father = front.trial[:size], tours[index]
            mother, father = (mother, father) if uniform(run) < 0.5 else (father, mother)
            _cross_in_order(run, mother, father, child, is_taken)
            if uniform(run) < MUTATING:
                swap(child, below(run, size), below(run, size))
        else:
            copy(tours[index], child)
        split(cutter, child, front.trial, front.labels)
        cost, late_s, _ = _offer(model, front)
        if not _dominates(scores[index], cost, late_s):
            copy(child, tours[index])
            scores[index, TRAVEL], scores[index, LATENESS] = cost, late_s


@apart
def _cross_in_order(run: Record, mother: Array, father: Array, child: Array, is_taken: Array) -> None:
    first, last = two_cuts(run, len(child))
    for position in range(len(child)):
        child[position], is_taken[mother[position]] = mother[position], first <= position <= last
    position = 0
    for place in father:
        if not is_taken[place]:
            position = last + 1 if position == first else position
            child[position] = place
            position += 1


@entry
def _search(model: Model, runs: Array, front: Front, shakes: int, searches: int) -> None:
    run, path = runs[0], front.trial
    for _ in range(shakes):
        member, neighbourhood = _any_member(run, front), 0
        copy(front.paths[member], front.spare)
        while neighbourhood < 2:
            copy(front.spare, path)
            position = any_order(run, path)
            place = wide(path[position])
            if neighbourhood:
                other, position = position, any_order(run, path)
                swap(path, position, other)
            elif length(path) > 2:
                take(path, place)
                position = 1 + below(run, length(path))
                put(path, position, place)
            _two_opt(model, path, route_head(path, position))
            if _offer(model, front)[2]:
                copy(path, front.spare)
            else:
                neighbourhood += 1
    for _ in range(searches):
        copy(front.paths[_any_member(run, front)], path)
        for objective in range(3):
            _improve(model, run, path, objective, front.spare)
            _offer(model, front)


@apart
def _two_opt(model: Model, path: Array, head: int) -> None:
    """Takes each reversal in a route that is no worse in either objective."""
    end, score = route_end(path, head), stretch_score(model, path, head, head)
    for first in range(head + 1, end):
        for last in range(first + 1, end):
            reverse(path, first, last)
            new = stretch_score(model, path, head, head)
            if new.cost <= score.cost and new.late_s <= score.late_s:
                score = new
            else:
                reverse(path, first, last)


@apart
def _improve(model: Model, run: Record, path: Array, objective: int, held: Array) -> None:
    """Reinserts any order; or the worst of the latest route; or all of the shortest route."""
    chosen, most, head = 0, -np.inf, 0
    while path[head] != END:
        rank = (
            stretch_score(model, path, head, head).late_s
            if objective == LATENESS
            else head - route_end(path, head)
        )
        chosen, most = (head, rank) if rank > most else (chosen, most)
        head = route_end(path, head)
    size = route_end(path, chosen) - chosen - 1
    count = (
        1
        if objective == TRAVEL
        else min(size, 1 + below(run, wide(MOST_REMOVED)))
        if objective == LATENESS
        else size
    )
    for index in range(count):
        position = any_order(run, path) if objective == TRAVEL else _worst_stop(model, path, chosen)
        held[index] = path[position]
        take(path, wide(held[index]))
    for place in held[:count]:
        place_cheaply(model, path, wide(0), wide(place), 1.0 if objective else 0.0, False)


@apart
def _worst_stop(model: Model, path: Array, head: int) -> int:
    """The one without which the route gains most."""
    end, worst, least = route_end(path, head), head + 1, np.inf
    for position in range(head + 1, end):
        place = path[position]
        relocate(path, position, end - 1)
        path[end - 1] = END
        score = stretch_score(model, path, head, head)
        path[end - 1] = place
        relocate(path, end - 1, position)
        worst, least = (
            (position, score.cost + score.late_s) if score.cost + score.late_s < least else (worst, least)
        )
    return worst


@entry
def _add_dynamic(model: Model, path: Array, places: Array, weight: float) -> float:
    """Returns the path's weighted score."""
    for place in places:
        added, position = best_position(model, path, wide(place), weight, False)
        before = path_score(model, path)
        open_route(path, wide(0), wide(place))
        alone = path_score(model, path)
        if position != NOWHERE and added < alone.cost - before.cost + weight * (alone.late_s - before.late_s):
            take(path, wide(place))
            put(path, position, wide(place))
    score = path_score(model, path)
    return score.cost + weight * (score.late_s + (score.cost if score.faults else 0.0))
