"""The route's incidents: raises them, and changes their status as the ledger does."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from vanagent._core.events import Recorder
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.ledger import Finding, Ledger
from vanagent._core.kinds import IncidentKind, Severity, Status, severity_of

_NOT_FROM_LEDGER = ("reported", "door_open_moving", "device_fault", "temperature")
_REVISITED = ("missing_delivery", "wrong_unload")


@dataclass(frozen=True)
class Incident:
    id: str
    kind: IncidentKind
    severity: Severity
    stop: str | None = None
    epc: str | None = None
    link: int = 0  # Of the visit at which it happened or was reported, where that tells it from others.
    text: str | None = None
    device: str | None = None
    status: Status = "open"
    early: bool = False  # It did not wait for the van to leave.
    wants_revisit: bool = False


@dataclass
class IncidentsState:
    boot_id: str = ""
    count: int = 0  # In this boot.
    raised: list[Incident] = field(default_factory=list)


class Incidents:
    def __init__(self, state: IncidentsState, record: Recorder) -> None:
        self._state, self._record = state, record

    @property
    def raised(self) -> tuple[Incident, ...]:
        return tuple(self._state.raised)

    def restart(self, boot_id: str) -> None:
        self._state.boot_id, self._state.count = boot_id, 0

    def begin_route(self, kept_ids: Iterable[str | None]) -> None:
        kept = set(kept_ids)
        self._state.raised = [incident for incident in self._state.raised if incident.id in kept]

    def open(
        self,
        finding: Finding,
        case: str = "",
        *,
        text: str | None = None,
        device: str | None = None,
        wants_revisit: bool = False,
    ) -> str:
        """Raises an incident, and returns its id."""
        state, (kind, stop, epc, link) = self._state, finding
        state.count += 1
        incident = Incident(f"{state.boot_id}-i{state.count}", kind, severity_of(kind, case), stop, epc, link)
        state.raised.append(replace(incident, text=text, device=device, wants_revisit=wants_revisit))
        self._log(state.raised[-1])
        return incident.id

    def set_status(self, incident_id: str | None, status: Status, *, early: bool | None = None) -> None:
        raised = self._state.raised
        for index, was in enumerate(raised):
            if was.id == incident_id:
                raised[index] = replace(was, status=status, early=was.early if early is None else early)
                if was.status != status:
                    self._log(raised[index])

    def reconcile(self, ledger: Ledger, settled: Ledger, facts: Facts) -> None:
        """Makes the incidents those of `ledger`. `settled` is the same without the visit in progress."""
        present = facts.visits.present
        unmatched = {
            Finding(incident.kind, incident.stop, incident.epc, incident.link): incident
            for incident in self._state.raised
            if incident.kind not in _NOT_FROM_LEDGER
        }
        for finding, case in ledger.findings.items():
            status: Status = "resolved" if finding in ledger.resolved else "open"
            early, was = finding not in settled.findings, unmatched.pop(finding, None)
            if was is None or (was.status, was.early) != (status, early):
                raised_id = (
                    was.id if was else self.open(finding, case, wants_revisit=finding.kind in _REVISITED)
                )
                self.set_status(raised_id, status, early=early)
        for incident in unmatched.values():
            if incident.early and any(
                _put_right(incident, visit) for visit in (*facts.visits.past, present) if visit
            ):
                self.set_status(incident.id, "resolved")
            elif not (incident.early and incident.epc is None and present and present.listed):
                self.set_status(incident.id, "withdrawn")
        for incident in self.raised:
            heard = incident.kind == "reported" and incident.stop not in facts.word.given_up
            if heard and settled.visited.get(incident.stop or "", 0) > incident.link:
                self.set_status(incident.id, "resolved")

    def _log(self, incident: Incident) -> None:
        self._record(
            "incident",
            incident=incident.id,
            kind=incident.kind,
            severity=incident.severity,
            status=incident.status,
            stop=incident.stop,
            epc=incident.epc,
            device=incident.device,
            text=incident.text,
        )


def _put_right(incident: Incident, visit: Visit) -> bool:
    """It was raised before the van left, and its container then moved. One still out was misjudged."""
    is_still_out = incident.kind == "wrong_unload" and incident.epc in visit.moves.unloaded
    return incident.epc in visit.alarms and not is_still_out
