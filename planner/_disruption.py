"""A few ways to fit new orders into routes that are under way, none better than another in every respect.

It is plain Python, so that it answers at once in a process that has compiled nothing. Positions are ranked
by a quick estimate, and the evaluator times the most promising.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import nsmallest
from itertools import accumulate, pairwise
from typing import NamedTuple

from planner._evaluator import Timing, time_route
from planner._problem import Problem, Route

MOST_CHOICES = 4
# A stop has moved if it changes places with another, or its time shifts by more than this.
MOVED_S = 300

# What a second late and a change are each worth, in seconds of travel. The last two trade all three off.
_WEIGHTS = ((1e-3, 1e-3), (1e3, 1e-3), (1e-3, 1e6), (1e3, 1e3), (1, 60), (0.2, 300))
_STOPS_TIMED = 24_000  # By the evaluator, in all. It is what keeps the answer under a second.
_CALL_POSITIONS = 2

Stops = tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Standing:
    """One van as it stands. Its problem starts where it is, and has one open route with soft windows."""

    problem: Problem
    ahead: Stops
    fixed: int  # How many of those, from the first, it is at or driving to.
    cancelled: frozenset[int] = frozenset()
    new: Mapping[int, int]  # Each new order that it may take, and that order's index in its problem.
    # Two more of the problem's orders: a call at the depot, and the return to it.
    call: int
    home: int
    has_left: bool
    at_depot: frozenset[int] = frozenset()  # Stops ahead whose containers it has yet to fetch.
    aboard: float = 0
    capacity: float = math.inf

    @cached_property
    def to_fetch(self) -> frozenset[int]:
        deliveries = {index for index in self.new.values() if self.problem.orders[index].deliver}
        return self.at_depot | deliveries if self.has_left else frozenset()


class Impact(NamedTuple):
    travel_s: float
    late_s: float
    changes: int  # Vans that get a revision, and standing stops that move.

    def worth(self, weights: tuple[float, float]) -> float:
        return self.travel_s + weights[0] * self.late_s + weights[1] * self.changes


@dataclass(frozen=True)
class Choice:
    added: Impact
    routes: Mapping[int, Stops]  # Of the vans that change.
    timings: Mapping[int, Timing]
    left_out: Stops


def choices(fleet: Sequence[Standing], orders: Sequence[int]) -> list[Choice]:
    """`orders` are placed in the order given. The choices come least late first."""
    vans = [_Van(standing) for standing in fleet]
    longest = max((len(van.start) for van in vans), default=0) + 3
    tries = max(2, _STOPS_TIMED // (2 * longest * len(_WEIGHTS) * max(1, len(orders))))
    found = [_plan(vans, orders, weights, tries) for weights in _WEIGHTS]
    fewest = min(len(choice.left_out) for choice in found)
    front: list[Choice] = []
    for choice in sorted(
        (each for each in found if len(each.left_out) == fewest), key=lambda each: each.added
    ):
        # To the second: nobody wants two choices that differ by less.
        if not any(
            all(a <= b + 0.5 for a, b in zip(kept.added, choice.added, strict=True)) for kept in front
        ):
            front.append(choice)
    extremes = [min(front, key=lambda each: (each.added[axis], each.added)) for axis in range(3)]
    picked = {
        id(each): each for each in (*extremes, *sorted(front, key=lambda each: each.added.worth((1, 60))))
    }
    return sorted([*picked.values()][:MOST_CHOICES], key=lambda each: (each.added.late_s, each.added))


def _plan(vans: Sequence["_Van"], orders: Sequence[int], weights: tuple[float, float], tries: int) -> Choice:
    routes, left_out = [van.start for van in vans], []
    for order in orders:
        options = [
            (estimate.worth(weights), number, way)
            for number, van in enumerate(vans)
            if order in van.standing.new
            for estimate, way in van.ways(routes[number], van.standing.new[order])
        ]
        best: tuple[float, int, Stops] = math.inf, -1, ()
        for _, number, way in nsmallest(tries, options):
            van, stops = vans[number], way.stops()
            best = min(
                best,
                (van.impact(stops).worth(weights) - van.impact(routes[number]).worth(weights), number, stops),
            )
        if best[1] < 0:
            left_out.append(order)
        else:
            routes[best[1]] = best[2]
    changed = [number for number, van in enumerate(vans) if routes[number] != van.standing.ahead]
    allowance = _STOPS_TIMED // (2 * len(_WEIGHTS) * max(1, len(changed)))
    for number in changed:
        routes[number] = vans[number].tidied(routes[number], weights, allowance)
    impacts = [vans[number].impact(routes[number]) for number in changed]
    return Choice(
        Impact(*(sum(impact[axis] for impact in impacts) for axis in range(3))),  # type: ignore[arg-type]
        {number: routes[number] for number in changed},
        {number: vans[number].timing(routes[number]) for number in changed},
        tuple(left_out),
    )


class _Way(NamedTuple):
    """A stop put into a route, and perhaps a call at the depot before it."""

    base: Stops
    position: int
    stop: int
    call_position: int
    call: Stops

    def stops(self) -> Stops:
        base, call_at, at = self.base, self.call_position, self.position
        return (*base[:call_at], *self.call, *base[call_at:at], self.stop, *base[at:])


class _Van:
    def __init__(self, standing: Standing) -> None:
        self.standing, self._orders = standing, standing.problem.orders
        self._timings: dict[Stops, Timing] = {}
        self._impacts: dict[Stops, Impact] = {}
        self._ways: dict[tuple[Stops, int], list[tuple[Impact, _Way]]] = {}
        self._legs_s = standing.problem.travel_s.mean(axis=0).tolist()
        self._fixed = tuple(
            stop for stop in standing.ahead[: standing.fixed] if stop not in standing.cancelled
        )
        self.start = tuple(stop for stop in standing.ahead if stop not in standing.cancelled)
        if standing.to_fetch.isdisjoint(self.start) and standing.call not in self._fixed:
            self.start = tuple(stop for stop in self.start if stop != standing.call)

    def timing(self, stops: Stops) -> Timing:
        if stops not in self._timings:
            self._timings[stops] = time_route(self.standing.problem, Route(0, (*stops, self.standing.home)))
        return self._timings[stops]

    def impact(self, stops: Stops) -> Impact:
        """Against the standing route."""
        if stops not in self._impacts:
            self._impacts[stops] = self._compare(stops)
        return self._impacts[stops]

    def _compare(self, stops: Stops) -> Impact:
        ahead = self.standing.ahead
        before, after = self.timing(ahead), self.timing(stops)
        kept = {*ahead} & {*stops} - {self.standing.call}
        old, new = (
            [(stop, call.starts_s) for stop, call in zip(route, timing.calls, strict=False) if stop in kept]
            for route, timing in ((ahead, before), (stops, after))
        )
        moved = sum(
            was[0] != now[0] or abs(was[1] - now[1]) > MOVED_S for was, now in zip(old, new, strict=True)
        )
        return Impact(
            after.travel_s - before.travel_s, after.late_s - before.late_s, moved + (stops != ahead)
        )

    def tidied(self, stops: Stops, weights: tuple[float, float], allowance: int) -> Stops:
        """Moves each free stop within the route, where that pays, until so many stops have been timed."""
        free = [stop for stop in stops[len(self._fixed) :] if stop != self.standing.call]
        for stop in free[: allowance // (8 * len(stops) + 8)]:
            ways = self.ways(tuple(other for other in stops if other != stop), stop)
            options = [way.stops() for _, way in nsmallest(3, ways, key=lambda each: each[0].worth(weights))]
            stops = min([stops, *options], key=lambda option: round(self.impact(option).worth(weights), 6))
        return stops

    def ways(self, stops: Stops, stop: int) -> list[tuple[Impact, _Way]]:
        """Those for which the van has room, each with an estimate of what it adds."""
        if (stops, stop) not in self._ways:
            self._ways[stops, stop] = list(self._estimate(stops, stop))
        return self._ways[stops, stop]

    def _estimate(self, stops: Stops, stop: int) -> Iterator[tuple[Impact, _Way]]:
        standing, order, first = self.standing, self._orders[stop], len(self._fixed)
        needs_call = stop in standing.to_fetch and standing.call not in self._fixed
        base = tuple(other for other in stops if other != standing.call) if needs_call else stops
        calls, legs_s = self.timing(base).calls, self._legs_s
        places = [0, *map(standing.problem.place, (*base, standing.home))]
        leaves_s = [standing.problem.vans[0].start_s, *(call.leaves_s for call in calls)]
        rooms_s = [
            max(0, self._orders[other].closes_s - call.arrives_s)
            for other, call in zip((*base, standing.home), calls, strict=True)
        ]
        slacks_s = [*accumulate(reversed(rooms_s), min)][::-1]
        here, depot = standing.problem.place(stop), standing.problem.place(standing.call)
        detours_s, call_detours_s = (
            [legs_s[a][via] + legs_s[via][b] - legs_s[a][b] for a, b in pairwise(places)]
            for via in (here, depot)
        )
        call_positions = [first]
        if needs_call:  # It comes before every stop whose containers it fetches.
            latest = next((at for at, other in enumerate(base) if other in standing.to_fetch), len(base))
            cheapest = nsmallest(_CALL_POSITIONS, range(first, latest + 1), key=call_detours_s.__getitem__)
            call_positions = sorted({first, max(first, latest), *cheapest})
        saved_s = self.timing(stops).travel_s - self.timing(base).travel_s
        stay_s = self._orders[standing.call].service_s * needs_call
        for call_at in call_positions:
            call = (standing.call,) * needs_call
            for at in self._roomy(base, stop, call_at, call):
                call_s = call_detours_s[call_at] * needs_call
                travel_s, drive_s = call_s + detours_s[at], call_s + legs_s[places[at]][here]
                if needs_call and at == call_at:
                    drive_s = legs_s[places[at]][depot] + legs_s[depot][here]
                    travel_s = drive_s + legs_s[here][places[at + 1]] - legs_s[places[at]][places[at + 1]]
                arrives_s = leaves_s[at] + stay_s + drive_s
                delay_s = travel_s + stay_s + order.service_s + max(0, order.opens_s - arrives_s)
                late_s = max(0, arrives_s - order.closes_s) + max(0, delay_s - slacks_s[at])
                late_s += max(0, call_s + stay_s - slacks_s[call_at])
                moved = len(base) - (call_at if needs_call else at) + (stops == standing.ahead)
                yield Impact(travel_s - saved_s, late_s, moved), _Way(base, at, stop, call_at, call)

    def _roomy(self, base: Stops, stop: int, call_at: int, call: Stops) -> Iterator[int]:
        """The positions in `base`, from `call_at` on, where the stop leaves the load within the capacity."""
        standing, order = self.standing, self._orders[stop]
        route = (*base[:call_at], *call, *base[call_at:])
        is_aboard = standing.has_left and stop not in standing.to_fetch
        fetched = sum(self._orders[other].deliver for other in route if other in standing.to_fetch)
        load = standing.aboard if standing.has_left else sum(self._orders[other].deliver for other in route)
        # With the stop at the very end; earlier, each load after it changes by what it gives and takes.
        loads = [load + order.deliver * (not standing.has_left)]
        for other in route:
            change = self._orders[other].collect - self._orders[other].deliver
            loads.append(
                loads[-1] + (fetched + order.deliver * (not is_aboard) if other == standing.call else change)
            )
        # A van that is fuller than it was planned to be may stay so.
        most = max(standing.capacity, standing.aboard)
        before, after = [*accumulate(loads, max)], [*accumulate(reversed(loads), max)][::-1]
        for at in range(call_at + len(call), len(route) + 1):
            if before[at] <= most and after[at] + order.collect - order.deliver <= most:
                yield at - len(call)
