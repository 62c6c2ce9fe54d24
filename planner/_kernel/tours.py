"""Changes routes, keeps their figures true, and accepts or undoes the changes."""

import math

from planner._kernel.compiling import apart, entry, inner, wide
from planner._kernel.driving import drive, span_at, visit
from planner._kernel.records import (
    ABSENT,
    HELD,
    IN_HAND,
    LEFT_OUT,
    NO_TOWN,
    TOP,
    TOUCHED,
    TOUCHED_MARK,
    TOWN_STOP,
    WALK,
    Model,
    Tours,
)

# Keeps a delay short of a span's end, which belongs to the next span.
_HAIR_S = 1e-7


@inner
def touch(tours: Tours, route: int) -> None:
    run = tours.run[0]
    if tours.marks[TOUCHED_MARK, route] != run.stamp:
        tours.marks[TOUCHED_MARK, route] = run.stamp
        tours.lists[TOUCHED, run.touched] = route
        run.touched += 1


@inner
def hold(tours: Tours, place: int) -> None:
    run = tours.run[0]
    tours.stops[place].route = IN_HAND
    tours.lists[HELD, run.held] = place
    run.held += 1


@inner
def unlink(model: Model, tours: Tours, place: int) -> None:
    """The route's figures are stale until `refresh`."""
    stops = tours.stops
    stop = stops[place]
    stops[stop.previous].next = stop.next
    stops[stop.next].previous = stop.previous
    tours.routes[stop.route].size -= 1
    stop.route = IN_HAND


@inner
def link(tours: Tours, route: int, after: int, place: int) -> None:
    stops = tours.stops
    stop = stops[place]
    stop.route, stop.previous, stop.next = route, after, stops[after].next
    stops[stop.next].previous = place
    stops[after].next = place
    tours.routes[route].size += 1


@inner
def note_use(tours: Tours, route: int) -> None:
    kind = tours.routes[route].kind
    tours.lists[TOP, kind] = max(tours.lists[TOP, kind], route + 1)


@apart
def refresh(model: Model, tours: Tours, index: int) -> int:
    """Works out a route's figures. Returns the first stop that breaks a rule of time or road, or else 0."""
    rules, stops, route = model.rules[0], tours.stops, tours.routes[index]
    kind, walk = model.kinds[route.kind], tours.lists[WALK]
    stop, here, now_s = stops[rules.places + index], wide(kind.start), kind.start_s
    span = span_at(model.spans, 0, now_s)
    cost = load = 0.0
    culprit = 0
    walk[0] = rules.places + index
    for position in range(1, route.size + 1):
        place = stop.next
        walk[position] = place
        load += model.orders[place].deliver
        if rules.is_plain:
            stop.leg = model.leaving[0, here, place]
            cost += stop.leg * kind.cost_per_s
            stop, here = stops[place], wide(place)
            continue
        stop.leaves_s, stop.span, stop.rush = now_s, span, model.spans[span].road_rush
        leg_s, stop.leg = drive(model, kind, stop.rush, here, place)
        stop.reaches_s = now_s + leg_s
        now_s, visit_cost, span = visit(model, kind, place, stop.reaches_s, span)
        if culprit == 0 and (visit_cost == math.inf or stop.leg > leg_s):
            culprit = place
        cost += stop.leg * kind.cost_per_s
        stop, here = stops[place], wide(place)
        stop.visit_cost = visit_cost if visit_cost < math.inf else 0.0
        cost += stop.visit_cost
        span = span_at(model.spans, span, now_s)
    stop.leaves_s, stop.span, stop.rush = now_s, span, model.spans[span].road_rush
    leg_s, stop.leg = drive(model, kind, stop.rush, here, kind.end) if route.size else (0.0, 0.0)
    stop.reaches_s = now_s + leg_s
    stop.slack_s = kind.end_s - stop.reaches_s
    if culprit == 0 and route.size and (stop.slack_s < 0 or stop.leg > leg_s):
        culprit = here
    route.cost = cost + stop.leg * kind.cost_per_s + kind.fixed_cost if route.size else 0.0
    route.load, route.is_broken = load, culprit != 0
    if rules.is_timed:
        _find_slack(model, tours, route.size)
    peak = _find_peaks(model, tours, route.size, load) if rules.has_collections else load
    route.excess = max(0.0, peak - kind.capacity)
    return culprit


