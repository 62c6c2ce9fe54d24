"""Corrects earlier visits when a container turns out to be aboard after all, or gone after all."""

from vanagent._core.geo import away_m, distance_m
from vanagent._core.ledger import Ledger
from vanagent._core.route import Route, Visit
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan, Stop


def found_aboard(epc: str, glimpsed_t: float, route: Route, ledger: Ledger, plan: Plan | None) -> None:
    """It cannot have come in just now. `glimpsed_t` is when it was last heard through an open door."""
    left = _last_unloading(epc, route)
    if left is not None:
        stop = plan.stop_by_epc.get(epc) if plan else None
        if stop and stop.empties_on_spot and epc in ledger.delivered - left.unseen:
            left.returned.add(epc)
        left.unloaded.discard(epc)
        left.unseen.discard(epc)
        left.alarms.discard(epc)
        return
    visits = [visit for visit in route.visits if visit.door_opened]
    if plan and ledger.is_undelivered(plan, epc):
        likely = [visit for visit in visits if plan.depot in ledger.places.get(visit.number, ())]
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
    if not ledger.started or (here.point is None and not places):
        return False
    if plan.depot in places:
        # Somebody may have brought it back to be sent out again, but not to a van that has finished.
        return epc in ledger.astray and len(ledger.visited) >= len(plan.stops)
    left = _last_unloading(epc, route)
    if left is None:
        return ledger.is_undelivered(plan, epc)
    if epc in ledger.delivered and epc not in left.unseen and left.verified:
        return False  # Neighbouring pharmacies pass empties on.
    return bool(left.point and here.point and distance_m(left.point, here.point) > 2 * rules.near_m)


def found_gone(
    gone: set[str], route: Route, ledger: Ledger, plan: Plan | None, rules: Rules, *, excused: bool
) -> None:
    """Settles the visits that the reader missed, now that it is known what is no longer aboard.

    Each container is taken to have left where it was allowed to, if the reader missed such a visit. Otherwise
    the last missed visit takes the blame, unless it is `excused`.
    """
    missed = [visit for visit in route.visits if not visit.verified and visit.door_opened]
    calls = [
        v
        for v in missed
        if plan and plan.depot in ledger.places.get(v.number, ()) and v is not route.visits[0]
    ]
    for epc in gone:
        stop = plan.stop_by_epc.get(epc) if plan else None
        allowed = [visit for visit in missed if stop and _could_serve(visit, stop, ledger, rules)]
        for visit in (allowed or calls or ([] if excused else missed))[-1:]:
            if epc in visit.loaded:
                visit.loaded.discard(epc)
            else:
                visit.unloaded.add(epc)
                visit.unseen.add(epc)
    if plan and any(plan.depot in ledger.places.get(visit.number, ()) for visit in missed):
        unwatched = [visit for visit in route.visits if not visit.watched]
        blind_stops = [
            stop for stop in plan.stops if any(_could_serve(v, stop, ledger, rules) for v in unwatched)
        ]
        seen = ledger.aboard | ledger.delivered | ledger.astray.keys()
        route.unknown.update(epc for stop in blind_stops for epc in stop.deliver if epc not in seen)
    # With no plan, which of several visits a container left at is a guess, and must accuse nobody later.
    if plan or len(missed) < 2:
        for visit in route.visits:
            visit.verified = True


def presume_stops(gone: set[str], t: float, route: Route, ledger: Ledger, plan: Plan) -> None:
    """A stop whose whole cargo went while the power was off was served then."""
    for stop in plan.stops:
        aboard = ledger.aboard.intersection(stop.deliver)
        if stop.id not in ledger.visited and aboard and aboard <= gone:
            visit = Visit(route.next_visit(), t, t, presumed_stop=stop.id, watched=False)
            visit.unloaded, visit.unseen = aboard, set(aboard)
            route.visits.append(visit)


def _could_serve(visit: Visit, stop: Stop, ledger: Ledger, rules: Rules) -> bool:
    near = visit.point is not None and away_m(stop, visit.point) <= max(stop.radius_m, rules.near_m)
    return near or stop in ledger.places.get(visit.number, ())


def _last_unloading(epc: str, route: Route) -> Visit | None:
    return next((visit for visit in reversed(route.visits) if epc in visit.unloaded), None)
