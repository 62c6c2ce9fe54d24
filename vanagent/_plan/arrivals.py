"""When a van that is somewhere on its route will reach the stops ahead."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from vanagent._core.geo import Point, away_m
from vanagent._plan.model import Plan
from vanagent._plan.routing import Router

_SHORTEST_LEG_M = 200


class Arrivals:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._router = plan, Router(plan)

    def times(self, ahead: Sequence[str], last: str, point: Point | None, start: datetime) -> list[datetime]:
        """One for each stop, then the depot's. The van sets off from `point`, after place `last`."""
        places = [*ahead, self.plan.depot.id]
        times = [start + timedelta(seconds=self.first_leg_s(last, places[0], point, start))]
        for stop, following in pairwise(places):
            times.append(times[-1] + timedelta(seconds=self._router.onward_s(stop, following, times[-1])))
        return times

    def first_leg_s(self, last: str, first: str, point: Point | None, start: datetime) -> float:
        """The model knows only legs between places, so what is left of this one goes at its mean speed."""
        leg_s = self._router.leg_s(last, first, start)
        if point is None:
            return leg_s
        origin, end = (self.plan.stop_by_id.get(place, self.plan.depot) for place in (last, first))
        leg_m = away_m(end, (origin.lat, origin.lon))
        pace_s_per_m = leg_s / leg_m if leg_m >= _SHORTEST_LEG_M else 3.6 / self.plan.travel.closer_kmh
        return away_m(end, point) * pace_s_per_m
