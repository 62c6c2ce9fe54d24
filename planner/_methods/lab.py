"""What every paper's method works with, and the loop that runs one."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from planner._effort import Effort, Progress
from planner._evaluator import evaluate
from planner._kernel.building import build_model, build_tours
from planner._kernel.clusters import open_all
from planner._kernel.operators import cut_all
from planner._kernel.paths import END, cost_all
from planner._kernel.records import NO_TOWN, Array
from planner._problem import Problem, Route
from planner._search import completed
from planner._solution import Solution, checked, impossible_orders

# A method ends by its paper's own rule, or else after this long, unless it is given a limit.
USUAL_SECONDS = 60

_TELL_EVERY_S = 0.25

# After each step, a good path (or one for each depot) and what the method thinks of it. Less is better.
Steps = Iterator[tuple[Array, float]]
Method = Callable[["Lab"], Steps]


class Lab:
    def __init__(self, problem: Problem, seed: int, impossible: Collection[int] = ()) -> None:
        self.problem, self.impossible = problem, impossible
        self.model = build_model(problem, impossible)
        self.runs = build_tours(self.model, [seed]).run  # The compiled operators' dice.
        self.dice = np.random.default_rng(seed)
        orders = (order for order in range(len(problem.orders)) if order not in impossible)
        self.places = np.array([problem.place(order) for order in orders], np.int32)

    def room(self, *shape: int) -> Array:
        """For so many paths."""
        return np.zeros((*shape, 2 * len(self.model.orders) + 4), np.int32)

    def random_tours(self, count: int) -> Array:
        """A town's orders lie together, and are shuffled again while they take a forbidden road."""
        tours = self.dice.permuted(np.tile(self.places, (count, 1)), axis=1)
        if not self.model.rules["has_towns"][0]:
            return tours
        towns = self.model.orders["town"][tours]
        keys = np.take_along_axis(self.dice.random((count, towns.max() + 2)), towns + 1, axis=1)
        keys = np.where(towns == NO_TOWN, self.dice.random(tours.shape), keys)
        tours = np.take_along_axis(tours, keys.argsort(axis=1, kind="stable"), axis=1)
        if self.model.rules["has_forbidden"][0]:
            open_all(self.model, self.runs, tours)
        return tours

    def cut(self, tours: Array) -> tuple[Array, Array]:
        """Their paths, and the costs of those."""
        cut_all(self.model, tours, paths := self.room(len(tours)))
        return paths, self.costs(paths)

    def costs(self, paths: Array) -> Array:
        cost_all(self.model, paths, costs := np.zeros(len(paths)))
        return costs

    def survivors(self, costs: Array, count: int, elite_share: float, first_drawn: int) -> Array:
        """The best that differ in cost, and then any from the index `first_drawn` on."""
        elite = np.unique(costs, return_index=True)[1][: round(count * elite_share)]
        ranks = self.dice.random(len(costs)) + (np.arange(len(costs)) < first_drawn)
        ranks[elite] = -1
        return ranks.argsort()[:count]


def best_of(paths: Array, costs: Array) -> tuple[Array, float]:
    return paths[costs.argmin()], float(costs.min())


def until_stale(steps: Steps, patience: float) -> Steps:
    """Ends once that many steps in a row have found nothing better."""
    best, stale = math.inf, 0
    for path, cost in steps:
        yield path, cost
        best, stale = (cost, 0) if cost < best - 1e-7 else (best, stale + 1)
        if stale >= patience:
            return


def triangle(count: int) -> int:
    """count + (1 + 2 + ... + count), the patience of the first two papers."""
    return count + count * (count + 1) // 2


def routes_of(problem: Problem, paths: Array) -> list[Route]:
    routes: list[tuple[int, list[int]]] = []
    for path in np.atleast_2d(paths).tolist():
        for entry in path[: path.index(END)]:
            if entry < END:
                routes.append((-1 - entry, []))
            else:
                routes[-1][1].append(entry - len(problem.depots))
    return [Route(van, tuple(orders)) for van, orders in routes if orders]


def best_routes(
    problem: Problem, method: Method, effort: Effort, impossible: Collection[int] = ()
) -> list[Route]:
    """As the method leaves them, sound or not."""
    # Compiles it, so that its time does not go on that.
    depots = len(problem.depots)
    small = [*range(depots), *(problem.place(o) for o in range(len(problem.orders)) if o not in impossible)]
    small = small[: depots + 2]
    orders = tuple(problem.orders[place - depots] for place in small[depots:])
    trial = replace(problem, orders=orders, travel_s=problem.travel_s[:, small][:, :, small])
    for _ in islice(method(Lab(trial, 0)), 3):
        pass

    began_s = told_s = time.monotonic()
    limit_s = USUAL_SECONDS if effort.seconds is None and not effort.iterations else effort.limit_s
    best, least = None, math.inf
    for path, cost in islice(method(Lab(problem, effort.seed, impossible)), effort.iterations):
        if best is None or cost < least:
            best, least = path.copy(), cost
        now_s = time.monotonic()
        if effort.stop.is_set() or now_s - began_s >= limit_s:
            break
        if effort.tell and now_s >= told_s:
            told_s, routes = now_s + _TELL_EVERY_S, routes_of(problem, best)
            effort.tell(Progress((now_s - began_s) / limit_s, evaluate(problem, routes).cost, len(routes), 0))
    return routes_of(problem, best)


def run_method(problem: Problem, method: Method, effort: Effort) -> Solution:
    """Routes that break a rule are taken apart, and their orders put wherever they cost least."""
    impossible = set(impossible_orders(problem))
    if len(impossible) == len(problem.orders):
        return checked(problem, [])
    routes = sorted(best_routes(problem, method, effort, impossible), key=lambda route: -len(route.orders))
    if not evaluate(problem, routes).faults:
        return checked(problem, routes)
    sound: list[Route] = []
    for route in routes:
        sound += [] if evaluate(problem, [*sound, route]).faults else [route]
    return checked(problem, completed(problem, sound, impossible))
