"""Keeps each incident at the status that its van last gave it, and queues one alert for it."""

import time
from collections.abc import Sequence

from sqlalchemy import Connection, select

from depot._db.database import insert_new
from depot._db.tables import alerts, incidents
from depot._office import digest
from depot._plans.store import latest_plan
from depot._settings import AlertSettings
from vanagent._uplink.messages import VanEvent

_WAKES = {"warning": ("warning", "critical"), "critical": ("critical",)}


def take_incident(db: Connection, van: str, route: int, event: VanEvent) -> int:
    """Returns its number. A log may bring its earlier events after the uplink has brought later ones."""
    fields = event.fields
    row = db.execute(
        select(incidents).where(incidents.c.van == van, incidents.c.id == fields["incident"])
    ).first()
    if row is not None:
        news = (
            {"status": fields["status"], "seq": event.seq}
            if event.seq > row.seq
            else {"raised_s": min(row.raised_s, event.utc_s)}
        )
        db.execute(incidents.update().where(incidents.c.number == row.number), news)
        return int(row.number)
    plan = latest_plan(db, van, event.plan) if event.plan else None
    names = {place.id: place.name for place in (plan.depot, *plan.stops)} if plan else {}
    given = {
        name: fields.get(name) for name in ("kind", "severity", "status", "stop", "epc", "device", "text")
    }
    made = incidents.insert().values(
        van=van, id=fields["incident"], route=route, raised_s=event.utc_s, seq=event.seq, handling="new",
        stop_name=names.get(fields.get("stop", "")), **given,
    )  # fmt: skip
    return int(db.execute(made.returning(incidents.c.number)).scalar_one())


def queue_alerts(db: Connection, numbers: Sequence[int], settings: AlertSettings) -> None:
    """One that was put right before the office heard of it wakes nobody."""
    if settings.urls and numbers:
        standing = select(incidents.c.number).where(
            incidents.c.number.in_(numbers),
            incidents.c.status == "open",
            incidents.c.severity.in_(_WAKES[settings.least_severity]),
        )
        rows = [
            {"incident": number, "target": digest(url), "tries": 0, "due_s": time.time()}
            for number in db.scalars(standing)
            for url in settings.urls
        ]
        insert_new(db, alerts, rows)
