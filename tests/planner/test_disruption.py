import math
import random
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest

from planner._disruption import Standing, _Van, choices
from planner._problem import Order, Problem, Van


def fleet_and_orders(seed, new_count, vans=3, stops=6):
    chance = random.Random(seed)

    def spot():
        return chance.uniform(-1500, 1500), chance.uniform(-1500, 1500)

    def order(name, deliver, collect, closes_s):
        return Order(id=name, deliver=deliver, collect=collect, closes_s=closes_s, late_cost=1, service_s=400)

    wanted = [
        (spot(), order(f"N{at}", *chance.choice([(2, 0), (0, 2), (1, 1)]), chance.uniform(1000, 6000)))
        for at in range(new_count)
    ]
    fleet = []
    for _ in range(vans):
        own = [(spot(), order(f"S{at}", 1, chance.randint(0, 1), 1900 * (at + 2))) for at in range(stops)]
        places = [*own, *wanted, ((0, 0), Order(id="call", service_s=300)), ((0, 0), Order(id="home"))]
        has_left = chance.random() < 0.7
        points = np.array([spot() if has_left else (0, 0), *(point for point, _ in places)])
        problem = Problem(
            depots=("here",), orders=tuple(each for _, each in places), vans=(Van(is_open=True),),
            travel_s=np.linalg.norm(points[:, None] - points, axis=2)[None],
        )  # fmt: skip
        fleet.append(
            Standing(
                problem=problem, ahead=tuple(range(stops)), fixed=int(has_left), has_left=has_left,
                new={at: stops + at for at in range(new_count)}, call=len(places) - 2, home=len(places) - 1,
                aboard=stops * has_left, capacity=stops + chance.randint(0, 3),
            )
        )  # fmt: skip
    return fleet


def is_possible(van, stops):
    """Drives it, container by container."""
    orders = van.problem.orders
    waiting = {stop for stop in stops if stop in van.new.values() or stop in van.at_depot or not van.has_left}
    held, load = set(stops) - waiting, van.aboard
    for stop in (*[van.call] * (not van.has_left), *stops):
        if stop == van.call:
            load, held, waiting = load + sum(orders[each].deliver for each in waiting), held | waiting, set()
        elif orders[stop].deliver and stop not in held:
            return False
        else:
            load += orders[stop].collect - orders[stop].deliver
        if load > van.capacity:
            return False
    return stops[: van.fixed] == van.ahead[: van.fixed]


def dominates(one, other):
    return all(a <= b for a, b in zip(one, other, strict=True)) and sum(other) - sum(one) > 2


@pytest.mark.parametrize("seed", range(40))
def test_no_insertion_beats_a_choice_and_the_best_in_each_respect_is_offered(seed):
    fleet, every = fleet_and_orders(seed, 1), []
    for van in fleet:
        judge, ahead = _Van(van), van.ahead
        for call_at, at in combinations_with_replacement(range(len(ahead) + 1), 2):
            for call in {(), (van.call,) * van.has_left}:
                stops = (*ahead[:call_at], *call, *ahead[call_at:at], van.new[0], *ahead[at:])
                every += [judge.impact(stops)] if is_possible(van, stops) else []
    found = choices(fleet, [0])
    assert bool(found[0].left_out) == (not every)
    assert not any(dominates(impact, choice.added) for impact in every for choice in found)
    for axis in range(3) if every else ():
        assert min(choice.added[axis] for choice in found) <= min(impact[axis] for impact in every) + 10


@pytest.mark.parametrize("seed", range(25))
def test_every_choice_can_be_driven_and_none_dominates_another(seed):
    fleet = fleet_and_orders(seed, 5)
    found = choices(fleet, range(5))
    assert 1 <= len(found) <= 4
    assert not any(
        dominates(a.added, b.added) or dominates(b.added, a.added) for a, b in combinations(found, 2)
    )
    for choice in found:
        placed = list(choice.left_out)
        for number, stops in choice.routes.items():
            van = fleet[number]
            assert is_possible(van, stops)
            assert sorted(stop for stop in stops if stop in van.ahead) == list(van.ahead)
            assert stops.count(van.call) <= van.has_left
            placed += [order for order, stop in van.new.items() if stop in stops]
        assert sorted(placed) == list(range(5))


def test_a_call_that_is_planned_serves_a_second_order_and_goes_with_its_last():
    van = fleet_and_orders(2, 1, vans=1)[0]
    orders = tuple(replace(order, deliver=1) if order.id == "N0" else order for order in van.problem.orders)
    van = replace(van, problem=replace(van.problem, orders=orders))
    van = replace(van, has_left=True, fixed=1, aboard=5, capacity=math.inf, at_depot=frozenset({4}))
    van = replace(van, ahead=(0, 1, van.call, 2, 3, 4, 5))
    for choice in choices([van], [0]):
        assert is_possible(van, choice.routes[0])
        assert choice.routes[0].count(van.call) == 1
    for choice in choices([replace(van, cancelled=frozenset({4}))], []):
        assert sorted(choice.routes[0]) == [0, 1, 2, 3, 5]