@inner
def _find_slack(model: Model, tours: Tours, size: int) -> None:
    stops, walk, spans = tours.stops, tours.lists[WALK], model.spans
    for position in range(size, 0, -1):
        stop, before = stops[walk[position]], stops[walk[position - 1]]
        order = model.orders[walk[position]]
        starts_s = max(before.reaches_s, order.opens_s)
        room_s = min(stop.slack_s, order.closes_s - starts_s)
        if not model.rules[0].is_rigid:
            room_s = min(room_s, spans[span_at(spans, before.span, starts_s)].end_s - starts_s - _HAIR_S)
            room_s = max(0.0, min(room_s, spans[stop.span].end_s - stop.leaves_s - _HAIR_S))
        before.slack_s = room_s + starts_s - before.reaches_s


@inner
def _find_peaks(model: Model, tours: Tours, size: int, load: float) -> float:
    stops, walk = tours.stops, tours.lists[WALK]
    peak = load
    for position in range(size + 1):
        if position:
            load += model.orders[walk[position]].collect - model.orders[walk[position]].deliver
        peak = max(peak, load)
        stops[walk[position]].peak_before, stops[walk[position]].peak_after = peak, load
    for position in range(size, 0, -1):
        before = stops[walk[position - 1]]
        before.peak_after = max(before.peak_after, stops[walk[position]].peak_after)
    return peak


@inner
def note_towns(model: Model, tours: Tours, route: int) -> None:
    """Makes each of the route's towns point to one of its stops."""
    place = tours.stops[model.rules[0].places + route].next
    while place >= model.rules[0].depots:
        if model.orders[place].town != NO_TOWN:
            tours.lists[TOWN_STOP, model.orders[place].town] = place
        place = tours.stops[place].next


@inner
def settle(model: Model, tours: Tours, accept: bool) -> None:
    """Makes the working and the kept solution one again, by copying either over the other."""
    rules, run = model.rules[0], tours.run[0]
    stops, routes = (tours.stops, tours.routes) if accept else (tours.kept_stops, tours.kept_routes)
    other_stops, other_routes = (
        (tours.kept_stops, tours.kept_routes) if accept else (tours.stops, tours.routes)
    )
    is_list_stale = False
    for place in tours.lists[HELD, : run.held]:
        is_list_stale |= (stops[place].route == LEFT_OUT) != (tours.kept_stops[place].route == LEFT_OUT)
        other_stops[place].route = stops[place].route
    for route in tours.lists[TOUCHED, : run.touched]:
        other_routes[route] = routes[route]
        place = rules.places + route
        while place >= rules.depots:
            other_stops[place] = stops[place]
            place = stops[place].next
        if rules.has_towns:
            note_towns(model, tours, route)
    if is_list_stale:
        list_left_out(model, tours)
    run.touched = run.held = 0
    run.stamp += 1


@inner
def list_left_out(model: Model, tours: Tours) -> None:
    run = tours.run[0]
    run.left_out = 0
    for place in range(model.rules[0].depots, model.rules[0].places):
        if tours.stops[place].route == LEFT_OUT:
            tours.lists[ABSENT, run.left_out] = place
            run.left_out += 1


@entry
def take_up(model: Model, tours: Tours) -> None:
    """Works out everything from the stops' `next`, and from `route` for orders that are in no route."""
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    run.cost = run.excess = 0.0
    run.touched = run.held = 0
    run.stamp += 1
    for index in range(len(tours.routes)):
        route, before = tours.routes[index], rules.places + index
        route.size = 0
        while stops[before].next >= rules.depots:
            place = stops[before].next
            stops[place].route, stops[place].previous = index, before
            route.size += 1
            before = place
        if route.size:
            note_use(tours, index)
        refresh(model, tours, index)
        note_towns(model, tours, index)
        run.cost += route.cost
        run.excess += route.excess
        tours.kept_routes[index] = route
    list_left_out(model, tours)
    for place in tours.lists[ABSENT, : run.left_out]:
        run.cost += model.orders[place].left_out_cost
    for place in range(len(stops)):
        tours.kept_stops[place] = stops[place]
