"""Takes in a route's log, or sets it aside with the reason."""

import re
import time
from dataclasses import dataclass, replace

from lxml import etree
from sqlalchemy import Connection, select

from depot._db.database import insert_new, storable
from depot._db.tables import events, routes, set_aside, vans
from depot._ingest.events import ingest, known_hashes, lock_van, route_number
from depot._ingest.fields import from_log
from depot._ingest.routes import refresh_route
from depot._office import Office, digest
from depot._plans.store import keep_logged_plan, parsed
from vanagent._errors import InputError
from vanagent._log.reading import Log, parse_log
from vanagent._plan.values import MAX_TEXT_CHARACTERS
from vanagent._secrets import save_secret
from vanagent._uplink.messages import MAX_ID_CHARACTERS, VanEvent

_TRUST = (None, "unsigned", "unverified", "signed")


@dataclass(frozen=True)
class Taken:
    van: str
    events: int
    new_events: int
    trust: str


def take_log(office: Office, data: bytes, name: str, sender: str | None) -> Taken:
    """`sender` is the van that uploaded it, or None if somebody imports it.

    Raises InputError once it is set aside.
    """
    try:
        return _take(office, data, name, sender)
    except InputError as error:
        if data:
            save_secret(office.folder("set-aside") / f"{digest(data)}.xml", data)
        row = {"digest": digest(data), "name": storable(name), "van": sender, "time_s": time.time()}
        with office.database.write() as db:
            insert_new(
                db, set_aside, [row | {"reason": storable(str(error).removeprefix(f"{name}: "))[:1000]}]
            )
        raise


def _take(office: Office, data: bytes, name: str, sender: str | None) -> Taken:
    log = parse_log(data, name)
    van, route_id = log.root.get("van", ""), log.root.get("id", "")
    try:
        given = [from_log(element, route_id, position) for position, element in enumerate(log.events, 1)]
    except (ValueError, OverflowError) as error:
        raise InputError.at(name, None, f"an event has an impossible value: {error}") from None
    ids = [route_id, *(event.id for event in given)]
    if not 0 < len(van) <= MAX_TEXT_CHARACTERS or max(map(len, ids)) > MAX_ID_CHARACTERS:
        raise InputError.at(name, None, "the van's name or an id is empty or too long")
    try:
        plans = [parsed(etree.tostring(element)) for element in log.root.iterfind("plan")]
    except InputError as error:
        raise InputError.at(name, None, f"in its {error}") from None
    with office.database.write() as db:
        trust = _trust(db, log, van, name, sender)
        lock_van(db, van)
        known = known_hashes(db, van, ids[1:])
        if clash := next((event for event in given if known.get(event.id, event.hash) != event.hash), None):
            raise InputError.at(
                name, None, f"event {clash.id} differs from the one that the office already has"
            )
        for key in [event.fields.get("key", "") for event in given if event.kind == "planned"]:
            if plan := next((p for p in reversed(plans) if key.startswith(f"{p.key}#")), None):
                keep_logged_plan(db, replace(plan, van=van), key)
        unknown = [event for event in given if event.id not in known]
        fresh = ingest(db, office.settings, van, unknown, is_live=False, is_news=sender is not None)
        number = route_number(db, van, route_id)
        if known:  # The log may add the plan, and the true time, to what the uplink brought.
            _correct_times(db, van, log, given, known)
            refresh_route(db, van, number)
        before = db.scalar(select(routes.c.log).where(routes.c.number == number))
        db.execute(
            routes.update().where(routes.c.number == number), {"log": max(before, trust, key=_TRUST.index)}
        )
        # The signed original is the proof, so it is on the disk before the commit.
        folder = office.folder("logs", re.sub(r"[^\w-]", "_", van, flags=re.ASCII)[:60])
        save_secret(folder / f"{re.sub(r'[^A-Za-z0-9-]', '_', route_id)}.{digest(data)[:8]}.xml", data)
    office.wake_for({event.kind for event in fresh})
    return Taken(van, len(given), len(fresh), trust)


def _trust(db: Connection, log: Log, van: str, name: str, sender: str | None) -> str:
    row = db.execute(select(vans).where(vans.c.id == van)).first()
    keys = [row.key, *(() if sender else row.old_keys or ())] if row else []
    if sender is not None and van != sender:
        raise InputError.at(name, None, f"it is a log of {van}, and {sender} uploaded it")
    if log.signer is not None and log.signer in keys:
        return "signed"
    if sender is None and log.signer is None:
        return "unsigned"
    if sender is None and not any(keys):
        return "unverified"  # The office has no key to check it by.
    raise InputError.at(name, None, f"it is not signed by the key of {van}")


def _correct_times(db: Connection, van: str, log: Log, given: list[VanEvent], known: dict[str, str]) -> None:
    for element, event in zip(log.events, given, strict=True):
        if event.id in known and element.get("board-time"):
            this = events.update().where(events.c.van == van, events.c.id == event.id)
            db.execute(this, {"utc_s": event.utc_s})
