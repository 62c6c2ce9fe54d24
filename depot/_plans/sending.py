"""What a manager does with plans: upload, assign, revise, and pass a pharmacy's complaint on."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import storable
from depot._db.tables import notices, plans, routes, vans
from depot._ingest.events import lock_van
from depot._office import Office
from depot._plans.store import keep_plan, parsed, series_of
from vanagent._core.routes.schedule import plan_key
from vanagent._errors import InputError
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan
from vanagent._plan.writing import to_document
from vanagent._uplink.messages import MAX_NOTE_CHARACTERS

OFFERED_FOR_S = 7 * 86_400  # How long a van may still fetch a plan, from its making or its departure.

_COMPLAINT_S = 86_400


def upload(office: Office, document: bytes, name: str, by: str) -> int:
    """Keeps it as a draft, which no van sees. Returns its number."""
    plan = parse_plan(document, name)
    with office.database.write() as db:
        return keep_plan(db, plan, "draft", by)


def discard(office: Office, number: int) -> None:
    with office.database.write() as db:
        db.execute(plans.delete().where(plans.c.number == number, plans.c.status == "draft"))


def publish(office: Office, number: int, van: str | None, by: str, *, revises_begun: bool = True) -> int:
    """Gives a draft to a van, or moves a published plan to another. Returns the new plan's number."""
    with office.database.write() as db:
        row = _row(db, number)
        plan = parsed(row.document)
        enrolled = select(vans.c.id).where(vans.c.key.is_not(None))
        wanted = storable(van or plan.van)
        if (van := db.scalar(enrolled.where(func.lower(vans.c.id) == wanted.lower()))) is None:
            raise InputError(f"{wanted} is not an enrolled van")
        if row.status == "draft":
            db.execute(plans.delete().where(plans.c.number == number))
        own = _latest(db, series_of(db, replace(plan, van=van)))
        if own and not revises_begun and has_begun(db, own):
            raise InputError(f"{van} has already set out with plan {plan.id}")
        others = _holders(db, plan, van)
        for other in others:
            if has_begun(db, other):
                raise InputError(f"{other.van} has already set out with this plan")
            publish_revision(db, replace(parsed(other.document), stops=()), other.van, by)
        published = publish_revision(db, plan, van, by)
    for told in {van, *(other.van for other in others)}:
        office.on_notice(told)
    return published


def give(office: Office, document: bytes, van: str | None, by: str, *, revises_begun: bool = True) -> int:
    """Publishes a plan with no draft in between. Returns its number."""
    draft = upload(office, document, "the plan", by)
    try:
        return publish(office, draft, van, by, revises_begun=revises_begun)
    finally:
        discard(office, draft)


def revise(office: Office, number: int, order: Sequence[str], by: str) -> int:
    """Publishes a revision with just these stops, in this order. With none, it cancels the route."""
    with office.database.write() as db:
        row = _row(db, number)
        plan = parsed(row.document)
        lock_van(db, row.van)
        if row.status == "draft" or _latest(db, row.series).number != number:
            raise InputError("this is not the plan's latest published revision")
        if unknown := [stop for stop in order if stop not in plan.stop_by_id]:
            raise InputError(f"the plan has no stop {unknown[0]}")
        stops = tuple(plan.stop_by_id[stop] for stop in dict.fromkeys(order))
        published = publish_revision(db, replace(plan, stops=stops), row.van, by)
    office.on_notice(row.van)
    return published


def complain(office: Office, number: int, stop: str, text: str, epc: str | None, by: str) -> str:
    """Returns the notice's id."""
    if len(text) > MAX_NOTE_CHARACTERS:
        raise InputError(f"the complaint is longer than the limit of {MAX_NOTE_CHARACTERS:,} characters")
    with office.database.write() as db:
        row = _row(db, number)
        plan = parsed(row.document)
        if row.status == "draft":
            raise InputError("no van has this plan yet")
        if stop not in plan.stop_by_id or (epc is not None and epc not in plan.stop_by_epc):
            raise InputError("the plan has no such stop or container")
        complaint = {"stop": stop, "text": storable(text), "epc": epc}
        notice = _notify(db, row.van, number, complaint, by, time.time() + _COMPLAINT_S)
    office.on_notice(row.van)
    return notice


