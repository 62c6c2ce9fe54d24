"""Reads a route back from its events, and keeps what is worked out from them up to date."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import insert_many
from depot._db.tables import events, incidents, moves, routes
from depot._ingest.holds import Holds
from depot._ingest.moves import Report, Visit, moves_of
from depot._plans.store import plan_by_key
from vanagent._plan.model import Plan
from vanagent._summary import stands

KINDS = ("planned", "visit", "report", "incident", "remaining", "closed")


@dataclass
class Story:
    plan_id: str | None = None
    plan_key: str | None = None
    series: str | None = None
    revisions: list[Plan] = field(default_factory=list)  # Those that the office has, in the order taken up.
    visits: list[Visit] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    holds: Holds = field(default_factory=Holds)
    remaining: list[str] = field(default_factory=list)
    closed_s: float | None = None

    @property
    def plan(self) -> Plan | None:
        return self.revisions[-1] if self.revisions else None


def events_of(db: Connection, route: int, kinds: Sequence[str]) -> list[tuple[Any, dict[str, Any]]]:
    """Each row with its fields, in order."""
    wanted = select(events.c.kind, events.c.agent_s, events.c.utc_s, events.c.fields)
    rows = db.execute(wanted.where(events.c.route == route, events.c.kind.in_(kinds)).order_by(events.c.seq))
    return [(row, json.loads(row.fields)) for row in rows]


def read_story(db: Connection, van: str, route: int) -> Story:
    story, visits, keys = Story(), dict[int, list[Visit]](), list[tuple[float, str | None]]()
    for row, fields in events_of(db, route, KINDS):
        if row.kind == "planned":
            keys = [*(keys if fields.get("plan") == story.plan_id else ()), (row.agent_s, fields.get("key"))]
            story.plan_id, story.plan_key = fields.get("plan"), fields.get("key")
        elif row.kind == "visit":
            visit = _dated(row, fields, visits)
            visits.setdefault(fields["number"], []).append(visit)
        elif row.kind == "report":
            story.reports.append(Report(row.utc_s, row.agent_s, fields))
        elif row.kind == "incident":
            story.holds.take_incident(row.agent_s, fields)
        elif row.kind == "remaining":
            story.remaining = fields["stops"]
        else:
            story.closed_s = row.utc_s
    standing = (versions[-1] for versions in visits.values() if stands(each.fields for each in versions))
    story.visits = sorted(standing, key=lambda visit: visit.fields["arrived"])
    for t, key in keys:
        if key and (found := plan_by_key(db, van, key)):
            plan, story.series = found
            story.revisions.append(plan)
            story.holds.take_plan(t, plan)
    return story


def _dated(row: Any, fields: dict[str, Any], logged: dict[int, list[Visit]]) -> Visit:
    """The visit with its times in UTC. `logged` has the versions of each visit so far, by number.

    A visit may be corrected, or found, after a power cut in which `t` stood still. So it goes by the clock
    of its own first version, or else by that of the visit that followed it.
    """
    later = (each[0] for each in logged.values() if each[0].fields["arrived"] > fields["arrived"])
    own = logged.get(fields["number"])
    guide = own[0] if own else min(later, key=lambda visit: visit.fields["arrived"], default=None)
    offset_s = guide.arrived_s - guide.fields["arrived"] if guide else row.utc_s - row.agent_s
    until_s = offset_s + fields.get("left", row.agent_s)
    return Visit(max(0, offset_s + fields["arrived"]), max(0, until_s), fields)


def _first_cargo(db: Connection, route: int) -> set[str]:
    """The last inventory before the first visit's verdict."""
    verdict = select(func.min(events.c.seq)).where(events.c.route == route, events.c.kind == "visit")
    before = select(events.c.fields).where(
        events.c.route == route,
        events.c.kind == "inventory",
        events.c.seq < verdict.correlate(None).scalar_subquery(),
    )
    fields = db.scalar(before.order_by(events.c.seq.desc()).limit(1))
    return set(json.loads(fields)["aboard"]) if fields else set()


def refresh_route(db: Connection, van: str, route: int) -> None:
    story = read_story(db, van, route)
    plan = story.plan
    served = [stop for visit in story.visits for stop in visit.fields["stops"]]
    # A van may stand loaded all night, so the route is dated by leaving.
    began_s = story.visits[0].until_s if story.visits else plan.departure.timestamp() if plan else None
    db.execute(
        routes.update().where(routes.c.number == route),
        {
            "plan_id": story.plan_id, "plan_key": story.plan_key,
            "began_s": began_s, "closed_s": story.closed_s,
            "remaining": story.remaining,
            "visited": [stop for stop in served if not plan or stop != plan.depot.id],
        },
    )  # fmt: skip
    db.execute(moves.delete().where(moves.c.route == route))
    rows = []
    for position, move in enumerate(
        moves_of(story.revisions, story.visits, story.reports, story.holds, _first_cargo(db, route))
    ):
        rows.append(row := vars(move) | {"route": route, "position": position, "van": van})
        row["series"] = story.series if move.planned else None
    insert_many(db, moves, rows)
    names = {place.id: place.name for each in story.revisions for place in (each.depot, *each.stops)}
    for incident in db.execute(select(incidents).where(incidents.c.route == route)).all():
        if names.get(incident.stop, incident.stop_name) != incident.stop_name:
            db.execute(
                incidents.update().where(incidents.c.number == incident.number),
                {"stop_name": names[incident.stop]},
            )
