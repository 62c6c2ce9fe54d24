"""Judges a route's visits against its plan.

The ledger is worked out afresh from the visits whenever one is corrected, or a plan arrives. So late
evidence and late plans need no rules of their own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vanagent._core.places import Progress, is_break, is_in_reach, places_of
from vanagent._core.route import IncidentKind, Route, Severity, Visit
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan, Stop

# An empty van that leaves the depot outside this span round its departure is on some other errand.
EARLY_S, LATE_S = 1800, 12 * 3600


class Finding(NamedTuple):
    """Identifies an incident. `visit` is 0 for the kinds that are raised once a route."""

    kind: IncidentKind
    stop: str | None
    epc: str | None
    visit: int = 0


@dataclass
class Ledger(Progress):
    places: dict[int, list[Place]] = field(default_factory=dict)
    findings: dict[Finding, Severity] = field(default_factory=dict)
    resolved: set[Finding] = field(default_factory=set)
    in_doubt: bool = False  # What was loaded is not verified yet.
    joined_late: bool = False  # The van was first seen on the road, with its cargo already aboard.

    def lacking(self, stop: Stop) -> list[str]:
        return [epc for epc in stop.deliver if epc not in self.delivered]

    def due_aboard(self, plan: Plan) -> list[str]:
        """What must be aboard on leaving the depot."""
        return [epc for stop in plan.stops if stop.id not in self.visited for epc in self.lacking(stop)]

    def unplanned(self, plan: Plan, cargo: set[str]) -> set[str]:
        return {epc for epc in cargo - self.empties if not self.is_undelivered(plan, epc)}


def judge(route: Route, visits: Iterable[Visit], plans: Mapping[str, Plan], rules: Rules) -> Ledger:
    ledger = Ledger(aboard=set(route.carried), empties=route.empties & route.carried)
    for visit in visits:
        enter(ledger, route, visit, plans, rules)
    if route.closed and route.plan_key and ledger.started:
        carried = route.carried.union(*(visit.loaded for visit in route.visits))
        for stop in plans[route.plan_key].stops:
            served_unseen = ledger.joined_late and carried.isdisjoint(stop.deliver)
            if stop.id not in ledger.visited and not served_unseen:
                ledger.findings[Finding("skipped_stop", stop.id, None)] = "critical"
    return ledger


def enter(ledger: Ledger, route: Route, visit: Visit, plans: Mapping[str, Plan], rules: Rules) -> None:
    key = visit.plan_key or route.plan_key
    if key is None:
        ledger.aboard = (ledger.aboard | visit.loaded) - visit.unloaded
    else:
        _Judge(ledger, route, plans[key], visit, rules).run()


@dataclass
class _Judge:
    ledger: Ledger
    route: Route
    plan: Plan
    visit: Visit
    rules: Rules

    def run(self) -> None:
        ledger, plan, visit = self.ledger, self.plan, self.visit
        places = ledger.places[visit.number] = places_of(visit, plan, ledger, self.rules)
        stops = [place for place in places if isinstance(place, Stop)]
        at_depot = plan.depot in places
        before = ledger.aboard
        ledger.aboard = (before | visit.loaded) - visit.unloaded
        if not ledger.started and self._starts(before, at_depot):
            ledger.started, ledger.joined_late = True, not at_depot
            ledger.empties |= before - plan.stop_by_epc.keys() if ledger.joined_late else set()
        if ledger.started or visit.alarms:
            for stop in stops:
                self._serve(stop, before)
            self._collect(bool(stops))
            if not at_depot:
                self._leave_astray(stops)
            elif not visit.closing:
                self._leave_depot()
            if not places and not visit.in_motion:
                self._halt_unplanned()
        ledger.empties &= ledger.aboard
        ledger.in_doubt |= at_depot and not visit.verified

    def _starts(self, before: set[str], at_depot: bool) -> bool:
        if self.visit.closing or self.visit.left_t is None:
            return False
        cargo = (self.ledger.aboard if at_depot else before) - self.ledger.empties
        late_s = self.visit.utc_s - self.plan.departure.timestamp()
        is_due = at_depot and not self.visit.planless and -EARLY_S <= late_s <= LATE_S
        return is_due or not cargo.isdisjoint(self.plan.stop_by_epc)

    def _serve(self, stop: Stop, before: set[str]) -> None:
        ledger, visit = self.ledger, self.visit
        ledger.visited[stop.id] = max(visit.number, ledger.visited.get(stop.id, 0))
        for epc in ledger.lacking(stop):
            emptied = epc in self.route.vouched or (stop.empties_on_spot and epc in visit.returned & before)
            if epc in visit.unloaded or emptied:
                ledger.delivered.add(epc)
                ledger.empties.add(epc)
                self._resolve(epc, "missing_delivery", "missing_load", "wrong_unload")
            elif (epc in before or not ledger.in_doubt) and stop.id not in visit.cancelled:
                self._find(Finding("missing_delivery", stop.id, epc))

    def _collect(self, at_stop: bool) -> None:
        for epc in self.visit.loaded:
            if self.ledger.astray.pop(epc, None) is not None:
                self._resolve(epc, "wrong_unload")
            if at_stop and not self.ledger.is_undelivered(self.plan, epc):
                self.ledger.empties.add(epc)
                self.ledger.collected_at[epc] = {place.id for place in self.ledger.places[self.visit.number]}

    def _leave_astray(self, stops: list[Stop]) -> None:
        here = stops[0].id if stops else None
        for epc in sorted(self.route.taken_out(self.visit)):
            if not self.ledger.belongs(self.plan, epc, stops):
                self.ledger.astray[epc] = here or ""
                severity: Severity = "warning" if epc in self.ledger.empties else "critical"
                self._find(Finding("wrong_unload", here, epc, self.visit.number), severity)

    def _leave_depot(self) -> None:
        ledger, depot = self.ledger, self.plan.depot.id
        for epc in self.visit.loaded:
            self._resolve(epc, "missing_load")
        for epc in self.visit.unloaded:
            self._resolve(epc, "wrong_load")
        for epc in sorted(ledger.unplanned(self.plan, ledger.aboard)):
            self._find(Finding("wrong_load", depot, epc))
        for epc in ledger.due_aboard(self.plan):
            if epc not in ledger.aboard and epc not in ledger.astray and epc not in self.route.vouched_aboard:
                self._find(Finding("missing_load", depot, epc))

    def _halt_unplanned(self) -> None:
        visit = self.visit
        if visit.left_t is None and not visit.alarms:
            return
        # With no fix and no cargo moved, the van may well have been at one of its places.
        unplaced = visit.point is None and not visit.unloaded
        if unplaced and any(is_in_reach(p, visit, self.rules) for p in (self.plan.depot, *self.plan.stops)):
            return
        if is_break(visit, self.plan, self.rules):
            return
        severity: Severity = "warning" if visit.door_opened else "info"
        self.ledger.findings[Finding("unplanned_stop", None, None, visit.number)] = severity

    def _find(self, finding: Finding, severity: Severity = "critical") -> None:
        if (
            self.visit.verified or finding.epc in self.visit.alarms
        ) and finding.epc not in self.route.unknown:
            self.ledger.findings[finding] = severity
            self.ledger.resolved.discard(finding)

    def _resolve(self, epc: str, *kinds: IncidentKind) -> None:
        if self.visit.left_t is not None or self.visit.closing:
            self.ledger.resolved.update(f for f in self.ledger.findings if f.epc == epc and f.kind in kinds)
