"""Times routes over a set of places, and puts revisits into them."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from replan._inputs import Frontier, Place, Start, TravelSettings
from replan._rush import Rush
from replan._travel import Floats, Indices, TravelModel

# Insertions this close in cost are a tie, which the earliest wins whatever the rounding.
_TIE_S = 1e-6


class Network:
    """Places, named by their index, and the time that it takes to drive between them and serve them.

    Legs are worked out when asked for, so memory grows with the number of places and not with its square.
    `stated_s` is like `matrices_s()`, and overrules the travel model wherever it is not NaN.
    """

    def __init__(
        self,
        places: Sequence[Place],
        settings: TravelSettings | None = None,
        frontiers: Sequence[Frontier] = (),
        stated_s: Sequence[Sequence[Sequence[float]]] | None = None,
    ) -> None:
        if not places:
            raise ValueError("a network needs at least one place")
        settings = settings or TravelSettings()
        self._travel = TravelModel(places, settings, frontiers)
        self._stated_s = None if stated_s is None else np.array(stated_s, dtype=np.float64)
        if self._stated_s is not None and self._stated_s.shape != (2, len(places), len(places)):
            raise ValueError("stated times must be [rush, origin, destination], over all the places")
        self._opens_s = [place.opens_s for place in places]
        self._service_s: Floats = np.array(
            [(place.service_s, place.service_rush_s) for place in places], dtype=np.float64
        )
        self._road_rush = Rush(settings.rush_periods)
        self._service_rush = Rush(settings.service_rush_periods)

    def matrices_s(self) -> Floats:
        """Every leg's seconds, as `[rush, origin, destination]`; `rush` is 0 for normal speed or 1."""
        return _overrule(self._travel.matrices_s(), self._stated_s)

    def frontiers(self) -> list[Frontier]:
        """Each town's, stated or worked out. With them, some of these places get the same times as all."""
        return self._travel.frontiers()

    def leg_s(self, origin: int, destination: int, start: Start) -> float:
        """The drive between two places for a van that sets off at `start`."""
        return float(self._legs_s([origin], [destination])[0, self._road_rush.row(start, 0)])

    def route_s(self, stops: Sequence[int], start: Start, *, depot: int) -> float:
        """From reaching `stops[0]` at `start`, serving every stop, until the van is back at the depot."""
        if not len(stops):
            return 0.0
        _, total_s = self._drive(stops, self._legs_s(stops, [*stops[1:], depot]), start)
        return total_s

    def reinsert(
        self,
        stops: Sequence[int],
        revisit: int,
        start: Start,
        *,
        depot: int,
        priority: Literal["high", "low"],
    ) -> list[int]:
        """`stops` with a revisit, for a van that reaches `stops[0]` at `start`.

        High priority goes right after `stops[0]`; low priority goes wherever after it the route ends
        soonest. A stop that is still ahead gets no second visit.
        """
        if priority not in ("high", "low"):
            raise ValueError(f"priority is 'high' or 'low', not {priority!r}")
        route = list(stops)
        self._indices([*route, revisit, depot])
        if revisit in route:
            return route
        after = 0
        if priority == "low" and len(route) > 1:
            totals_s = self._insertion_totals_s(route, revisit, start, depot)
            after = int(np.argmax(totals_s <= totals_s.min() + _TIE_S))
        route.insert(after + 1, revisit)
        return route

    def _insertion_totals_s(self, stops: list[int], revisit: int, start: Start, depot: int) -> Floats:
        """The route's total with the revisit after each stop in turn.

        A detour pushes everything after it into or out of a rush period, so its own length does not say
        what it costs. Every candidate is driven to the end, all of them side by side.
        """
        following = [*stops[1:], depot]
        revisits = [revisit] * len(stops)
        # One call for all three kinds of leg: at this size numpy's cost is by the call.
        all_legs_s = self._legs_s([*stops, *stops, *revisits], [*following, *revisits, *following])
        legs_s, out_s, back_s = all_legs_s.reshape(3, -1, 2)
        road, service = self._road_rush, self._service_rush
        candidates = np.arange(len(stops))

        elapsed_s = np.array(self._drive(stops, legs_s, start)[0])
        elapsed_s += out_s[candidates, road.rows(start, elapsed_s)]
        elapsed_s = np.maximum(elapsed_s, self._opens_s[revisit] - start.at_s)
        elapsed_s += self._service_s[revisit][service.rows(start, elapsed_s)]
        elapsed_s += back_s[candidates, road.rows(start, elapsed_s)]

        convoy = _Convoy(start, elapsed_s)
        services_s = self._service_s[stops[1:]].tolist()
        for stop, service_s, leg_s in zip(stops[1:], services_s, legs_s[1:].tolist(), strict=True):
            convoy.admit_next()  # The candidate whose detour ends at this stop.
            convoy.wait_until(self._opens_s[stop] - start.at_s)
            convoy.spend(service_s, service)
            convoy.spend(leg_s, road)
        convoy.admit_next()
        return convoy.elapsed_s()

    def _drive(self, stops: Sequence[int], legs_s: Floats, start: Start) -> tuple[list[float], float]:
        """When the van leaves each stop, and when it ends the last leg, in seconds from `start`."""
        elapsed_s = 0.0
        left_s = []
        services_s = self._service_s[list(stops)].tolist()
        for stop, service_s, leg_s in zip(stops, services_s, legs_s.tolist(), strict=True):
            elapsed_s = max(elapsed_s, self._opens_s[stop] - start.at_s)
            elapsed_s += service_s[self._service_rush.row(start, elapsed_s)]
            left_s.append(elapsed_s)
            elapsed_s += leg_s[self._road_rush.row(start, elapsed_s)]
        return left_s, elapsed_s

    def _legs_s(self, origins: Sequence[int], destinations: Sequence[int]) -> Floats:
        """A row of (normal, rush) seconds for each leg."""
        starts, ends = self._indices(origins), self._indices(destinations)
        stated_s = None if self._stated_s is None else self._stated_s[:, starts, ends]
        return _overrule(self._travel.legs_s(starts, ends), stated_s).T

    def _indices(self, places: Sequence[int]) -> Indices:
        indices = np.array(places, dtype=np.intp)
        # numpy would count a negative index from the end, and time some other place.
        if indices.min() < 0 or indices.max() >= len(self._service_s):
            raise IndexError(f"places are numbered 0 to {len(self._service_s) - 1}")
        return indices


