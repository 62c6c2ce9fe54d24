"""How the present visit's work stands, and the light that says so."""

from dataclasses import dataclass, field

from vanagent._core.ledger import Ledger
from vanagent._core.places import places_of
from vanagent._core.route import SHORTEST_OPENING_S, Route, Visit
from vanagent._core.rules import Rules
from vanagent._core.state import State, Stay
from vanagent._core.watch import Watch
from vanagent._plan.model import Place, Plan, Stop

_SHUT_GRACE_S = 3  # The first rounds behind shut doors often finish the count.
_UNDONE_FOR_S = 1800  # A van that is left half loaded should not blink all night.


@dataclass
class Work:
    places: list[Place] = field(default_factory=list)
    wrong_in: set[str] = field(default_factory=set)
    wrong_out: set[str] = field(default_factory=set)
    to_load: set[str] = field(default_factory=set)
    to_unload: set[str] = field(default_factory=set)
    done: bool = False


def assess(visit: Visit, plan: Plan, route: Route, ledger: Ledger, rules: Rules) -> Work:
    work = Work(places_of(visit, plan, ledger, rules))
    stops = [place for place in work.places if isinstance(place, Stop)]
    aboard = (ledger.aboard | visit.loaded) - visit.unloaded
    if plan.depot in work.places:
        _at_depot(work, visit, plan, ledger, aboard)
        work.to_load -= route.vouched_aboard.keys()
    elif ledger.started or not ledger.aboard.isdisjoint(plan.stop_by_epc):
        work.wrong_out = {epc for epc in route.taken_out(visit) if not ledger.belongs(plan, epc, stops)}
        for stop in (stop for stop in stops if stop.id not in visit.cancelled):
            _at_stop(work, stop, visit, route, ledger, aboard)
    else:
        return Work()
    work.done = bool(work.places) and not (work.wrong_in or work.wrong_out or work.to_load or work.to_unload)
    return work


def _at_depot(work: Work, visit: Visit, plan: Plan, ledger: Ledger, aboard: set[str]) -> None:
    unplanned = ledger.unplanned(plan, aboard)
    due = set(ledger.due_aboard(plan))
    work.to_load = due - aboard - ledger.astray.keys()
    going_on = due or any(ledger.is_undelivered(plan, epc) for epc in visit.loaded)
    if going_on:  # Otherwise the route is over, and what comes in is for a plan yet to arrive.
        work.wrong_in = unplanned & visit.loaded
    work.to_unload = (unplanned if going_on else aboard - ledger.empties) - work.wrong_in


def _at_stop(work: Work, stop: Stop, visit: Visit, route: Route, ledger: Ledger, aboard: set[str]) -> None:
    handed_over = visit.unloaded | route.vouched | (visit.returned if stop.empties_on_spot else set())
    lacking, astray = (
        set(ledger.lacking(stop)),
        {epc for epc, left_at in ledger.astray.items() if left_at == stop.id},
    )
    at_hand = lacking & (ledger.aboard | aboard | route.vouched_aboard.keys())
    # A revisit that has work of its own is not held up by a container that is known to be elsewhere.
    is_revisit = stop.id in ledger.visited and bool(at_hand or astray)
    work.to_unload |= (at_hand if is_revisit else lacking) - handed_over
    work.to_load |= astray - aboard


def light(state: State, work: Work, watch: Watch) -> str:
    if state.motion.halt is None:
        return "off"
    stay, t = state.stay, state.clock.t
    idle = "fault" if state.faults and watch.has_fault else "off"
    if stay is None or stay.moved_t is not None:
        return idle
    if not watch.can_read:
        return "fault"
    if work.wrong_in or work.wrong_out:
        return "red"
    shut = state.presence.hold != "open"
    if work.done:
        return "green" if _is_sure(state, stay) else idle
    opened = stay.visit.door_open_s >= SHORTEST_OPENING_S
    if work.places and shut and opened and _SHUT_GRACE_S <= t - state.doors.shut_t <= _UNDONE_FOR_S:
        return "undone"
    return idle


def _is_sure(state: State, stay: Stay) -> bool:
    presence = state.presence
    if state.round_t <= stay.visit.arrived_t or (state.unchecked_t is not None and presence.quiet()):
        return False
    # A wrong container may have left just as the door shut.
    return presence.hold == "open" or not presence.in_doubt()
