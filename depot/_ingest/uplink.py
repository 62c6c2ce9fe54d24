"""The database, as the uplink's receiving end needs it."""

import time
from collections.abc import Collection, Sequence

from sqlalchemy import bindparam, select

from depot._db.database import storable
from depot._db.tables import notices, plans, vans
from depot._ingest.events import ingest
from depot._office import Office
from vanagent._uplink.messages import Complaint, NewPlan, Notice, VanEvent
from vanagent._uplink.office import OfficeEnd

_KEY = select(vans.c.key).where(vans.c.id == bindparam("van"))
_WAITING = (
    select(notices.c.id, notices.c.complaint, plans.c.plan_id, plans.c.document)
    .join(plans, plans.c.number == notices.c.plan)
    .where(
        notices.c.van == bindparam("van"),
        notices.c.until_s > bindparam("now_s"),
        notices.c.received_s.is_(None),
    )
    .order_by(notices.c.number)
)


def receiver(office: Office) -> OfficeEnd:
    return OfficeEnd(office.key.signature, _Store(office))


class _Store:
    def __init__(self, office: Office) -> None:
        self._office = office

    def van_key(self, van: str) -> str | None:
        with self._office.database.read() as db:
            key: str | None = db.scalar(_KEY, {"van": storable(van)})
        return key

    def known(self, van: str, event_ids: Sequence[str]) -> Collection[str]:
        """`commit` drops them itself, once it has the van's lock."""
        return ()

    def commit(self, van: str, events: Sequence[VanEvent]) -> None:
        with self._office.database.write() as db:
            fresh = ingest(db, self._office.settings, van, events, is_live=True)
        self._office.wake_for({event.kind for event in fresh})

    def notices(self, van: str) -> Sequence[Notice]:
        with self._office.database.read() as db:
            rows = db.execute(_WAITING, {"van": van, "now_s": time.time()}).all()
        return [
            Complaint(row.id, row.plan_id, **row.complaint)
            if row.complaint
            else NewPlan(row.id, row.document)
            for row in rows
        ]
