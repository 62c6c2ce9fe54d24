"""Takes plans up, and closes one route to open the next."""

from vanagent._core.books import Books
from vanagent._core.events import Recorder
from vanagent._core.geo import covers
from vanagent._core.motion import Halt
from vanagent._core.route import Route
from vanagent._core.schedule import choose, is_same_route, plan_key
from vanagent._core.state import State
from vanagent._core.visits import Visits
from vanagent._core.watch import Watch
from vanagent._plan.model import Plan, Stop

_MOST_WAITING, _MOST_REMEMBERED = 30, 100


class Routes:
    def __init__(
        self,
        state: State,
        plans: dict[str, Plan],
        books: Books,
        visits: Visits,
        watch: Watch,
        record: Recorder,
    ) -> None:
        self._state, self._plans, self._books = state, plans, books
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
            self._spare_visit(plan)
            self._take_up(plan)
        self.choose_plan()
        self._visits.rejudge()

    def _spare_visit(self, revision: Plan) -> None:
        """A cancellation that comes once the doors are open makes it right to deliver, and right not to."""
        stay, here = self._state.stay, self._visits.work.places
        dropped = {place.id for place in here if isinstance(place, Stop)} - revision.stop_by_id.keys()
        if stay is not None and dropped:
            stay.visit.plan_key = stay.visit.plan_key or self._state.route.plan_key
            stay.visit.cancelled |= dropped

    def choose_plan(self) -> None:
        state, ledger = self._state, self._books.ledger
        if ledger.started:
            return
        plans = [self._plans[key] for key in state.waiting if self._plans[key].stops]
        loaded = {epc for visit in state.route.visits if visit.planless for epc in visit.loaded}
        cargo = (state.presence.inside | loaded) - state.route.empties
        plan = choose(plans, state.clock.utc_s, cargo, sure_of_order=state.clock.t >= state.unsure_until_t)
        if plan is not self._books.plan:
            self._take_up(plan)
            self._visits.rejudge()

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

    def close(self, reason: str, halt: Halt | None) -> None:
        """`halt` is where the van stands, or has just left."""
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
            collected |= route.empties & books.ledger.aboard
            collected.update(*(visit.loaded for visit in away))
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
        self._go_on(halt)

    def _end_last_visit(self) -> None:
        state, visits = self._state, self._visits
        visits.split()
        if state.unchecked_t is not None and self._watch.can_read:
            visits.cargo.catch_up(at_depot=True)
            visits.rejudge()
        if state.stay is None:
            return
        state.stay.visit.closing = True
        visit = visits.cargo.settle(state.stay, visits.work.places, can_read=self._watch.can_read)
        visit.loaded = set()  # They belong to the next route.
        state.stay = None
        if visit.door_opened:
            state.route.visits.append(visit)

    def _go_on(self, halt: Halt | None) -> None:
        """The halt that closed one route may already be loading the next."""
        state, visits = self._state, self._visits
        if state.presence.inside != state.route.carried:
            if halt is None:
                visits.cargo.found(sorted(state.presence.inside - state.route.carried))
            else:
                visits.begin(halt).opened = True
        self.choose_plan()
        visits.rejudge()
        for key in self._plans.keys() - set(state.waiting):
            del self._plans[key]
