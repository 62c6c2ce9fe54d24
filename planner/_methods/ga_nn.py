"""The genetic algorithm seeded by nearest neighbour, of the Quito case study."""

import numpy as np

from planner._kernel.chance import below
from planner._kernel.compiling import apart, entry
from planner._kernel.operators import chain_all, copy, swap, tournament, two_cuts
from planner._kernel.records import Array
from planner._methods.features import ONE_FLEET, Feature
from planner._methods.lab import Lab, Steps, best_of

REFUSES = ONE_FLEET | {Feature.TOWNS}

POPULATION = 50
GENERATIONS = 10


def ga_nn(lab: Lab) -> Steps:
    tours = lab.random_tours(POPULATION)
    chain_all(lab.model, lab.runs, tours)
    for _ in range(GENERATIONS + 1):
        paths, costs = lab.cut(tours)
        yield best_of(paths, costs)
        parents, tours = tours, np.empty_like(tours)
        _breed(lab.runs, parents, costs, tours)


@entry
def _breed(runs: Array, parents: Array, costs: Array, children: Array) -> None:
    run, size = runs[0], parents.shape[1]
    for index in range(0, len(children), 2):
        mother, father = parents[tournament(run, costs)], parents[tournament(run, costs)]
        first, last = two_cuts(run, size)
        _map_partially(mother, father, first, last, children[index])
        _map_partially(father, mother, first, last, children[index + 1])
        for child in children[index : index + 2]:
            swap(child, below(run, size), below(run, size))


@apart
def _map_partially(base: Array, donor: Array, first: int, last: int, child: Array) -> None:
    """PMX: the donor's stretch is swapped into the base."""
    copy(base, child)
    for position in range(first, last + 1):
        other = 0
        while child[other] != donor[position]:
            other += 1
        swap(child, position, other)
