"""Takes each visit through its life, and keeps its moves those that the cargo model believes."""

from collections.abc import Callable

from vanagent._core.events import Recorder
from vanagent._core.judging.cold import ColdChain
from vanagent._core.judging.facts import Facts, Gap, Moves, Pause, Phase, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.work import Work
from vanagent._core.rules import Rules
from vanagent._core.sensing.motion import TOP_SPEED_MPS, Halt
from vanagent._core.visits.blind import SHORTEST_DRIVE_S, Blind
from vanagent._core.visits.booking import book
from vanagent._core.visits.life import TRANSITIONS, Signal
from vanagent._core.visits.outlook import Outlook
from vanagent._core.visits.placing import Placing
from vanagent._core.visits.senses import Senses
from vanagent._plan.model import Plan

_ROUNDS_TO_VERIFY = 4  # Twice as many when the reader missed some of the visit.
_COUNTED_S = 3  # After the doors shut, what moved is known.
_HALTS_KEPT = 6  # Of those that were nothing. By then whatever left at one has been missed.
_MANY = 3  # This many containers are not all misread.
_ROLLING_MPS = 3


class Visits:
    """The owner of `facts.visits`."""

    def __init__(
        self, facts: Facts, senses: Senses, judge: Judge, cold: ColdChain, rules: Rules, record: Recorder
    ) -> None:
        self._facts, self._state = facts, facts.visits
        self._judge, self._cold, self._rules, self._record = judge, cold, rules, record
        self._clock, self._motion, self._doors = senses.clock, senses.motion, senses.doors
        self._cargo, self._devices = senses.cargo, senses.devices
        self._blind, self._placing = Blind(senses, facts, judge, rules), Placing(senses, facts, judge, rules)
        self._outlook = Outlook(senses.cargo, facts, judge, self._blind, rules)
        self._on_entering: dict[Phase, Callable[[Visit, Phase], None]] = {
            "working": self._on_working,
            "leaving": self._on_leaving,
            "unverified": self._on_over,
        }

    @property
    def work(self) -> Work:
        """That of the present visit."""
        return self._outlook.work

    @property
    def held(self) -> set[str]:
        plan = self._facts.plan
        return self._cold.spoilt.union(plan.holds if plan else ())

    @property
    def is_open_road(self) -> bool:
        """The van drives with a door open, and a link of its own takes what falls out."""
        past = self._state.past
        return self._state.present is None and bool(past) and past[-1].in_motion and not past[-1].gaps

    # What the van does.

    def follow(self) -> None:
        """Begins a visit at each halt, and follows its doors."""
        state, doors, halt, t = self._state, self._doors, self._motion.halt, self._clock.t
        if state.present is None and halt is not None:
            self._begin(halt, self._cargo.cut(t))
        elif state.present is None and doors.stuck and not self.is_open_road:
            self._add_on_the_road(Visit(self._cargo.cut(t), t, "verified", door_ajar=True))
        if (visit := state.present) is None:
            return
        if doors.may_be_open and visit.left_t is None:
            visit.door_ajar = True
        if state.door_t is not None:
            visit.door_open_s += t - state.door_t
            state.door_t = t if halt is not None and doors.opened_t is not None else None
            self._listen_afresh(visit)
        elif halt is not None and doors.opened_t is not None and doors.is_open(t):
            self._door_opened(visit, halt, doors.opened_t)

    def drove_off(self, halt: Halt) -> None:
        motion, doors = self._motion, self._doors
        if self._state.standing and self._state.pause and motion.drove_unseen:
            has_arrived = motion.last is not None and motion.last.speed_mps < self._rules.moving_mps
            if has_arrived and (
                doors.opened_t is not None or self._clock.t - doors.shut_t < SHORTEST_DRIVE_S
            ):
                self._split(surely=True)  # The drive was over before this door opened.
                return
            self._end_pause()
        if (visit := self._state.standing) is None:
            return
        visit.left_t = self._blind.left_t(halt, self.work.places)
        visit.left_in_gap = motion.drove_unseen and halt.on_spot_t <= self._devices.state.boot_t
        visit.utc_s = self._clock.utc_s
        if visit.phase == "halted" and self._placing.counts_with_doors_shut(visit):
            visit.stood = True
            self._signal(visit, "work_begins")
        self._signal(visit, "moves_off")

    def each_second(self) -> None:
        state, visit = self._state, self._state.present
        if visit is not None and not self._devices.can_read:
            visit.watched = visit.watched and visit.left_t is not None
            self._listen_afresh(visit)
        if visit is not None and visit.left_t is None:
            self._locate(visit)
            self._alarm_if_gone()
            if (
                state.pause
                and self._doors.opened_t is None
                and self._clock.t - self._doors.shut_t >= _COUNTED_S
            ):
                self._split()
        elif visit is not None and visit.left_t is not None:
            if not self._placing.has_left_place(visit, self.work):
                if self._motion.halt is not None:
                    self._signal(visit, "parks_again")
            elif self._placing.is_verdict_due(visit.left_t):
                self.end_leaving()
        self._verify()

    def end_leaving(self) -> None:
        """Gives the verdict on the visit that the van has moved off from, if there is one."""
        if self._state.present is not None and self._state.standing is None:
            self._end_pause()
            self._signal(self._state.present, "is_clear")

    def restart(self, off_utc_s: float) -> None:
        """Gives the time in which the van was off to the visit that it was at, or to one of its own."""
        state, motion, t = self._state, self._motion, self._clock.t
        state.door_t = None
        self.end_leaving()
        self.follow()
        visit = state.present or Visit(self._cargo.link + 1, t, "unverified", left_in_gap=True)
        visit.gaps, visit.watched = [*visit.gaps, Gap(self._cargo.link + 1, off_utc_s)], False
        if state.present is None:
            is_stopping = motion.last is not None and motion.last.speed_mps < _ROLLING_MPS
            visit.point = motion.point if is_stopping else None
            self._add_on_the_road(visit)
        self._outlook.expect_gap(visit)
        self._cargo.skip_gap(t)
        self._listen_afresh(visit)
        self.rejudge()

    # What the route and the driver do.

    def close_route(self) -> None:
        """Ends the present visit as the route's last, and verifies all that can be."""
        self.end_leaving()
        self._end_pause()
        if (visit := self._state.present) is not None:
            if visit.door_opened:
                self._cargo.unload_shadowed()
            self._cargo.settle(self._clock.t)
            visit.closing, visit.utc_s = True, self._clock.utc_s
            self._signal(visit, "route_closes")
        self._verify(at_once=True)
        self.book()

    def begin_route(self, halt: Halt | None, carried: set[str]) -> None:
        """The halt that closed one route may already be loading the next."""
        state, cargo = self._state, self._cargo
        closing_link = state.past[-1].link if state.past and state.past[-1].closing else cargo.link + 1
        link = cargo.begin_route(self._clock.t, closing_link, carried)
        state.past, state.carried, state.count = [], carried, 0
        self._judge.begin_route()
        self.rejudge()
        if halt is not None:
            visit = self._begin(halt, link)
            visit.door_ajar = True  # What is in already came through the door of the closing visit.
            self.book()
            visit.door_ajar = visit.door_opened

    def revise(self, before: Plan, after: Plan) -> None:
        """Spares the present visit what a revision asks too late."""
        visit = self._state.present
        if visit is None or visit.phase == "halted":
            return
        held = after.holds.keys() - before.holds.keys()
        visit.spared |= held if visit.left_t is not None else held & visit.moves.unloaded
        # A cancellation that comes once the doors are open makes it right to deliver, and right not to.
        dropped = {stop.id for stop in self.work.stops} - after.stop_by_id.keys()
        if dropped and self._judge.ledger.started:
            visit.plan_key = visit.plan_key or self._facts.route.plan_key
            visit.cancelled |= dropped

    def name(self, visit: Visit, stop_id: str) -> None:
        """Takes the driver's word that a visit was for this stop."""
        state = self._state
        if visit is state.present and state.pause is not None:
            halves = self._blind.halves(visit, state.pause)
            if any(place.id == stop_id for place in halves.between.places.get(visit.number, ())):
                state.pause = None  # The van has not moved after all.
            elif not state.pause.has_fix:
                visit = self._split(surely=True)
        visit.named = visit.named | {stop_id}

    def raise_now(self, epcs: set[str]) -> None:
        """Has these containers judged without waiting for the van to leave."""
        if self._state.present is not None:
            self._state.present.alarms |= epcs

    # Keeping the verdicts in step.

    def book(self) -> None:
        """Call when a path may have changed."""
        present = self._state.present
        if self._take_moves() or (present is not None and present.alarms):
            self.rejudge()
        else:
            self._refresh()

    def rejudge(self) -> None:
        """Call after anything that changes the route's facts."""
        state = self._state
        if (visit := state.standing) is not None:
            visit.spoilt, visit.utc_s = self._cold.spoilt, self._clock.utc_s
        self._judge.rejudge(self.held, self._clock.utc_s)
        for visit in state.past if self._judge.ledger.started else ():
            visit.plan_key = visit.plan_key or self._facts.route.plan_key
        self._refresh()

    def _refresh(self) -> None:
        self._outlook.update()
        if self._state.present is not None:
            self._judge.log_deviations(self.work, door_open=self._doors.may_be_open)

    def _take_moves(self) -> bool:
        """Gives each visit the moves that are now believed. Returns whether the past has changed."""
        state = self._state
        visits = [*state.past, *([state.present] if state.present else [])]
        carried, booked = book(visits, self._cargo, self._facts, self._rules)
        is_corrected, state.carried = carried != state.carried, carried
        for visit, moves in zip(visits, booked, strict=True):
            if moves == visit.moves:
                continue
            was, was_shut, visit.moves = visit.moves, not visit.door_opened, moves
            if was_shut and visit.shows_unwatched_door and visit is visits[-1]:
                self._cargo.door_was_open()
            if visit is state.present:
                self._cargo_moved(visit, was)
                continue
            is_corrected = True
            if visit.listed and not visit.number and visit.in_motion and not visit.gaps:
                visit.arrived_t, visit.left_t, visit.point = self._clock.t, self._clock.t, self._motion.point
            if visit.listed:
                self._number(visit)
        return is_corrected

    def _cargo_moved(self, visit: Visit, was: Moves) -> None:
        state, moves, aboard, t = self._state, visit.moves, self._cargo.aboard, self._clock.t
        came_in = (moves.loaded - was.loaded) | (was.unloaded - moves.unloaded)
        went_out = (moves.unloaded - was.unloaded) | (was.loaded - moves.loaded)
        if not (came_in or went_out):
            return
        if visit.phase == "halted":
            self._signal(visit, "work_begins")
        newly_in_gap = moves.in_gap - was.in_gap
        for epc in sorted((came_in & aboard | went_out - aboard) - moves.unseen - newly_in_gap):
            self._record("cargo", epc=epc, way="in" if epc in aboard else "out", visit=visit.number)
        state.cargo_t, state.out_t = t, {epc: state.out_t.get(epc, t) for epc in sorted(moves.unloaded)}
        if not self._doors.may_be_open:
            visit.alarms -= was.unloaded - moves.unloaded - moves.returned  # It had not left after all.
        if visit.shows_unwatched_door and len(moves.loaded | moves.unloaded) >= _MANY:
            self._devices.cargo_moved_behind_shut_doors()

    def _alarm_if_gone(self) -> None:
        visit = self._state.standing
        gone = self._placing.gone_for_good(visit, self.work) - visit.alarms if visit else set()
        if gone and self._devices.can_read:
            self.raise_now(gone)
            self.rejudge()

    # A visit's life.

    def _begin(self, halt: Halt, link: int) -> Visit:
        state, route, clock, motion = self._state, self._facts.route, self._clock, self._motion
        visit = Visit(link, max(halt.since_t, route.opened_t), spoilt=self._cold.spoilt, utc_s=clock.utc_s)
        visit.point = motion.spot(clock.t) if motion.halt else halt.spot
        if visit.point is None and not motion.interrupted:
            visit.last_point = motion.point
            visit.reach_m = TOP_SPEED_MPS * (clock.t - motion.last.t) if motion.last else 0
        visit.continues = route.number > 1 and not state.count and halt.since_t < route.opened_t
        nothing = [each.link for each in state.past if not (each.number or each.gaps)][:-_HALTS_KEPT]
        state.past = [each for each in state.past if each.number or each.link not in nothing]
        state.present = visit
        self._refresh()
        return visit

    def _add_on_the_road(self, visit: Visit) -> None:
        visit.in_motion, visit.left_t = True, visit.arrived_t
        visit.utc_s, visit.spoilt = self._clock.utc_s, self._cold.spoilt
        self._state.past.append(visit)

    def _signal(self, visit: Visit, signal: Signal) -> None:
        was, visit.phase = visit.phase, TRANSITIONS[visit.phase][signal]
        if on_entering := self._on_entering.get(visit.phase):
            on_entering(visit, was)

    def _on_working(self, visit: Visit, was: Phase) -> None:
        if was == "halted":
            self._state.cargo_t = self._clock.t
            self._number(visit)
        elif was == "leaving":
            visit.left_t, visit.plan_key = None, visit.plan_key if visit.cancelled else None
        self._refresh()

    def _on_leaving(self, visit: Visit, _: Phase) -> None:
        if self._judge.ledger.started:
            visit.plan_key = visit.plan_key or self._facts.route.plan_key
        self._refresh()

    def _on_over(self, visit: Visit, was: Phase) -> None:
        state, t = self._state, self._clock.t
        if was == "halted":  # The driving that follows tells what has left from what lies in a shadow.
            visit.due_t = t + self._rules.verdict_after_s
            self._listen_afresh(visit)
        else:
            self._cargo.settle(t)
        visit.planless = self._facts.plan is None
        state.past.append(visit)
        state.present, state.pause, state.door_t, state.out_t = None, None, None, {}
        self._judge.end_deviations()
        if was == "halted":
            self._refresh()
        else:
            self._enter_into_record(self._heard())

    def _door_opened(self, visit: Visit, halt: Halt, opened_t: float) -> None:
        t = self._clock.t
        if visit.left_t is None:
            visit = self._pause_if_unsure(visit, opened_t)
        elif self._placing.has_left_place(visit, self.work):
            self.end_leaving()
            visit = self._begin(halt, self._cargo.cut(t))
        else:
            self._signal(visit, "parks_again")
        visit.door_ajar, self._state.door_t = True, t
        visit.door_open_s += t - max(opened_t, visit.arrived_t)
        self._signal(visit, "work_begins")

    def _locate(self, visit: Visit) -> None:
        """Gives the visit its position, as fixes come back or their median settles."""
        state, motion, doors = self._state, self._motion, self._doors
        spot = motion.spot(self._clock.t)
        if spot is None or motion.halt is None:
            return
        if visit.point is None and visit.phase == "working" and self._blind.was_elsewhere(visit, spot):
            if doors.opened_t is None or state.pause is None:
                visit.left_t, visit.utc_s = doors.shut_t, self._clock.utc_s
                self._signal(visit, "moves_off")
                return
            visit = self._split(surely=True)
        has_stood = state.pause is not None and not motion.is_unchanged_since(state.pause.shut_t)
        worked_here = doors.opened_t is not None or motion.halt.since_t <= doors.shut_t
        if has_stood or (visit.point != spot and (worked_here or visit.point is None or not visit.number)):
            state.pause, visit.point = None if has_stood else state.pause, spot
            self._refresh()

    def _number(self, visit: Visit) -> None:
        if not visit.number:
            visit.number = self._state.count = self._state.count + 1

    # Two visits that looked like one.

    def _pause_if_unsure(self, visit: Visit, opened_t: float) -> Visit:
        """Marks the opening of a door to which the van may have driven unseen. Returns the present visit."""
        if self._blind.could_have_driven(visit, opened_t):
            self._end_pause()
            visit, t = self._state.present or visit, self._clock.t
            self._state.pause = Pause(
                link=self._cargo.cut(t),
                shut_t=max(self._doors.shut_t, visit.arrived_t),
                opened_t=opened_t,
                door_open_s=visit.door_open_s,
                due_round=visit.due_round,
                named=visit.named,
                has_fix=self._motion.spot(t) is not None,
            )
        return visit

    def _end_pause(self) -> None:
        if self._state.pause is not None:
            self._split()
            self._state.pause = None
            self._refresh()

    def _split(self, *, surely: bool = False) -> Visit:
        """Ends the present visit at its pause, if what followed was another one. Returns the present one."""
        state = self._state
        assert state.present is not None
        assert state.pause is not None
        halves = self._blind.halves(state.present, state.pause)
        if surely or halves.are_two:
            if halves.shows_frozen_fix:
                self._motion.freeze()
            state.past.append(halves.first)
            state.present, state.pause, state.count = halves.second, None, halves.second.number
            state.out_t = {epc: t for epc, t in state.out_t.items() if epc in halves.second.moves.unloaded}
            self._enter_into_record(self._heard())
        return state.present

    # Verifying.

    def _listen_afresh(self, visit: Visit) -> None:
        visit.due_round = self._devices.state.shut_rounds + _ROUNDS_TO_VERIFY * (1 if visit.watched else 2)

    def _heard(self, *, at_once: bool = False) -> list[Visit]:
        """The visits after which the reader has now heard enough."""
        t, reader = self._clock.t, self._devices.state
        waiting = [visit for visit in self._state.past if visit.phase == "unverified"]
        if not waiting or not self._devices.can_read:
            return []
        has_listened = t - reader.reading_t >= self._rules.verdict_after_s / 2
        due = (v for v in waiting if t >= v.due_t and reader.shut_rounds >= v.due_round)
        return waiting if at_once else [visit for visit in due if visit.watched or has_listened]

    def _verify(self, *, at_once: bool = False) -> None:
        heard = self._heard(at_once=at_once)
        if any(visit.number or visit.gaps or not visit.watched for visit in heard):
            self._enter_into_record(heard)
        else:
            for visit in heard:
                self._signal(visit, "heard")

    def _enter_into_record(self, heard: list[Visit]) -> None:
        """Verifies these, and judges the route again."""
        if self._state.standing is None and any(not visit.watched for visit in heard):
            self._cargo.settle(self._clock.t)
        self._take_moves()
        for visit in heard:
            self._signal(visit, "heard")
            if presumed := self._blind.visits_in_gap(visit):
                after = next(index for index, each in enumerate(self._state.past) if each is visit) + 1
                self._state.past[after:after] = presumed
                self._take_moves()
            if visit.shows_unwatched_door:
                self._devices.cargo_moved_behind_shut_doors()
        self.rejudge()
