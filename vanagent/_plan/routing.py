"""Travel times and revisits for one plan, by stop id and date. Pure: the core uses it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import replan
from vanagent._plan.calls import CALL_S
from vanagent._plan.model import Place, Plan, Stop, town_key

_DEPOT = 0
# Longer than any route, and shorter than the time between two changes of a zone's clocks.
_CLOCK_CHANGE_HORIZON = timedelta(days=7)


class Router:
    """Times are aware datetimes in any zone. An id that is not in the plan raises KeyError."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._places = (plan.depot, *plan.stops)
        self._index = {place.id: index for index, place in enumerate(self._places)}

    def leg_s(self, start_id: str, end_id: str, depart: datetime) -> float:
        return self._network.leg_s(self._index[start_id], self._index[end_id], self._start(depart))

    def matrices_s(self, ids: Sequence[str]) -> Any:
        """An array of [rush, origin, destination], over these places."""
        indices = self._indices(ids)
        return self._network.matrices_s()[:, indices][:, :, indices]

    def onward_s(self, stop_id: str, next_id: str, arrive: datetime) -> float:
        """From reaching a stop, through its service, until the van reaches the next place."""
        return self._network.route_s([self._index[stop_id]], self._start(arrive), depot=self._index[next_id])

    def seconds(self, remaining: Sequence[str], arrive: datetime) -> float:
        """From reaching `remaining[0]` at `arrive` until the van is back at the depot."""
        return self._network.route_s(self._indices(remaining), self._start(arrive), depot=_DEPOT)

    def reinsert(self, remaining: Sequence[str], revisit: str, arrive: datetime) -> list[str]:
        """`remaining` with a revisit placed by its stop's priority; unchanged if that stop is still ahead."""
        route = self._network.reinsert(
            self._indices(remaining),
            self._index[revisit],
            self._start(arrive),
            depot=_DEPOT,
            priority=self._plan.stop_by_id[revisit].priority,
        )
        return [self._places[index].id for index in route]

    @cached_property
    def _network(self) -> "replan.Network":
        # Built on first use, so that a faultless route never loads numpy.
        return replan.Network(
            [_network_place(place) for place in self._places],
            self._plan.travel,
            [replace(frontier, town=town_key(frontier.town)) for frontier in self._plan.frontiers],
            self._stated_s() if self._plan.times else None,
        )

    def _stated_s(self) -> list[list[list[float]]]:
        """A revision may have dropped a place that has times, or added one that has none."""
        columns = {row.origin: column for column, row in enumerate(self._plan.times)}
        wanted = [columns.get(place.id) for place in self._places]
        unknown = [math.nan] * len(wanted)
        return [
            [
                unknown if row is None else [math.nan if at is None else rows[row][at] for at in wanted]
                for row in wanted
            ]
            for rows in ([row.normal_s for row in self._plan.times], [row.rush_s for row in self._plan.times])
        ]

    def _indices(self, ids: Sequence[str]) -> list[int]:
        return [self._index[place_id] for place_id in ids]

    def _start(self, moment: datetime) -> replan.Start:
        if moment.utcoffset() is None:
            raise ValueError(f"{moment} has no time zone")
        moment = moment.astimezone(UTC)
        local = moment.astimezone(self._plan.timezone)
        time_of_day_s = local.hour * 3600 + local.minute * 60 + local.second + local.microsecond / 1e6

        # Zones do not list their changes, so the next one is found by halving. It falls on a whole second.
        origin = moment.replace(microsecond=0)
        offset_s = self._offset_s(origin, 0)
        before_s, after_s = 0, int(_CLOCK_CHANGE_HORIZON.total_seconds())
        change_s = self._offset_s(origin, after_s) - offset_s
        if not change_s:
            return replan.Start(time_of_day_s, at_s=moment.timestamp())
        while after_s - before_s > 1:
            middle_s = (before_s + after_s) // 2
            if self._offset_s(origin, middle_s) == offset_s:
                before_s = middle_s
            else:
                after_s = middle_s
        return replan.Start(time_of_day_s, after_s - moment.microsecond / 1e6, change_s, moment.timestamp())

    def _offset_s(self, origin: datetime, later_s: int) -> float:
        local = (origin + timedelta(seconds=later_s)).astimezone(self._plan.timezone)
        return (local.utcoffset() or timedelta()).total_seconds()


def _network_place(place: Place) -> replan.Place:
    return replan.Place(
        lat=place.lat,
        lon=place.lon,
        town=town_key(place.town) if place.town else None,
        service_s=place.service_s if isinstance(place, Stop) else CALL_S,
        service_rush_s=place.service_rush_s if isinstance(place, Stop) else CALL_S,
        opens_s=place.opens.timestamp() if isinstance(place, Stop) and place.opens else -math.inf,
    )
