"""The evolutionary algorithm with mutation alone, as the bat algorithm's paper sets it up."""

import numpy as np

from planner._kernel.chance import uniform
from planner._kernel.clusters import best_neighbour
from planner._kernel.compiling import entry, wide
from planner._kernel.records import Array, Model
from planner._methods.features import ONE_FLEET
from planner._methods.lab import Lab, Steps, best_of, triangle, until_stale

REFUSES = ONE_FLEET

POPULATION = 100
ELITE_SHARE = 0.7


def ea(lab: Lab) -> Steps:
    return until_stale(_evolve(lab), triangle(len(lab.places)))


def _evolve(lab: Lab) -> Steps:
    paths, costs = lab.cut(lab.random_tours(POPULATION))
    while True:
        paths, costs = np.concatenate([paths, paths]), np.concatenate([costs, costs])
        _mutate(lab.model, lab.runs, paths[POPULATION:], costs[POPULATION:])
        kept = lab.survivors(costs.round(6), POPULATION, ELITE_SHARE, 0)
        paths, costs = paths[kept], costs[kept]
        yield best_of(paths, costs)


@entry
def _mutate(model: Model, runs: Array, paths: Array, costs: Array) -> None:
    for index in range(len(paths)):
        costs[index] += best_neighbour(model, runs[0], paths[index], wide(1), uniform(runs[0]) < 0.5)
