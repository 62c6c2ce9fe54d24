"""Prometheus metrics. They are read from the database, so any worker gives the same answer."""

from fastapi import APIRouter, Depends, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Gauge, generate_latest
from sqlalchemy import func, select

from depot._db.tables import alerts, forwards, routes, set_aside, vans
from depot._queries.incidents import IN_INBOX
from depot._web.access import TheOffice, caller

_COUNTED = {
    "vans_enrolled": ("Vans that are enrolled.", vans.c.key.is_not(None)),
    "vans_online": ("Vans that are connected to the broker.", vans.c.online.is_(True)),
    "incidents_in_inbox": ("Incidents that need somebody.", IN_INBOX),
    "alerts_waiting": ("Alerts that have yet to go.", alerts.c.due_s.is_not(None)),
    "positions_waiting": ("Positions that Traccar has yet to take.", forwards.c.number > 0),
    "logs_set_aside": ("Refused logs that nobody has looked at.", set_aside.c.seen_by.is_(None)),
}

router = APIRouter(include_in_schema=False, dependencies=[Depends(caller)])


@router.get("/metrics")
def metrics(request: Request, office: TheOffice) -> Response:
    registry = CollectorRegistry()
    with office.database.read() as db:
        for name, (meaning, condition) in _COUNTED.items():
            Gauge(f"vandepot_{name}", meaning, registry=registry).set(
                db.scalar(select(func.count()).where(condition)) or 0
            )
        Counter("vandepot_events", "Events stored.", registry=registry).inc(
            db.scalar(select(func.sum(routes.c.events))) or 0
        )
    is_connected = request.app.state.broker_problem() is None
    Gauge("vandepot_broker_connected", "Whether the office hears the broker.", registry=registry).set(
        is_connected
    )
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
