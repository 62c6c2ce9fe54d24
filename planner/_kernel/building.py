"""Lays a problem out for the kernel, and moves solutions in and out of it."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from planner._evaluator import DAY_S, is_within
from planner._kernel import records
from planner._kernel.records import IMPOSSIBLE, LEFT_OUT, NO_TOWN, TOP, Array, Model, Tours
from planner._kernel.tours import take_up
from planner._problem import Floats, Problem, ProblemError, Route

_NEAREST = 100
_LOCAL_FROM_ORDERS = 400
_BLOCK_ROWS = 256
_MOST_DAYS = 400
_MOST_STOPS = 2**16  # They are numbered in 16 bits.
_URGENT_WEIGHT = 10
# Sums of decimals are not exact. The evaluator allows more.
_ROUNDING = 1e-8


def build_model(problem: Problem, impossible: Collection[int]) -> Model:
    leaving = np.ascontiguousarray(problem.travel_s, dtype=np.float64)
    turned = leaving.transpose(0, 2, 1)
    arriving = leaving if np.array_equal(leaving, turned) else np.ascontiguousarray(turned)
    needs = list(dict.fromkeys(order.needs for order in problem.orders))
    longest_leg = max(float(row.max(where=row < math.inf, initial=0)) for layer in leaving for row in layer)
    orders = _orders(problem, needs, longest_leg, impossible)
    spans = _spans(problem)
    nearest = _nearest(leaving[0], arriving[0], len(problem.depots))
    return Model(
        rules=_rules(problem, orders, nearest, is_varying=len(spans) > 1),
        leaving=leaving,
        arriving=arriving,
        orders=orders,
        kinds=_kinds(problem),
        may_serve=np.array([[need <= van.has for van in problem.vans] for need in needs]),
        nearest=nearest,
        spans=spans,
    )


def build_tours(model: Model, seed: Sequence[int]) -> Tours:
    routes = np.zeros(model.kinds["last_route"][-1] + 1, records.ROUTE)
    lists = np.zeros((TOP + 1, len(model.orders) + len(routes) + 1), np.int64)
    for number, kind in enumerate(model.kinds):
        routes["kind"][kind["first_route"] : kind["last_route"] + 1] = number
        lists[TOP, number] = kind["first_route"]
    stops = np.zeros(len(model.orders) + len(routes), records.STOP)
    run = np.zeros(1, records.RUN)
    run["chance"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    run["best_cost"], run["excess_cost"] = math.inf, records.NO_OVERLOAD
    return Tours(
        run=run,
        stops=stops,
        routes=routes,
        kept_stops=stops.copy(),
        kept_routes=routes.copy(),
        best_next=np.zeros(len(stops), np.uint16),
        marks=np.zeros((2, len(routes)), np.int64),
        lists=lists,
        keys=np.zeros(len(stops)),
    )


def put_routes(model: Model, tours: Tours, routes: Sequence[Route], impossible: Collection[int] = ()) -> None:
    """Makes them the present solution. The `impossible` orders are never tried."""
    depots, places = int(model.rules["depots"][0]), len(model.orders)
    following = tours.stops["next"]
    following[places:] = model.kinds["end"][tours.routes["kind"]]
    tours.stops["route"] = LEFT_OUT
    tours.stops["route"][[depots + order for order in impossible]] = IMPOSSIBLE
    tours.lists[records.TOWN_STOP] = 0
    used: Counter[int] = Counter()
    for van, orders in routes:
        head = places + int(model.kinds["first_route"][van]) + used[van]
        used[van] += 1
        chain = [depots + order for order in orders]
        following[[head, *chain]] = [*chain, model.kinds["end"][van]]
    take_up(model, tours)


def best_routes(model: Model, tours: Tours) -> list[Route]:
    depots, places = int(model.rules["depots"][0]), len(model.orders)
    following = tours.best_next.tolist()
    routes = []
    for index in np.flatnonzero(tours.best_next[places:] >= depots).tolist():
        orders, place = [], following[places + index]
        while place >= depots:
            orders.append(place - depots)
            place = following[place]
        routes.append(Route(int(tours.routes["kind"][index]), tuple(orders)))
    return routes


def _orders(
    problem: Problem, needs: Sequence[frozenset[str]], longest_leg: float, impossible: Collection[int]
) -> Array:
    table = np.zeros(problem.travel_s.shape[1], records.ORDER)
    table["town"] = NO_TOWN
    rows = table[len(problem.depots) :]
    for name in ("deliver", "collect", "service_s", "service_rush_s", "opens_s", "closes_s", "late_cost"):
        rows[name] = [getattr(order, name) for order in problem.orders]
    rows["closes_s"] += _ROUNDING
    numbers = {need: number for number, need in enumerate(needs)}
    rows["needs"] = [numbers[order.needs] for order in problem.orders]
    sizes = Counter(order.town for order in problem.orders if order.town is not None)
    towns = {town: number for number, town in enumerate(sizes)}
    rows["town"] = [NO_TOWN if order.town is None else towns[order.town] for order in problem.orders]
    rows["town"][list(impossible)] = NO_TOWN
    loads = np.bincount(rows["town"] + 1, rows["deliver"])
    rows["town_load"] = np.where(rows["town"] == NO_TOWN, 0, loads[rows["town"] + 1])
    from_depots = problem.travel_s[0, : len(problem.depots), len(problem.depots) :]
    rows["remoteness"] = np.minimum(from_depots.min(axis=0), longest_leg)

    # Leaving an order out must cost more than any way to serve it, and a large one more than a small.
    stays_s = np.maximum(rows["service_s"], rows["service_rush_s"])
    round_s = 2 * longest_leg + stays_s.max()
    dearest = max(van.fixed_cost + van.cost_per_s * round_s for van in problem.vans)
    late_costs = rows["late_cost"][(rows["late_cost"] < math.inf) & (rows["closes_s"] < math.inf)]
    latest_s = max(rows["opens_s"].max(), *(van.start_s for van in problem.vans)) + len(rows) * round_s
    amounts = np.maximum(rows["deliver"], rows["collect"])
    weights = np.where([order.is_urgent for order in problem.orders], _URGENT_WEIGHT, 1)
    unit = 100 * (dearest + 1) + late_costs.max(initial=0) * latest_s
    rows["left_out_cost"] = unit * weights * (1 + 0.5 * amounts / max(amounts.max(), 1e-9))
    return table


def _kinds(problem: Problem) -> Array:
    orders = len(problem.orders)
    most = max(1, (_MOST_STOPS - 1 - problem.travel_s.shape[1]) // len(problem.vans))
    counts = [min(orders, most) if van.count is None else min(orders, van.count) for van in problem.vans]
    if min(counts) < 1:
        raise ProblemError("a kind of van must count at least one")
    if sum(counts) + problem.travel_s.shape[1] >= _MOST_STOPS:
        raise ProblemError(f"{sum(counts):,} vans are too many to plan for")
    kinds = np.zeros(len(problem.vans), records.KIND)
    for name in ("capacity", "fixed_cost", "start_s", "is_open"):
        kinds[name] = [getattr(van, name) for van in problem.vans]
    kinds["capacity"] += _ROUNDING
    kinds["cost_per_s"] = [max(van.cost_per_s, 1e-12) for van in problem.vans]  # It is divided by.
    kinds["end_s"] = [van.start_s + van.longest_s + _ROUNDING for van in problem.vans]
    kinds["start"] = kinds["end"] = [van.depot for van in problem.vans]
    kinds["last_route"] = np.cumsum(counts) - 1
    kinds["first_route"] = np.cumsum(counts) - counts
    return kinds


def _spans(problem: Problem) -> Array:
    road = problem.rush_periods if len(problem.travel_s) > 1 else ()
    varies = any(order.service_s != order.service_rush_s for order in problem.orders)
    service = problem.service_rush_periods if varies else ()
    edges_s = {edge_s for period in (*road, *service) for edge_s in period}
    days = min(_MOST_DAYS, _MOST_STOPS // (len(edges_s) + 1))
    moments_s = sorted({0, *(day * DAY_S + edge_s for day in range(days) for edge_s in edges_s)})
    spans = [
        (end_s, is_within(road, start_s), is_within(service, start_s))
        for start_s, end_s in pairwise([*moments_s, math.inf])
    ]
    return np.array(spans, records.SPAN)


def _nearest(leaving: Floats, arriving: Floats, depots: int) -> Array:
    places = len(leaving)
    count = min(_NEAREST, places - depots)
    nearest = np.zeros((places, count), np.uint16)
    for first in range(depots, places, _BLOCK_ROWS):
        rows = np.arange(first, min(first + _BLOCK_ROWS, places))
        apart = np.minimum(leaving[rows, depots:], arriving[rows, depots:])
        apart[rows - first, rows - depots] = -1
        chosen = np.sort(np.argpartition(apart, count - 1, axis=1)[:, :count])
        ranks = np.argsort(np.take_along_axis(apart, chosen, axis=1), axis=1, kind="stable")
        nearest[rows] = np.take_along_axis(chosen, ranks, axis=1) + depots
    return nearest


def _rules(problem: Problem, orders: Array, nearest: Array, *, is_varying: bool) -> Array:
    depots = len(problem.depots)
    rows = orders[depots:]
    has_windows = bool((rows["closes_s"] < math.inf).any())
    is_soft = bool(((rows["closes_s"] < math.inf) & (rows["late_cost"] < math.inf)).any())
    rates = [van.cost_per_s for van in problem.vans]
    # What a delay may save further on, by moving a drive or a visit out of its rush period.
    origins = np.arange(depots, len(orders))[:, None]
    legs_s = np.nan_to_num(problem.travel_s[:, origins, nearest[depots:, :10]], posinf=0)
    saving_s = np.ptp(legs_s, axis=0).mean() + abs(rows["service_s"] - rows["service_rush_s"]).mean()
    values = {
        "depots": depots,
        "places": len(orders),
        "service_share": problem.counts_service,
        "least_cost_per_s": min(rates),
        "most_cost_per_s": max(*rates, 1e-12),
        "forbidden_cost": 2 * rows["left_out_cost"].max() / max(min(rates), 1e-12),
        "margin": saving_s if is_varying else 0,
        "has_windows": has_windows,
        "has_collections": rows["collect"].any(),
        "has_towns": (rows["town"] != NO_TOWN).any(),
        "has_forbidden": problem.travel_s.max() == math.inf,
        "is_timed": is_varying or has_windows or any(van.longest_s < math.inf for van in problem.vans),
        "is_rigid": not is_varying and not is_soft,
        "is_local": len(rows) >= _LOCAL_FROM_ORDERS,
    }
    values["is_plain"] = not (
        any(values[name] for name in ("is_timed", "has_collections", "has_towns", "has_forbidden"))
        or any(van.is_open for van in problem.vans)
        or (problem.counts_service and rows["service_s"].any())
    )
    values["is_clockless"] = not (
        is_varying or has_windows or rows["opens_s"].any() or values["has_forbidden"]
    )
    rules = np.zeros(1, records.RULES)
    for name, value in values.items():
        rules[name] = value
    return rules
