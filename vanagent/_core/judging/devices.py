"""The devices' faults: those that drivers report, and those that only show in the observations."""

from dataclasses import dataclass, field

from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.ledger import Finding
from vanagent._core.rules import Rules
from vanagent._core.sensing.cargo import Cargo
from vanagent._core.sensing.clock import Clock
from vanagent._core.sensing.doors import Doors
from vanagent._core.sensing.motion import Motion

_SILENT_OPEN_S = 8
_STUCK_S = 60
_SHADED_S = 25  # A driver may stand before one antenna of several for this long.

# Faults that the core infers. They are kept apart from the drivers' own, and logged under the device.
_READS, _ANTENNA, _SHUT, _FROZEN = "reader/reads", "reader/antenna", "door/shut", "gps/frozen"
_FAULT = Finding("device_fault", None, None)


def device_of(fault_name: str) -> str:
    return fault_name.partition("/")[0]


@dataclass
class Fault:
    since_t: float
    cause: str
    incident: str | None = None


@dataclass
class DevicesState:
    faults: dict[str, Fault] = field(default_factory=dict)
    boots: int = 0
    boot_t: float = 0.0
    gap_to_tell: bool = False
    round_t: float = 0.0  # The last round that was evidence.
    reading_t: float = 0.0  # Rounds have been evidence since then.
    shut_rounds: int = 0  # How many were, with no cargo able to move.
    antennas_t: float = 0.0  # When every antenna last worked.
    driven_open: set[str] = field(default_factory=set)  # Doors that have their incident.


class Devices:
    def __init__(
        self,
        state: DevicesState,
        clock: Clock,
        doors: Doors,
        motion: Motion,
        cargo: Cargo,
        incidents: Incidents,
        rules: Rules,
    ) -> None:
        self.state, self._clock, self._doors, self._motion = state, clock, doors, motion
        self._cargo, self._incidents, self._rules = cargo, incidents, rules

    @property
    def can_read(self) -> bool:
        return "reader" not in self.state.faults and not self._is_silent()

    @property
    def has_fault(self) -> bool:
        return any(fault.incident for fault in self.state.faults.values())

    def set_fault(self, name: str, cause: str | None) -> None:
        faults = self.state.faults
        if cause is not None:
            faults.setdefault(name, Fault(self._clock.t, cause)).cause = cause
        elif fault := faults.pop(name, None):
            self._incidents.set_status(fault.incident, "resolved")

    def note(self, device: str, cause: str) -> None:
        """Raises a fault that is already over."""
        incident = self._incidents.open(_FAULT, f"{device}/mended", text=cause, device=device)
        self._incidents.set_status(incident, "resolved")

    def restart(self) -> None:
        state = self.state
        state.boots += 1
        state.boot_t = state.reading_t = state.round_t = state.antennas_t = self._clock.t
        state.gap_to_tell = state.boots > 1

    def tell_of_gap(self, *, matters: bool) -> None:
        """A van that is switched off between routes has no fault, unless it turns out to have missed work."""
        if self.state.gap_to_tell and matters:
            self.note("power", "the agent restarted, and saw nothing while it was down")
        self.state.gap_to_tell = False

    def round_heard(self, *, door_open: bool) -> None:
        """Takes note of a complete round."""
        state, t = self.state, self._clock.t
        if not self._cargo.failed_ports:
            state.antennas_t = t
        if not self._cargo.is_deaf:
            state.reading_t = state.reading_t if self.can_read else t
            state.round_t = t
            state.shut_rounds += not door_open

    def door_moved(self) -> None:
        self.set_fault(_SHUT, None)
        self.state.driven_open &= self._doors.open
        for incident in () if self._doors.open else self._incidents.raised:
            if incident.kind == "door_open_moving":
                self._incidents.set_status(incident.id, "resolved")

    def cargo_moved_behind_shut_doors(self) -> None:
        self.set_fault(_SHUT, "cargo moved while every door read shut: check the door contacts")

    def each_second(self, *, at_work: bool) -> None:
        state, t = self.state, self._clock.t
        if not self._is_silent() or "reader" in state.faults:
            self.set_fault(_READS, None)
        elif at_work or (self._cargo.is_deaf and self._rules.reference_epcs):
            self.set_fault(_READS, "no usable read rounds: check the reader and its antenna cables")
        ports = self._cargo.failed_ports
        is_lost = ports and not self._cargo.is_deaf and t - state.antennas_t >= _SHADED_S
        self.set_fault(_ANTENNA, f"antenna {ports[0]} hears nothing: check its cable" if is_lost else None)
        frozen = "the position has frozen: restart the receiver" if self._motion.is_frozen else None
        self.set_fault(_FROZEN, frozen)
        self._watch_doors(t)
        for name, fault in state.faults.items():
            if fault.incident is None and t - fault.since_t >= self._rules.fault_after_s:
                device = device_of(name)
                fault.incident = self._incidents.open(_FAULT, device, text=fault.cause, device=device)

    def _is_silent(self) -> bool:
        rules, t, round_t, opened_t = self._rules, self._clock.t, self.state.round_t, self._doors.opened_t
        if t - round_t <= _SILENT_OPEN_S:
            return False
        if opened_t is not None:
            return t - max(round_t, opened_t) > max(_SILENT_OPEN_S, 3 * rules.fast_round_s)
        return t - max(round_t, self._doors.shut_t - rules.slow_round_s) > 2.5 * rules.slow_round_s

    def _watch_doors(self, t: float) -> None:
        state, doors = self.state, self._doors
        if doors.stuck.keys() - state.driven_open:
            state.driven_open = set(doors.stuck)
            self._incidents.open(Finding("door_open_moving", None, None), text=", ".join(sorted(doors.open)))
        for name in doors.edges if doors.stuck or doors.chattering or state.faults else ():
            cause = None
            if name in doors.chattering:
                cause = f"the contact of door {name} chatters: check its magnet and wiring"
            elif t - doors.stuck.get(name, t) >= _STUCK_S:
                cause = f"door {name} still reads open after driving: shut it, or check its contact"
            self.set_fault(f"door/contact/{name}", cause)
