"""Evolutionary simulated annealing, as the bat algorithm's paper sets it up."""

import math

import numpy as np

from planner._kernel.chance import uniform
from planner._kernel.clusters import best_neighbour
from planner._kernel.compiling import entry, wide
from planner._kernel.operators import copy
from planner._kernel.records import Array, Model
from planner._methods.features import ONE_FLEET
from planner._methods.lab import Lab, Steps, best_of, triangle, until_stale

REFUSES = ONE_FLEET

POPULATION = 100
FIRST_ACCEPTANCE = 0.95
COOLING = 0.95


def esa(lab: Lab) -> Steps:
    return until_stale(_cool(lab), triangle(len(lab.places)))


def _cool(lab: Lab) -> Steps:
    paths, costs = lab.cut(lab.random_tours(POPULATION))
    exchanges, trial = lab.dice.random(POPULATION) < 0.5, lab.room()
    temperature = float(-np.ptp(costs) / math.log(FIRST_ACCEPTANCE))
    while True:
        _step(lab.model, lab.runs, paths, costs, exchanges, temperature, trial)
        temperature *= COOLING
        yield best_of(paths, costs)


@entry
def _step(
    model: Model, runs: Array, paths: Array, costs: Array, exchanges: Array, temperature: float, trial: Array
) -> None:
    for index in range(len(paths)):
        copy(paths[index], trial)
        change = best_neighbour(model, runs[0], trial, wide(1), exchanges[index])
        if change <= -temperature * math.log(1 - uniform(runs[0])):
            copy(trial, paths[index])
            costs[index] += change
