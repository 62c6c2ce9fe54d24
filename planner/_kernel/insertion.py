"""Finds where an order costs least, and puts it there."""

import math

from planner._kernel.chance import uniform
from planner._kernel.compiling import inner, narrow, wide
from planner._kernel.driving import drive, span_at, visit
from planner._kernel.records import NEAR_MARK, NO_TOWN, TOP, TOWN_STOP, Model, Record, Tours
from planner._kernel.tours import link, note_use, refresh, touch

NOWHERE = -1

_BLINK = 0.005  # The chance that a position is overlooked.


@inner
def insert(model: Model, tours: Tours, place: int, limit: float) -> float:
    """Returns the added cost, which is infinite if no position costs less than `limit`."""
    rules, order = model.rules[0], model.orders[place]
    added, index, after = _cheapest(model, tours, place, limit)
    if index == NOWHERE:
        return math.inf
    touch(tours, index)
    link(tours, index, after, place)
    route = tours.routes[index]
    if rules.is_plain and route.size > 1:
        kind, stop, before = model.kinds[route.kind], tours.stops[place], tours.stops[after]
        old = before.leg
        before.leg = model.arriving[0, place, after if after < rules.places else kind.start]
        stop.leg = model.leaving[0, place, stop.next]
        route.cost += (before.leg + stop.leg - old) * kind.cost_per_s
        route.load += order.deliver
        route.excess = max(0.0, route.load - kind.capacity)
    else:
        note_use(tours, index)
        refresh(model, tours, index)
    if order.town != NO_TOWN:
        tours.lists[TOWN_STOP, order.town] = place
    return added


@inner
def _cheapest(model: Model, tours: Tours, place: int, limit: float) -> tuple[float, int, int]:
    """The cost, the route, and the stop to follow."""
    order = model.orders[place]
    only = NOWHERE
    if order.town != NO_TOWN and tours.lists[TOWN_STOP, order.town]:
        only = max(NOWHERE, tours.stops[tours.lists[TOWN_STOP, order.town]].route)
    # In a large problem, the routes of the nearest orders are tried alone first.
    is_local = model.rules[0].is_local and only == NOWHERE
    while True:
        found = _cheapest_of(model, tours, place, limit, only, is_local)
        if found[1] != NOWHERE or not is_local or limit < order.left_out_cost:
            return found
        is_local = False


@inner
def _mark_near(model: Model, tours: Tours, place: int) -> int:
    run = tours.run[0]
    run.near_stamp += 1
    for near in model.nearest[place]:
        if tours.stops[near].route >= 0:
            tours.marks[NEAR_MARK, tours.stops[near].route] = run.near_stamp
    return wide(run.near_stamp)


@inner
def _cheapest_of(
    model: Model, tours: Tours, place: int, limit: float, only: int, is_local: bool
) -> tuple[float, int, int]:
    run, order = tours.run[0], model.orders[place]
    mark = _mark_near(model, tours, place) if is_local else 0
    best, best_route, best_after = limit, NOWHERE, 0
    for number in range(len(model.kinds)):
        if not model.may_serve[order.needs, number]:
            continue
        kind, has_tried_empty = model.kinds[number], False
        for index in range(kind.first_route, min(tours.lists[TOP, number], kind.last_route) + 1):
            route = tours.routes[narrow(index)]
            excess = route.load + order.deliver - kind.capacity - route.excess
            if excess > 0 and excess * run.excess_cost >= best:
                continue
            if route.size == 0:
                if has_tried_empty:
                    continue
                has_tried_empty = True
            elif is_local and tours.marks[NEAR_MARK, narrow(index)] != mark:
                continue
            if only != NOWHERE and index != only:
                continue
            cost, after = _cheapest_in(model, tours, index, place, best, only != NOWHERE)
            if cost < best:
                best, best_route, best_after = cost, index, after
    return best, best_route, best_after


@inner
def _cheapest_in(
    model: Model, tours: Tours, index: int, place: int, best: float, is_in_town: bool
) -> tuple[float, int]:
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    order, route = model.orders[place], tours.routes[index]
    kind = model.kinds[route.kind]
    base = 0.0 if route.size else kind.fixed_cost
    # A town is begun only where the rest of it has room.
    load = order.deliver if is_in_town else max(order.deliver, min(order.town_load, kind.capacity))
    excess = max(0.0, route.load + load - kind.capacity - route.excess)
    least = base + excess * run.excess_cost
    if not rules.is_plain:
        least += (
            min(order.service_s, order.service_rush_s) * rules.service_share - rules.margin
        ) * kind.cost_per_s
    bound = (best - least) / kind.cost_per_s
    after, here, best_after = narrow(rules.places + index), kind.start, 0
    depots, forbidden = rules.depots, rules.forbidden_cost
    while True:
        stop = stops[after]
        following = stop.next
        detour = model.arriving[stop.rush, place, here] - stop.leg
        onward = model.leaving[stop.rush, place, following]
        if following < depots and kind.is_open:
            onward = 0.0
        if rules.has_forbidden:
            detour, onward = min(detour, forbidden - stop.leg), min(onward, forbidden)
        if detour + onward < bound:
            cost = least + (detour + onward) * kind.cost_per_s
            if not rules.is_plain:
                if stop.leaves_s > order.closes_s and order.late_cost == math.inf:
                    break
                cost = math.inf
                if not rules.has_towns or _keeps_towns(model, order, here, following, is_in_town):
                    cost = base + _added_cost(model, tours, kind, after, here, place)
                    over = excess
                    if rules.has_collections:
                        peak = max(stop.peak_before + order.deliver, stop.peak_after + order.collect)
                        over = max(excess, peak - kind.capacity - route.excess)
                    cost += over * run.excess_cost
            if cost < best and uniform(run) >= _BLINK:
                best, best_after = cost, wide(after)
                bound = (best - least) / kind.cost_per_s
        if following < depots:
            break
        after = here = following
    return best, best_after


@inner
def _keeps_towns(model: Model, order: Record, here: int, following: int, is_in_town: bool) -> bool:
    before, behind = model.orders[here].town, model.orders[following].town
    if is_in_town:
        return bool(before == order.town or behind == order.town)
    return bool(before == NO_TOWN or before != behind)


@inner
def _added_cost(model: Model, tours: Tours, kind: Record, after: int, here: int, place: int) -> float:
    """Exactly: the rest of the route is driven again until a stop's slack takes up the delay."""
    rules, stop = model.rules[0], tours.stops[after]
    leg_s, leg = drive(model, kind, stop.rush, here, place)
    now_s, added, span = visit(model, kind, place, stop.leaves_s + leg_s, wide(stop.span))
    added += leg * kind.cost_per_s
    here = place
    while added < math.inf:
        span = span_at(model.spans, span, now_s)
        following = stop.next
        leg_s, leg = drive(model, kind, model.spans[span].road_rush, here, following)
        added += (leg - stop.leg) * kind.cost_per_s
        delay_s = now_s + leg_s - stop.reaches_s
        is_last = rules.is_rigid or following < rules.depots
        if delay_s <= stop.slack_s and (delay_s >= 0 or is_last):
            break
        if is_last:
            return math.inf
        now_s, cost, span = visit(model, kind, following, now_s + leg_s, span)
        stop, here = tours.stops[following], wide(following)
        added += cost - stop.visit_cost
    return float(added)
