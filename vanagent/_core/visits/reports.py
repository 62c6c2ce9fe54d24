"""The driver's or a pharmacy's word."""

from vanagent._core.events import Recorder
from vanagent._core.inputs import Report
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.ledger import Finding
from vanagent._core.judging.places import stops_in_reach
from vanagent._core.rules import Rules
from vanagent._core.visits.visits import Visits
from vanagent._plan.model import Plan, Stop


class Reports:
    """The owner of `facts.word`."""

    def __init__(
        self, facts: Facts, visits: Visits, judge: Judge, incidents: Incidents, rules: Rules, record: Recorder
    ) -> None:
        self._facts, self._visits, self._judge = facts, visits, judge
        self._incidents, self._rules, self._record = incidents, rules, record

    def begin_route(self) -> None:
        word = self._facts.word
        word.delivered, word.aboard, word.given_up = {}, {}, set()

    def take(self, report: Report) -> None:
        facts, plan = self._facts, self._facts.plan
        own = plan.stop_by_epc.get(report.epc or "") if plan else None
        stop_id = report.stop or next((place.id for place in self._visits.work.places), None)
        if report.stop is None and own is not None and report.reason not in ("problem", "loaded"):
            stop_id = own.id
        stop = plan.stop_by_id.get(stop_id or "") if plan else None
        self._record(
            "report", stop=stop_id, reason=report.reason, epc=report.epc, text=report.text, by=report.by
        )
        named = {report.epc} if report.epc else set()
        if report.reason == "loaded":
            facts.word.aboard |= dict.fromkeys(named, facts.visits.last_link)
        elif report.reason == "here":
            if stop and (visit := self._latest_visit()):
                self._visits.name(visit, stop.id)
        elif report.reason == "delivered":
            self._take_delivery(stop, named)
        else:
            self._take_problem(report, stop_id, stop, named)
        self._visits.rejudge()

    def _take_delivery(self, stop: Stop | None, named: set[str]) -> None:
        facts, plan = self._facts, self._facts.plan
        aboard = self._judge.ledger.aboard | facts.word.aboard.keys()
        vouched = named or (aboard.intersection(stop.deliver if stop else ()) - self._visits.held)
        if plan and stop and (visit := self._visit_that_served(stop, plan, vouched)):
            self._visits.name(visit, stop.id)
        facts.word.delivered |= dict.fromkeys(sorted(vouched), facts.visits.last_link)

    def _visit_that_served(self, stop: Stop, plan: Plan, vouched: set[str]) -> Visit | None:
        """Where the stop's containers went out, however far from it; or else the visit in progress."""
        state, ledger = self._facts.visits, self._judge.ledger
        if stop.id in ledger.visited and ledger.aboard.isdisjoint(vouched):
            return None
        present = [state.present] if state.present and plan.depot not in self._visits.work.places else []
        past = [visit for visit in state.past if plan.depot not in ledger.places.get(visit.number, ())]
        for visit in reversed([*past, *present] if stop.id not in ledger.visited else present):
            out = visit.moves.unloaded | visit.moves.returned
            if not out.isdisjoint(stop.deliver):
                left_aboard = ledger.aboard.intersection(stop.deliver) - out - self._visits.held
                return visit if left_aboard <= vouched | self._facts.word.delivered.keys() else None
        is_whole = ledger.aboard.intersection(stop.deliver) - self._visits.held <= vouched
        is_first = is_whole and stop.id not in ledger.visited
        return next((visit for visit in present if visit.door_opened and is_first), None)

    def _take_problem(self, report: Report, stop_id: str | None, stop: Stop | None, named: set[str]) -> None:
        facts, plan, visit = self._facts, self._facts.plan, self._facts.visits.present
        is_problem = report.reason == "problem"
        if not is_problem and plan and stop:
            facts.word.given_up.add(stop.id)
            is_unplaced = visit is not None and visit.door_opened and not self._visits.work.places
            if visit and is_unplaced and stop in stops_in_reach(visit, plan, self._rules):
                self._visits.name(visit, stop.id)  # The van was parked down the street.
                self._visits.rejudge()
        work = self._visits.work
        here = [place.id for place in work.places]
        self._incidents.open(
            Finding("reported", stop_id, report.epc, facts.visits.last_link),
            text=report.text,
            wants_revisit=is_problem and (stop_id in here or stop_id in self._judge.ledger.visited),
        )
        if report.stop is None or report.stop in here:
            undone = {*work.to_load, *work.to_unload}
            if is_problem:
                # Work that is merely under way is no deviation, unless the report names it.
                self._visits.raise_now({*work.wrong_in, *work.wrong_out} | (undone & named))
            else:
                self._visits.raise_now(undone & (named or set(stop.deliver if stop else ())))

    def _latest_visit(self) -> Visit | None:
        state = self._facts.visits
        return next((v for v in (state.present, *reversed(state.past)) if v and v.door_opened), None)
