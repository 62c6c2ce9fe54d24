"""The core: takes one observation with its time, and returns events."""

from collections.abc import Mapping
from dataclasses import replace

from drivers._observations import Door, Fix, Health, Round, Temperatures
from vanagent._core.events import Event, Recorder
from vanagent._core.inputs import Boot, End, Mishap, Observation, Receipt, Refusal, Report
from vanagent._core.judging.cold import ColdChain
from vanagent._core.judging.devices import Devices
from vanagent._core.judging.facts import Facts
from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.work import light_for
from vanagent._core.kinds import KINDS, Light
from vanagent._core.routes.closing import Closing
from vanagent._core.routes.routes import Routes
from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters
from vanagent._core.sensing.cargo import Cargo, Setting
from vanagent._core.sensing.motion import Halt
from vanagent._core.sensing.parameters import Scene
from vanagent._core.state import State
from vanagent._core.view import View
from vanagent._core.visits.reports import Reports
from vanagent._core.visits.senses import Senses
from vanagent._core.visits.visits import Visits
from vanagent._plan.model import Plan

_FAST_AFTER_SHUT_S, _FAST_AFTER_LEAVING_S = 10, 30


class Core:
    """To resume, pass the `snapshot` of an earlier core, and the plans that it held."""

    def __init__(
        self, rules: Rules, state: State | None = None, plans: Mapping[str, Plan] | None = None
    ) -> None:
        state = self._state = state or State()
        self._rules = rules
        record = self._record = Recorder(state.clock, state.route.number)
        facts = self._facts = Facts(state.route, state.visits, state.word, dict(plans or {}))
        cargo = self._cargo = Cargo(state.cargo, rules)
        incidents = self._incidents = Incidents(state.incidents, record)
        self._devices = Devices(
            state.devices, state.clock, state.doors, state.motion, cargo, incidents, rules
        )
        senses = Senses(state.clock, state.motion, state.doors, cargo, self._devices)
        self._cold = ColdChain(state.cold, state.clock, facts, incidents, rules, record)
        judge = self._judge = Judge(state.judge, state.itinerary, facts, incidents, rules, record)
        visits = self._visits = Visits(facts, senses, judge, self._cold, rules, record)
        self._reports = Reports(facts, visits, judge, incidents, rules, record)
        self._routes = Routes(facts, senses, visits, self._reports, judge, incidents, record)
        self._closing = Closing(facts, senses, visits, judge, rules)
        self.view = View(state, facts, senses, visits, judge, self._cold)
        cargo.resume(self._setting())

    def snapshot(self, *, exact: bool = False) -> State:
        """The state, to be stored at once: a few numbers for each tag, or if `exact` the whole filter."""
        return replace(self._state, cargo=self._cargo.snapshot(exact=exact))

    @property
    def round_period_s(self) -> float:
        """How often the reader should read now."""
        state, t = self._state, self._state.clock.t
        visit = state.visits.present
        if state.motion.moving:
            unheard = any(v.phase == "unverified" and not v.watched for v in state.visits.past[-3:])
            busy = visit is not None or unheard or t - state.motion.drove_t < _FAST_AFTER_LEAVING_S
        else:
            busy = visit is not None and visit.phase != "halted" and not self._devices.can_read
        busy |= (
            state.doors.may_be_open
            or t - max(state.doors.shut_t, state.devices.reading_t) < _FAST_AFTER_SHUT_S
        )
        return self._rules.fast_round_s if busy else self._rules.slow_round_s

    def observe(self, t: float, observation: Observation) -> list[Event]:
        state = self._state
        was_utc_s, halt = state.clock.utc_s, state.motion.halt
        t = state.clock.advance(t)
        match observation:
            case Round():
                self._on_round(t, observation)
            case Fix():
                self._on_fix(t, observation)
            case Door(name, is_open) if state.doors.observe(t, name, is_open):
                self._record("door", name=name, open=is_open)
                self._devices.door_moved()
            case Boot():
                self._on_boot(t, observation, was_utc_s)
            case _:
                self._on_news(observation)
        self._advance(t, halt)
        if isinstance(observation, End):
            self._on_end()
        events, self._record.events = self._record.events, []
        return events

    def _on_round(self, t: float, round_: Round) -> None:
        self._cargo.hear(t, round_, self._state.route.epc_prefix)
        if round_.complete:
            self._devices.round_heard(door_open=self._scene() is Scene.OPEN)
        if self._cargo.take_news():
            self._visits.book()
            self._routes.choose_plan()

    def _on_fix(self, t: float, fix: Fix) -> None:
        state = self._state
        if fix.time is not None:
            was_set = state.clock.from_gps
            step_s = state.clock.set(fix.time.timestamp())
            if step_s is not None:
                self._record("clock", step_s=round(step_s, 3), first=not was_set)
                self._routes.choose_plan()
        state.motion.observe(t, fix, self._rules.moving_mps, state.doors.opened_t)

    def _on_news(self, observation: Observation) -> None:
        match observation:
            case Health(device, fault):
                self._devices.set_fault(device, fault)
            case Temperatures():
                spoilt = self._cold.spoilt
                self._cold.observe(observation, self._cargo.aboard, self._judge.ledger)
                self._follow_holds(spoilt)
            case Mishap(device, cause):
                self._devices.note(device, cause)
                if device == "journal" and self._state.devices.boots == 1:
                    self._routes.doubt_order()
            case Report():
                self._reports.take(observation)
            case Plan():
                self._routes.offer(observation)
                self._follow_holds(self._cold.spoilt)
            case Refusal(cause):
                self._record("refusal", text=cause)
            case Receipt(message, refusal):
                self._record("receipt", message=message, refusal=refusal)

    def _follow_holds(self, spoilt_before: set[str]) -> None:
        self._cold.lift_holds(self._cargo.aboard)
        if self._cold.spoilt != spoilt_before:
            self._visits.rejudge()

    def _on_boot(self, t: float, boot: Boot, off_utc_s: float) -> None:
        state, first = self._state, not self._state.devices.boots
        self._incidents.restart(boot.id)
        self._devices.restart()
        self._cold.restart()
        state.doors.restart(t, first=first)
        state.motion.restart(t, first=first)
        if first:
            self._routes.open_first()
        state.clock.boot(boot.utc_s)
        self._record("boot")
        if not first:
            visit = state.visits.present
            was_at_work = visit is not None and visit.phase != "halted" and bool(self._cargo.aboard)
            self._visits.restart(off_utc_s)
            if self._judge.ledger.started or was_at_work:
                self._devices.tell_of_gap(matters=True)

    def _on_end(self) -> None:
        self._visits.end_leaving()
        if reason := self._closing.at_end_of_trace():
            self._routes.close(reason, self._state.motion.halt)
        if (visit := self._state.visits.present) is not None and visit.door_opened:
            self._judge.log_visit(visit, self._judge.ledger_with(visit))

    def _advance(self, t: float, was: Halt | None) -> None:
        state, motion, doors = self._state, self._state.motion, self._state.doors
        if was is not None and motion.halt is None:
            if reason := self._closing.on_leaving():
                self._routes.close(reason, was)
            self._visits.drove_off(was)
        if doors.opened_t is not None and doors.is_open(t):
            motion.door_is_open(t, doors.opened_t)
        self._visits.follow()
        if t // 1 != state.pace.second_t:
            self._each_second(t)
        self._cargo.follow(t, self._setting())
        if (light := self._light(t)) != state.pace.light:
            state.pace.light = light
            self._record("light", state=light)

    def _each_second(self, t: float) -> None:
        state = self._state
        if t // 60 != state.pace.second_t // 60:
            self._cargo.forget(t, state.route.epc_prefix)
            self._routes.choose_plan()
            self._follow_holds(self._cold.spoilt)
        state.pace.second_t = t // 1
        state.doors.tick(t, moving=state.motion.moving)
        visit = state.visits.standing
        self._devices.each_second(at_work=visit is not None and visit.phase == "working")
        self._visits.each_second()
        if self._cargo.take_news():
            self._visits.book()
        if state.devices.gap_to_tell and self._judge.ledger.started:
            loaded_unseen = any(visit.moves.in_gap for visit in state.visits.past)
            self._devices.tell_of_gap(matters=loaded_unseen or self._judge.ledger.joined_late)
        if reason := self._closing.while_halted():
            self._routes.close(reason, state.motion.halt)
        self._log_periodically(t)

    def _scene(self) -> Scene:
        motion = self._state.motion
        if motion.halt is None:
            return Scene.DRIVING
        if self._state.doors.may_be_open:
            return Scene.OPEN
        return Scene.SHUT if motion.has_fix(self._state.clock.t) else Scene.UNSURE

    def _setting(self) -> Setting:
        doors, visit = self._state.doors, self._state.visits.standing
        if visit is None:
            share = parameters.FALLING_SHARE * bool(doors.stuck and self._visits.is_open_road)
        elif doors.stuck or doors.chattering or self._state.visits.door_t is not None:
            share = 1.0
        elif visit.phase == "working" and visit.watched and not visit.door_ajar:
            share = parameters.UNSEEN_DOOR_SHARE
        else:
            share = parameters.SHUT_DOOR_SHARE
        return Setting(self._scene(), doors.may_be_open, share, self._devices.can_read)

    def _light(self, t: float) -> Light:
        state, devices, work = self._state, self._devices, self._visits.work
        if state.motion.halt is None:
            return "off"
        fault, visit = KINDS["device_fault"].light, state.visits.standing
        light: Light = "off"
        if visit is not None and visit.phase == "working":
            if not devices.can_read:
                return fault
            shut_s = None if state.doors.may_be_open else t - state.doors.shut_t
            light = light_for(work, visit, shut_s, is_sure=work.done and self._is_sure(visit.arrived_t))
        return fault if light == "off" and state.devices.faults and devices.has_fault else light

    def _is_sure(self, arrived_t: float) -> bool:
        state, cargo = self._state, self._cargo
        if state.devices.round_t <= max(arrived_t, state.devices.boot_t) or cargo.failed_ports:
            return False
        # With a door open every missed read raises some doubt, and green would flicker.
        is_watching = state.doors.may_be_open and state.clock.t - state.devices.boot_t > _FAST_AFTER_SHUT_S
        return is_watching or not cargo.in_doubt()

    def _log_periodically(self, t: float) -> None:
        state, motion, pace, rules = self._state, self._state.motion, self._state.pace, self._rules
        position_s, inventory_s, health_s = (
            rules.position_every_s,
            rules.inventory_every_s,
            rules.health_every_s,
        )
        parked = motion.halt is not None and not self._judge.ledger.started
        if parked and t - max(state.doors.opened_t or 0, state.doors.shut_t) >= rules.idle_every_s:
            position_s = inventory_s = health_s = rules.idle_every_s
        due = pace.position_t is None or t - pace.position_t >= position_s
        if due and motion.point and motion.last and motion.has_fix(t):
            pace.position_t = t // 1
            self._record(
                "position",
                lat=round(motion.point[0], 6),
                lon=round(motion.point[1], 6),
                speed_mps=round(float(motion.last.speed_mps), 1) if motion.moving else 0.0,
                odometer_m=round(motion.odometer_m),
            )
        if t - pace.inventory_t >= inventory_s:
            pace.inventory_t = t // 1
            self._record("inventory", verified=self._devices.can_read, aboard=sorted(self._cargo.aboard))
        if t - pace.health_t >= health_s:
            pace.health_t = t // 1
            faults = self.view.faulty_devices
            self._record("health", reading=self._devices.can_read, fix=motion.has_fix(t), faults=faults)
