"""How the present visit's work stands, and the light that says so."""

from collections.abc import Set
from dataclasses import dataclass

from vanagent._core.geo import covers, off_m
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.ledger import Ledger
from vanagent._core.judging.places import places_of, stops_in_reach, work_done
from vanagent._core.kinds import KINDS, Light
from vanagent._core.rules import Rules
from vanagent._core.sensing.doors import SHORTEST_OPENING_S
from vanagent._plan.model import Place, Plan, Stop

_SHUT_GRACE_S = 3  # The first rounds behind shut doors often finish the count.
_UNDONE_FOR_S = 1800  # A van that is left half loaded should not blink all night.
MOST_CANDIDATES = 4
_NOTHING: Set[str] = frozenset()


@dataclass(frozen=True)
class Work:
    places: tuple[Place, ...] = ()
    wrong_in: Set[str] = _NOTHING
    wrong_out: Set[str] = _NOTHING
    to_load: Set[str] = _NOTHING
    to_unload: Set[str] = _NOTHING
    candidates: tuple[Stop, ...] = ()  # When the van cannot tell which stop this is: those to ask about.

    @property
    def done(self) -> bool:
        is_left = self.wrong_in or self.wrong_out or self.to_load or self.to_unload
        return bool(self.places) and not (is_left or self.candidates)

    @property
    def stops(self) -> list[Stop]:
        return [place for place in self.places if isinstance(place, Stop)]


def assess(visit: Visit, facts: Facts, ledger: Ledger, rules: Rules) -> Work:
    """`ledger` is how the route stood before the visit."""
    plan = facts.plan_for(visit)
    if plan is None:
        return Work()
    places = tuple(places_of(visit, plan, ledger, rules))
    if plan.depot in places:
        return _at_depot(places, visit, plan, facts, ledger)
    if not ledger.started and ledger.aboard.isdisjoint(plan.stop_by_epc):
        return Work()
    held, stops = visit.held(plan), [place for place in places if isinstance(place, Stop)]
    wrong_out = {
        epc
        for epc in facts.word.taken_out(visit)
        if epc in held
        or not (ledger.belongs(plan, epc, stops) or facts.word.delivered.get(epc) == visit.link)
    }
    to_load: set[str] = set()
    to_unload: set[str] = set()
    for stop in stops:
        if stop.id not in visit.cancelled:
            astray = {epc for epc, left_at in ledger.astray.items() if left_at == stop.id}
            to_load |= astray - visit.moves.loaded
            to_unload |= _to_hand_over(stop, visit, held, facts, ledger, fetching=bool(astray))
    candidates = _candidates(stops, wrong_out - held, visit, plan, ledger, rules)
    return Work(places, _NOTHING, frozenset(wrong_out), frozenset(to_load), frozenset(to_unload), candidates)


def _at_depot(places: tuple[Place, ...], visit: Visit, plan: Plan, facts: Facts, ledger: Ledger) -> Work:
    moves = visit.moves
    aboard = (ledger.aboard | moves.loaded) - moves.unloaded
    due = set(ledger.due_aboard(plan, visit.held(plan)))
    to_load = frozenset(due - aboard - ledger.astray.keys() - facts.word.aboard.keys())
    if ledger.started and not due and not any(ledger.is_undelivered(plan, epc) for epc in moves.loaded):
        # The route is over, and what comes in is for a plan yet to arrive.
        return Work(places, to_unload=frozenset(aboard - ledger.empties))
    unwanted = frozenset(ledger.unwanted(plan, visit))
    return Work(places, wrong_in=unwanted & moves.loaded, to_load=to_load, to_unload=unwanted - moves.loaded)


def _to_hand_over(
    stop: Stop, visit: Visit, held: set[str], facts: Facts, ledger: Ledger, *, fetching: bool
) -> set[str]:
    moves, lacking = visit.moves, set(ledger.lacking(stop, held))
    at_hand = lacking & (ledger.aboard | moves.loaded | facts.word.aboard.keys())
    # A revisit that has work of its own is not held up by a container that is known to be elsewhere.
    is_revisit = stop.id in ledger.visited and (fetching or bool(at_hand))
    # A tag that could not be heard here earns no green by its silence.
    handed_over = (moves.unloaded - moves.unheard) | (moves.returned if stop.empties_on_spot else set())
    return (at_hand if is_revisit else lacking) - handed_over - facts.word.delivered.keys()


def _candidates(
    stops: list[Stop], wrong_out: set[str], visit: Visit, plan: Plan, ledger: Ledger, rules: Rules
) -> tuple[Stop, ...]:
    point = visit.point
    if not visit.door_opened or (visit.named and not wrong_out):
        return ()
    worked = [stop for stop in stops if work_done(stop, visit, ledger)]
    if point is None:
        waiting = [stop for stop in stops_in_reach(visit, plan, rules) if stop.id not in ledger.visited]
        return () if worked or visit.named else tuple(waiting[:MOST_CANDIDATES])
    if not any(covers(stop, point) for stop in stops):
        # At no stop's door, with a stop's containers out: the plan may have it in the wrong place.
        owners = [s for s in plan.stops if s.id not in ledger.visited and not wrong_out.isdisjoint(s.deliver)]
        return tuple(sorted(owners, key=lambda stop: off_m(stop, point))[:MOST_CANDIDATES])
    # At one stop's door, with only a neighbour's work done.
    unworked = [stop for stop in stops if stop not in worked and ledger.lacking(stop, visit.held(plan))]
    is_unclear = worked and unworked and not visit.named and not any(covers(stop, point) for stop in worked)
    return (*worked, *unworked)[:MOST_CANDIDATES] if is_unclear else ()


def light_for(work: Work, visit: Visit, shut_s: float | None, *, is_sure: bool) -> Light:
    """The light that the work calls for. `shut_s` is how long the doors have been shut, if they are."""
    if work.wrong_in or work.wrong_out:
        return KINDS["wrong_load" if work.wrong_in else "wrong_unload"].light
    if work.done:
        return "green" if is_sure else "off"
    opened = visit.door_open_s >= SHORTEST_OPENING_S
    if work.places and opened and shut_s is not None and _SHUT_GRACE_S <= shut_s <= _UNDONE_FOR_S:
        return KINDS["missing_delivery" if work.stops else "missing_load"].light
    return "off"
