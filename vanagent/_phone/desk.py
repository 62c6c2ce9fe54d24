"""The daemon's side of the phones: keeps their sections current, and takes the driver's reports."""

from collections.abc import Callable, Mapping
from math import inf

from vanagent._core.inputs import Observation
from vanagent._daemon.agent import Agent
from vanagent._phone.protocol import DriverReport, message
from vanagent._phone.route_view import route_section
from vanagent._phone.view import cargo_section, incidents_section, now_section, plan_section, visit_key
from vanagent._plan.arrivals import Arrivals

_NOTE = "reports"
_MOST_REMEMBERED, _MOST_SHOWN = 200, 20
_REFRESH_S = 1  # For what changes with no event.
_ETA_S = 15
_BEAT_S = 3  # A phone that misses a few stops showing what it last heard.


class Desk:
    def __init__(self, agent: Agent, tell: Callable[[Observation], None]) -> None:
        self._agent, self._tell = agent, tell
        # Each id, with the reason if it was refused.
        self._reports: dict[str, str | None] = agent.keeper.journal.note(_NOTE) or {}
        self._committed_reports = self._reports
        self._sections: dict[str, str] = {}
        self._arrivals: Arrivals | None = None
        self._refreshed_t = self._timed_t = -inf
        self._timed: object = None
        self._events = 0

    def take(self, request: DriverReport) -> None:
        if request.id in self._reports:
            refusal = self._reports[request.id]
        else:
            refusal = self._refusal(request)
            if refusal is None:
                self._tell(request.report)
        others = [item for item in self._reports.items() if item[0] != request.id]
        self._reports = dict([*others, (request.id, refusal)][-_MOST_REMEMBERED:])
        self._agent.note(_NOTE, self._reports)

    def _refusal(self, request: DriverReport) -> str | None:
        """A report that waited in the phone too long would be held against another route, or visit."""
        view = self._agent.core.view
        if request.plan != (view.plan.id if view.plan else None):
            return "other_plan"
        return None if request.visit in (None, visit_key(view)) else "other_visit"

    def committed(self) -> None:
        """The phone keeps a report until the van has it on the disk."""
        if self._committed_reports is not self._reports:
            self._committed_reports, self._refreshed_t = self._reports, -inf

    def forget(self) -> None:
        """No phone is listening. The next must not be shown how things stood."""
        self._sections, self._refreshed_t, self._timed_t = {}, -inf, -inf

    def sections(self, *, with_route: bool) -> Mapping[str, str]:
        """Timing the route can be slow, so a change goes out first without it."""
        view, t, sections = self._agent.core.view, self._agent.t, self._sections
        plan = view.plan
        if self._agent.keeper.event_count != self._events or t - self._refreshed_t >= _REFRESH_S:
            self._events, self._refreshed_t = self._agent.keeper.event_count, t
            sections["now"] = message("now", **now_section(view))
            sections["reports"] = message(
                "reports", taken=dict([*self._committed_reports.items()][-_MOST_SHOWN:])
            )
            sections["beat"] = message("beat", count=int(t // _BEAT_S))
            sections["cargo"] = message("cargo", **cargo_section(view))
            sections["incidents"] = message("incidents", **incidents_section(view))
        if "plan" not in sections or plan is not (self._arrivals.plan if self._arrivals else None):
            self._arrivals, self._timed_t = Arrivals(plan) if plan else None, -inf
            sections["plan"] = message("plan", **plan_section(plan))
        if with_route:
            timed = view.ahead, view.moving, len(view.incidents)
            if timed != self._timed or t - self._timed_t >= _ETA_S:
                self._timed, self._timed_t = timed, t
                sections["route"] = message("route", **route_section(view, self._arrivals))
        return sections
