"""Takes each visit through its life, and keeps its moves those that the cargo model believes."""

from vanagent._core.events import Recorder
from vanagent._core.geo import covers, distance_m, off_m
from vanagent._core.judging import roles
from vanagent._core.judging.cold import ColdChain
from vanagent._core.judging.facts import Facts, Gap, Moves, Pause, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.places import is_break
from vanagent._core.judging.work import Work, assess
from vanagent._core.rules import Rules
from vanagent._core.sensing.motion import TOP_SPEED_MPS, Halt
from vanagent._core.visits.blind import SHORTEST_DRIVE_S, Blind
from vanagent._core.visits.booking import book
from vanagent._core.visits.life import TRANSITIONS, Signal
from vanagent._core.visits.senses import Senses
from vanagent._plan.model import Plan

_SAME_SPACE_M = 40
_HEARD_ON_THE_ROAD_S = 4
_ROUNDS_TO_VERIFY = 4  # Twice as many when the reader missed some of the visit.
_COUNTED_S = 3  # After the doors shut, what moved is known.
_HALTS_KEPT = 6  # Of those that were nothing. By then whatever left at one has been missed.
_MANY = 3  # This many containers are not all misread.
_ROLLING_MPS = 3


class Visits:
    """The owner of `facts.visits`. `work` is that of the present visit."""

    def __init__(
        self, facts: Facts, senses: Senses, judge: Judge, cold: ColdChain, rules: Rules, record: Recorder
    ) -> None:
        self._facts, self._state = facts, facts.visits
        self._judge, self._cold, self._rules, self._record = judge, cold, rules, record
        self._clock, self._motion, self._doors = senses.clock, senses.motion, senses.doors
        self._cargo, self._devices = senses.cargo, senses.devices
        self._blind = Blind(senses, facts, judge, rules)
        self._assess()

    @property
    def held(self) -> set[str]:
        plan = self._facts.plan
        return self._cold.spoilt.union(plan.holds if plan else ())

    @property
    def is_open_road(self) -> bool:
        """The van drives with a door open, and a link of its own takes what falls out."""
        past = self._state.past
        return self._state.present is None and bool(past) and past[-1].in_motion and not past[-1].gaps

    # What happens.

    def follow(self) -> None:
        """Begins a visit at each halt, and follows its doors."""
        state, doors, t = self._state, self._doors, self._clock.t
        halt = self._motion.halt
        if state.present is None:
            if halt is not None:
                self._begin(halt, self._cargo.cut(t))
            elif doors.stuck and not self.is_open_road:
                self._add_unseen(Visit(self._cargo.cut(t), t, "verified", door_ajar=True, in_motion=True))
        if (visit := state.present) is None:
            return
        if doors.may_be_open and visit.left_t is None:
            visit.door_ajar = True
        if state.door_t is not None:
            visit.door_open_s += t - state.door_t
            state.door_t = t if halt is not None and doors.opened_t is not None else None
            self._listen_afresh(visit)
        elif halt is not None and doors.is_open(t):
            self._door_opened(visit, halt)

    def drove_off(self, halt: Halt) -> None:
        state, clock, motion, doors = self._state, self._clock, self._motion, self._doors
        if state.present is None or state.present.left_t is not None:
            return
        if motion.drove_unseen and state.pause is not None:
            has_arrived = motion.last is not None and motion.last.speed_mps < self._rules.moving_mps
            if has_arrived and (doors.opened_t is not None or clock.t - doors.shut_t < SHORTEST_DRIVE_S):
                self._split(surely=True)  # The drive was over before this door opened.
                return
            self._split()
        visit = state.present
        visit.left_t, visit.utc_s = self._blind.left_t(halt, self.work.places), clock.utc_s
        visit.left_in_gap = motion.drove_unseen and halt.on_spot_t <= self._devices.state.boot_t
        if visit.phase == "halted" and self._counts_with_doors_shut(visit):
            visit.stood = True
            self._signal(visit, "work_begins")
        self._signal(visit, "moves_off")

    def each_second(self) -> None:
        state, t = self._state, self._clock.t
        visit = state.present
        if visit is not None and not self._devices.can_read:
            visit.watched = visit.watched and visit.left_t is not None
            self._listen_afresh(visit)
        if visit is not None and visit.left_t is None:
            self._locate(visit)
            self._alarm_if_gone()
            if state.pause and self._doors.opened_t is None and t - self._doors.shut_t >= _COUNTED_S:
                self._split(keep_pause=True)
        elif visit is not None and visit.left_t is not None:
            if not self._has_left_place(visit):
                if self._motion.halt is not None:
                    self._signal(visit, "parks_again")
            elif self._is_verdict_due(t - visit.left_t):
                self._signal(visit, "is_clear")
        self._verify()

    def restart(self, off_utc_s: float) -> None:
        """Gives the time in which the van was off to the visit that it was at, or to one of its own."""
        state, clock, motion = self._state, self._clock, self._motion
        state.door_t = None
        if state.present is not None and state.present.left_t is not None:
            self._signal(state.present, "is_clear")
        if state.present is None and motion.halt is not None:
            self._begin(motion.halt, self._cargo.cut(clock.t))
        visit = state.present or Visit(0, clock.t, "unverified", in_motion=True, left_in_gap=True)
        if state.present is None and motion.last is not None and motion.last.speed_mps < _ROLLING_MPS:
            visit.point = motion.point
        role_of = self._roles
        if state.present is None:
            visit.gaps = [Gap(0, clock.utc_s)]
            role_of = roles.roles_at(visit, Work(), self._facts, self._judge.ledger, self._rules)
            visit.gaps = []
        plan = self._facts.plan
        self._cargo.expect(roles.roles_in_gap(role_of, plan), plan.stop_by_epc if plan else ())
        visit.gaps.append(Gap(self._cargo.skip_gap(clock.t), off_utc_s))
        visit.watched = False
        self._listen_afresh(visit)
        if state.present is None:
            visit.link = visit.gaps[0].link
            self._add_unseen(visit)
        self.rejudge()

    def end_trace(self) -> None:
        visit = self._state.present
        if visit is not None and visit.left_t is not None:
            self._signal(visit, "is_clear")

    def close_route(self) -> None:
        """Ends the present visit as the route's last, and verifies all that can be."""
        state, cargo, t = self._state, self._cargo, self._clock.t
        self._split()
        if (visit := state.present) is not None:
            if visit.left_t is None and visit.door_opened:
                cargo.unload_shadowed(t)
            visit.closing = visit.left_t is None
            self._signal(visit, "route_closes")
        self._verify(at_once=True)

    def begin_route(self, halt: Halt | None, carried: set[str]) -> None:
        """The halt that closed one route may already be loading the next."""
        state, cargo = self._state, self._cargo
        closing = state.past[-1].link if state.past and state.past[-1].closing else cargo.link + 1
        link = cargo.begin_route(self._clock.t, closing, carried)
        state.past, state.carried, state.count = [], carried, 0
        self._judge.begin_route()
        self.rejudge()
        if halt is not None:
            visit = self._begin(halt, link)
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
        visit.named = visit.named | {stop_id}

    def raise_now(self, epcs: set[str]) -> None:
        """Has these containers judged without waiting for the van to leave."""
        if self._state.present is not None:
            self._state.present.alarms |= epcs

    # Keeping the verdicts in step.

    def book(self) -> None:
        """Call when a path may have changed."""
        state, present = self._state, self._state.present
        visits = [*state.past, *([present] if present else [])]
        carried, booked = book(visits, self._cargo, self._facts, self._rules)
        is_corrected, state.carried = carried != state.carried, carried
        for visit, moves in zip(visits, booked, strict=True):
            was, was_shut, visit.moves = visit.moves, not visit.door_opened, moves
            if (
                visit is visits[-1]
                and was_shut
                and visit.door_opened
                and visit.watched
                and not visit.door_ajar
            ):
                self._cargo.door_was_open()
            if visit is present:
                self._cargo_moved(visit, was)
            elif moves != was:
                is_corrected = True
                self._list(visit)
        if is_corrected or (present is not None and present.alarms):
            self.rejudge()
        else:
            self._refresh()

    def rejudge(self) -> None:
        """Call after anything that changes the route's facts."""
        state, facts = self._state, self._facts
        if (visit := state.standing) is not None:
            visit.spoilt, visit.utc_s = self._cold.spoilt, self._clock.utc_s
        self._judge.rejudge(self.held, self._clock.utc_s)
        for visit in state.past if self._judge.ledger.started else ():
            visit.plan_key = visit.plan_key or facts.route.plan_key
        self._refresh()

    def _refresh(self) -> None:
        self._assess()
        if self._state.present is not None:
            self._judge.log_deviations(self.work, door_open=self._doors.may_be_open)

    def _assess(self) -> None:
        facts, ledger, rules = self._facts, self._judge.ledger, self._rules
        visit, pause, plan = self._state.present, self._state.pause, self._facts.plan
        work = assess(visit, facts, ledger, rules) if visit else Work()
        self._roles = roles.roles_at(self._state.standing, work, facts, ledger, rules)
        if visit is not None and pause is not None:
            halves = self._blind.halves(visit, pause)
            work = halves.work if halves.are_two else work
            if visit.left_t is None and not pause.has_fix:
                there = roles.roles_at(halves.second, halves.work, facts, halves.between, rules)
                self._roles = there if halves.are_two else roles.either(self._roles, there)
        self.work = work if visit and visit.phase != "halted" else Work()
        self._cargo.expect(self._roles, plan.stop_by_epc if plan else ())

    # A visit's life.

    def _signal(self, visit: Visit, signal: Signal) -> None:
        was, visit.phase = visit.phase, TRANSITIONS[visit.phase][signal]
        if visit.phase == "working":
            if was == "halted":
                self._state.cargo_t = self._clock.t
            else:
                visit.left_t = None
            visit.plan_key = visit.plan_key if visit.cancelled else None
            self._number(visit)
            self._refresh()
        elif visit.phase == "leaving":
            if self._judge.ledger.started:
                visit.plan_key = visit.plan_key or self._facts.route.plan_key
            self._refresh()
        elif visit.phase == "unverified":
            self._end(visit, is_verdict=was != "halted")

    def _begin(self, halt: Halt, link: int) -> Visit:
        state, route, clock, motion = self._state, self._facts.route, self._clock, self._motion
        visit = Visit(link, max(halt.since_t, route.opened_t), spoilt=self._cold.spoilt, utc_s=clock.utc_s)
        visit.point = motion.spot(clock.t) if motion.halt else halt.spot
        if visit.point is None and not motion.interrupted:
            visit.last_point = motion.point
            visit.reach_m = TOP_SPEED_MPS * (clock.t - motion.last.t) if motion.last else 0
        visit.continues = route.number > 1 and not state.count and halt.since_t < route.opened_t
        state.present = visit
        nothing = [each for each in state.past if not (each.number or each.gaps)][:-_HALTS_KEPT]
        state.past = [each for each in state.past if not any(each is other for other in nothing)]
        self._refresh()
        return visit

    def _add_unseen(self, visit: Visit) -> None:
        visit.left_t, visit.utc_s, visit.spoilt = visit.arrived_t, self._clock.utc_s, self._cold.spoilt
        self._state.past.append(visit)

    def _end(self, visit: Visit, *, is_verdict: bool) -> None:
        state, clock = self._state, self._clock
        if is_verdict:
            self._split()
            assert state.present is not None
            visit = state.present
            visit.phase = "unverified"
            self._cargo.settle(clock.t)
        else:
            visit.due_t = clock.t + self._rules.verdict_after_s
            self._listen_afresh(visit)
        visit.planless = self._facts.plan is None
        state.past.append(visit)
        state.present, state.pause, state.door_t, state.out_t = None, None, None, {}
        self._judge.end_deviations()
        if is_verdict:
            self._verify(even_so=True)
        else:
            self._refresh()

    def _verify(self, *, at_once: bool = False, even_so: bool = False) -> None:
        """Verifies the visits that enough has been heard of. `even_so` rejudges although there are none."""
        due = [v for v in self._state.past if v.phase == "unverified" and self._is_heard(v, at_once=at_once)]
        if not (due or even_so):
            return
        if self._state.standing is None and any(not visit.watched for visit in due):
            self._cargo.settle(self._clock.t)
        for visit in due:
            self._signal(visit, "heard")
        if even_so or any(visit.number or visit.gaps for visit in due):
            self._rebook()
            for visit in due:
                self._presume_stops(visit)
                if visit.door_opened and visit.watched and not visit.door_ajar:
                    self._devices.cargo_moved_behind_shut_doors()
            self.rejudge()

    def _rebook(self) -> None:
        """Books the past visits, and leaves the verdicts for later."""
        state = self._state
        visits = [*state.past, *([state.present] if state.present else [])]
        state.carried, booked = book(visits, self._cargo, self._facts, self._rules)
        for visit, moves in zip(state.past, booked, strict=False):
            visit.moves = moves
            self._list(visit)

    def _is_heard(self, visit: Visit, *, at_once: bool) -> bool:
        devices, t = self._devices, self._clock.t
        is_due = t >= visit.due_t and devices.state.shut_rounds >= visit.due_round
        has_listened = visit.watched or t - devices.state.reading_t >= self._rules.verdict_after_s / 2
        return (at_once or (is_due and has_listened)) and devices.can_read

    def _listen_afresh(self, visit: Visit) -> None:
        visit.due_round = self._devices.state.shut_rounds + _ROUNDS_TO_VERIFY * (2 - visit.watched)

    def _list(self, visit: Visit) -> None:
        if visit.listed and not visit.number:
            self._number(visit)
            if visit.in_motion and not visit.gaps:
                visit.arrived_t = visit.left_t = self._clock.t
                visit.point = self._motion.point

    def _number(self, visit: Visit) -> None:
        if not visit.number:
            visit.number = self._state.count = self._state.count + 1

    def _presume_stops(self, visit: Visit) -> None:
        past = self._state.past
        for link, stop in reversed(self._blind.stops_served_in_gap(visit)):
            t = visit.left_t or visit.arrived_t
            presumed = Visit(link, t, "verified", left_t=t, presumed_stop=stop.id, watched=False)
            presumed.spoilt, presumed.plan_key = set(visit.spoilt), visit.plan_key
            past.insert(next(i for i, each in enumerate(past) if each is visit) + 1, presumed)
            self._rebook()

    def _cargo_moved(self, visit: Visit, was: Moves) -> None:
        state, moves, t = self._state, visit.moves, self._clock.t
        came_in = (moves.loaded - was.loaded) | (was.unloaded - moves.unloaded)
        went_out = (moves.unloaded - was.unloaded) | (was.loaded - moves.loaded)
        if not (came_in or went_out):
            return
        if visit.phase == "halted":
            self._signal(visit, "work_begins")
        aboard = self._cargo.aboard
        for epc in sorted((came_in & aboard | went_out - aboard) - moves.unseen):
            self._record("cargo", epc=epc, way="in" if epc in aboard else "out", visit=visit.number)
        state.cargo_t, state.out_t = t, {epc: state.out_t.get(epc, t) for epc in sorted(moves.unloaded)}
        if not self._doors.may_be_open:
            visit.alarms -= was.unloaded - moves.unloaded - moves.returned  # It had not left after all.
        if visit.watched and not visit.door_ajar and len(moves.loaded | moves.unloaded) >= _MANY:
            self._devices.cargo_moved_behind_shut_doors()

    def _door_opened(self, visit: Visit, halt: Halt) -> None:
        state, clock, motion, doors = self._state, self._clock, self._motion, self._doors
        opened_t = doors.opened_t or clock.t
        if visit.left_t is not None and self._has_left_place(visit):
            self._signal(visit, "is_clear")
            visit = self._begin(halt, self._cargo.cut(clock.t))
        elif visit.left_t is not None:
            self._signal(visit, "parks_again")
        elif visit.door_opened or visit.gaps:
            has_fix = motion.spot(clock.t) is not None
            had_time = opened_t - doors.shut_t >= SHORTEST_DRIVE_S or (bool(visit.gaps) and not has_fix)
            if had_time and (not has_fix or motion.is_unchanged_since(doors.shut_t)):
                self._split()
                visit = state.present or visit
                link, shut_t = self._cargo.cut(clock.t), max(doors.shut_t, visit.arrived_t)
                has_fix = motion.spot(clock.t) is not None
                state.pause = Pause(
                    link, shut_t, opened_t, visit.door_open_s, visit.due_round, visit.named, has_fix
                )
        visit.door_ajar, state.door_t = True, clock.t
        visit.door_open_s += clock.t - max(opened_t, visit.arrived_t)
        self._signal(visit, "work_begins")

    def _split(self, *, surely: bool = False, keep_pause: bool = False) -> None:
        """Ends the visit at its pause, if what followed was another one."""
        state, visit, pause = self._state, self._state.present, self._state.pause
        if visit is None or pause is None:
            return
        halves = self._blind.halves(visit, pause)
        if not (surely or halves.are_two):
            if not keep_pause:
                state.pause = None
                self._refresh()
            return
        first, second = halves.first, halves.second
        if halves.shows_frozen_fix:
            self._motion.freeze()
            if not halves.between.places.get(first.number):
                first.point = None
        first.closing, second.number = False, 0
        self._number(second)
        state.past.append(first)
        state.present, state.pause = second, None
        state.out_t = {epc: t for epc, t in state.out_t.items() if epc in second.moves.unloaded}
        self._verify(even_so=True)

    # Where the van is.

    def _counts_with_doors_shut(self, visit: Visit) -> bool:
        """A long halt away from every place is a visit, and so is the start of a route loaded earlier."""
        plan, depot, started = self._facts.plan, self._facts.route.depot, self._judge.ledger.started
        if visit.point is None:
            return plan is not None and not started and not self._state.count
        if depot is not None and covers(depot, visit.point):
            return plan is not None and not started
        if (visit.left_t or 0) - visit.arrived_t <= self._rules.long_halt_s:
            return False
        return plan is None or not (
            is_break(visit, plan, self._rules) or any(covers(s, visit.point) for s in plan.stops)
        )

    def _has_left_place(self, visit: Visit) -> bool:
        clock, motion, depot = self._clock, self._motion, self._facts.route.depot
        now, places = motion.point, self.work.places
        if now is None or (motion.moving and not motion.has_fix(clock.t)):
            return True
        if visit.point is not None and distance_m(visit.point, now) <= _SAME_SPACE_M:
            return False
        if not places and depot and visit.point and covers(depot, visit.point):
            places = (depot,)
        # A neighbour that was served from here is not where the van stood.
        stood_in = [place for place in places if visit.point and covers(place, visit.point)] or places
        return not any(covers(place, now) for place in stood_in) or self._is_at_first_stop(visit)

    def _is_at_first_stop(self, visit: Visit) -> bool:
        """The loaded van has parked at a pharmacy whose radius overlaps the depot's."""
        plan, dock, spot = self._facts.plan, visit.point, self._motion.spot(self._clock.t)
        if not (plan and dock and spot and self.work.done and plan.depot in self.work.places):
            return False
        waiting = (stop for stop in plan.stops if stop.id not in self._judge.ledger.visited)
        return any(covers(stop, spot) and not covers(stop, dock) for stop in waiting)

    def _is_verdict_due(self, moved_s: float) -> bool:
        # A departure that is noticed late still needs a few seconds of rounds.
        clock, motion = self._clock, self._motion
        is_heard = not motion.moving or clock.t - motion.noticed_t >= _HEARD_ON_THE_ROAD_S
        return is_heard and moved_s >= self._rules.verdict_after_s

    def _locate(self, visit: Visit) -> None:
        """Gives the visit its position, as fixes come back or their median settles."""
        state, clock, motion, doors = self._state, self._clock, self._motion, self._doors
        spot, pause = motion.spot(clock.t), state.pause
        if spot is None or motion.halt is None:
            return
        if visit.point is None and visit.phase == "working" and self._blind.was_elsewhere(visit, pause, spot):
            if doors.opened_t is None or pause is None:
                visit.left_t, visit.utc_s = doors.shut_t, clock.utc_s
                self._signal(visit, "moves_off")
                return
            self._split(surely=True)
            visit, pause = state.present or visit, None
        is_placed = pause is not None and not motion.is_unchanged_since(pause.shut_t)
        worked_here = (
            visit.phase == "halted" or doors.opened_t is not None or motion.halt.since_t <= doors.shut_t
        )
        if is_placed or (visit.point != spot and (worked_here or visit.point is None)):
            state.pause, visit.point = None if is_placed else pause, spot
            self._refresh()

    def _alarm_if_gone(self) -> None:
        visit, work, plan = self._state.standing, self.work, self._facts.plan
        if visit is None or plan is None or work.places or not work.wrong_out or visit.point is None:
            return
        if any(off_m(stop, visit.point) <= self._rules.near_m for stop in plan.stops):
            return
        # With a door open the driver may only be restacking the load.
        wait_s = self._rules.gone_after_s * (4 if self._doors.may_be_open else 1)
        t, out_t = self._clock.t, self._state.out_t
        gone = {epc for epc in work.wrong_out if t - out_t.get(epc, t) >= wait_s} - visit.alarms
        if gone and self._devices.can_read:
            visit.alarms |= gone
            self.rejudge()
