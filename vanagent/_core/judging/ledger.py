"""Judges a route's visits against its plan.

The ledger is worked out afresh from the visits whenever one is corrected, or a plan arrives. So late
evidence and late plans need no rules of their own.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.places import Progress, is_break, is_in_reach, places_of
from vanagent._core.kinds import IncidentKind
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan, Stop

# An empty van that leaves the depot outside this span round its departure is on some other errand.
EARLY_S, LATE_S = 1800, 12 * 3600


class Finding(NamedTuple):
    """Identifies an incident. `link` is its visit's, or 0 for the kinds that are raised once a route."""

    kind: IncidentKind
    stop: str | None
    epc: str | None
    link: int = 0


@dataclass
class Ledger(Progress):
    places: dict[int, list[Place]] = field(default_factory=dict)  # By each visit's number.
    findings: dict[Finding, str] = field(default_factory=dict)  # Each with its case, if it is a special one.
    resolved: set[Finding] = field(default_factory=set)
    carried: set[str] = field(default_factory=set)  # All that has been aboard on this route.
    presumed: set[str] = field(default_factory=set)  # Delivered, though the reader did not see it.
    in_doubt: bool = False  # What was loaded is not verified yet.
    joined_late: bool = False  # The van was first seen on the road, with its cargo already aboard.

    def lacking(self, stop: Stop, held: set[str]) -> list[str]:
        """The containers that are due at a stop."""
        return [epc for epc in stop.deliver if epc not in self.delivered and epc not in held]

    def due_aboard(self, plan: Plan, held: set[str]) -> list[str]:
        """What must be aboard on leaving the depot."""
        return [e for stop in plan.stops if stop.id not in self.visited for e in self.lacking(stop, held)]

    def unwanted(self, plan: Plan, visit: Visit) -> set[str]:
        """What must not be aboard on leaving the depot, after this visit to it."""
        moves = visit.moves
        aboard = (self.aboard | moves.loaded) - moves.unloaded
        unplanned = {epc for epc in aboard - self.empties if not self.is_undelivered(plan, epc)}
        return unplanned | (visit.held(plan) & (moves.loaded if self.started else aboard))

    def is_waived(self, stop: Stop, held: set[str], facts: Facts) -> bool:
        """The stop needs no visit: each of its containers is held, or is delivered on the driver's word."""
        settled = all(epc in held or epc in facts.word.delivered for epc in stop.deliver)
        return bool(stop.deliver) and settled and not stop.collect


def judge(facts: Facts, visits: Iterable[Visit], rules: Rules) -> Ledger:
    carried, plan = facts.visits.carried, facts.plan
    ledger = Ledger(aboard=set(carried), carried=set(carried), empties=facts.route.empties & carried)
    ledger.by_word = facts.word.aboard.keys() - facts.word.delivered.keys()
    held = set(plan.holds if plan else ())
    for visit in visits:
        if not visit.listed:
            continue
        if (its_plan := facts.plan_for(visit)) is not None:
            _Entry(ledger, facts, its_plan, visit, rules).make()
        ledger.aboard = (ledger.aboard | visit.moves.loaded) - visit.moves.unloaded
        ledger.carried |= visit.moves.loaded
        ledger.empties &= ledger.aboard
        held |= visit.spoilt
    if facts.route.closed and plan and ledger.started:
        for stop in plan.stops:
            served_unseen = ledger.joined_late and ledger.carried.isdisjoint(stop.deliver)
            if (
                stop.id not in ledger.visited
                and not served_unseen
                and not ledger.is_waived(stop, held, facts)
            ):
                ledger.findings[Finding("skipped_stop", stop.id, None)] = ""
    return ledger


