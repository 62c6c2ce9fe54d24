"""Takes plans up, and closes one route to open the next."""

from vanagent._core.events import Recorder
from vanagent._core.geo import covers
from vanagent._core.judging.facts import Facts
from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.ledger import LATE_S
from vanagent._core.routes.schedule import choose, is_same_route, plan_key
from vanagent._core.sensing.motion import Halt
from vanagent._core.visits.reports import Reports
from vanagent._core.visits.senses import Senses
from vanagent._core.visits.visits import Visits
from vanagent._plan.model import Plan

_MOST_WAITING, _MOST_REMEMBERED = 30, 100


class Routes:
    """The owner of `facts.route` and `facts.plans`."""

    def __init__(
        self,
        facts: Facts,
        senses: Senses,
        visits: Visits,
        reports: Reports,
        judge: Judge,
        incidents: Incidents,
        record: Recorder,
    ) -> None:
        self._facts, self._route, self._senses, self._visits = facts, facts.route, senses, visits
        self._reports, self._judge, self._incidents, self._record = reports, judge, incidents, record

    def open_first(self) -> None:
        self._route.opened_t = self._senses.clock.t

    def doubt_order(self) -> None:
        """The journal was lost, and with it which of the depot's plans were driven."""
        self._route.unsure_until_t = self._senses.clock.t + LATE_S

    def offer(self, plan: Plan) -> None:
        route, plans, key = self._route, self._facts.plans, plan_key(plan)
        departure_s = plan.departure.timestamp()
        earlier = [k for k in route.waiting if is_same_route(plans[k], plan.id, departure_s)]
        if any(is_same_route(plan, *driven) for driven in route.driven):
            return
        if key in earlier or any(plans[k].revision > plan.revision for k in earlier):
            return
        plans[key] = plan
        waiting = [*(k for k in route.waiting if k not in earlier), key]
        waiting.sort(key=lambda k: plans[k].departure)
        route.waiting = [k for k in waiting if k in waiting[-_MOST_WAITING:] or k == route.plan_key]
        if route.plan_key is None and not route.epc_prefix:
            self._set_prefix(plan.epc_prefix)
        if route.plan_key in earlier:
            self._visits.revise(plans[route.plan_key or key], plan)
            if self._judge.ledger.started:
                self._take_up(plan)
        self.choose_plan()
        self._visits.rejudge()

    def choose_plan(self) -> None:
        facts, route, clock = self._facts, self._route, self._senses.clock
        if self._judge.ledger.started:
            return
        plans = [facts.plans[key] for key in route.waiting if facts.plans[key].stops]
        loaded = {epc for visit in facts.visits.past if visit.planless for epc in visit.moves.loaded}
        cargo = (self._senses.cargo.aboard | loaded) - route.empties
        plan = choose(plans, clock.utc_s, cargo, sure_of_order=clock.t >= route.unsure_until_t)
        if plan is not facts.plan:
            self._take_up(plan)
            self._visits.rejudge()

    def _take_up(self, plan: Plan | None) -> None:
        route = self._route
        route.plan_key = plan_key(plan) if plan else None
        self._record(
            "planned",
            plan=plan.id if plan else None,
            revision=plan.revision if plan else None,
            key=route.plan_key,
        )
        if plan is not None:
            route.depot = plan.depot
            self._set_prefix(plan.epc_prefix)

    def _set_prefix(self, prefix: str) -> None:
        self._route.epc_prefix = prefix
        self._senses.cargo.forget(self._senses.clock.t, prefix)
        if self._senses.cargo.take_news():
            self._visits.book()

    def close(self, reason: str, halt: Halt | None) -> None:
        """`halt` is where the van stands, or has just left."""
        facts, route, visits = self._facts, self._route, self._visits
        visits.close_route()
        plan, started = facts.plan, self._judge.ledger.started
        route.closed = True
        visits.rejudge()
        self._record("closed", reason=reason)
        if plan is not None and started:
            route.driven = [*route.driven, (plan.id, plan.departure.timestamp())][-_MOST_REMEMBERED:]
            route.waiting = [key for key in route.waiting if key != route.plan_key]
        carried, route.empties = self._judge.ledger.aboard, self._collected()
        route.number, route.opened_t = route.number + 1, self._senses.clock.t
        route.plan_key, route.closed = None, False
        self._record.route = route.number
        self._incidents.begin_route(fault.incident for fault in self._senses.devices.state.faults.values())
        self._reports.begin_route()
        visits.begin_route(halt, carried)
        self.choose_plan()
        for key in facts.plans.keys() - set(route.waiting):
            del facts.plans[key]

    def _collected(self) -> set[str]:
        ledger, depot = self._judge.ledger, self._route.depot
        collected = set(ledger.collected_at) | ledger.empties
        if not ledger.started:
            away = [v for v in self._facts.visits.past if depot and v.point and not covers(depot, v.point)]
            collected |= self._route.empties & ledger.aboard
            collected.update(*(visit.moves.loaded for visit in away))
        return collected
