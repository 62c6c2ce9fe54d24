"""Prins's hybrid of GRASP and evolutionary local search."""

import numpy as np

from planner._kernel.chance import below
from planner._kernel.compiling import entry, wide
from planner._kernel.cutting import flatten, split
from planner._kernel.descent import IS_SETTLED, descend
from planner._kernel.operators import nearest_neighbour, swap
from planner._kernel.paths import path_score
from planner._kernel.records import Array, Model
from planner._methods.features import Feature
from planner._methods.lab import Lab, Steps, best_of

REFUSES = frozenset(Feature)

PHASES, ITERATIONS, CHILDREN = 5, 40, 100
FEWEST_SWAPS, MOST_SWAPS = 1, 2
_BATCH = 10  # Children between looks at the clock.


def grasp_els(lab: Lab) -> Steps:
    children, costs, tour = lab.room(CHILDREN), np.zeros(CHILDREN), lab.places.copy()
    whole = lab.room(IS_SETTLED + 1)
    room = (lab.model, lab.runs, tour, whole, np.zeros((2, whole.shape[1])))
    swaps = FEWEST_SWAPS
    for _ in range(PHASES):
        _bear(*room, lab.room(), 0, children[:1], costs)
        parent, cost = children[0].copy(), float(costs[0])
        yield parent, cost
        for _ in range(ITERATIONS):
            for first in range(0, CHILDREN, _BATCH):
                _bear(*room, parent, swaps, children[first : first + _BATCH], costs[first:])
                yield best_of(children, costs[: first + _BATCH])
            if costs.min() < cost - 1e-9:
                parent, cost, swaps = children[costs.argmin()].copy(), float(costs.min()), FEWEST_SWAPS
            else:
                swaps = min(swaps + 1, MOST_SWAPS)


@entry
def _bear(
    model: Model, runs: Array, tour: Array, whole: Array, sums: Array,
    parent: Array, swaps: int, children: Array, costs: Array,
) -> None:  # fmt: skip
    """With no swaps, a child starts from a nearest-neighbour tour and not from the parent."""
    run = runs[0]
    for index in range(len(children)):
        if swaps:
            flatten(parent, tour)
        else:
            nearest_neighbour(model, run, tour, wide(0))
        for _ in range(swaps):
            first = below(run, len(tour))
            swap(tour, first, (first + 1 + below(run, len(tour) - 1)) % len(tour))
        split(model, tour, children[index], sums)
        descend(model, children[index], parent, whole, sums)
        costs[index] = path_score(model, children[index]).cost
