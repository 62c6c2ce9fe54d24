"""The route as the driver's phone shows it: the stops ahead, when each is reached, and what has changed."""

from datetime import UTC, datetime, timedelta
from typing import Any

from vanagent._core.core import Core
from vanagent._phone.view import work_here
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.calls import to_fetch, with_call
from vanagent._plan.model import Plan, Stop


def stops_ahead(core: Core) -> list[str]:
    """The core lists a stop until its verdict. The driver who stands there wants to see the next."""
    route, stay = core.state.route, core.state.stay
    if stay is None or not stay.opened:
        return route.remaining
    again = {
        i.stop for i in route.incidents if i.wants_revisit and (i.revisit_after or 0) >= stay.visit.number
    }
    served = {place.id for place in core.work.places} - again
    return [stop for stop in route.remaining if stop not in served]


def places_ahead(core: Core, plan: Plan) -> tuple[list[str], int]:
    """The stops ahead with any call at the depot among them, and the containers to fetch there."""
    ahead, ledger = stops_ahead(core), core.books.ledger
    had = core.state.presence.inside | ledger.aboard | {*ledger.astray, *core.state.route.vouched_aboard}
    unfetched = to_fetch(plan, ahead, ledger.visited, had) if ledger.started else []
    return with_call(plan, ahead, unfetched), sum(len(plan.stop_by_id[stop].deliver) for stop in unfetched)


def route_section(core: Core, arrivals: Arrivals | None) -> dict[str, Any]:
    plan = core.books.plan
    if plan is None or arrivals is None:
        return {"ahead": [], "back": None, "done": [], "dropped": [], "reordered": False}
    route, (ahead, fetch) = core.state.route, places_ahead(core, plan)
    visited = [*sorted(core.books.ledger.visited, key=core.books.ledger.visited.__getitem__)]
    visited += [p.id for p in core.work.places if isinstance(p, Stop) and p.id not in ahead + visited]
    last = next((stop for stop in reversed(visited) if stop in plan.stop_by_id), plan.depot.id)
    times = arrivals.times(ahead, last, core.state.motion.point, _setting_off(core, plan))
    *etas, back = (f"{time.astimezone(plan.timezone):%H:%M}" for time in times)
    # Changes are told against the plan with which the van left the depot.
    first = next((core.plans[v.plan_key] for v in route.visits if v.plan_key in core.plans), plan)
    return {
        "ahead": [
            {
                "stop": stop,
                "eta": eta,
                "added": stop not in first.stop_by_id and stop != plan.depot.id,
                "fetch": fetch if stop == plan.depot.id else 0,
                "revisit": sorted(
                    {
                        i.kind
                        for i in route.incidents
                        if i.stop == stop and i.wants_revisit and i.revisit_after is not None
                    }
                ),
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


def _setting_off(core: Core, plan: Plan) -> datetime:
    clock, stay = core.state.clock, core.state.stay
    now, work = datetime.fromtimestamp(clock.utc_s, UTC), work_here(core)
    if core.state.motion.moving:
        return now
    if not core.books.ledger.started:
        return max(now, plan.departure)
    service_s = 0 if work.done else sum(place.service_s for place in work.places if isinstance(place, Stop))
    spent_s = clock.t - stay.visit.arrived_t if stay else 0
    return now + timedelta(seconds=max(0, service_s - spent_s))


def _order(plan: Plan, other: Plan) -> list[str]:
    return [stop.id for stop in plan.stops if stop.id in other.stop_by_id]
