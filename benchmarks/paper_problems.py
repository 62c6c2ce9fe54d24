"""The papers' instances, rebuilt by their rules."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import paper_figures
from routing_sets import BILBAO_DEPOT, ROUTING, from_orders, instance

from depot._planning.cells import Source
from depot._planning.orders import read_orders
from planner._distance import distances_m
from planner._problem import Order, Problem, Van

HOUR_S = 3600
# The paper gives no scale from distance to cost. At this speed every town is within its longest route.
BAT_METRES_PER_S = 10 / 3.6
QUITO_METRES_PER_S = 35 / 3.6


def van_problem(key: str) -> Problem:
    """Such as 75A/10: every fourth pharmacy from the first is left out, and a van holds 10."""
    name, capacity = key.split("/")
    header, *rows = (ROUTING / "bilbao100.csv").read_text().splitlines()
    if name != "100":
        del rows["ABCD".index(name[2]) :: 4 if name.startswith("75") else 2]
    return from_orders(Source(key, "\n".join([header, *rows]).encode()), capacity=capacity)


def _bat_points() -> list[tuple[int, float, float]]:
    """A cluster and a position for 1,000 nodes, first ten pharmacies at each of the 12 largest towns."""
    path = ROUTING / "pharmacies/farmacias-bizkaia-excel-es.csv"
    free = [pharmacy.stop for pharmacy in read_orders(Source.read(path), [])]
    points = []
    for cluster, (town, _) in enumerate(Counter(stop.town for stop in free).most_common(12)):
        centre = np.mean([(stop.lat, stop.lon) for stop in free if stop.town == town], axis=0)
        free.sort(key=lambda stop: (stop.town != town, math.dist(centre, (stop.lat, stop.lon))))
        points += [(cluster, stop.lat, stop.lon) for stop in free[:10]]
        del free[:10]
    chance = random.Random(1)
    for number in range(880):
        cluster, lat, lon = points[number % 12 * 10 + chance.randrange(10)]
        points.append((cluster, chance.gauss(lat, 0.002), chance.gauss(lon, 0.002)))
    return points


def _bat_nodes(name: str, size: int, clusters: int) -> list[int]:
    if size == 60:
        half = int(name.split("_")[1]) - 1
        return [at for at in range(120) if (at // 10 % 2 if clusters == 6 else at % 10 // 5) == half]
    return [at for at in range(120) if at % 10 < 8] if size == 96 else list(range(size))


def bat_problem(name: str) -> Problem:
    size, clusters, capacity, longest_s, forbidden = map(int, paper_figures.bat_instances()[name])
    points, nodes = _bat_points(), _bat_nodes(name, size, clusters)
    places = [tuple(map(float, BILBAO_DEPOT.split(","))), *(points[at][1:] for at in nodes)]
    numbers = np.array([0, *(at + 1 for at in nodes)])
    is_up, is_odd = numbers[:, None] < numbers, numbers[:, None] % 2 == 1
    factors = [
        np.where(is_up, 1, np.where(is_odd, 1.3, 0.7)),
        np.where(is_up, 1.4, np.where(is_odd, 1.56, 1.2)),
    ]
    travel_s = distances_m(places, places) / BAT_METRES_PER_S * np.array(factors)
    chance = random.Random(name)
    for cluster in {points[at][0] for at in nodes}:
        members = [place for place, at in enumerate(nodes, 1) if points[at][0] == cluster]
        chance.shuffle(members)  # One way through it stays open.
        for origin, end in chance.sample(
            sorted({*permutations(members, 2)} - {*pairwise(members)}), forbidden
        ):
            travel_s[:, origin, end] = math.inf
    orders = tuple(
        Order(id=str(at + 1), deliver=(5, 5, 10, 10)[at % 4], collect=5 * (at % 2), town=str(points[at][0]))
        for at in nodes
    )
    van = Van(capacity=capacity, start_s=6 * HOUR_S, longest_s=longest_s)
    return Problem(
        depots=("0",),
        orders=orders,
        vans=(van,),
        travel_s=travel_s,
        rush_periods=((8 * HOUR_S, 10 * HOUR_S),),
    )


def quito_problem(key: str) -> Problem:
    """Such as north/manhattan/open. Its cost is in metres."""
    route, metric, circuit = key.split("/")
    points = paper_figures.quito_routes()[route]
    hours = {"opens_s": 9.5 * HOUR_S, "closes_s": 15.5 * HOUR_S, "service_s": 780, "service_rush_s": 780}
    return Problem(
        depots=("1",),
        orders=tuple(Order(id=str(number), **hours) for number in range(2, len(points) + 1)),
        vans=(Van(count=1, start_s=9.5 * HOUR_S, is_open=circuit == "open", cost_per_s=QUITO_METRES_PER_S),),
        travel_s=distances_m(points, points, manhattan=metric == "manhattan")[None] / QUITO_METRES_PER_S,
        counts_service=False,
    )


def exact_optimum(problem: Problem) -> float:
    """Of one van's tour, by Held and Karp's method. The Quito windows never bind."""
    (van,), legs_s, size = problem.vans, problem.travel_s[0], len(problem.orders)
    least_s = np.full((1 << size, size), math.inf)
    for visited in range(1, 1 << size):
        for last in (last for last in range(size) if visited >> last & 1):
            before = visited ^ 1 << last
            least_s[visited, last] = (
                (least_s[before] + legs_s[1:, last + 1]).min() if before else legs_s[0, last + 1]
            )
    return float((least_s[-1] + legs_s[1:, 0] * (not van.is_open)).min() * van.cost_per_s)


def imols_problem(name: str) -> Problem:
    """Ten vans and soft windows, with travel and lateness of equal weight."""
    problem = instance(name)
    return replace(
        problem,
        orders=tuple(replace(order, late_cost=1) for order in problem.orders),
        vans=(replace(problem.vans[0], count=10, longest_s=math.inf),),
    )


def mdvrp_problem(name: str, van_cost: float = 0) -> Problem:
    """The chapter puts no limit on the vans."""
    problem = instance(name)
    return replace(problem, vans=tuple(replace(van, count=None, fixed_cost=van_cost) for van in problem.vans))
