"""The route as the driver's phone shows it: the stops ahead, when each is reached, and what has changed."""

from datetime import UTC, datetime, timedelta
from typing import Any

from vanagent._core.view import View
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.calls import to_fetch, with_call
from vanagent._plan.model import Plan


def places_ahead(view: View, plan: Plan) -> tuple[list[str], int]:
    """The stops ahead with any call at the depot among them, and the containers to fetch there."""
    ahead, had = view.ahead, view.whereabouts.fetched | view.holds.keys()
    unfetched = to_fetch(plan, ahead, view.visited, had) if view.started else []
    return with_call(plan, ahead, unfetched), sum(len(plan.stop_by_id[stop].deliver) for stop in unfetched)


def route_section(view: View, arrivals: Arrivals | None) -> dict[str, Any]:
    plan = view.plan
    if plan is None or arrivals is None:
        return {"ahead": [], "back": None, "done": [], "dropped": [], "reordered": False}
    (ahead, fetch), visited = places_ahead(view, plan), view.visited
    visited += [stop.id for stop in view.serving if stop.id not in ahead + visited]
    last = next((stop for stop in reversed(visited) if stop in plan.stop_by_id), plan.depot.id)
    times = arrivals.times(ahead, last, view.point, _setting_off(view, plan))
    *etas, back = (f"{time.astimezone(plan.timezone):%H:%M}" for time in times)
    # Changes are told against the plan with which the van left the depot.
    first, revisited_for = view.first_plan or plan, view.revisited_for
    return {
        "ahead": [
            {
                "stop": stop,
                "eta": eta,
                "added": stop not in first.stop_by_id and stop != plan.depot.id,
                "fetch": fetch if stop == plan.depot.id else 0,
                "revisit": sorted({incident.kind for incident in revisited_for if incident.stop == stop}),
            }
            for stop, eta in zip(ahead, etas, strict=True)
        ],
        "back": back,
        "done": [stop for stop in visited if stop not in ahead],
        "dropped": [
            s.name or s.id for s in first.stops if s.id not in plan.stop_by_id and s.id not in visited
        ],
        "reordered": _order(first, plan) != _order(plan, first),
    }


def _setting_off(view: View, plan: Plan) -> datetime:
    now, work = datetime.fromtimestamp(view.utc_s, UTC), view.work
    if view.moving:
        return now
    if not view.started:
        return max(now, plan.departure)
    service_s = 0 if work.done else sum(stop.service_s for stop in work.stops)
    return now + timedelta(seconds=max(0, service_s - (view.visit_s or 0)))


def _order(plan: Plan, other: Plan) -> list[str]:
    return [stop.id for stop in plan.stops if stop.id in other.stop_by_id]
