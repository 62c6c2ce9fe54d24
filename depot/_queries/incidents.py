"""The incident inbox, and what the office does about each."""

import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import storable
from depot._db.tables import incidents, moves, remarks
from depot._ingest.holds import WRONG_MOVES
from depot._office import Office
from vanagent._errors import InputError

MAX_REMARK_CHARACTERS = 2000

# A report needs somebody's word even if the van has since been back.
IN_INBOX = (
    incidents.c.handling.in_(("new", "acknowledged"))
    & (incidents.c.severity != "info")
    & ((incidents.c.status == "open") | (incidents.c.kind == "reported"))
)

_HANDLING = {"acknowledge": "acknowledged", "resolve": "resolved", "reopen": "new"}


def count_inbox(db: Connection) -> int:
    return db.scalar(select(func.count()).where(IN_INBOX)) or 0


def list_incidents(
    db: Connection, *, inbox: bool, van: str | None, before: int | None, most: int
) -> Sequence[Any]:
    """Newest first."""
    conditions = [
        *([IN_INBOX] if inbox else []),
        *([incidents.c.van == storable(van)] if van else []),
        *([incidents.c.number < before] if before else []),
    ]
    return db.execute(
        select(incidents).where(*conditions).order_by(incidents.c.number.desc()).limit(most)
    ).all()


def evidence_of(db: Connection, incident: Any) -> str | None:
    """What attests the wrong move that an incident is about. None if it is about no move."""
    if incident.kind not in WRONG_MOVES:
        return None
    same = select(moves.c.evidence).where(
        moves.c.route == incident.route,
        moves.c.epc == incident.epc,
        moves.c.event == WRONG_MOVES[incident.kind],
        moves.c.stop.is_not_distinct_from(incident.stop),
    )
    evidence: str | None = db.scalar(same.order_by(func.abs(moves.c.time_s - incident.raised_s)).limit(1))
    return evidence


def remarks_on(db: Connection, number: int) -> Sequence[Any]:
    return db.execute(select(remarks).where(remarks.c.incident == number).order_by(remarks.c.number)).all()


def handle(office: Office, number: int, action: str, text: str, by: str) -> None:
    text = storable(text).strip()
    if action not in (*_HANDLING, "comment") or (action == "comment" and not text):
        raise InputError("write a comment, or acknowledge, resolve or reopen the incident")
    if len(text) > MAX_REMARK_CHARACTERS:
        raise InputError(f"the comment is longer than the limit of {MAX_REMARK_CHARACTERS:,} characters")
    with office.database.write() as db:
        handling = db.scalar(
            select(incidents.c.handling).where(incidents.c.number == number).with_for_update()
        )
        if handling is None:
            raise InputError(f"there is no incident {number}")
        # Two managers may press at once, and a late acknowledgement must not undo the resolving.
        is_news = _HANDLING.get(action, handling) != handling and (action, handling) != (
            "acknowledge",
            "resolved",
        )
        if is_news:
            db.execute(
                incidents.update().where(incidents.c.number == number), {"handling": _HANDLING[action]}
            )
        if is_news or text:
            remark = {"incident": number, "by": by, "time_s": time.time(), "text": text}
            db.execute(remarks.insert(), remark | {"action": action if is_news else "comment"})
