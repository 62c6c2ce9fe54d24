"""Begins, follows and ends the visit in progress."""

from dataclasses import replace

from vanagent._core import blind
from vanagent._core.between import BetweenVisits
from vanagent._core.books import Books
from vanagent._core.cargo import Cargo
from vanagent._core.events import Recorder
from vanagent._core.geo import away_m, covers, distance_m
from vanagent._core.motion import TOP_SPEED_MPS, Halt
from vanagent._core.places import is_break
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import Pause, State, Stay
from vanagent._core.watch import Watch
from vanagent._core.work import Work, assess
from vanagent._plan.model import Place

_SAME_SPACE_M = 40
_HEARD_ON_THE_ROAD_S = 4


class Visits:
    def __init__(self, state: State, rules: Rules, books: Books, watch: Watch, record: Recorder) -> None:
        self._state, self._rules, self._books, self._watch = state, rules, books, watch
        self._record = record
        self.cargo = Cargo(state, rules, books)
        self._between = BetweenVisits(state, rules, books, watch, self.cargo)
        self.work = self._assess()

    def rejudge(self) -> None:
        """Call after anything that changes the route's record."""
        stay = self._state.stay
        self._books.rejudge()
        present = self.cargo.so_far(stay) if stay else None
        self._books.update(present if present and present.door_opened else None)
        self.refresh()

    def refresh(self) -> None:
        """Call after anything that changes the visit in progress."""
        self.work, stay = self._assess(), self._state.stay
        if stay is None:
            return
        wrong = self.work.wrong_in | self.work.wrong_out
        for epc in sorted(wrong - stay.wrong):
            self._record(
                "deviation", epc=epc, status="wrong_in" if epc in self.work.wrong_in else "wrong_out"
            )
        for epc in sorted(stay.wrong - wrong):
            moved = self._state.presence.hold == "open"
            self._record("deviation", epc=epc, status="put_right" if moved else "dismissed")
        stay.wrong = wrong

    def follow_doors(self) -> None:
        state, t = self._state, self._state.clock.t
        halt, stay = state.motion.halt, state.stay
        is_open = halt is not None and state.doors.opened_t is not None
        if stay is not None and stay.door_t is not None:
            stay.visit.door_open_s += t - stay.door_t
            stay.door_t = t if is_open else None
        elif halt is not None and is_open:
            self._door_opened(halt)

    def begin(self, halt: Halt) -> Stay:
        state, t = self._state, self._state.clock.t
        route, motion = state.route, state.motion
        visit = Visit(
            route.next_visit(),
            max(halt.since_t, route.opened_t),
            point=motion.spot(t) if motion.halt else halt.spot,
        )
        if visit.point is None and not (motion.interrupted or state.power_gap):
            visit.last_point = motion.point
            visit.reach_m = TOP_SPEED_MPS * (t - motion.last.t) if motion.last else 0
        visit.continues = route.number > 1 and visit.number == 1 and halt.since_t < route.opened_t
        visit.watched = state.unchecked_t is None
        stay = state.stay = Stay(visit, cargo_t=t)
        return stay

    def cargo_changed(self, epcs: list[str]) -> None:
        state, presence = self._state, self._state.presence
        stay = state.stay
        if stay is None and presence.hold == "open" and state.motion.halt:
            stay = self.begin(state.motion.halt)  # The contact is not believed, but the cargo is.
        if stay is not None and presence.hold == "open":
            stay.opened = True
        if stay is None or not stay.opened:
            self._between.cargo_changed(epcs)
            self.rejudge()
            return
        corrected = False
        stay.cargo_t = state.clock.t
        for epc in epcs:
            if epc not in presence.inside:
                stay.out_t[epc] = state.clock.t
            elif self._came_in(stay, epc):
                corrected = True
                continue
            self._record(
                "cargo", epc=epc, way="in" if epc in presence.inside else "out", visit=stay.visit.number
            )
        if corrected or stay.visit.alarms:
            self.rejudge()
        else:
            self.refresh()

    def drove_off(self, halt: Halt) -> None:
        state, motion, stay = self._state, self._state.motion, self._state.stay
        standing = motion.last is not None and motion.last.speed_mps < self._rules.moving_mps
        just_shut = state.clock.t - state.doors.shut_t < blind.SHORTEST_DRIVE_S
        if stay is not None and motion.drove_unseen:
            if standing and (state.doors.opened_t is not None or (just_shut and stay.pause)):
                self.split(surely=True)  # The drive was over before this door opened.
                return
            self.split()
        left_t = blind.left_t(state, halt, self.work.places)
        if stay is None:
            visit = Visit(0, max(halt.since_t, state.route.opened_t), left_t, state.clock.utc_s, halt.spot)
            if blind.left_before_boot(state, halt, self._rules) or not self._is_listed_with_doors_shut(visit):
                return
            stay = self.begin(halt)
            stay.visit.watched = True
            self.refresh()
        stay.moved_t = left_t if stay.moved_t is None else stay.moved_t

    def each_second(self) -> None:
        state, t = self._state, self._state.clock.t
        stay = state.stay
        if stay is None:
            if self._between.each_second():
                self.rejudge()
        elif stay.moved_t is None:
            stay.visit.watched &= self._watch.can_read
            self._locate(stay)
            self._alarm_if_gone()
        elif state.motion.halt is not None and not self._has_left_place(stay):
            stay.moved_t = None
        elif self._is_verdict_due(t - stay.moved_t) and self._has_left_place(stay):
            self.end()

    def end(self) -> None:
        """Settles the visit in progress, which the van has left."""
        self.split()
        state = self._state
        if state.stay is None:
            return
        visit = self.cargo.settle(state.stay, self.work.places, can_read=self._watch.can_read)
        state.stay = None
        if visit.door_opened or self._is_listed_with_doors_shut(visit):
            self._books.add(visit)
        self._books.update(None)
        self.refresh()

    def split(self, *, surely: bool = False) -> None:
        """Ends the visit at its pause, if what followed was another one."""
        state, stay = self._state, self._state.stay
        if stay is None or stay.pause is None:
            return
        first, second, between = blind.halves(state, stay, stay.pause, self._books, self.cargo)
        stay.pause = None
        if surely or blind.are_two(state, first, second, between, self._books, self._rules):
            second.closing, first.closing = first.closing, False
            state.route.visits.append(first)
            stay.visit = replace(second, number=state.route.next_visit(), loaded=set(), unloaded=set())
            stay.out_t = {epc: t for epc, t in stay.out_t.items() if epc in second.unloaded}
            if not first.verified:
                self.cargo.lose_track()
            self.rejudge()
            came_in = sorted(state.presence.inside - self._books.ledger.aboard)
            self.cargo.found([epc for epc in came_in if self.cargo.was_aboard(epc, stay, self.work.places)])
            self.rejudge()

    def _assess(self) -> Work:
        state, books = self._state, self._books
        if (stay := state.stay) is None or (plan := books.plan_for(stay.visit)) is None:
            return Work()
        visit, ledger = self.cargo.so_far(stay), books.ledger
        if stay.pause is not None:
            first, second, between = blind.halves(state, stay, stay.pause, books, self.cargo)
            if blind.are_two(state, first, second, between, books, self._rules):
                visit, ledger = second, between
        return assess(visit, plan, state.route, ledger, self._rules)

    def _door_opened(self, halt: Halt) -> None:
        state, t = self._state, self._state.clock.t
        if state.stay is not None and state.stay.moved_t is not None and self._has_left_place(state.stay):
            self.end()
        stay = state.stay or self.begin(halt)
        shut_s = t - state.doors.shut_t
        unseen = state.motion.spot(t) is None and (
            state.motion.interrupted or shut_s >= blind.SHORTEST_DRIVE_S
        )
        if unseen and stay.visit.door_open_s and stay.moved_t is None:
            self.split()
            visit = stay.visit
            stay.pause = Pause(
                t - shut_s, t, set(state.presence.inside), visit.door_open_s, set(visit.returned)
            )
        stay.door_t, stay.moved_t, stay.opened = t, None, True
        self.refresh()

    def _came_in(self, stay: Stay, epc: str) -> bool:
        """Returns whether the container in fact never left."""
        state, books = self._state, self._books
        out_t = stay.out_t.pop(epc, None)
        if state.presence.hold != "open":
            stay.visit.alarms.discard(epc)
        if out_t is not None and self.cargo.has_returned(epc, out_t, self.work.places):
            stay.visit.returned.add(epc)
        if epc in books.ledger.aboard or not self.cargo.was_aboard(epc, stay, self.work.places):
            return False
        self.cargo.found([epc])
        return True

    def _is_listed_with_doors_shut(self, visit: Visit) -> bool:
        """A long halt away from every place is a visit, and so is the start of a route loaded earlier."""
        plan, depot = self._books.plan, self._state.depot
        if visit.point is None:
            return plan is not None and not self._books.ledger.started and not self._state.route.visits
        if depot is not None and covers(depot, visit.point):
            return plan is not None and not self._books.ledger.started
        if (visit.left_t or 0) - visit.arrived_t <= self._rules.long_halt_s:
            return False
        return plan is None or not (
            is_break(visit, plan, self._rules) or any(covers(s, visit.point) for s in plan.stops)
        )

    def _has_left_place(self, stay: Stay) -> bool:
        now, visit, depot = self._state.motion.point, stay.visit, self._state.depot
        if now is None:
            return True
        places: list[Place] = self.work.places
        if not places and depot and visit.point and covers(depot, visit.point):
            places = [depot]
        moved = visit.point is None or distance_m(visit.point, now) > _SAME_SPACE_M
        lost = self._state.motion.moving and not self._state.motion.has_fix(self._state.clock.t)
        # A neighbour that was served from here is not where the van stood.
        stood_in = [place for place in places if visit.point and covers(place, visit.point)] or places
        return lost or (moved and (not any(covers(p, now) for p in stood_in) or self._is_at_first_stop(stay)))

    def _is_at_first_stop(self, stay: Stay) -> bool:
        """The loaded van has parked at a pharmacy whose radius overlaps the depot's."""
        plan, dock, spot = self._books.plan, stay.visit.point, self._state.motion.spot(self._state.clock.t)
        if not (plan and dock and spot and self.work.done and plan.depot in self.work.places):
            return False
        waiting = (stop for stop in plan.stops if stop.id not in self._books.ledger.visited)
        return any(covers(stop, spot) and not covers(stop, dock) for stop in waiting)

    def _is_verdict_due(self, moved_s: float) -> bool:
        presence = self._state.presence
        # A departure that is noticed late still needs a few seconds of rounds.
        heard = presence.hold != "driving" or self._state.clock.t - presence.hold_t >= _HEARD_ON_THE_ROAD_S
        return heard and moved_s >= self._rules.verdict_after_s

    def _locate(self, stay: Stay) -> None:
        """Gives the visit its position, as fixes come back or their median settles."""
        state, visit = self._state, stay.visit
        spot, halt = state.motion.spot(state.clock.t), state.motion.halt
        if spot is None:
            return
        is_open = state.doors.opened_t is not None
        if visit.point is None and blind.was_elsewhere(
            state, stay, spot, self._books, self.cargo, self._rules
        ):
            if not (is_open and stay.pause):
                stay.moved_t = state.doors.shut_t
                return
            self.split(surely=True)
        if state.power_gap and visit.point is not None and not visit.watched and self._watch.can_read:
            self._stood_through_power_cut(stay)
        worked_here = is_open or (halt is not None and halt.since_t <= state.doors.shut_t)
        if stay.pause is not None or (stay.visit.point != spot and (worked_here or stay.visit.point is None)):
            stay.pause, stay.visit.point = None, spot
            self.refresh()

    def _stood_through_power_cut(self, stay: Stay) -> None:
        """The van is where it was, so whatever is missing went here."""
        state = self._state
        began_before = stay.visit.arrived_t < (state.unchecked_t or 0)
        if began_before and all(visit.verified for visit in state.route.visits):
            state.unchecked_t, state.power_gap, stay.visit.watched = None, False, True
            for epc in state.presence.inside:
                state.presence.tags[epc].quiet = False

    def _alarm_if_gone(self) -> None:
        state, plan = self._state, self._books.plan
        stay, work = state.stay, self.work
        if stay is None or plan is None or work.places or not work.wrong_out or stay.visit.point is None:
            return
        if any(away_m(stop, stay.visit.point) <= self._rules.near_m for stop in plan.stops):
            return
        # With a door open the driver may only be restacking the load.
        wait_s = self._rules.gone_after_s * (4 if state.presence.hold == "open" else 1)
        t = state.clock.t
        gone = {epc for epc in work.wrong_out if t - stay.out_t.get(epc, t) >= wait_s} - stay.visit.alarms
        if gone and self._watch.can_read:
            stay.visit.alarms |= gone
            self.rejudge()
