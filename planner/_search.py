"""The default search: several annealing chains side by side, of which the worse give way to the better."""

import math
import time
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner._effort import Effort, Progress
from planner._evaluator import evaluate
from planner._kernel.annealing import anneal
from planner._kernel.building import best_routes, build_model, build_tours, put_routes
from planner._kernel.records import NO_OVERLOAD, Model, Tours
from planner._problem import Order, Problem, Route, Van
from planner._solution import Solution, checked, impossible_orders

# The first and the last, in mean legs of the first solution. A small problem has time for a wider range.
_TEMPERATURES = (1.5, 0.015)
_SMALL_TEMPERATURES = (2.0, 0.007)
# The chains are compared after each round. Over this share of the run they dwindle to one for each thread.
_ROUNDS = 100
_DWINDLING = (0.6, 0.9)
_MOST_CHAINS = 16  # For each thread.
# A chain needs about this many iterations for each pair of orders. More do it less good than another chain.
_ITERATIONS_PER_PAIR = 10
_USUAL_ITERATIONS_PER_S = 150_000
_BATCH = 100  # Iterations between looks at the clock.
_TELL_EVERY_S = 0.25


def search(problem: Problem, effort: Effort) -> Solution:
    impossible = set(impossible_orders(problem))
    if len(impossible) == len(problem.orders):
        return checked(problem, [])
    return checked(problem, _Population(problem, effort, impossible).run())


def completed(problem: Problem, routes: Sequence[Route], impossible: Collection[int]) -> list[Route]:
    """With each missing order put where it costs least, and no search."""
    model = build_model(problem, impossible)
    return best_routes(model, _first_solution(model, 0, 0, impossible, routes))


def compile_kernel() -> None:
    """Loads it from the cache, or else compiles it, so that no search's time goes on that."""
    problem = Problem(depots=("",), orders=(Order(id=""),), vans=(Van(),), travel_s=np.zeros((1, 2, 2)))
    _first_solution(build_model(problem, ()), 0, 0, ())


def _first_solution(
    model: Model, seed: int, chain: int, impossible: Collection[int], routes: Sequence[Route] = ()
) -> Tours:
    tours = build_tours(model, [seed, chain])
    put_routes(model, tours, routes, impossible)
    anneal(model, tours, 1, 0.0, True)
    return tours