def routes_of(db: Connection, row: Any) -> Sequence[Any]:
    """Those that ran against any revision of this plan."""
    keys = select(plans.c.key).where(plans.c.series == row.series)
    return db.execute(select(routes).where(routes.c.van == row.van, routes.c.plan_key.in_(keys))).all()


def has_begun(db: Connection, row: Any) -> bool:
    return any(route.visited or route.closed_s for route in routes_of(db, row))


def offered_to(db: Connection, van: str) -> Sequence[Any]:
    """The latest revision of each plan that this van may need."""
    since_s = time.time() - OFFERED_FOR_S
    latest = select(func.max(plans.c.number)).where(
        plans.c.van == van,
        plans.c.status == "published",
        (plans.c.made_s > since_s) | (plans.c.departure_s > since_s),
    )
    wanted = select(plans.c.number, plans.c.made_s).where(plans.c.number.in_(latest.group_by(plans.c.series)))
    return db.execute(wanted).all()


def _row(db: Connection, number: int) -> Any:
    if (row := db.execute(select(plans).where(plans.c.number == number)).first()) is None:
        raise InputError(f"there is no plan number {number}")
    return row


def _latest(db: Connection, series: str) -> Any:
    given = select(plans).where(plans.c.series == series, plans.c.status != "draft")
    return db.execute(given.order_by(plans.c.revision.desc(), plans.c.number.desc()).limit(1)).first()


def _holders(db: Connection, plan: Plan, van: str) -> list[Any]:
    """Other vans' plans that are this very route, by their id, departure and cargo."""
    alike = select(plans.c.series).where(
        plans.c.plan_id == plan.id, plans.c.departure_s == plan.departure.timestamp(), plans.c.van != van,
        plans.c.status != "draft",
    )  # fmt: skip
    rows = [_latest(db, series) for series in db.scalars(alike.distinct())]
    return [
        row
        for row in rows
        if (its := parsed(row.document)).stops
        and (its.stops == plan.stops or its.stop_by_epc.keys() & plan.stop_by_epc.keys())
    ]


def publish_revision(db: Connection, plan: Plan, van: str, by: str) -> int:
    lock_van(db, van)
    plan = replace(plan, van=van)
    if before := _latest(db, series_of(db, plan)):
        if before.status == "published" and replace(parsed(before.document), revision=plan.revision) == plan:
            return int(before.number)
        if any(route.closed_s for route in routes_of(db, before)):
            raise InputError(
                f"{van} has already driven plan {plan.id}, and would ignore this: give it another id"
            )
        plan = replace(plan, revision=max(plan.revision, before.revision + 1))  # A van ignores a lower one.
        older = select(plans.c.number).where(plans.c.series == before.series)
        db.execute(
            notices.delete().where(
                notices.c.plan.in_(older), notices.c.complaint.is_(None), notices.c.received_s.is_(None)
            )
        )
    if plan != parsed(plan.document):  # Otherwise the van gets the very file that was uploaded.
        plan = parse_plan(to_document(plan), "the revised plan")
    number = keep_plan(db, plan, "published", by, plan_key(plan))
    _notify(db, van, number, None, by, max(time.time(), plan.departure.timestamp()) + _COMPLAINT_S)
    return number


def _notify(db: Connection, van: str, plan: int, complaint: object, by: str, until_s: float) -> str:
    # Random, since a counter would repeat after a restore, and the van would drop the notice as known.
    notice = secrets.token_hex(8)
    db.execute(
        notices.insert().values(
            id=notice,
            van=van,
            plan=plan,
            complaint=complaint,
            made_by=by,
            made_s=time.time(),
            until_s=until_s,
        )
    )
    return notice
