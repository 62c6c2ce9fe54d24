"""Stores a van's events once each, and all that follows from them, in the caller's transaction."""

import json
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ARRAY, Connection, Text, any_, bindparam, select

from depot._db.database import in_parts, insert_many, insert_new
from depot._db.tables import events, forwards, notices, routes, vans
from depot._ingest.fields import checked
from depot._ingest.incidents import queue_alerts, take_incident
from depot._ingest.routes import KINDS, refresh_route
from depot._settings import Settings
from vanagent._uplink.messages import VanEvent

_LIVE_KINDS = ("position", "inventory", "health")
_KNOTS_PER_MPS = 3600 / 1852

_as_json = json.JSONEncoder(separators=(",", ":")).encode

# Made once, because building a statement costs more than running it, and every message runs these.
_LOCK = select(vans).where(vans.c.id == bindparam("van")).with_for_update()
_HASHES = select(events.c.id, events.c.hash).where(events.c.van == bindparam("van"))
_KNOWN = {
    "sqlite": _HASHES.where(events.c.id.in_(bindparam("ids", expanding=True))),
    "postgresql": _HASHES.where(events.c.id == any_(bindparam("ids", type_=ARRAY(Text)))),
}
_ROUTE = select(routes.c.number).where(routes.c.van == bindparam("van"), routes.c.id == bindparam("route"))
_COUNT = (
    routes.update()
    .where(routes.c.number == bindparam("route"))
    .values(events=routes.c.events + bindparam("more"))
)
_HEARD = vans.update().where(vans.c.id == bindparam("van"))


def lock_van(db: Connection, van: str) -> Any:
    """Workers take turns with one van. Returns its row."""
    if (row := db.execute(_LOCK, {"van": van}).first()) is None:
        insert_new(db, vans, [{"id": van}])
    return row or db.execute(_LOCK, {"van": van}).one()


def known_hashes(db: Connection, van: str, event_ids: Sequence[str]) -> dict[str, str]:
    return {
        row.id: row.hash
        for ids in in_parts(event_ids)
        for row in db.execute(_KNOWN[db.dialect.name], {"van": van, "ids": ids})
    }


def route_number(db: Connection, van: str, route_id: str) -> int:
    number = db.scalar(_ROUTE, {"van": van, "route": route_id})
    if number is None:
        made = routes.insert().values(van=van, id=route_id, events=0)
        number = db.execute(made.returning(routes.c.number)).scalar_one()
    return int(number)


def ingest(
    db: Connection,
    settings: Settings,
    van: str,
    given: Sequence[VanEvent],
    *,
    is_live: bool,
    is_news: bool = True,
) -> list[VanEvent]:
    """Returns those that were new. `is_live`: they came by the uplink. `is_news`: they may wake somebody."""
    row = lock_van(db, van)
    by_id = {event.id: event for event in map(checked, given)}
    known = known_hashes(db, van, list(by_id))
    fresh = [event for event in by_id.values() if event.id not in known]
    if not fresh:
        return []
    counts = Counter(event.route for event in fresh)
    numbers = {route: route_number(db, van, route) for route in counts}
    insert_many(db, events, [_row(van, numbers[event.route], event) for event in fresh])
    db.execute(_COUNT, [{"route": numbers[route], "more": count} for route, count in counts.items()])
    raised = [take_incident(db, van, numbers[e.route], e) for e in fresh if e.kind == "incident"]
    for route in {event.route for event in fresh if event.kind in KINDS}:
        refresh_route(db, van, numbers[route])
    for event in fresh:
        if event.kind == "receipt":
            answered = notices.update().where(notices.c.van == van, notices.c.id == event.fields["message"])
            db.execute(answered, {"received_s": time.time(), "refusal": event.fields.get("refusal")})
    heard_s = time.time() if is_news else row.heard_s
    db.execute(
        _HEARD, {"van": van, "heard_s": heard_s, "live": _live(row.live or {}, fresh, numbers, is_live)}
    )
    if is_news:
        queue_alerts(db, raised, settings.alerts)
    if is_news and settings.traccar_url:
        _queue_positions(db, van, [event for event in fresh if event.kind == "position"])
    return fresh


def _row(van: str, route: int, event: VanEvent) -> dict[str, Any]:
    return {
        "van": van, "id": event.id, "route": route, "seq": event.seq, "kind": event.kind, "agent_s": event.t,
        "utc_s": event.utc_s, "fields": _as_json(event.fields), "hash": event.hash,
    }  # fmt: skip


def _live(
    live: dict[str, Any], fresh: Sequence[VanEvent], numbers: dict[str, int], is_live: bool
) -> dict[str, Any]:
    """The uplink is in order, so its latest stands even if the van's clock stepped back. A log may be old."""
    live = dict(live)
    latest = {event.kind: event for event in fresh}
    for event in sorted(latest.values(), key=lambda event: event.seq):
        news = {"route": {"number": numbers[event.route]}} if event.kind in (*_LIVE_KINDS, "planned") else {}
        if event.kind in _LIVE_KINDS:
            news[event.kind] = event.fields
        for name, fields in news.items():
            if is_live or name not in live or event.utc_s >= live[name]["utc_s"]:
                live[name] = fields | {"utc_s": event.utc_s}
    return live


def _queue_positions(db: Connection, van: str, positions: Sequence[VanEvent]) -> None:
    queries = [
        {
            "id": van, "lat": event.fields["lat"],
            "lon": event.fields["lon"], "timestamp": round(event.utc_s),
            "speed": round(event.fields["speed_mps"] * _KNOTS_PER_MPS, 2),
        }
        for event in positions
    ]  # fmt: skip
    insert_new(db, forwards, [{"query": query, "made_s": time.time()} for query in queries])
