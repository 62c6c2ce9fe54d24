"""Keeps the route's records in step with its ledger: visits, incidents and the stops that remain."""

from collections.abc import Mapping
from zlib import crc32

from vanagent._core.events import Recorder, Value
from vanagent._core.geo import away_m, covers
from vanagent._core.ledger import Finding, Ledger, enter, judge
from vanagent._core.revisits import remaining_stops
from vanagent._core.route import Incident, IncidentKind, Severity, Status, Visit
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._plan.model import Place, Plan

_NOT_FROM_LEDGER = ("reported", "door_open_moving", "device_fault", "temperature")
_REVISITED = ("missing_delivery", "wrong_unload")


class Books:
    def __init__(self, state: State, rules: Rules, plans: Mapping[str, Plan], record: Recorder) -> None:
        self._state, self._rules, self._plans, self._record = state, rules, plans, record
        self.ledger = self.ledger_with()
        self._unlogged: list[Visit] = []

    @property
    def plan(self) -> Plan | None:
        key = self._state.route.plan_key
        return self._plans[key] if key else None

    def plan_for(self, visit: Visit) -> Plan | None:
        return self._plans[visit.plan_key] if visit.plan_key else self.plan

    def ledger_with(self, *visits: Visit) -> Ledger:
        """The ledger as it would stand after these further visits."""
        route = self._state.route
        return judge(route, [*route.visits, *visits], self._plans, self._rules)

    def rejudge(self) -> None:
        self.ledger, self._unlogged = self.ledger_with(), self._state.route.visits[:]

    def add(self, visit: Visit) -> None:
        """Quicker than `rejudge` when no earlier visit has changed, so that a long route stays cheap."""
        route = self._state.route
        route.visits.append(visit)
        enter(self.ledger, route, visit, self._plans, self._rules)
        self._unlogged.append(visit)

    def update(self, present: Visit | None) -> None:
        """Records what the ledger now says differently. `present` is the visit in progress."""
        route, plan, ledger = self._state.route, self.plan, self.ledger
        for visit in self._unlogged:
            if ledger.started and visit.plan_key is None:
                visit.plan_key = route.plan_key
            self.log_visit(visit, ledger)
        self._unlogged = []
        if present is not None:
            ledger = self.ledger_with(present)
        self._update_incidents(ledger, present)
        remaining = []
        if plan and not route.closed:
            remaining = remaining_stops(route, plan, ledger, self._state.clock.utc_s)
        if remaining != route.remaining:
            kept = [stop for stop in route.remaining if stop in remaining]
            route.remaining = remaining
            self._record("remaining", stops=remaining, replanned=ledger.started and kept != remaining)

    def log_visit(self, visit: Visit, ledger: Ledger) -> None:
        """Records the visit, unless the log already says the same of it."""
        places = ledger.places.get(visit.number, self._remembered_depot(visit))
        fields: dict[str, Value | None] = {
            "number": visit.number,
            "stops": [place.id for place in places],
            "arrived": visit.arrived_t,
            "left": visit.left_t,
            "lat": round(visit.point[0], 6) if visit.point else None,
            "lon": round(visit.point[1], 6) if visit.point else None,
            "distance_m": self._distance_m(visit, places),
            "door_open_s": round(visit.door_open_s, 1),
            "verified": visit.verified,
            "continues": visit.continues or None,
            "loaded": sorted(visit.loaded),
            "unloaded": sorted(visit.unloaded),
            "returned": sorted(visit.returned),
            "unseen": sorted(visit.unseen),
        }
        checksum = crc32(repr(fields).encode())
        if checksum != visit.logged:
            visit.logged = checksum
            self._record("visit", **fields)

    def open_incident(
        self, kind: IncidentKind, severity: Severity, *, stop: str | None = None, epc: str | None = None,
        visit: int = 0, text: str | None = None, device: str | None = None,
    ) -> Incident:  # fmt: skip
        state = self._state
        state.incident_count += 1
        incident_id = f"{state.boot_id}-i{state.incident_count}"
        incident = Incident(incident_id, kind, severity, stop, epc, visit, text, device)
        state.route.incidents.append(incident)
        self._log_incident(incident)
        return incident

    def set_status(self, incident: Incident, status: Status) -> None:
        if incident.status != status:
            incident.status = status
            self._log_incident(incident)

    def _update_incidents(self, ledger: Ledger, present: Visit | None) -> None:
        route = self._state.route
        raised = {
            Finding(incident.kind, incident.stop, incident.epc, incident.visit): incident
            for incident in route.incidents
            if incident.kind not in _NOT_FROM_LEDGER
        }
        for finding, severity in ledger.findings.items():
            incident = raised.pop(finding, None)
            if incident is None:
                kind, stop, epc, visit = finding
                incident = self.open_incident(kind, severity, stop=stop, epc=epc, visit=visit)
                incident.wants_revisit = kind in _REVISITED
            incident.early = finding not in self.ledger.findings
            self.set_status(incident, "resolved" if finding in ledger.resolved else "open")
        for incident in raised.values():
            put_right = incident.early and any(
                v and incident.epc in v.alarms for v in (*route.visits, present)
            )
            if put_right or not (incident.early and incident.epc is None and present):
                self.set_status(incident, "resolved" if put_right else "withdrawn")
        for incident in route.incidents:
            heard = incident.kind == "reported" and incident.stop not in route.given_up
            if heard and self.ledger.visited.get(incident.stop or "", 0) > incident.visit:
                self.set_status(incident, "resolved")

    def _log_incident(self, incident: Incident) -> None:
        self._record(
            "incident", incident=incident.id, kind=incident.kind, severity=incident.severity,
            status=incident.status, stop=incident.stop, epc=incident.epc, device=incident.device,
            text=incident.text,
        )  # fmt: skip

    def _remembered_depot(self, visit: Visit) -> list[Place]:
        depot = self._state.depot
        at_depot = visit.continues or visit.closing
        return [depot] if depot and (covers(depot, visit.point) if visit.point else at_depot) else []

    def _distance_m(self, visit: Visit, places: list[Place]) -> float | None:
        point, plan = visit.point, self.plan
        candidates = places or (plan.stops if plan else ())
        if point is None or not candidates:
            return None
        return round(min(away_m(place, point) for place in candidates), 1)
