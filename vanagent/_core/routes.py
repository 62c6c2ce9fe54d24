"""Takes plans up, and closes one route to open the next."""

from vanagent._core.books import Books
from vanagent._core.events import Recorder
from vanagent._core.geo import covers
from vanagent._core.route import Route
from vanagent._core.rules import Rules
from vanagent._core.schedule import choose, is_same_route, later_plans, plan_key
from vanagent._core.state import State
from vanagent._core.visits import Visits
from vanagent._core.watch import Watch
from vanagent._plan.model import Plan

_DAY_S = 86_400
_SHUT_S, _QUIET_S = 10, 120  # How long after the doors shut, or after anything moved, the work is over.
_MOST_WAITING, _MOST_REMEMBERED = 30, 100


class Routes:
    def __init__(
        self, state: State, rules: Rules, plans: dict[str, Plan], books: Books, visits: Visits, watch: Watch,
        record: Recorder,
    ) -> None:  # fmt: skip
        self._state, self._rules, self._plans, self._books = state, rules, plans, books
        self._visits, self._watch, self._record = visits, watch, record

    def offer(self, plan: Plan) -> None:
        state, plans, key = self._state, self._plans, plan_key(plan)
        departure_s = plan.departure.timestamp()
        earlier = [k for k in state.waiting if is_same_route(plans[k], plan.id, departure_s)]
        if any(is_same_route(plan, *driven) for driven in state.driven):
            return
        if key in earlier or any(plans[k].revision > plan.revision for k in earlier):
            return
        plans[key] = plan
        waiting = sorted(
            [*(k for k in state.waiting if k not in earlier), key], key=lambda k: plans[k].departure
        )
        state.waiting = [k for k in waiting if k in waiting[-_MOST_WAITING:] or k == state.route.plan_key]
        if state.route.plan_key is None and not state.epc_prefix:
            self._set_prefix(plan.epc_prefix)
        if self._books.ledger.started and state.route.plan_key in earlier:
            self._take_up(plan)
        self.choose_plan()
        self._visits.rejudge()

    def choose_plan(self) -> None:
        state, ledger = self._state, self._books.ledger
        if ledger.started:
            return
        plans = [self._plans[key] for key in state.waiting if self._plans[key].stops]
        loaded = {epc for visit in state.route.visits if visit.planless for epc in visit.loaded}
        plan = choose(plans, state.clock.utc_s, (state.presence.inside | loaded) - state.route.empties)
        if plan is not self._books.plan:
            self._take_up(plan)
            self._visits.rejudge()

    def close_if_over(self) -> None:
        state = self._state
        halt, t = state.motion.halt, state.clock.t
        if halt is None:
            return
        if not self._books.ledger.started:
            back = self._books.plan is None and self._is_at_depot() and self._has_been_away()
            if (back and t - halt.since_t >= _QUIET_S) or t - state.route.opened_t >= _DAY_S:
                self._close("no_plan" if back else "day_over")
        elif not self._is_at_depot():
            if state.stay is None and t - state.route.visits[-1].arrived_t >= _DAY_S:
                self._close("day_over")
        elif self._next_plan_is_loading():
            self._close("next_plan")
        elif self._is_cargo_off() and self._is_work_over():
            self._close("unloaded")
        elif t - halt.since_t >= self._rules.close_after_s and self._books.ledger.visited:
            self._close("stood")

    def close_before_leaving(self) -> None:
        stay = self._state.stay
        if (
            stay
            and stay.opened
            and self._books.ledger.started
            and self._is_at_depot()
            and self._is_cargo_off()
        ):
            self._close("unloaded")

    def close_at_end(self) -> None:
        """A trace that ends at the depot, after stops were served, closes the route."""
        point, depot = self._state.motion.point, self._state.depot
        driving_in = self._state.stay is None and point and depot and covers(depot, point)
        if (self._books.ledger.visited or (self._state.stay and self._state.stay.pause)) and (
            self._is_at_depot() or driving_in
        ):
            self._close("trace_ended")

    def _take_up(self, plan: Plan | None) -> None:
        state = self._state
        state.route.plan_key = plan_key(plan) if plan else None
        self._record(
            "planned", plan=plan.id if plan else None, revision=plan.revision if plan else None,
            key=state.route.plan_key,
        )  # fmt: skip
        if plan is not None:
            state.depot = plan.depot
            self._set_prefix(plan.epc_prefix)

    def _set_prefix(self, prefix: str) -> None:
        state = self._state
        state.epc_prefix = prefix
        foreign = {epc for epc in state.presence.tags if not epc.startswith(prefix)}
        state.presence.forget(state.clock.t, prefix)
        self._visits.cargo.forget(foreign)
        for visit in state.route.visits:
            visit.unloaded -= foreign

    def _is_at_depot(self) -> bool:
        stay, depot = self._state.stay, self._state.depot
        if stay is not None and self._books.plan is not None:
            return stay.moved_t is None and depot in self._visits.work.places
        spot = self._visits.spot()
        return depot is not None and spot is not None and covers(depot, spot)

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
        if stay is None or halt is None:
            return halt is not None and t - halt.since_t >= _QUIET_S
        if state.doors.opened_t is not None and state.presence.inside:
            return False
        may_fetch = any(f.kind == "missing_load" and f not in ledger.resolved for f in ledger.findings)
        if state.doors.may_be_open or may_fetch:
            return t - max(stay.cargo_t, state.doors.shut_t) >= _QUIET_S
        return t - state.doors.shut_t >= _SHUT_S

    def _next_plan_is_loading(self) -> bool:
        plan, ledger = self._books.plan, self._books.ledger
        loaded = {
            e
            for e in self._state.presence.inside - ledger.aboard
            if not (plan and ledger.is_undelivered(plan, e))
        }
        for later in later_plans(self._state.waiting, self._plans, plan) if loaded else ():
            count = len(loaded & later.stop_by_epc.keys())
            # One container of the next route, fetched by mistake, must not end this one.
            if count and (not self._stops_to_serve() or 2 * count >= len(later.stop_by_epc)):
                return True
        return False

    def _close(self, reason: str) -> None:
        state, books, visits = self._state, self._books, self._visits
        plan, started = books.plan, books.ledger.started
        self._end_last_visit()
        route = state.route
        route.closed = True
        visits.rejudge()
        self._record("closed", reason=reason)
        if plan is not None and started:
            state.driven = [*state.driven, (plan.id, plan.departure.timestamp())][-_MOST_REMEMBERED:]
            state.waiting = [key for key in state.waiting if key != route.plan_key]
        collected = set(books.ledger.collected_at) | books.ledger.empties
        if not started:
            away = [v for v in route.visits if state.depot and v.point and not covers(state.depot, v.point)]
            collected |= {epc for visit in away for epc in visit.loaded} | (
                route.empties & books.ledger.aboard
            )
        faults = {fault.incident for fault in state.faults.values()}
        state.route = Route(
            number=route.number + 1,
            opened_t=state.clock.t,
            carried=books.ledger.aboard,
            empties=collected,
            incidents=[incident for incident in route.incidents if incident.id in faults],
        )
        state.unchecked_t, state.power_gap = None, False
        self._record.route = state.route.number
        books.rejudge()
        self._go_on()

    def _end_last_visit(self) -> None:
        state, visits = self._state, self._visits
        visits.split()
        if state.unchecked_t is not None and self._watch.can_read:
            visits.cargo.catch_up()
            visits.rejudge()
        if state.stay is None:
            return
        state.stay.visit.closing = True
        visit = visits.cargo.settle(state.stay, visits.work.places, can_read=self._watch.can_read)
        visit.loaded = set()  # They belong to the next route.
        state.stay = None
        if visit.door_opened:
            state.route.visits.append(visit)

    def _go_on(self) -> None:
        """The halt that closed one route may already be loading the next."""
        state, visits = self._state, self._visits
        if state.presence.inside != state.route.carried:
            halt = state.motion.halt
            if halt is None:
                visits.cargo.found(sorted(state.presence.inside - state.route.carried))
            else:
                visits.begin(halt).opened = True
        self.choose_plan()
        visits.rejudge()
        for key in self._plans.keys() - set(state.waiting):
            del self._plans[key]
