"""Keeps the verdicts in step with the facts, and logs each that changes."""

from dataclasses import dataclass, field
from zlib import crc32

from vanagent._core.events import Recorder, Value
from vanagent._core.geo import away_m, covers
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.ledger import Ledger, judge
from vanagent._core.judging.revisits import Itinerary
from vanagent._core.judging.work import Work
from vanagent._core.rules import Rules
from vanagent._plan.model import Place


@dataclass
class JudgeState:
    logged: dict[str, int] = field(default_factory=dict)  # By visit number: a checksum of what the log says.
    deviations: set[str] = field(default_factory=set)  # At the present visit.


class Judge:
    """`ledger` is how the route stands before the present visit."""

    def __init__(
        self,
        state: JudgeState,
        itinerary: Itinerary,
        facts: Facts,
        incidents: Incidents,
        rules: Rules,
        record: Recorder,
    ) -> None:
        self._state, self._itinerary, self._facts = state, itinerary, facts
        self._incidents, self._rules, self._record = incidents, rules, record
        self.ledger = self.ledger_with()

    def ledger_with(self, *visits: Visit) -> Ledger:
        """The ledger as it would stand after these further visits."""
        return judge(self._facts, [*self._facts.visits.past, *visits], self._rules)

    def remaining_after(self, ledger: Ledger) -> list[str]:
        """The stops that would still await their first visits."""
        return [stop for stop in self._itinerary.remaining if stop not in ledger.visited]

    def begin_route(self) -> None:
        self._state.logged, self._state.deviations = {}, set()
        self._itinerary.begin_route()

    def rejudge(self, held: set[str], utc_s: float) -> None:
        """Works the ledger out again, and records what it now says differently."""
        facts, itinerary = self._facts, self._itinerary
        ledger = self.ledger = self.ledger_with()
        for visit in facts.visits.past:
            if visit.number:
                self.log_visit(visit, ledger)
        if (present := facts.visits.present) is not None and present.door_opened:
            ledger = self.ledger_with(present)
        self._incidents.reconcile(ledger, self.ledger, facts)
        before = itinerary.remaining
        itinerary.replan(self._incidents.raised, held, facts, ledger, utc_s)
        if itinerary.remaining != before:
            kept = [stop for stop in before if stop in itinerary.remaining]
            replanned = ledger.started and kept != itinerary.remaining
            self._record("remaining", stops=itinerary.remaining, replanned=replanned)

    def log_deviations(self, work: Work, *, door_open: bool) -> None:
        was, wrong = self._state.deviations, {*work.wrong_in, *work.wrong_out}
        self._state.deviations = wrong
        for epc in sorted(wrong - was):
            self._record("deviation", epc=epc, status="wrong_in" if epc in work.wrong_in else "wrong_out")
        for epc in sorted(was - wrong):
            self._record("deviation", epc=epc, status="put_right" if door_open else "dismissed")

    def end_deviations(self) -> None:
        """Their visit is over, and those that stand are incidents."""
        self._state.deviations = set()

    def log_visit(self, visit: Visit, ledger: Ledger) -> None:
        """Records the visit, unless the log already says the same of it."""
        places = ledger.places.get(visit.number, self._remembered_depot(visit)) if visit.listed else []
        moves, key = visit.moves, str(visit.number)
        fields: dict[str, Value | None] = {
            "number": visit.number,
            "stops": [place.id for place in places],
            "arrived": visit.arrived_t,
            "left": visit.left_t,
            "lat": round(visit.point[0], 6) if visit.point else None,
            "lon": round(visit.point[1], 6) if visit.point else None,
            "distance_m": self._distance_m(visit, places),
            "door_open_s": round(visit.door_open_s, 1) if visit.listed else 0.0,
            "verified": visit.verified,
            "continues": visit.continues or None,
            "loaded": sorted(moves.loaded),
            "unloaded": sorted(moves.unloaded),
            "returned": sorted(moves.returned),
            "unseen": sorted(moves.unseen),
        }
        checksum = crc32(repr(fields).encode())
        if checksum != self._state.logged.get(key) and (visit.listed or key in self._state.logged):
            self._state.logged[key] = checksum
            self._record("visit", **fields)

    def _remembered_depot(self, visit: Visit) -> list[Place]:
        depot = self._facts.route.depot
        at_depot = visit.continues or visit.closing
        return [depot] if depot and (covers(depot, visit.point) if visit.point else at_depot) else []

    def _distance_m(self, visit: Visit, places: list[Place]) -> float | None:
        point, plan = visit.point, self._facts.plan
        candidates = places or (plan.stops if plan else ())
        if point is None or not candidates:
            return None
        return round(min(away_m(place, point) for place in candidates), 1)
