"""With no fix the van may drive on unseen. This works out when it left, and tells two visits from one."""

from dataclasses import replace

from vanagent._core.books import Books
from vanagent._core.cargo import Cargo
from vanagent._core.geo import Point, away_m, distance_m
from vanagent._core.ledger import Ledger
from vanagent._core.motion import TOP_SPEED_MPS, Halt
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import Pause, State, Stay
from vanagent._core.work import assess
from vanagent._plan.model import Place

SHORTEST_DRIVE_S = 20

_TOWN_MPS, _PULLING_AWAY_S = 8, 4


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


def left_t(state: State, halt: Halt, places: list[Place]) -> float:
    """When the van drove off. If that was in an outage, it is reckoned from how far it has got."""
    motion = state.motion
    if not motion.drove_unseen or motion.last is None:
        return motion.drove_t
    start = halt.spot or ((places[0].lat, places[0].lon) if places else None)
    driven_m = distance_m(start, motion.last.point) if start else 0
    likely_t = state.clock.t - driven_m / max(motion.last.speed_mps, _TOWN_MPS) - _PULLING_AWAY_S
    return round(max(likely_t, motion.drove_t, state.doors.shut_t), 1)


def left_before_boot(state: State, halt: Halt, rules: Rules) -> bool:
    """The van is too far from its last halt to have left it since the power came back."""
    if halt.spot is None or state.motion.point is None or halt.on_spot_t > state.boot_t:
        return False
    reach_m = TOP_SPEED_MPS * (state.clock.t - state.boot_t) + rules.near_m
    return distance_m(halt.spot, state.motion.point) > reach_m


def was_elsewhere(state: State, stay: Stay, spot: Point, books: Books, cargo: Cargo, rules: Rules) -> bool:
    """The first fix of a blind visit is far from the place that its cargo names."""
    if stay.pause is not None:
        visit, _, ledger = halves(state, stay, stay.pause, books, cargo)
    elif state.doors.opened_t is None and state.clock.t - state.doors.shut_t >= SHORTEST_DRIVE_S:
        visit = cargo.so_far(stay)
        ledger = books.ledger_with(visit)
    else:
        return False
    places = ledger.places.get(visit.number, [])
    far = all(away_m(place, spot) > max(place.radius_m, rules.near_m) for place in places)
    return far and bool(places) and bool(visit.loaded or visit.unloaded)
