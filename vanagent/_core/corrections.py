"""Corrects earlier visits when a container turns out to be aboard after all, or gone after all."""

from vanagent._core.geo import distance_m
from vanagent._core.ledger import Ledger
from vanagent._core.route import Route, Visit
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan


def found_aboard(epc: str, glimpsed_t: float, route: Route, ledger: Ledger, plan: Plan | None) -> None:
    """It cannot have come in just now. `glimpsed_t` is when it was last heard through an open door."""
    left = _last_unloading(epc, route)
    if left is not None:
        left.unloaded.discard(epc)
        left.unseen.discard(epc)
        left.alarms.discard(epc)
        return
    visits = [visit for visit in route.visits if visit.door_opened]
    if plan and ledger.is_undelivered(plan, epc):
        likely = [visit for visit in visits if plan.depot in ledger.places[visit.number]]
    elif epc in route.empties:
        likely = []
    else:
        likely = (
            [visit for visit in visits if visit.arrived_t <= glimpsed_t <= (visit.left_t or 0)]
            or [visit for visit in visits if not visit.verified]
            or visits
        )
    (likely[-1].loaded if likely else route.carried).add(epc)


def rode_here(
    epc: str, here: Visit, places: list[Place], route: Route, ledger: Ledger, plan: Plan, rules: Rules
) -> bool:
    """A container appears where nobody could have handed it in, so it was aboard and in a shadow."""
    if not ledger.started or here.point is None:
        return False
    if plan.depot in places:
        # Somebody may have brought it back to be sent out again, but not to a van that has finished.
        return epc in ledger.astray and len(ledger.visited) >= len(plan.stops)
    left = _last_unloading(epc, route)
    if left is None:
        return ledger.is_undelivered(plan, epc)
    if epc in ledger.delivered and epc not in left.unseen and left.verified:
        return False  # Neighbouring pharmacies pass empties on.
    return left.point is not None and distance_m(left.point, here.point) > 2 * rules.near_m


def found_gone(
    gone: set[str], route: Route, ledger: Ledger, plan: Plan | None, power_gap_t: float | None
) -> None:
    """Settles the visits that the reader missed, now that it is known what is no longer aboard."""
    missed = [visit for visit in route.visits if not visit.verified]
    stop_of = plan.stop_by_epc if plan else {}
    visit_to = {place.id: visit for visit in missed for place in ledger.places.get(visit.number, ())}
    for stop in plan.stops if plan and power_gap_t is not None else ():
        aboard = ledger.aboard.intersection(stop.deliver)
        if stop.id not in ledger.visited and aboard and aboard <= gone:
            t = power_gap_t or 0
            visit_to[stop.id] = Visit(route.next_visit(), t, t, presumed_stop=stop.id, watched=False)
            route.visits.append(visit_to[stop.id])
    opened = [visit for visit in missed if visit.door_opened]
    for epc in gone:
        visit = visit_to.get(stop_of[epc].id) if epc in stop_of else None
        visit = visit or (opened[-1] if opened else None)
        if visit is not None and epc in visit.loaded:
            visit.loaded.discard(epc)
        elif visit is not None:
            visit.unloaded.add(epc)
            visit.unseen.add(epc)
    if plan and any(plan.depot in ledger.places[visit.number] for visit in missed):
        unwatched = [visit for visit in route.visits if not visit.watched]
        blind_stops = {place.id for visit in unwatched for place in ledger.places.get(visit.number, ())}
        seen = ledger.aboard | ledger.delivered | ledger.astray.keys()
        route.unknown.update(
            epc for epc, stop in stop_of.items() if stop.id in blind_stops and epc not in seen
        )
    for visit in route.visits:
        visit.verified = True


def _last_unloading(epc: str, route: Route) -> Visit | None:
    return next((visit for visit in reversed(route.visits) if epc in visit.unloaded), None)
