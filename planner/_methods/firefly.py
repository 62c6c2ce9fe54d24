"""The discrete firefly algorithm, as the bat algorithm's paper sets it up."""

from itertools import count

from planner._kernel.chance import below
from planner._kernel.clusters import best_neighbour, hamming
from planner._kernel.compiling import entry
from planner._kernel.records import Array, Model
from planner._methods.features import ONE_FLEET
from planner._methods.lab import Lab, Steps, best_of, triangle, until_stale

REFUSES = ONE_FLEET

FIREFLIES = 100
GAMMA = 0.95


def firefly(lab: Lab) -> Steps:
    """A step is one firefly's turn, since a whole generation can take seconds."""
    return until_stale(_swarm(lab), FIREFLIES * triangle(len(lab.places)))


def _swarm(lab: Lab) -> Steps:
    (paths, costs), ranks = lab.cut(lab.random_tours(FIREFLIES)), lab.room()
    for generation in count():
        for index in range(FIREFLIES):
            _attract(lab.model, lab.runs, paths, costs, index, GAMMA**generation, len(lab.places), ranks)
            yield best_of(paths, costs)


@entry
def _attract(
    model: Model, runs: Array, paths: Array, costs: Array, index: int, light: float, size: int, ranks: Array
) -> None:
    """It moves once for each that is brighter, and looks further the more unlike that one it is."""
    for other in range(len(paths)):
        if costs[other] < costs[index]:
            reach = int(hamming(model, paths[index], paths[other], ranks) * light)
            tries = 2 + below(runs[0], max(reach - 1, 0))
            costs[index] += best_neighbour(model, runs[0], paths[index], tries, tries >= size / 2)
