"""Takes orders out of a solution: strings of stops from routes that pass near one another."""

from planner._kernel.chance import below, uniform
from planner._kernel.compiling import apart, inner, wide
from planner._kernel.records import (
    ABSENT,
    HELD,
    LEFT_OUT,
    NO_TOWN,
    TOP,
    TOUCHED,
    TOUCHED_MARK,
    TOWN_STOP,
    Model,
    Tours,
)
from planner._kernel.tours import hold, note_towns, note_use, refresh, touch, unlink

_MEAN_REMOVED = 10
_LONGEST_STRING = 10.0
_SPLIT_SHARE = 0.5
_SPLIT_DEPTH = 0.05  # The chance that the stretch which a string spares grows no longer.
_MOST_RETRIED = 8  # Of the orders left out.
_RETRY_SHARE = 0.25
_EXCHANGE_SHARE = 0.05


@inner
def ruin(model: Model, tours: Tours, mean_size: float) -> None:
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    longest = min(_LONGEST_STRING, mean_size)
    strings = int(uniform(run) * (4 * _MEAN_REMOVED / (1 + longest) - 1) + 1)
    centre = rules.depots + below(run, rules.places - rules.depots)
    if run.left_out and uniform(run) < _RETRY_SHARE:
        centre = tours.lists[ABSENT, below(run, run.left_out)]
    if len(model.kinds) > 1 and stops[centre].route >= 0 and uniform(run) < _EXCHANGE_SHARE:
        _exchange_vans(model, tours, wide(stops[centre].route))
    retried = 0
    for place in model.nearest[centre]:
        route = stops[place].route
        if route == LEFT_OUT and retried < _MOST_RETRIED:
            hold(tours, place)
            retried += 1
        elif route >= 0 and (tours.marks[TOUCHED_MARK, route] != run.stamp or place == centre):
            touch(tours, route)
            _remove_string(model, tours, place, longest)
            strings -= 1
            if strings <= 0:
                break
    for _ in range(min(run.left_out, _MOST_RETRIED // 2)):
        place = tours.lists[ABSENT, below(run, run.left_out)]
        if stops[place].route == LEFT_OUT:
            hold(tours, place)
    if rules.has_towns:
        _mend_towns(model, tours)
    for route in tours.lists[TOUCHED, : run.touched]:
        refresh(model, tours, route)


@inner
def _remove_string(model: Model, tours: Tours, place: int, longest: float) -> None:
    """A string that holds `place`. Some keep a stretch in their middle."""
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    size = wide(tours.routes[stops[place].route].size)
    length = min(size, int(uniform(run) * min(size, longest) + 1))
    spared = 0
    if 1 < length < size and uniform(run) < _SPLIT_SHARE:
        spared = 1
        while length + spared < size and uniform(run) > _SPLIT_DEPTH:
            spared += 1
    reach = length + spared
    before = behind = 0
    other = stops[place].previous
    while before < reach - 1 and other < rules.places:
        before, other = before + 1, stops[other].previous
    other = stops[place].next
    while behind < reach - 1 and other >= rules.depots:
        behind, other = behind + 1, stops[other].next
    fewest = reach - 1 - behind
    for _ in range(fewest + below(run, before - fewest + 1)):
        place = stops[place].previous
    gap = 1 + below(run, length - 1) if spared else reach
    for position in range(reach):
        following = stops[place].next
        if not gap <= position < gap + spared:
            unlink(model, tours, place)
            hold(tours, place)
        place = following


@apart
def _mend_towns(model: Model, tours: Tours) -> None:
    """A town moves only once all of it is out, so at times the rest of one follows."""
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    for route in tours.lists[TOUCHED, : run.touched]:
        note_towns(model, tours, route)
    share = uniform(run) ** 2
    for held in range(run.held):
        town = model.orders[tours.lists[HELD, held]].town
        if town == NO_TOWN or not tours.lists[TOWN_STOP, town]:
            continue
        place = tours.lists[TOWN_STOP, town]
        if stops[place].route < 0 or uniform(run) > share:
            continue
        touch(tours, stops[place].route)
        while stops[place].previous < rules.places and model.orders[stops[place].previous].town == town:
            place = stops[place].previous
        while model.orders[place].town == town:
            unlink(model, tours, place)
            hold(tours, place)
            place = stops[place].next


@apart
def _exchange_vans(model: Model, tours: Tours, first: int) -> None:
    """Swaps a route's stops with those of another kind of van. No single order would pay for that."""
    rules, run, stops = model.rules[0], tours.run[0], tours.stops
    number = (tours.routes[first].kind + 1 + below(run, len(model.kinds) - 1)) % len(model.kinds)
    kind = model.kinds[number]
    second = kind.first_route + below(
        run, min(tours.lists[TOP, number], kind.last_route) + 1 - kind.first_route
    )
    one, other = rules.places + first, rules.places + second
    stops[one].next, stops[other].next = stops[other].next, stops[one].next
    for index in (first, second):
        touch(tours, index)
        note_use(tours, index)
        route, before = tours.routes[index], rules.places + index
        room = model.kinds[route.kind].capacity
        place = stops[before].next
        route.size = 0
        while place >= rules.depots:
            order = model.orders[place]
            need = max(order.deliver, order.collect)
            if need <= room and model.may_serve[order.needs, route.kind]:
                room -= need
                stops[before].next, stops[place].previous, stops[place].route = place, before, index
                route.size += 1
                before = place
            else:
                hold(tours, place)
            place = stops[place].next
        stops[before].next = model.kinds[route.kind].end
