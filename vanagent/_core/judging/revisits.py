"""The order of the stops that remain, with one revisit for each incident that calls for it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from vanagent._core.judging.facts import Facts
from vanagent._core.judging.incidents import Incident
from vanagent._core.judging.ledger import Ledger
from vanagent._plan.model import Plan
from vanagent._plan.routing import Router


@dataclass
class Itinerary:
    remaining: list[str] = field(default_factory=list)
    # The incidents for which a revisit is planned, by id. Any visit there after this link makes it.
    revisits: dict[str, int] = field(default_factory=dict)
    spent: set[str] = field(default_factory=set)  # Those that have had theirs, or need it no more.

    def begin_route(self) -> None:
        self.remaining, self.revisits, self.spent = [], {}, set()

    def replan(
        self, incidents: Iterable[Incident], held: set[str], facts: Facts, ledger: Ledger, utc_s: float
    ) -> None:
        plan = facts.plan
        if plan is None or facts.route.closed:
            self.remaining = []
            return
        standing, fresh = set(), []
        for incident in incidents:
            if not incident.wants_revisit or incident.stop is None or incident.id in self.spent:
                continue
            called_for = _calls_for_revisit(incident, held, facts, plan, ledger)
            if incident.id not in self.revisits:
                if called_for:
                    self.revisits[incident.id] = facts.visits.last_link
                    fresh.append(incident.stop)
            elif called_for and ledger.visited[incident.stop] <= self.revisits[incident.id]:
                standing.add(incident.stop)
            else:
                del self.revisits[incident.id]
                self.spent.add(incident.id)
        # First visits keep the plan's order, which a revision may have changed; revisits keep their slots.
        done = ledger.visited.keys() | facts.word.given_up
        remaining = [s.id for s in plan.stops if s.id not in done and not ledger.is_waived(s, held, facts)]
        for slot, stop in enumerate(s for s in self.remaining if s in standing or s in remaining):
            if stop in standing and stop not in remaining:
                remaining.insert(slot, stop)
        for stop in fresh:
            if stop not in remaining:
                remaining = _reinsert(remaining, stop, plan, ledger, utc_s)
        self.remaining = remaining


def _calls_for_revisit(incident: Incident, held: set[str], facts: Facts, plan: Plan, ledger: Ledger) -> bool:
    stop = incident.stop
    if incident.status != "open" or stop in facts.word.given_up:
        return False
    if stop not in plan.stop_by_id or stop not in ledger.visited:
        return False
    is_aboard = incident.epc in ledger.aboard or incident.epc in facts.word.aboard
    return incident.kind != "missing_delivery" or (is_aboard and incident.epc not in held)


def _reinsert(remaining: list[str], stop: str, plan: Plan, ledger: Ledger, utc_s: float) -> list[str]:
    if not remaining:
        return [stop]
    router, now = Router(plan), datetime.fromtimestamp(utc_s, UTC)
    last = max((s for s in ledger.visited if s in plan.stop_by_id), key=ledger.visited.__getitem__)
    return router.reinsert(remaining, stop, now + timedelta(seconds=router.leg_s(last, remaining[0], now)))
