"""The discrete and improved bat algorithm, for towns served in one go."""

import math
from itertools import count

import numpy as np

from planner._kernel.chance import below, uniform
from planner._kernel.clusters import best_neighbour, hamming
from planner._kernel.compiling import entry
from planner._kernel.operators import copy
from planner._kernel.records import Array, Model
from planner._methods.features import ONE_FLEET
from planner._methods.lab import Lab, Steps, triangle, until_stale

REFUSES = ONE_FLEET

BATS = 100
BEST_BATS = 10
ALPHA = GAMMA = 0.98


def daiba(lab: Lab) -> Steps:
    return until_stale(_fly(lab), triangle(len(lab.places)))


def _fly(lab: Lab) -> Steps:
    # After the bats come the best position so far, and room for a trial.
    paths, costs = lab.cut(lab.random_tours(BATS + 2))
    paths[BATS], costs[BATS] = paths[costs[:BATS].argmin()], costs[:BATS].min()
    first_pulses = lab.dice.uniform(0.1, 0.4, BATS)
    traits, ranks = np.stack([lab.dice.uniform(0.7, 1, BATS), first_pulses, first_pulses]), lab.room()
    for generation in count(1):
        leaders = costs[:BATS].argsort()[:BEST_BATS]
        _move(lab.model, lab.runs, paths, costs, traits, leaders, generation, len(lab.places), ranks)
        yield paths[BATS], float(costs[BATS])


@entry
def _move(
    model: Model, runs: Array, paths: Array, costs: Array,
    traits: Array, leaders: Array, generation: int, size: int, ranks: Array,
) -> None:  # fmt: skip
    run, loudness, pulses, first_pulses, best, trial = (
        runs[0],
        traits[0],
        traits[1],
        traits[2],
        BATS,
        BATS + 1,
    )
    for bat in range(BATS):
        velocity = 1 + below(run, hamming(model, paths[bat], paths[best], ranks))
        is_wide = velocity >= size / 2
        costs[bat] += best_neighbour(model, run, paths[bat], velocity, is_wide)
        source = leaders[below(run, BEST_BATS)] if uniform(run) > pulses[bat] else bat
        copy(paths[source], paths[trial])
        cost = costs[source] + (
            best_neighbour(model, run, paths[trial], velocity, is_wide) if source != bat else 0
        )
        if uniform(run) < loudness[bat] and cost < costs[best]:
            copy(paths[trial], paths[bat])
            costs[bat] = cost
            loudness[bat] *= ALPHA
            pulses[bat] = first_pulses[bat] * (1 - math.exp(-GAMMA * generation))
        if costs[bat] < costs[best]:
            copy(paths[bat], paths[best])
            costs[best] = costs[bat]
