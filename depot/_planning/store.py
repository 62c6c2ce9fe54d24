"""Plannings in the office's database: keeping, packing and publishing them."""

import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, select

from depot._db.database import storable
from depot._db.tables import plannings
from depot._office import Office
from depot._planning.outcome import Outcome
from depot._planning.packing import Packing
from depot._plans import sending
from vanagent._errors import InputError

# A running search reports twice a second. It falls silent for long only if its process has died.
SILENT_S = 90


def keep(
    db: Connection, name: str, by: str, options: Mapping[str, Any], outcome: Outcome | None = None
) -> int:
    """Returns its number. With no outcome it is running."""
    made = plannings.insert().values(
        name=storable(name), made_by=by, made_s=time.time(), heard_s=time.time(), options=dict(options),
        is_stopped=False, outcome=outcome and outcome.to_json(), published={},
    )  # fmt: skip
    return int(db.execute(made.returning(plannings.c.number)).scalar_one())


def row_of(db: Connection, number: int, *, lock: bool = False) -> Any:
    wanted = select(plannings).where(plannings.c.number == number)
    return db.execute(wanted.with_for_update() if lock else wanted).first()


def status_of(row: Any) -> str:
    if row.outcome:
        return "done"
    return "failed" if row.error or row.heard_s < time.time() - SILENT_S else "running"


def outcome_of(row: Any) -> Outcome:
    if row is None or not row.outcome:
        raise InputError("there is no such planning, or it has no routes yet")
    return _parsed(row.outcome)


@lru_cache(maxsize=4)
def _parsed(text: str) -> Outcome:
    return Outcome.from_json(text, "the planning")


def pack(office: Office, number: int, read: Callable[[Outcome], Packing], source: str) -> None:
    with office.database.read() as db:
        packing = read(outcome_of(row_of(db, number)))  # A large file must not hold the database up.
    with office.database.write() as db:
        row = row_of(db, number, lock=True)
        before = outcome_of(row)
        after = before.packed(packing, source)
        # A plan that has changed must be published again.
        still = {
            key: sent
            for key, sent in row.published.items()
            if after.rounds[int(key)] == before.rounds[int(key)]
        }
        update(db, number, outcome=after.to_json(), published=still)


def publish(office: Office, number: int, vans: Mapping[int, str], by: str) -> list[str]:
    """Each round that has its EPCs goes to its van, or to the one that `vans` gives for its index.

    An empty name holds a round back. Returns why any that were ready were refused.
    """
    with office.database.read() as db:
        row = row_of(db, number)
    rounds, published, refusals = outcome_of(row).rounds, dict(row.published), []
    for index, each in enumerate(rounds):
        van = vans.get(index, each.plan.van)
        if each.untagged or not van or str(index) in published:
            continue
        try:
            if van.lower() in (sent["van"].lower() for sent in published.values()):
                raise InputError(f"{van} already has another route of this planning")
            plan = sending.give(office, each.document.encode(), van, by, revises_begun=False)
        except InputError as error:
            refusals.append(str(error))
            continue
        with office.database.write() as db:
            published = {**row_of(db, number, lock=True).published, str(index): {"van": van, "plan": plan}}
            update(db, number, published=published)
    return refusals


def update(db: Connection, number: int, **changes: Any) -> None:
    db.execute(plannings.update().where(plannings.c.number == number).values(**changes))
