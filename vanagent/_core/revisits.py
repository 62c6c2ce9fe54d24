"""Keeps the order of the stops that remain, and plans one revisit for each incident that calls for it."""

from datetime import UTC, datetime, timedelta

from vanagent._core.ledger import Ledger
from vanagent._core.route import Incident, Route
from vanagent._plan.model import Plan
from vanagent._plan.routing import Router


def remaining_stops(route: Route, plan: Plan, ledger: Ledger, utc_s: float) -> list[str]:
    """Also notes, on each incident, the revisit planned for it or that it needs no more."""
    standing, fresh = set(), []
    for incident in route.incidents:
        if not incident.wants_revisit or incident.stop is None:
            continue
        called_for = _calls_for_revisit(incident, route, plan, ledger)
        if incident.revisit_after is None:
            if called_for:
                incident.revisit_after = route.last_visit
                fresh.append(incident.stop)
        elif called_for and ledger.visited[incident.stop] <= incident.revisit_after:
            standing.add(incident.stop)
        else:
            incident.wants_revisit = False
    # First visits keep the plan's order, which a revision may have changed; revisits keep their slots.
    remaining = [s.id for s in plan.stops if s.id not in ledger.visited and s.id not in route.given_up]
    for slot, stop in enumerate(s for s in route.remaining if s in standing or s in remaining):
        if stop in standing and stop not in remaining:
            remaining.insert(slot, stop)
    for stop in fresh:
        if stop not in remaining:
            remaining = _reinsert(remaining, stop, plan, ledger, utc_s)
    return remaining


def _calls_for_revisit(incident: Incident, route: Route, plan: Plan, ledger: Ledger) -> bool:
    stop = incident.stop
    if incident.status != "open" or stop in route.given_up:
        return False
    if stop not in plan.stop_by_id or stop not in ledger.visited:
        return False
    is_aboard = incident.epc in ledger.aboard or incident.epc in route.vouched_aboard
    is_spoilt = any(each.kind == "temperature" and each.epc == incident.epc for each in route.incidents)
    return incident.kind != "missing_delivery" or (is_aboard and not is_spoilt)


def _reinsert(remaining: list[str], stop: str, plan: Plan, ledger: Ledger, utc_s: float) -> list[str]:
    if not remaining:
        return [stop]
    router, now = Router(plan), datetime.fromtimestamp(utc_s, UTC)
    last = max((s for s in ledger.visited if s in plan.stop_by_id), key=ledger.visited.__getitem__)
    return router.reinsert(remaining, stop, now + timedelta(seconds=router.leg_s(last, remaining[0], now)))
