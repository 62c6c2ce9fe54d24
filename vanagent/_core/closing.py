"""Whether a route is over. Each answer is the reason to close it, or None."""

from collections.abc import Mapping

from vanagent._core.books import Books
from vanagent._core.geo import covers
from vanagent._core.rules import Rules
from vanagent._core.schedule import later_plans
from vanagent._core.state import State
from vanagent._core.visits import Visits
from vanagent._core.watch import Watch
from vanagent._plan.model import Plan

_DAY_S = 86_400
_SHUT_S, _QUIET_S = 10, 120  # How long after the doors shut, or after anything moved, the work is over.


class Closing:
    def __init__(
        self,
        state: State,
        rules: Rules,
        plans: Mapping[str, Plan],
        books: Books,
        visits: Visits,
        watch: Watch,
    ) -> None:
        self._state, self._rules, self._plans = state, rules, plans
        self._books, self._visits, self._watch = books, visits, watch

    def while_halted(self) -> str | None:
        state, halt, t = self._state, self._state.motion.halt, self._state.clock.t
        if halt is None:
            return None
        if not self._books.ledger.started:
            is_back = self._books.plan is None and self._has_been_away() and self._is_at_depot()
            if is_back and t - halt.since_t >= _QUIET_S:
                return "no_plan"
            return "day_over" if t - state.route.opened_t >= _DAY_S else None
        if not self._is_at_depot():
            if state.stay is None and self._is_out_with_next_plan():
                return "next_plan"
            return (
                "day_over" if state.stay is None and t - state.route.visits[-1].arrived_t >= _DAY_S else None
            )
        if self._next_plan_is_loading():
            return "next_plan"
        if self._is_cargo_off() and self._is_work_over():
            return "unloaded"
        has_stood = t - halt.since_t >= self._rules.close_after_s
        return "stood" if has_stood and not self._is_yet_to_set_out() else None

    def on_leaving(self) -> str | None:
        stay = self._state.stay
        has_worked = stay is not None and stay.opened and self._books.ledger.started
        return "unloaded" if has_worked and self._is_at_depot() and self._is_cargo_off() else None

    def at_end_of_trace(self) -> str | None:
        stay, point, depot = self._state.stay, self._state.motion.point, self._state.depot
        driving_in = stay is None and point and depot and covers(depot, point)
        has_served = self._books.ledger.visited or (stay and stay.pause)
        return "trace_ended" if has_served and (self._is_at_depot() or driving_in) else None

    def _is_at_depot(self) -> bool:
        stay, depot = self._state.stay, self._state.depot
        if stay is not None and self._books.plan is not None:
            return stay.moved_t is None and depot in self._visits.work.places
        spot = self._state.motion.spot(self._state.clock.t)
        return depot is not None and spot is not None and covers(depot, spot)

    def _is_yet_to_set_out(self) -> bool:
        """Loaded, taken to the fuel pump and back, say."""
        return not self._books.ledger.visited and bool(self._state.presence.heard())

    def _has_been_away(self) -> bool:
        depot = self._state.depot
        return any(depot and v.point and not covers(depot, v.point) for v in self._state.route.visits)

    def _stops_to_serve(self) -> list[tuple[str, ...]]:
        """The cargo of each stop that has not been visited."""
        plan, ledger, route = self._books.plan, self._books.ledger, self._state.route
        stops = plan.stops if plan else ()
        return [s.deliver for s in stops if s.id not in ledger.visited and s.id not in route.given_up]

    def _is_cargo_off(self) -> bool:
        plan, ledger, presence = self._books.plan, self._books.ledger, self._state.presence
        if plan is None or (self._state.stay and self._state.stay.pause and not self._watch.can_read):
            return False
        heard = presence.inside - presence.quiet() - ledger.empties
        if any(epc in ledger.aboard or ledger.is_undelivered(plan, epc) for epc in heard):
            return False
        # With stops to serve and none of their cargo taken off, the van has only called to fetch something.
        to_serve = self._stops_to_serve()
        taken_off = ledger.aboard - presence.inside
        pause = self._state.stay.pause if self._state.stay else None
        return not to_serve or pause is not None or any(not taken_off.isdisjoint(cargo) for cargo in to_serve)

    def _is_work_over(self) -> bool:
        state, ledger, t = self._state, self._books.ledger, self._state.clock.t
        stay, halt = state.stay, state.motion.halt
        may_fetch = any(f.kind == "missing_load" and f not in ledger.resolved for f in ledger.findings)
        if stay is None or halt is None:
            return halt is not None and t - halt.since_t >= _QUIET_S and not may_fetch
        if state.doors.opened_t is not None and state.presence.inside:
            return False
        if state.doors.may_be_open or may_fetch:
            return t - max(stay.cargo_t, state.doors.shut_t) >= _QUIET_S
        return t - state.doors.shut_t >= _SHUT_S

    def _next_plan_is_loading(self) -> bool:
        plan, ledger = self._books.plan, self._books.ledger
        came_in = self._state.presence.inside - ledger.aboard
        loaded = {epc for epc in came_in if not (plan and ledger.is_undelivered(plan, epc))}
        for later in later_plans(self._state.waiting, self._plans, plan) if loaded else ():
            count = len(loaded & later.stop_by_epc.keys())
            # One container of the next route, fetched by mistake, must not end this one.
            if count and (not self._stops_to_serve() or 2 * count >= len(later.stop_by_epc)):
                return True
        return False

    def _is_out_with_next_plan(self) -> bool:
        """The call at the depot between two routes was missed, but the cargo tells of it."""
        plan, presence = self._books.plan, self._state.presence
        if plan is None or len(self._state.waiting) < 2:
            return False
        heard = presence.heard()
        return not any(self._books.ledger.is_undelivered(plan, epc) for epc in heard) and any(
            2 * len(heard & later.stop_by_epc.keys()) > len(later.stop_by_epc)
            for later in later_plans(self._state.waiting, self._plans, plan)
        )