class _Entry:
    """One visit, on its way into a ledger whose `aboard` is still the cargo that it arrived with."""

    def __init__(self, ledger: Ledger, facts: Facts, plan: Plan, visit: Visit, rules: Rules) -> None:
        self.ledger, self.word, self.plan, self.visit, self.rules = ledger, facts.word, plan, visit, rules
        self.moves, self.held = visit.moves, visit.held(plan)
        self.after = (ledger.aboard | self.moves.loaded) - self.moves.unloaded

    def make(self) -> None:
        ledger, plan, visit = self.ledger, self.plan, self.visit
        places = ledger.places[visit.number] = places_of(visit, plan, ledger, self.rules)
        stops = [place for place in places if isinstance(place, Stop)]
        at_depot = plan.depot in places
        unwanted = ledger.unwanted(plan, visit) if at_depot else set()
        joins_late = False
        if not ledger.started and self._starts(at_depot):
            joins_late = not at_depot or self._may_have_served_stops()
            ledger.started, ledger.joined_late = True, joins_late
            ledger.empties |= (ledger.aboard | self.after) - plan.stop_by_epc.keys() if joins_late else set()
        if ledger.started or visit.alarms:
            for stop in stops:
                self._serve(stop)
            self._collect(bool(stops) or (visit.is_unplaced and not at_depot))
            if not at_depot:
                self._leave_astray(stops)
            elif not (visit.closing or visit.in_motion or joins_late):
                self._leave_depot(unwanted)
            if not places and not visit.is_unplaced:
                self._halt_unplanned()
        ledger.in_doubt |= at_depot and not visit.verified

    def _starts(self, at_depot: bool) -> bool:
        if self.visit.closing or self.visit.left_t is None:
            return False
        cargo = (self.after if at_depot else self.ledger.aboard) - self.ledger.empties
        late_s = self.visit.utc_s - self.plan.departure.timestamp()
        is_due = at_depot and not self.visit.planless and -EARLY_S <= late_s <= LATE_S
        return is_due or not cargo.isdisjoint(self.plan.stop_by_epc)

    def _may_have_served_stops(self) -> bool:
        """It was loaded and driven off with the power off, and has nothing for its first stop."""
        loaded_unseen = self.after - (self.moves.loaded - self.moves.in_gap)
        first = next((stop for stop in self.plan.stops if stop.deliver), None)
        is_loaded = self.visit.left_in_gap and not loaded_unseen.isdisjoint(self.plan.stop_by_epc)
        return is_loaded and first is not None and self.after.isdisjoint(first.deliver)

    def _serve(self, stop: Stop) -> None:
        ledger, visit, moves = self.ledger, self.visit, self.moves
        ledger.visited[stop.id] = max(visit.link, ledger.visited.get(stop.id, 0))
        for epc in ledger.lacking(stop, self.held):
            emptied = epc in self.word.delivered or (stop.empties_on_spot and epc in moves.returned)
            if epc in moves.unloaded or emptied:
                self._deliver(epc)
            elif (epc in ledger.aboard or not ledger.in_doubt) and stop.id not in visit.cancelled:
                self._find(Finding("missing_delivery", stop.id, epc))

    def _deliver(self, epc: str) -> None:
        self.ledger.delivered.add(epc)
        self.ledger.empties.add(epc)
        if epc in self.moves.unseen or epc not in self.moves.unloaded | self.moves.returned:
            self.ledger.presumed.add(epc)
        self._resolve(epc, "missing_delivery", "missing_load", "wrong_unload")

    def _collect(self, may_be_empties: bool) -> None:
        ledger = self.ledger
        for epc in self.moves.loaded:
            if ledger.astray.pop(epc, None) is not None:
                self._resolve(epc, "wrong_unload")
            if may_be_empties and not ledger.is_undelivered(self.plan, epc):
                ledger.empties.add(epc)
                ledger.collected_at[epc] = {place.id for place in ledger.places[self.visit.number]}
            self._resolve(epc, "missing_load")

    def _leave_astray(self, stops: list[Stop]) -> None:
        ledger, here = self.ledger, stops[0].id if stops else None
        for epc in sorted(self.word.taken_out(self.visit)):
            if epc not in self.held and ledger.belongs(self.plan, epc, stops):
                continue
            if epc not in self.held and self.word.delivered.get(epc) == self.visit.link:
                self._deliver(epc)
            else:
                ledger.astray[epc] = here or ""
                self._find(
                    Finding("wrong_unload", here, epc, self.visit.link), "empty" * (epc in ledger.empties)
                )

    def _leave_depot(self, unwanted: set[str]) -> None:
        ledger, depot = self.ledger, self.plan.depot.id
        for epc in self.moves.unloaded:
            self._resolve(epc, "wrong_load")
        for epc in sorted(unwanted):
            self._find(Finding("wrong_load", depot, epc))
        for epc in ledger.due_aboard(self.plan, self.held):
            if epc not in self.after and epc not in ledger.astray and epc not in self.word.aboard:
                self._find(Finding("missing_load", depot, epc))

    def _halt_unplanned(self) -> None:
        visit = self.visit
        if visit.left_t is None and not visit.alarms:
            return
        # With no fix and no cargo moved, the van may well have been at one of its places.
        unplaced = visit.point is None and not self.moves.unloaded
        if unplaced and any(is_in_reach(p, visit, self.rules) for p in (self.plan.depot, *self.plan.stops)):
            return
        if not is_break(visit, self.plan, self.rules):
            case = "" if visit.door_opened else "doors shut"
            self.ledger.findings[Finding("unplanned_stop", None, None, visit.link)] = case

    def _find(self, finding: Finding, case: str = "") -> None:
        if self.visit.verified or finding.epc in self.visit.alarms:
            self.ledger.findings[finding] = case
            self.ledger.resolved.discard(finding)

    def _resolve(self, epc: str, *kinds: IncidentKind) -> None:
        if self.visit.left_t is not None or self.visit.closing:
            self.ledger.resolved.update(f for f in self.ledger.findings if f.epc == epc and f.kind in kinds)