def _overrule(modelled_s: Floats, stated_s: Floats | None) -> Floats:
    return modelled_s if stated_s is None else np.where(np.isnan(stated_s), modelled_s, stated_s)


class _Convoy:
    """Candidates that are past their detours, and now drive the same stops at different times.

    Mostly they are all on one side of a rush period's edge and spend the same time, which is added up once
    for all of them. Only a step that has them on both sides costs any array work.
    """

    def __init__(self, start: Start, rejoin_s: Floats) -> None:
        self._start = start
        self._shared_s = 0.0
        self._count = 0
        # For each candidate admitted, its time less the shared time; and the least and greatest of these.
        self._own_s = rejoin_s.copy()
        self._least_s, self._most_s = math.inf, -math.inf

    def admit_next(self) -> None:
        own_s = self._own_s[self._count] = self._own_s.item(self._count) - self._shared_s
        self._least_s, self._most_s = min(self._least_s, own_s), max(self._most_s, own_s)
        self._count += 1

    def wait_until(self, elapsed_s: float) -> None:
        if (least_s := elapsed_s - self._shared_s) > self._least_s:
            np.maximum(self._own_s[: self._count], least_s, out=self._own_s[: self._count])
            self._least_s, self._most_s = least_s, max(self._most_s, least_s)

    def spend(self, normal_and_rush_s: list[float], rush: Rush) -> None:
        row = rush.shared_row(self._start, self._shared_s + self._least_s, self._shared_s + self._most_s)
        if row is not None:
            self._shared_s += normal_and_rush_s[row]
            return
        own_s = self._own_s[: self._count]
        own_s += np.array(normal_and_rush_s)[rush.rows(self._start, own_s + self._shared_s)]
        self._least_s, self._most_s = float(own_s.min()), float(own_s.max())

    def elapsed_s(self) -> Floats:
        return self._own_s[: self._count] + self._shared_s
