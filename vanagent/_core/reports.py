"""The driver's or a pharmacy's word."""

from vanagent._core.books import Books
from vanagent._core.events import Recorder
from vanagent._core.inputs import Report
from vanagent._core.state import State
from vanagent._core.work import Work


def take_report(report: Report, state: State, work: Work, books: Books, record: Recorder) -> None:
    route, plan = state.route, books.plan
    here = [place.id for place in work.places]
    own = plan.stop_by_epc.get(report.epc or "") if plan else None
    stop_id = report.stop or next(iter(here), None)
    if report.stop is None and own is not None and report.reason not in ("problem", "loaded"):
        stop_id = own.id
    stop = plan.stop_by_id.get(stop_id or "") if plan else None
    record("report", stop=stop_id, reason=report.reason, epc=report.epc, text=report.text, by=report.by)
    named = {report.epc} if report.epc else set()

    if report.reason == "loaded":
        route.vouched_aboard |= dict.fromkeys(named, route.last_visit)
        return
    if report.reason == "delivered":
        route.vouched |= named or books.ledger.aboard.intersection(stop.deliver if stop else ())
        return
    incident = books.open_incident(
        "reported", "warning", stop=stop_id, epc=report.epc, visit=route.last_visit, text=report.text
    )
    if report.reason == "problem":
        incident.wants_revisit = stop_id in here or stop_id in books.ledger.visited
    elif stop is not None:
        route.given_up.add(stop.id)

    if state.stay is not None and (report.stop is None or report.stop in here):
        wrong, undone = work.wrong_in | work.wrong_out, work.to_load | work.to_unload
        if report.reason == "problem":
            # Work that is merely under way is no deviation, unless the report names it.
            state.stay.visit.alarms |= wrong | (undone & named)
        else:
            state.stay.visit.alarms |= undone & (named or set(stop.deliver if stop else ()))
