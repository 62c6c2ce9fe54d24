"""Small problems with every mix of features, and their exact optimum."""

import math
import random
from functools import cache
from itertools import permutations

import numpy as np

from planner._evaluator import evaluate
from planner._problem import Order, Problem, Route, Van

HOUR = 3600
FEATURES = (
    "rush",
    "towns",
    "collect",
    "forbidden",
    "longest",
    "hard",
    "soft",
    "open",
    "depots",
    "mixed",
    "few",
)


def on_a_line(positions, orders, vans=(Van(),), **options):  # noqa: B008
    """The depot is at 0, and a unit of distance takes a second."""
    at = np.array([0, *positions], dtype=float)
    named = tuple(Order(id=chr(ord("A") + index), **order) for index, order in enumerate(orders))
    travel_s = options.pop("travel_s", abs(at[:, None] - at)[None])
    return Problem(depots=("depot",), orders=named, vans=tuple(vans), travel_s=travel_s, **options)


def random_problem(seed, size, features=None):
    chance = random.Random(seed)
    on = {name for name in FEATURES if chance.random() < 0.4} if features is None else set(features)
    depots = 1 + ("depots" in on)
    places = np.array([(chance.uniform(0, 1500), chance.uniform(0, 1500)) for _ in range(depots + size)])
    noise = np.random.default_rng(seed)
    travel_s = np.linalg.norm(places[:, None] - places, axis=2)[None]
    if "rush" in on:
        travel_s = travel_s * noise.uniform(0.8, 1.8, (2, len(places), len(places)))
    if "forbidden" in on:
        travel_s[:, noise.random(travel_s.shape[1:]) < 0.2] = math.inf

    def order(index):
        opens_s = 8 * HOUR + chance.uniform(0, 2 * HOUR)
        window = {"opens_s": opens_s, "closes_s": opens_s + chance.uniform(300, HOUR)}
        service_s = chance.choice([100, 300])
        return Order(
            id=f"P{index}",
            deliver=chance.randint(0, 4),
            collect=chance.randint(0, 4) * ("collect" in on),
            service_s=service_s,
            service_rush_s=service_s + 200 * ("rush" in on),
            late_cost=2 if "soft" in on and ("hard" not in on or index % 2) else math.inf,
            town=f"T{chance.randrange(size // 2)}" if "towns" in on else None,
            needs=frozenset({"cold"} if "mixed" in on and chance.random() < 0.2 else ()),
            **window if on & {"hard", "soft"} and chance.random() < 0.7 else {},
        )

    usual = {
        "start_s": 8 * HOUR,
        "longest_s": 2 * HOUR if "longest" in on else math.inf,
        "is_open": "open" in on,
        "count": 1 + size // 8 if "few" in on else None,
    }
    vans = [Van(depot=depot, capacity=10, **usual) for depot in range(depots)]
    if "mixed" in on:
        vans.append(Van(capacity=14, has=frozenset({"cold"}), fixed_cost=500, cost_per_s=1.2, **usual))
    return Problem(
        depots=tuple(f"D{depot}" for depot in range(depots)),
        orders=tuple(map(order, range(size))),
        vans=tuple(vans),
        travel_s=travel_s,
        rush_periods=((8.5 * HOUR, 9 * HOUR),),
        service_rush_periods=((8.25 * HOUR, 8.75 * HOUR),),
    )


def optimum(problem):
    """The least cost of serving every order, by trying everything. Infinite if that cannot be done."""
    everyone = frozenset(range(len(problem.orders)))
    cheapest = {}
    for size in range(1, len(everyone) + 1):
        for orders in permutations(everyone, size):
            towns = {problem.orders[order].town for order in orders} - {None}
            if any(problem.orders[other].town in towns for other in everyone.difference(orders)):
                continue
            for van in range(len(problem.vans)):
                if not (verdict := evaluate(problem, [Route(van, orders)])).faults:
                    key = (van, frozenset(orders))
                    cheapest[key] = min(cheapest.get(key, math.inf), verdict.cost)

    @cache
    def rest(left, free):
        if not left:
            return 0
        options = (
            cost + rest(left - orders, (*free[:van], free[van] - 1, *free[van + 1 :]))
            for (van, orders), cost in cheapest.items()
            if free[van] and min(left) in orders and orders <= left
        )
        return min(options, default=math.inf)

    return rest(everyone, tuple(van.count or len(everyone) for van in problem.vans))
