"""Watches the devices: the faults that drivers report, and those that only show in the observations."""

from vanagent._core.books import Books
from vanagent._core.geo import covers
from vanagent._core.route import Incident, Severity
from vanagent._core.rules import Rules
from vanagent._core.state import Fault, ShutHalt, State

_SILENT_OPEN_S = 8
_MOVING_OPEN_S = 3
_STUCK_S = 60
_SHORTEST_DELIVERY_S = 10
_MANY = 3  # This many containers do not fall into shadows together.

# Faults that the core infers. They are kept apart from the drivers' own, and logged under the device.
_READS, _SHUT = "reader/reads", "door/shut"


def device_of(fault_name: str) -> str:
    return fault_name.partition("/")[0]


class Watch:
    def __init__(self, state: State, rules: Rules, books: Books) -> None:
        self._state, self._rules, self._books = state, rules, books

    @property
    def can_read(self) -> bool:
        state = self._state
        return "reader" not in state.faults and not self._is_silent()

    @property
    def has_fault(self) -> bool:
        return any(fault.incident for fault in self._state.faults.values())

    def set_fault(self, device: str, cause: str | None) -> None:
        faults = self._state.faults
        if cause is not None:
            faults.setdefault(device, Fault(self._state.clock.t, cause)).cause = cause
        elif (fault := faults.pop(device, None)) and (incident := self._incident(fault.incident)):
            self._books.set_status(incident, "resolved")

    def note(self, device: str, severity: Severity, cause: str) -> None:
        """A fault that is already over."""
        incident = self._books.open_incident("device_fault", severity, text=cause, device=device)
        self._books.set_status(incident, "resolved")

    def restarted(self) -> None:
        """A van that is switched off between routes has no fault, unless it turns out to have missed one."""
        state = self._state
        state.gap_to_tell = state.boots > 1
        if self._books.ledger.started or (state.stay is not None and state.presence.inside):
            self._tell_of_gap()

    def _tell_of_gap(self) -> None:
        if self._state.gap_to_tell:
            self._state.gap_to_tell = False
            self.note("power", "info", "the agent restarted, and saw nothing while it was down")

    def door_moved(self) -> None:
        self.set_fault(_SHUT, None)
        self._state.shut_halt = None
        if not self._state.doors.open:
            for incident in self._state.route.incidents:
                if incident.kind == "door_open_moving":
                    self._books.set_status(incident, "resolved")

    def came_through_shut_door(self, epcs: set[str]) -> set[str]:
        """Those first heard at a halt with doors shut. It takes driving to bring a tag out of a shadow."""
        state, halt, slow_s = self._state, self._state.shut_halt, self._rules.slow_round_s
        if halt is None:
            return set()
        since_t = max(state.reading_t + 2.5 * slow_s, halt.since_t + slow_s)
        arrivals = {epc for epc in epcs if since_t < state.presence.tags[epc].first_t <= halt.until_t + 2}
        halt.arrivals += len(arrivals)
        return arrivals

    def each_second(self) -> None:
        state, t = self._state, self._state.clock.t
        if self._is_silent() and "reader" not in state.faults:
            if state.stay is not None and state.stay.moved_t is None:
                self.set_fault(_READS, "no usable read rounds: check the reader and its antenna cables")
        elif state.faults:
            self.set_fault(_READS, None)
        if state.gap_to_tell and self._books.ledger.started:
            route = state.route
            loaded_unseen = self._books.ledger.joined_late or route.carried - route.empties
            if loaded_unseen or not all(visit.watched for visit in route.visits):
                self._tell_of_gap()
            state.gap_to_tell = False
        self._watch_open_doors(t)
        self._watch_shut_doors(t)
        for device, fault in state.faults.items():
            if fault.incident is None and t - fault.since_t >= self._rules.fault_after_s:
                name = device_of(device)
                severity: Severity = "critical" if name in ("reader", "journal") else "warning"
                fault.incident = self._books.open_incident(
                    "device_fault", severity, text=fault.cause, device=name
                ).id

    def _is_silent(self) -> bool:
        state, rules = self._state, self._rules
        t, opened_t = state.clock.t, state.doors.opened_t
        if t - state.round_t <= _SILENT_OPEN_S:
            return False
        if opened_t is not None:
            return t - max(state.round_t, opened_t) > max(_SILENT_OPEN_S, 3 * rules.fast_round_s)
        return t - max(state.round_t, state.doors.shut_t - rules.slow_round_s) > 2.5 * rules.slow_round_s

    def _watch_open_doors(self, t: float) -> None:
        state, doors = self._state, self._state.doors
        if state.motion.moving and doors.opened_t is not None and t - doors.opened_t >= _MOVING_OPEN_S:
            self._books.open_incident("door_open_moving", "critical", text=", ".join(sorted(doors.open)))
            doors.distrust_open(t)
        for name in doors.edges if doors.stuck or doors.chattering or state.faults else ():
            cause = None
            if name in doors.chattering:
                cause = f"the contact of door {name} chatters: check its magnet and wiring"
            elif t - doors.stuck.get(name, t) >= _STUCK_S:
                cause = f"door {name} still reads open after driving: shut it, or check its contact"
            self.set_fault(f"door/contact/{name}", cause)

    def _watch_shut_doors(self, t: float) -> None:
        """Cargo that moves behind shut doors means a contact that misses its door."""
        state, doors, halt = self._state, self._state.doors, self._state.motion.halt
        # The halt that closed one route counts afresh for the loading of the next.
        since_t = max(halt.since_t, state.route.opened_t) if halt else t
        if halt and not doors.may_be_open and doors.shut_t <= since_t <= t - _SHORTEST_DELIVERY_S:
            if state.shut_halt is None or state.shut_halt.since_t != since_t:
                state.shut_halt = ShutHalt(since_t, t, halt.spot)
            state.shut_halt.until_t = t
        last = state.shut_halt
        if last is None or int(t) % 5 or state.unchecked_t is not None:
            return
        if t - last.until_t > 90:
            state.shut_halt = None
        elif last.arrivals >= _MANY or self._cargo_left(last, t):
            self.set_fault(_SHUT, "cargo moved while every door read shut: check the door contacts")

    def _cargo_left(self, halt: ShutHalt, t: float) -> bool:
        presence, plan = self._state.presence, self._books.plan
        since_t = halt.since_t - 2 * self._rules.slow_round_s
        # Driving shakes a tag out of its shadow; standing does not.
        until_t = min(halt.until_t + 2, t - 60) if halt.until_t == t else halt.until_t + 2
        if halt.until_t < t < halt.until_t + self._rules.verdict_after_s:
            return False
        gone = {
            epc for epc in presence.silent(surely=True) if since_t <= presence.tags[epc].read_t <= until_t
        }
        are_many = len(gone) + halt.arrivals >= _MANY
        if are_many or not gone or plan is None or halt.point is None:
            return are_many
        stops = {plan.stop_by_epc[epc] for epc in gone if epc in plan.stop_by_epc}
        return any(covers(s, halt.point) and presence.inside.intersection(s.deliver) <= gone for s in stops)

    def _incident(self, incident_id: str | None) -> Incident | None:
        return next((i for i in self._state.route.incidents if i.id == incident_id), None)
