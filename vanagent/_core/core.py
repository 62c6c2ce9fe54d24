"""The core: takes one observation with its time, and returns events."""

from collections.abc import Mapping

from drivers._observations import Door, Fix, Health, Round, Temperatures
from vanagent._core.books import Books
from vanagent._core.closing import Closing
from vanagent._core.cold import ColdChain
from vanagent._core.events import Event, Recorder
from vanagent._core.inputs import Boot, End, Mishap, Observation, Receipt, Refusal, Report
from vanagent._core.ledger import LATE_S
from vanagent._core.motion import Halt
from vanagent._core.presence import Hold
from vanagent._core.reports import take_report
from vanagent._core.routes import Routes
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._core.visits import Visits
from vanagent._core.watch import Watch, device_of
from vanagent._core.work import Work, light
from vanagent._plan.model import Plan

_FAST_AFTER_SHUT_S, _FAST_AFTER_LEAVING_S = 10, 30
_MANY = 3  # This many containers do not fall silent in one round.


class Core:
    """To resume, pass the `state` of an earlier core, and the `plans` that it held."""

    def __init__(
        self, rules: Rules, state: State | None = None, plans: Mapping[str, Plan] | None = None
    ) -> None:
        self.state = state = state or State()
        self.plans = dict(plans or {})
        self._rules = rules
        self._record = Recorder(state.clock, state.route.number)
        self.books = books = Books(state, rules, self.plans, self._record)
        self._watch = Watch(state, rules, books)
        self._visits = Visits(state, rules, books, self._watch, self._record)
        self._routes = Routes(state, self.plans, books, self._visits, self._watch, self._record)
        self._closing = Closing(state, rules, self.plans, books, self._visits, self._watch)
        self._cold_chain = ColdChain(state, rules, books, self._record)

    @property
    def work(self) -> Work:
        return self._visits.work

    @property
    def round_period_s(self) -> float:
        """How often the reader should read now."""
        state, t = self.state, self.state.clock.t
        busy = (
            state.doors.may_be_open
            or t - max(state.doors.shut_t, state.reading_t) < _FAST_AFTER_SHUT_S
            or (state.motion.moving and (state.stay is not None or state.unchecked_t is not None))
            or (state.motion.moving and t - state.motion.drove_t < _FAST_AFTER_LEAVING_S)
            or (state.stay is not None and not self._watch.can_read)
        )
        return self._rules.fast_round_s if busy else self._rules.slow_round_s

    def observe(self, t: float, observation: Observation) -> list[Event]:
        state = self.state
        t = state.clock.t = float(t) if t > state.clock.t else state.clock.t
        halt = state.motion.halt
        match observation:
            case Round():
                self._on_round(t, observation)
            case Fix():
                self._on_fix(t, observation)
            case Door(name, is_open) if state.doors.observe(t, name, is_open):
                self._record("door", name=name, open=is_open)
                self._watch.door_moved()
            case _:
                self._on_news(t, observation)
        self._advance(t, halt)
        if isinstance(observation, End):
            self._on_end()
        events, self._record.events = self._record.events, []
        return events

    def _on_news(self, t: float, observation: Observation) -> None:
        match observation:
            case Health(device, fault):
                self._watch.set_fault(device, fault)
            case Temperatures():
                self._cold_chain.observe(t, observation)
            case Mishap(device, cause):
                self._watch.note(device, "warning", cause)
                if device == "journal" and self.state.boots == 1:
                    self.state.unsure_until_t = t + LATE_S
            case Report():
                take_report(observation, self.state, self.work, self.books, self._record)
                self._visits.rejudge()
            case Plan():
                self._routes.offer(observation)
            case Refusal(cause):
                self._record("refusal", text=cause)
            case Receipt(message, refusal):
                self._record("receipt", message=message, refusal=refusal)
            case Boot():
                self._on_boot(t, observation)

    def _advance(self, t: float, was: Halt | None) -> None:
        state, motion = self.state, self.state.motion
        if was is not None and motion.halt is None:
            if reason := self._closing.on_leaving():
                self._routes.close(reason, was)
            self._visits.drove_off(was)
        if state.doors.opened_t is not None:
            motion.door_is_open(t)
        self._visits.follow_doors()
        hold: Hold = "driving" if motion.halt is None else "open" if state.doors.may_be_open else "shut"
        state.presence.set_hold(t, hold)
        if t // 1 != state.second_t:
            self._each_second(t)
        shown = light(state, self._visits.work, self._watch)
        if shown != state.light:
            state.light = shown
            self._record("light", state=shown)

    def _each_second(self, t: float) -> None:
        state = self.state
        if t // 60 != state.second_t // 60:
            state.presence.forget(t, state.epc_prefix)
            self._routes.choose_plan()
        state.second_t = t // 1
        state.doors.tick(t)
        self._watch.each_second()
        self._visits.each_second()
        if reason := self._closing.while_halted():
            self._routes.close(reason, state.motion.halt)
        self._log_periodically(t)

    def _log_periodically(self, t: float) -> None:
        state, motion, rules = self.state, self.state.motion, self._rules
        position_s, inventory_s = rules.position_every_s, rules.inventory_every_s
        health_s = rules.health_every_s
        parked = motion.halt is not None and not self.books.ledger.started
        if parked and t - max(state.doors.opened_t or 0, state.doors.shut_t) >= rules.idle_every_s:
            position_s = inventory_s = health_s = rules.idle_every_s
        due = state.position_t is None or t - state.position_t >= position_s
        if due and motion.point and motion.last and motion.has_fix(t):
            state.position_t = t // 1
            self._record(
                "position",
                lat=round(motion.point[0], 6),
                lon=round(motion.point[1], 6),
                speed_mps=round(float(motion.last.speed_mps), 1) if motion.moving else 0.0,
                odometer_m=round(motion.odometer_m),
            )
        if t - state.inventory_t >= inventory_s:
            state.inventory_t = t // 1
            self._record("inventory", verified=self._watch.can_read, aboard=sorted(state.presence.inside))
        if t - state.health_t >= health_s:
            state.health_t = t // 1
            faults = sorted(set(map(device_of, state.faults)))
            self._record("health", reading=self._watch.can_read, fix=motion.has_fix(t), faults=faults)

    def _on_round(self, t: float, round_: Round) -> None:
        state = self.state
        if round_.complete and not round_.reads and self._is_deaf():
            return
        if round_.complete:
            if not self._watch.can_read:
                state.reading_t = t
            state.round_t = t
        changed = state.presence.observe(t, round_, state.epc_prefix, self._rules)
        if changed:
            self._visits.cargo_changed(changed)
            self._routes.choose_plan()

    def _is_deaf(self) -> bool:
        """Every tag fell silent at once, and they are not a stack that could have left together."""
        lively, plan, ledger = self.state.presence.lively(), self.books.plan, self.books.ledger
        if len(lively) < _MANY:
            return False
        if self.state.presence.hold != "open":
            return True
        if plan is None or (ledger.started and plan.depot in self.work.places):
            return False
        return len({plan.stop_by_epc.get(epc) for epc in lively}) > 1

    def _on_fix(self, t: float, fix: Fix) -> None:
        state = self.state
        if fix.time is not None:
            was_set = state.clock.from_gps
            step_s = state.clock.set(fix.time.timestamp())
            if step_s is not None:
                self._record("clock", step_s=round(step_s, 3), first=not was_set)
                self._routes.choose_plan()
        state.motion.observe(t, fix, self._rules.moving_mps, state.doors.opened_t)

    def _on_boot(self, t: float, boot: Boot) -> None:
        state, presence = self.state, self.state.presence
        if not state.boot_id:
            state.route.opened_t = state.doors.shut_t = t
            state.motion.halt = Halt(t, on_spot_t=t)
        state.boot_id, state.boots, state.incident_count = boot.id, state.boots + 1, 0
        state.clock.boot(boot.utc_s)
        self._record("boot")
        if state.stay is not None:
            state.stay.door_t = None
        for name in sorted(state.doors.open - state.doors.stuck.keys()):
            state.doors.observe(t, name, is_open=False)  # Until its driver says otherwise.
        state.motion.interrupted = state.motion.last is not None
        state.boot_t = state.reading_t = state.round_t = t
        state.shut_halt, state.temperatures = None, []
        presence.unseal(t)
        if self.books.ledger.started or state.stay is not None:
            presence.adopt(set(presence.inside), sure=False)
            self._visits.cargo.lose_track()
            state.power_gap = True
            if state.stay is not None:
                state.stay.visit.watched = False
        self._watch.restarted()

    def _on_end(self) -> None:
        stay = self.state.stay
        if stay is not None and stay.moved_t is not None:
            self._visits.end()
        if reason := self._closing.at_end_of_trace():
            self._routes.close(reason, self.state.motion.halt)
        if self.state.stay is not None:
            present = self._visits.cargo.so_far(self.state.stay)
            if present.door_opened:
                self.books.log_visit(present, self.books.ledger_with(present))
