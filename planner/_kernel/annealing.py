"""Ruin and recreate under simulated annealing (Christiaens and Vanden Berghe, 2020)."""

import math

from planner._kernel.chance import uniform
from planner._kernel.compiling import entry, inner
from planner._kernel.insertion import insert
from planner._kernel.records import (
    ABSENT,
    HELD,
    LEFT_OUT,
    NO_OVERLOAD,
    NO_TOWN,
    TOUCHED,
    TOWN_STOP,
    Model,
    Tours,
)
from planner._kernel.ruin import ruin
from planner._kernel.tours import hold, refresh, settle, unlink

_ROUNDING = 1e-9
_TRIES_PER_PRICE = 200
_FEASIBLE_SHARE = 0.15
_PRICE_STEP = 0.05
_BOLD_SHARE = 0.2


@entry
def anneal(model: Model, tours: Tours, iterations: int, temperature: float, is_first: bool) -> None:
    """With `is_first`, the first iteration tries every order that is left out, and takes out no other."""
    rules, run = model.rules[0], tours.run[0]
    used = 0
    for route in tours.routes:
        used += route.size > 0
    mean_size = max(1.0, (rules.places - rules.depots - run.left_out) / max(1, used))
    for _ in range(iterations):
        if is_first:
            for place in tours.lists[ABSENT, : run.left_out]:
                hold(tours, place)
        else:
            ruin(model, tours, mean_size)
        allowed = math.inf if is_first else -temperature * math.log(1 - uniform(run))
        is_accepted = _recreate(model, tours, allowed)
        if is_accepted:
            _mend(model, tours)
            cost, excess = _change(model, tours)
            is_accepted = cost + excess * run.excess_cost < allowed
            if is_accepted or run.excess + excess < _ROUNDING:
                _keep_if_best(model, tours, run.cost + cost, run.excess + excess)
            if is_accepted:
                run.cost += cost
                run.excess = run.excess + excess if run.excess + excess > _ROUNDING else 0.0
        settle(model, tours, is_accepted)
        _price_excess(model, tours)
        is_first = False


@inner
def _recreate(model: Model, tours: Tours, allowed: float) -> bool:
    """Gives up, with False, as soon as the solution is sure to be refused."""
    rules, run = model.rules[0], tours.run[0]
    _sort_held(model, tours)
    cost, excess = _change(model, tours)
    spent = cost + excess * run.excess_cost
    for place in tours.lists[HELD, : run.held]:
        order = model.orders[place]
        spent += min(order.service_s, order.service_rush_s) * rules.service_share * rules.least_cost_per_s
    # A forbidden road may stand for a moment, since the next order may be put into it.
    is_bold = rules.has_forbidden and uniform(run) < _BOLD_SHARE
    for place in tours.lists[HELD, : run.held]:
        order = model.orders[place]
        service = min(order.service_s, order.service_rush_s) * rules.service_share * rules.least_cost_per_s
        limit = order.left_out_cost
        if is_bold:
            limit = 2.5 * rules.forbidden_cost * rules.most_cost_per_s
        elif not rules.has_forbidden:
            limit = min(limit, allowed - spent + service + rules.margin)
        added = insert(model, tours, place, limit)
        if added == math.inf:
            if limit < order.left_out_cost:
                return False
            tours.stops[place].route = LEFT_OUT
            added = order.left_out_cost
        spent += added - service
    return True


@inner
def _sort_held(model: Model, tours: Tours) -> None:
    rules, run, held, keys = model.rules[0], tours.run[0], tours.lists[HELD], tours.keys
    # At random, largest first, farthest, nearest; and by their windows: 4, 4, 2, 1 and 4 times in 15.
    way = uniform(run) * (15 if rules.has_windows else 11)
    salt = uniform(run)
    for count in range(run.held):
        place = held[count]
        order = model.orders[place]
        if way < 4:
            key = uniform(run)
        elif way < 8:
            key = -max(order.deliver, order.collect) * (1 + 0.01 * uniform(run))
        elif way < 11:
            key = -order.remoteness if way < 10 else order.remoteness
        else:
            key = (
                order.closes_s - order.opens_s if way < 13 else order.opens_s if way < 14 else -order.closes_s
            )
        if order.town != NO_TOWN:
            # Each town's orders go in together, and first those of towns that are partly in a route.
            town_stop = tours.lists[TOWN_STOP, order.town]
            is_begun = town_stop and tours.stops[town_stop].route >= 0
            rank = -order.town_load if 4 <= way < 8 else (order.town + 1) * salt * 1e3 % 1
            key = rank + 1e-6 * uniform(run) - (1e7 if is_begun else 0)
        position = count
        while position and keys[position - 1] > key:
            held[position], keys[position] = held[position - 1], keys[position - 1]
            position -= 1
        held[position], keys[position] = place, key


@inner
def _mend(model: Model, tours: Tours) -> None:
    """Drops stops from routes that break a rule, as one may once a stop was taken out of it."""
    for route in tours.lists[TOUCHED, : tours.run[0].touched]:
        while tours.routes[route].is_broken:
            place = refresh(model, tours, route)
            if place:
                unlink(model, tours, place)
                if not _is_held(tours, place):
                    hold(tours, place)
                tours.stops[place].route = LEFT_OUT


@inner
def _is_held(tours: Tours, place: int) -> bool:
    for held in tours.lists[HELD, : tours.run[0].held]:  # noqa: SIM110
        if held == place:
            return True
    return False


@inner
def _change(model: Model, tours: Tours) -> tuple[float, float]:
    """In cost and in excess load, from the kept solution to the working one."""
    run = tours.run[0]
    cost = excess = 0.0
    for route in tours.lists[TOUCHED, : run.touched]:
        cost += tours.routes[route].cost - tours.kept_routes[route].cost
        excess += tours.routes[route].excess - tours.kept_routes[route].excess
    for place in tours.lists[HELD, : run.held]:
        change = int(tours.stops[place].route == LEFT_OUT) - int(tours.kept_stops[place].route == LEFT_OUT)
        cost += change * model.orders[place].left_out_cost
    return cost, excess


@inner
def _keep_if_best(model: Model, tours: Tours, cost: float, excess: float) -> None:
    run = tours.run[0]
    if excess < _ROUNDING and cost < run.best_cost - 1e-12 * abs(cost):
        run.best_cost = cost
        for place in range(len(tours.stops)):
            tours.best_next[place] = tours.stops[place].next


@inner
def _price_excess(model: Model, tours: Tours) -> None:
    """Overloading opens paths between tight solutions. Its price keeps the search sound some of the time."""
    rules, run = model.rules[0], tours.run[0]
    run.tried += 1
    run.feasible += run.excess == 0
    if run.tried == _TRIES_PER_PRICE:
        if run.excess_cost < NO_OVERLOAD:
            is_lax = run.feasible < _FEASIBLE_SHARE * run.tried
            price = run.excess_cost * (1 + _PRICE_STEP if is_lax else 1 - _PRICE_STEP)
            run.excess_cost = min(max(price, rules.least_price), NO_OVERLOAD / 2)
        run.tried = run.feasible = 0
