"""Solves a problem with PyVRP or VROOM, on one core. Both want whole numbers and fixed times."""

import math
from datetime import timedelta

import numpy as np
import pyvrp
import vroom

from planner._problem import Problem, Route

FOREVER = 2**31


class Whole:
    """A problem's figures, scaled and rounded so that what is feasible here is feasible there."""

    def __init__(self, problem: Problem) -> None:
        mean = problem.travel_s.mean(axis=0)
        self.scale = 1 if np.array_equal(mean, mean.round()) else 10 if mean.max() > 1000 else 1000
        self.cost = np.rint(mean * self.scale).astype(np.int64)
        self.duration = np.ceil(mean * self.scale).astype(np.int64)
        self.service = [self.time((order.service_s + order.service_rush_s) / 2) for order in problem.orders]
        load = sum(order.deliver for order in problem.orders)
        self.counts = [
            van.count or min(len(problem.orders), 2 * math.ceil(load / van.capacity) + 10)
            for van in problem.vans
        ]

    def time(self, value: float) -> int:
        return FOREVER if math.isinf(value) else round(value * self.scale)


def with_pyvrp(problem: Problem, seconds: float, seed: int) -> list[Route]:
    whole = Whole(problem)
    # Its penalties are bounded, so loads are scaled like distances.
    amount = whole.scale
    clients = [
        pyvrp.Client(
            problem.place(index),
            delivery=[round(order.deliver * amount)],
            pickup=[round(order.collect * amount)],
            service_duration=whole.service[index],
            tw_early=whole.time(order.opens_s),
            tw_late=whole.time(order.closes_s),
        )
        for index, order in enumerate(problem.orders)
    ]
    vans = [
        pyvrp.VehicleType(
            count,
            [round(van.capacity * amount)],
            van.depot,
            van.depot,
            tw_early=whole.time(van.start_s),
            tw_late=whole.time(van.start_s + van.longest_s),
        )
        for van, count in zip(problem.vans, whole.counts, strict=True)
    ]
    locations = [pyvrp.Location(0, 0) for _ in whole.cost]
    depots = [pyvrp.Depot(index) for index in range(len(problem.depots))]
    data = pyvrp.ProblemData(locations, clients, depots, vans, [whole.cost], [whole.duration])
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False).best
    return [
        Route(route.vehicle_type(), tuple(call.idx for call in route.schedule() if call.is_client()))
        for route in best.routes()
    ]


def with_vroom(problem: Problem, seconds: float, seed: int) -> list[Route]:
    """It has no seed, and stops early when its deepest search is done."""
    whole = Whole(problem)
    given = vroom.Input()
    given.set_durations_matrix("car", whole.duration.astype(np.uint32))
    given.set_costs_matrix("car", whole.cost.astype(np.uint32))
    kinds = [kind for kind, count in enumerate(whole.counts) for _ in range(count)]
    is_timed = any(van.longest_s < math.inf for van in problem.vans)
    for number, kind in enumerate(kinds):
        van = problem.vans[kind]
        shift = vroom.TimeWindow(whole.time(van.start_s), whole.time(van.start_s + van.longest_s))
        capacity = [round(van.capacity)]
        given.add_vehicle(
            vroom.Vehicle(
                number, van.depot, van.depot, capacity=capacity, time_window=shift if is_timed else None
            )
        )
    for index, order in enumerate(problem.orders):
        window = vroom.TimeWindow(whole.time(order.opens_s), whole.time(order.closes_s))
        given.add_job(
            vroom.Job(
                index,
                problem.place(index),
                default_service=whole.service[index],
                delivery=vroom.Amount([round(order.deliver)]),
                pickup=vroom.Amount([round(order.collect)]),
                time_windows=[window] if order.closes_s < math.inf else [],
            )
        )
    steps = given.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    jobs = steps[steps["type"] == "job"]
    return [Route(kinds[number], tuple(map(int, its["id"]))) for number, its in jobs.groupby("vehicle_id")]
