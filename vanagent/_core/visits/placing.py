"""Where the van stands, as far as it decides when a visit counts and when it is over."""

from vanagent._core.geo import covers, distance_m, off_m
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.places import is_break
from vanagent._core.judging.work import Work
from vanagent._core.rules import Rules
from vanagent._core.visits.senses import Senses

_SAME_SPACE_M = 40
_HEARD_ON_THE_ROAD_S = 4


class Placing:
    def __init__(self, senses: Senses, facts: Facts, judge: Judge, rules: Rules) -> None:
        self._clock, self._motion, self._doors = senses.clock, senses.motion, senses.doors
        self._facts, self._judge, self._rules = facts, judge, rules

    def counts_with_doors_shut(self, visit: Visit) -> bool:
        """A long halt away from every place is a visit, and so is the start of a route loaded earlier."""
        plan, depot = self._facts.plan, self._facts.route.depot
        is_to_start = plan is not None and not self._judge.ledger.started
        if visit.point is None:
            return is_to_start and not self._facts.visits.count
        if depot is not None and covers(depot, visit.point):
            return is_to_start
        if (visit.left_t or 0) - visit.arrived_t <= self._rules.long_halt_s:
            return False
        return plan is None or not (
            is_break(visit, plan, self._rules) or any(covers(s, visit.point) for s in plan.stops)
        )

    def has_left_place(self, visit: Visit, work: Work) -> bool:
        motion, depot, places = self._motion, self._facts.route.depot, work.places
        if motion.point is None or (motion.moving and not motion.has_fix(self._clock.t)):
            return True
        if visit.point is not None and distance_m(visit.point, motion.point) <= _SAME_SPACE_M:
            return False
        if not places and depot and visit.point and covers(depot, visit.point):
            places = (depot,)
        # A neighbour that was served from here is not where the van stood.
        stood_in = [place for place in places if visit.point and covers(place, visit.point)] or places
        return not any(covers(place, motion.point) for place in stood_in) or self._is_at_first_stop(
            visit, work
        )

    def is_verdict_due(self, left_t: float) -> bool:
        t, motion = self._clock.t, self._motion
        # A departure that is noticed late still needs a few seconds of rounds.
        is_heard = not motion.moving or t - motion.noticed_t >= _HEARD_ON_THE_ROAD_S
        return is_heard and t - left_t >= self._rules.verdict_after_s

    def gone_for_good(self, visit: Visit, work: Work) -> set[str]:
        """The containers that have stayed out for long, away from every place."""
        plan, point = self._facts.plan, visit.point
        if plan is None or work.places or not work.wrong_out or point is None:
            return set()
        if any(off_m(stop, point) <= self._rules.near_m for stop in plan.stops):
            return set()
        # With a door open the driver may only be restacking the load.
        wait_s = self._rules.gone_after_s * (4 if self._doors.may_be_open else 1)
        t, out_t = self._clock.t, self._facts.visits.out_t
        return {epc for epc in work.wrong_out if t - out_t.get(epc, t) >= wait_s}

    def _is_at_first_stop(self, visit: Visit, work: Work) -> bool:
        """The loaded van has parked at a pharmacy whose radius overlaps the depot's."""
        plan, dock, spot = self._facts.plan, visit.point, self._motion.spot(self._clock.t)
        if not (plan and dock and spot and work.done and plan.depot in work.places):
            return False
        waiting = (stop for stop in plan.stops if stop.id not in self._judge.ledger.visited)
        return any(covers(stop, spot) and not covers(stop, dock) for stop in waiting)
