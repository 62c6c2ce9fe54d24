"""Tells two visits from one when the van may have driven between them with no fix."""

from dataclasses import replace

from vanagent._core.books import Books
from vanagent._core.cargo import Cargo
from vanagent._core.ledger import Ledger
from vanagent._core.motion import TOP_SPEED_MPS
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import Pause, State, Stay
from vanagent._core.work import assess


def halves(state: State, stay: Stay, pause: Pause, books: Books, cargo: Cargo) -> tuple[Visit, Visit, Ledger]:
    """The visit before the pause, the one after it, and the ledger between the two."""
    visit = stay.visit
    first = replace(visit, door_open_s=pause.door_open_s, returned=pause.returned, left_t=pause.shut_t)
    first = cargo.with_moves(first, books.ledger.aboard, pause.inside)
    first.verified, first.planless = visit.watched, books.plan is None
    between = books.ledger_with(first)
    place = next(iter(between.places.get(first.number, ())), None)
    second = Visit(
        number=state.route.last_visit + 1,
        arrived_t=pause.opened_t,
        last_point=None if state.power_gap else first.point or ((place.lat, place.lon) if place else None),
        reach_m=TOP_SPEED_MPS * (pause.opened_t - pause.shut_t),
        door_open_s=visit.door_open_s - pause.door_open_s,
        returned=visit.returned - pause.returned,
        watched=visit.watched,
    )
    return first, cargo.with_moves(second, pause.inside, state.presence.inside), between


def are_two(state: State, first: Visit, second: Visit, between: Ledger, books: Books, rules: Rules) -> bool:
    """The cargo moved since is another place's, and the work at one of the two is exactly done."""
    if books.plan is None or not second.unloaded:
        return False
    here = assess(first, books.plan, state.route, books.ledger, rules)
    there = assess(second, books.plan, state.route, between, rules)
    return bool(there.places) and set(there.places).isdisjoint(here.places) and (here.done or there.done)
