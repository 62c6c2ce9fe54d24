"""Keeps plans, and indexes their pharmacies and contents for tracing."""

import time
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import in_parts, insert_new
from depot._db.tables import items, pharmacies, plans
from depot._words import folded
from vanagent._core.judging.ledger import LATE_S
from vanagent._core.routes.schedule import plan_key
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan


@lru_cache(maxsize=1024)
def parsed(document: bytes) -> Plan:
    return parse_plan(document, "plan")


def series_of(db: Connection, plan: Plan, *, is_logged: bool = False) -> str:
    """Names a plan with all its revisions, which a van tells by their id and a departure within 12 hours."""
    departure_s = plan.departure.timestamp()
    same = select(plans.c.series).where(
        plans.c.van == plan.van, plans.c.plan_id == plan.id, plans.c.status != "draft",
        func.abs(plans.c.departure_s - departure_s) < LATE_S,
    )  # fmt: skip
    if is_logged:  # Two logs with one revision and two departures are two routes.
        same = same.where((plans.c.departure_s == departure_s) | (plans.c.revision != plan.revision))
    return (
        db.scalar(same.order_by(plans.c.number.desc()).limit(1)) or f"{plan.van}|{departure_s:.0f}|{plan.id}"
    )


def plan_by_key(db: Connection, van: str, key: str) -> tuple[Plan, str] | None:
    """With its series."""
    return _newest(db, plans.c.van == van, plans.c.plan_id == key.rsplit("#", 2)[0], plans.c.key == key)


def latest_plan(db: Connection, van: str, plan_id: str) -> Plan | None:
    found = _newest(db, plans.c.van == van, plans.c.plan_id == plan_id)
    return found[0] if found else None


def keep_logged_plan(db: Connection, plan: Plan, key: str) -> None:
    if plan_by_key(db, plan.van, key) is None:
        keep_plan(db, plan, "logged", None, key)


def keep_plan(db: Connection, plan: Plan, status: str, by: str | None, key: str | None = None) -> int:
    """Returns its number."""
    series = series_of(db, plan, is_logged=status == "logged")
    made = plans.insert().values(
        van=plan.van, plan_id=plan.id, revision=plan.revision,
        key=key or plan_key(plan), series=series,
        departure_s=plan.departure.timestamp(), stops=len(plan.stops), containers=len(plan.stop_by_epc),
        document=plan.document, status=status, made_by=by, made_s=time.time(),
    )  # fmt: skip
    if status != "draft":
        _index(db, plan, series)
    return int(db.execute(made.returning(plans.c.number)).scalar_one())


def _newest(db: Connection, *conditions: Any) -> tuple[Plan, str] | None:
    wanted = select(plans.c.document, plans.c.series).where(plans.c.status != "draft", *conditions)
    row = db.execute(wanted.order_by(plans.c.number.desc()).limit(1)).first()
    return (parsed(row.document), row.series) if row else None


def _index(db: Connection, plan: Plan, series: str) -> None:
    """The highest revision that lists a container says what is in it.

    One that a revision drops stays listed.
    """
    shops = [
        {"id": s.id, "name": s.name, "town": s.town, "words": folded(f"{s.name} {s.town or ''}")}
        for s in plan.stops
    ]
    insert_new(db, pharmacies, sorted(shops, key=lambda shop: shop["id"] or ""))  # One order, so no deadlock.
    listed = (
        select(items.c.epc, func.max(items.c.revision)).where(items.c.series == series).group_by(items.c.epc)
    )
    revisions = {epc: revision for epc, revision in db.execute(listed)}  # noqa: C416
    fresh = {epc for epc in plan.stop_by_epc if revisions.get(epc, -1) <= plan.revision}
    for part in in_parts(sorted(fresh & revisions.keys())):
        db.execute(items.delete().where(items.c.series == series, items.c.epc.in_(part)))
    common = {
        "series": series,
        "revision": plan.revision,
        "departure_s": plan.departure.timestamp(),
        "van": plan.van,
    }
    rows = [
        common
        | {name: getattr(item, name) for name in ("epc", "gtin", "lot", "expiry", "name", "quantity")}
        | {"stop": stop.id, "stop_name": stop.name, "lot_key": item.lot and folded(item.lot)}
        for stop in plan.stops
        for item in stop.items
        if item.epc in fresh
    ]
    insert_new(db, items, rows)
