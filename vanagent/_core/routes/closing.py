"""Whether a route is over. Each answer is the reason to close it, or None."""

from vanagent._core.geo import covers
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.rules import Rules
from vanagent._core.visits.senses import Senses
from vanagent._core.visits.visits import Visits

_DAY_S = 86_400
_SHUT_S, _QUIET_S = 10, 120  # How long after the doors shut, or after anything moved, the work is over.


class Closing:
    def __init__(self, facts: Facts, senses: Senses, visits: Visits, judge: Judge, rules: Rules) -> None:
        self._facts, self._senses, self._visits, self._judge, self._rules = (
            facts,
            senses,
            visits,
            judge,
            rules,
        )

    def while_halted(self) -> str | None:
        facts, halt, t = self._facts, self._senses.motion.halt, self._senses.clock.t
        if halt is None:
            return None
        if not self._judge.ledger.started:
            is_back = facts.plan is None and self._has_been_away() and self._is_at_depot()
            if is_back and t - halt.since_t >= _QUIET_S:
                return "no_plan"
            return "day_over" if t - facts.route.opened_t >= _DAY_S else None
        if not self._is_at_depot():
            return None if self._visit else self._out_on_the_road()
        if self._next_plan_is_loading():
            return "next_plan"
        if self._is_work_over() and self._is_cargo_off():
            return "unloaded"
        return "stood" if self._has_stood(t - halt.since_t) else None

    def on_leaving(self) -> str | None:
        has_worked = self._visit is not None and self._judge.ledger.started
        return "unloaded" if has_worked and self._is_at_depot() and self._is_cargo_off() else None

    def at_end_of_trace(self) -> str | None:
        point, depot = self._senses.motion.point, self._facts.route.depot
        driving_in = self._visit is None and point and depot and covers(depot, point)
        has_served = self._judge.ledger.visited or self._facts.visits.pause
        return "trace_ended" if has_served and (self._is_at_depot() or driving_in) else None

    @property
    def _visit(self) -> Visit | None:
        """The present visit, once it is more than a halt."""
        visit = self._facts.visits.present
        return visit if visit and visit.phase != "halted" else None

    def _is_at_depot(self) -> bool:
        visit, depot = self._visit, self._facts.route.depot
        if visit is not None and self._facts.plan is not None:
            return visit.left_t is None and depot in self._visits.work.places
        spot = self._senses.motion.spot(self._senses.clock.t)
        return depot is not None and spot is not None and covers(depot, spot)

    def _has_been_away(self) -> bool:
        depot = self._facts.route.depot
        return any(
            v.listed and depot and v.point and not covers(depot, v.point) for v in self._facts.visits.past
        )

    def _has_stood(self, stood_s: float) -> bool:
        """A van that has stops to serve may be taking a break."""
        rules, aboard = self._rules, self._senses.cargo.aboard | self._facts.word.aboard.keys()
        if stood_s < rules.close_after_s:
            return False
        return stood_s >= rules.close_loaded_after_s or all(
            aboard.isdisjoint(c) for c in self._stops_to_serve()
        )

    def _stops_to_serve(self) -> list[set[str]]:
        """The cargo that is due at each stop that has not been visited."""
        facts, ledger, held = self._facts, self._judge.ledger, self._visits.held
        return [
            set(stop.deliver) - held
            for stop in (facts.plan.stops if facts.plan else ())
            if stop.id not in ledger.visited and stop.id not in facts.word.given_up
            if not ledger.is_waived(stop, held, facts)
        ]

    def _is_cargo_off(self) -> bool:
        plan, ledger, cargo = self._facts.plan, self._judge.ledger, self._senses.cargo
        pause = self._facts.visits.pause
        is_blind = pause is not None and not pause.has_fix
        if plan is None or (is_blind and not self._senses.devices.can_read):
            return False
        full = {
            e for e in cargo.aboard - ledger.empties if e in ledger.aboard or ledger.is_undelivered(plan, e)
        }
        if full and full - cargo.shadowed():
            return False
        # With stops to serve and none of their cargo taken off, the van has only called to fetch something.
        to_serve, taken_off = self._stops_to_serve(), ledger.aboard - cargo.aboard
        return not to_serve or is_blind or any(not taken_off.isdisjoint(due) for due in to_serve)

    def _is_work_over(self) -> bool:
        ledger, doors, t = self._judge.ledger, self._senses.doors, self._senses.clock.t
        halt = self._senses.motion.halt
        may_fetch = any(f.kind == "missing_load" and f not in ledger.resolved for f in ledger.findings)
        if self._visit is None or halt is None:
            return halt is not None and t - halt.since_t >= _QUIET_S and not may_fetch
        if doors.opened_t is not None and self._senses.cargo.aboard:
            return False
        if doors.may_be_open or may_fetch or not self._visit.door_open_s:
            return t - max(self._facts.visits.cargo_t, doors.shut_t) >= _QUIET_S
        return t - doors.shut_t >= _SHUT_S

    def _next_plan_is_loading(self) -> bool:
        plan, ledger = self._facts.plan, self._judge.ledger
        came_in = self._senses.cargo.aboard - ledger.aboard
        loaded = {epc for epc in came_in if not (plan and ledger.is_undelivered(plan, epc))}
        for later in self._facts.later_plans if loaded else ():
            count = len(loaded & later.stop_by_epc.keys())
            # One container of the next route, fetched by mistake, must not end this one.
            if count and (not self._stops_to_serve() or 2 * count >= len(later.stop_by_epc)):
                return True
        return False

    def _out_on_the_road(self) -> str | None:
        facts, t = self._facts, self._senses.clock.t
        if self._is_out_with_next_plan():
            return "next_plan"
        last = next(visit for visit in reversed(facts.visits.past) if visit.listed)
        return "day_over" if t - last.arrived_t >= _DAY_S else None

    def _is_out_with_next_plan(self) -> bool:
        """The call at the depot between two routes was missed, but the cargo tells of it."""
        plan, cargo, later_plans = self._facts.plan, self._senses.cargo, self._facts.later_plans
        if plan is None or not any(
            2 * len(cargo.aboard & later.stop_by_epc.keys()) > len(later.stop_by_epc) for later in later_plans
        ):
            return False
        return not any(self._judge.ledger.is_undelivered(plan, e) for e in cargo.aboard - cargo.shadowed())