class _Population:
    def __init__(self, problem: Problem, effort: Effort, impossible: Collection[int]) -> None:
        compile_kernel()
        self._began_s = self._told_s = time.monotonic()
        self._problem, self._effort, self._impossible = problem, effort, impossible
        self._seconds = effort.limit_s
        self._model = model = build_model(problem, impossible)
        expected = effort.iterations or self._seconds * _USUAL_ITERATIONS_PER_S
        each = min(max(1, int(expected / (_ITERATIONS_PER_PAIR * len(problem.orders) ** 2))), _MOST_CHAINS)
        self._count = each * effort.threads
        self._chains = [_first_solution(model, effort.seed, 0, impossible)]

        stops = self._chains[0].stops[len(problem.depots) : len(model.orders)]
        legs = stops["leg"][(stops["route"] >= 0) & (stops["leg"] > 0)]
        self._unit = (legs.mean() if len(legs) else 1) * np.mean([van.cost_per_s for van in problem.vans])
        self._temperatures = _SMALL_TEMPERATURES if each > 1 else _TEMPERATURES
        amounts = np.maximum(model.orders["deliver"], model.orders["collect"])
        self._price = self._unit / max(amounts.mean(), 1e-9)
        model.rules["least_price"] = self._price / 100
        anneal(model, self._chains[0], _BATCH, 0.0, False)  # However short the time, the worst slips go.

    def run(self) -> list[Route]:
        effort = self._effort
        with ThreadPoolExecutor(effort.threads) as pool:
            self._chains += pool.map(
                lambda chain: _first_solution(self._model, effort.seed, chain, self._impossible),
                range(1, self._count),
            )
            if _has_room(self._problem, self._impossible):
                # Overloading helps most problems and harms some, so spare chains do without.
                for chain in self._chains[:: 2 if self._count > effort.threads else 1]:
                    chain.run["excess_cost"] = 10 * self._price
            for number in range(_ROUNDS):
                lanes = [self._chains[lane :: effort.threads] for lane in range(effort.threads)]
                work = [pool.submit(self._work, lane, number) for lane in lanes[1:]]
                try:
                    self._work(lanes[0], number, tells=True)
                except BaseException:
                    effort.stop.set()  # Or the pool would wait for the other threads' whole round.
                    raise
                for future in work:
                    future.result()
                if effort.stop.is_set() or time.monotonic() >= self._began_s + self._seconds:
                    break
                self._select(number + 1)
        return best_routes(self._model, min(self._chains, key=_best_cost))

    def _work(self, chains: Sequence[Tours], number: int, *, tells: bool = False) -> None:
        """One round of one thread, which its chains share."""
        limit, (first, last) = self._effort.iterations, self._temperatures
        for turn, chain in enumerate(chains):
            share, end = ((number + part / len(chains)) / _ROUNDS for part in (turn, turn + 1))
            left = round(limit * end) - round(limit * share) if limit else math.inf
            while left > 0 and not self._effort.stop.is_set():
                timed_share = (time.monotonic() - self._began_s) / max(self._seconds, 1e-9)
                if timed_share >= (1 if limit else end):
                    break
                share = max(share, timed_share)
                heat = first * (last / first) ** share
                anneal(self._model, chain, int(min(left, _BATCH)), float(self._unit * heat), False)
                left -= _BATCH
                if tells:
                    self._tell(share, chains)

    def _select(self, rounds_done: int) -> None:
        threads, chains = self._effort.threads, self._chains
        if rounds_done == _ROUNDS // 2:
            for chain in chains:
                self._stop_overloading_if_short(chain)
        start, end = _DWINDLING
        share = min(max((rounds_done / _ROUNDS - start) / (end - start), 0), 1)
        chains.sort(key=_best_cost)
        del chains[threads * round((self._count / threads) ** (1 - share)) :]
        if len(chains) == threads and _best_cost(chains[0]) < _best_cost(chains[-1]) and share > 0:
            chance = chains[-1].run["chance"].copy()
            for worst, best in zip(chains[-1], chains[0], strict=True):
                worst[...] = best
            chains[-1].run["chance"] = chance

    def _stop_overloading_if_short(self, chain: Tours) -> None:
        """If the vans cannot take every order, an overload only hides which ones to leave out."""
        routes = best_routes(self._model, chain)
        if sum(len(route.orders) for route in routes) + len(self._impossible) < len(self._problem.orders):
            chain.run["excess_cost"] = NO_OVERLOAD
            put_routes(self._model, chain, routes, self._impossible)

    def _tell(self, share: float, own: Sequence[Tours]) -> None:
        """Only of this thread's chains, which no other is changing."""
        if self._effort.tell and time.monotonic() >= self._told_s:
            self._told_s = time.monotonic() + _TELL_EVERY_S * max(1, len(self._problem.orders) / 1000)
            routes = best_routes(self._model, min(own, key=_best_cost))
            verdict = evaluate(self._problem, routes)
            self._effort.tell(Progress(share, verdict.cost, len(routes), len(verdict.left_out)))


def _best_cost(chain: Tours) -> float:
    return float(chain.run["best_cost"][0])


def _has_room(problem: Problem, impossible: Collection[int]) -> bool:
    room = sum(van.capacity * (van.count or math.inf) for van in problem.vans)
    orders = [order for index, order in enumerate(problem.orders) if index not in impossible]
    return max(sum(order.deliver for order in orders), sum(order.collect for order in orders)) <= room
