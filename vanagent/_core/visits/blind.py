"""What the van did unseen, with no fix or no power: when it left, and which stops it served meanwhile."""

from dataclasses import dataclass, replace

from vanagent._core.geo import Point, distance_m, off_m
from vanagent._core.judging.facts import Facts, Pause, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.ledger import Ledger
from vanagent._core.judging.work import Work, assess
from vanagent._core.rules import Rules
from vanagent._core.sensing.motion import TOP_SPEED_MPS, Halt
from vanagent._core.visits.booking import book
from vanagent._core.visits.senses import Senses
from vanagent._plan.model import Place, Stop

SHORTEST_DRIVE_S = 20

_TOWN_MPS, _PULLING_AWAY_S = 8, 4
_BRISK_MPS = 17  # As the crow flies, from stop to stop.


@dataclass(frozen=True)
class Halves:
    """The present visit, taken as two that its pause divides."""

    first: Visit
    second: Visit
    between: Ledger
    work: Work  # Of the second.
    are_two: bool
    shows_frozen_fix: bool  # They are two, though the position never changed.


class Blind:
    def __init__(self, senses: Senses, facts: Facts, judge: Judge, rules: Rules) -> None:
        self._senses, self._facts, self._judge, self._rules = senses, facts, judge, rules

    def could_have_driven(self, visit: Visit, opened_t: float) -> bool:
        """Nothing says that the van has stood still since the last work at this visit."""
        motion, shut_t = self._senses.motion, self._senses.doors.shut_t
        if not (visit.door_opened or visit.gaps):
            return False
        had_time = opened_t - shut_t >= SHORTEST_DRIVE_S
        if motion.spot(self._senses.clock.t) is None:
            return had_time or bool(visit.gaps)
        return had_time and motion.is_unchanged_since(shut_t)

    def halves(self, visit: Visit, pause: Pause) -> Halves:
        facts, rules = self._facts, self._rules
        first, second = self._cut(visit, pause)
        between = self._judge.ledger_with(first)
        here = assess(first, facts, self._judge.ledger, rules)
        last_point = first.point or next(((place.lat, place.lon) for place in here.places), None)
        second = replace(second, last_point=None if first.gaps else last_point)
        there = assess(second, facts, between, rules)
        are_two = bool(there.places and second.moves.unloaded) and set(there.places).isdisjoint(here.places)
        several = len(second.moves.unloaded - there.wrong_out) > 1
        if pause.has_fix:
            # Many receivers hold still while they stand, so only a whole delivery outweighs one.
            are_two &= there.done and several and not self._is_within_walk(there.places, visit.point)
            first = replace(first, point=None) if are_two and not here.places else first
        else:
            is_next = [stop.id for stop in there.stops[:1]] == self._judge.remaining_after(between)[:1]
            are_two &= here.done or there.done or several or is_next
        return Halves(first, second, between, there, are_two, shows_frozen_fix=are_two and pause.has_fix)

    def _cut(self, visit: Visit, pause: Pause) -> tuple[Visit, Visit]:
        facts, gaps = self._facts, [gap for gap in visit.gaps if gap.link < pause.link]
        first = replace(
            visit,
            phase="unverified",
            left_t=pause.shut_t,
            utc_s=self._senses.clock.utc_s,
            door_open_s=pause.door_open_s,
            gaps=gaps,
            left_in_gap=bool(gaps),
            named=pause.named,
            due_round=pause.due_round,
            planless=facts.plan is None,
        )
        second = replace(
            visit,
            link=pause.link,
            arrived_t=pause.opened_t,
            number=facts.visits.count + 1,
            point=None,
            reach_m=(_BRISK_MPS if pause.has_fix else TOP_SPEED_MPS) * (pause.opened_t - pause.shut_t),
            door_open_s=visit.door_open_s - pause.door_open_s,
            gaps=visit.gaps[len(gaps) :],
            named=visit.named - pause.named,
            alarms=set(),
            spared=set(),
            cancelled=set(),
            plan_key=None,
            stood=False,
            continues=False,
        )
        *_, before, after = book([*facts.visits.past, first, second], self._senses.cargo, facts, self._rules)[
            1
        ]
        return replace(first, moves=before), replace(second, moves=after)

    def left_t(self, halt: Halt, places: tuple[Place, ...]) -> float:
        """When the van drove off. If that was in an outage, it is reckoned from how far it has got."""
        motion, t = self._senses.motion, self._senses.clock.t
        if not motion.drove_unseen or motion.last is None:
            return motion.drove_t
        start = halt.spot or ((places[0].lat, places[0].lon) if places else None)
        driven_m = distance_m(start, motion.last.point) if start else 0
        likely_t = t - driven_m / max(motion.last.speed_mps, _TOWN_MPS) - _PULLING_AWAY_S
        return round(max(likely_t, motion.drove_t, self._senses.doors.shut_t), 1)

    def was_elsewhere(self, visit: Visit, spot: Point) -> bool:
        """The first fix of a blind visit is far from the place that its cargo names."""
        doors, pause = self._senses.doors, self._facts.visits.pause
        if pause is not None:
            halves = self.halves(visit, pause)
            visit, ledger = halves.first, halves.between
        elif doors.opened_t is None and self._senses.clock.t - doors.shut_t >= SHORTEST_DRIVE_S:
            ledger = self._judge.ledger_with(visit)
        else:
            return False
        places = ledger.places.get(visit.number, [])
        has_moves = bool(visit.moves.loaded or visit.moves.unloaded)
        return has_moves and bool(places) and not self._is_within_walk(tuple(places), spot)

    def visits_in_gap(self, visit: Visit) -> list[Visit]:
        """A presumed visit to each other stop whose whole cargo went while the van was off and away."""
        plan = self._facts.plan_for(visit)
        if plan is None or not visit.gaps or not visit.left_in_gap:
            return []
        gap, ledger = visit.gaps[-1], self._judge.ledger_with()
        gone, stayed = set(), set()
        for epc, path in self._senses.cargo.paths():
            before = [link for link, _ in path if link <= gap.link]
            if len(before) % 2:
                stayed.add(epc)
            elif before[-1:] == [gap.link]:
                gone.add(epc)
        stayed -= visit.held(plan)
        t = visit.left_t or visit.arrived_t
        presumed = Visit(gap.link, t, "verified", left_t=t, watched=False, plan_key=visit.plan_key)
        return [
            replace(presumed, presumed_stop=stop.id, spoilt=set(visit.spoilt))
            for stop in plan.stops
            if not gone.isdisjoint(stop.deliver) and stayed.isdisjoint(stop.deliver)
            if stop not in ledger.places.get(visit.number, ()) and self._had_time_for(stop, visit, gap.utc_s)
        ]

    def _had_time_for(self, stop: Stop, visit: Visit, since_utc_s: float) -> bool:
        clock, now = self._senses.clock, self._senses.motion.point
        start = visit.point or visit.last_point
        if not clock.from_gps or start is None or now is None:
            return True
        return off_m(stop, start) + off_m(stop, now) <= _BRISK_MPS * (
            clock.utc_s - since_utc_s - SHORTEST_DRIVE_S
        )

    def _is_within_walk(self, places: tuple[Place, ...], point: Point | None) -> bool:
        near_m = self._rules.near_m
        return point is not None and any(off_m(p, point) <= max(p.radius_m, near_m) for p in places)
