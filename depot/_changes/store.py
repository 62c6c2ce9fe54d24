"""Keeps the choices for a change, and sends the one that the manager takes."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, select

from depot._changes.options import Record, offer
from depot._changes.state import Underway, underway
from depot._changes.trouble import Trouble, assess
from depot._db.tables import changes
from depot._ingest.events import lock_van
from depot._office import Office
from depot._planning.packing import Cargo
from depot._plans.sending import publish_revision
from depot._vans import enrolled_vans
from vanagent._errors import InputError
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan

FRESH_S = 1800


def propose(office: Office, trouble: Trouble, by: str, at: datetime | None = None) -> int:
    """Nothing is sent yet. Returns the change's number."""
    now = at or datetime.now(UTC)
    with office.database.read() as db:
        fleet = underway(db, now.timestamp())
    now = now.astimezone(fleet[0].plan.timezone if fleet else None)
    situation = assess(trouble, fleet, enrolled_vans(office), now)
    made = changes.insert().values(
        made_by=by, made_s=time.time(), at_s=now.timestamp(), choices=offer(situation, now),
        stranded=[each.series for each in situation.broken],
    )  # fmt: skip
    with office.database.write() as db:
        return int(db.execute(made.returning(changes.c.number)).scalar_one())


def row_of(db: Connection, number: int) -> Any:
    return db.execute(select(changes).where(changes.c.number == number)).first()


def choose(office: Office, number: int, index: int, cargo: Mapping[str, Cargo], by: str) -> None:
    """Every van gets its revision, or none does. `cargo` is by order, for those that came with no EPCs."""
    with office.database.write() as db:
        row = db.execute(select(changes).where(changes.c.number == number).with_for_update()).first()
        if row is None or not 0 <= index < len(row.choices):
            raise InputError("there is no such choice")
        if row.chosen is not None:
            raise InputError("a choice has already been sent")
        if time.time() - row.made_s > FRESH_S:
            raise InputError(f"these choices are over {FRESH_S // 60} minutes old: ask again")
        revisions = sorted(row.choices[index]["vans"], key=lambda revision: revision["van"])
        for revision in revisions:  # In one order, so no deadlock.
            lock_van(db, revision["van"])
        fleet = underway(db, row.at_s)
        for revision in revisions:
            _check_still_possible(revision, fleet)
        plans = [_packed(revision, cargo) for revision in revisions]
        _check_owners(revisions, plans, fleet)
        sent = [[plan.van, publish_revision(db, plan, plan.van, by)] for plan in plans]
        db.execute(changes.update().where(changes.c.number == number), {"chosen": index, "sent": sent})
    for plan in plans:
        office.on_notice(plan.van)


def _check_still_possible(revision: Record, fleet: Sequence[Underway]) -> None:
    own = [each for each in fleet if each.plan.van == revision["van"]]
    van = next((each for each in own if each.number == revision["revises"]), None)
    is_possible = van is not None if revision["revises"] else not own
    if van is not None:
        since = [stop for stop in van.visited if stop not in revision["visited"]]
        dropped = {each["stop"] for each in revision["dropped"]}
        bound = [stop for stop in van.ahead[: van.fixed] if stop not in dropped and stop not in van.visited]
        order = [call["stop"] for call in revision["ahead"] if call["stop"] not in revision["visited"]]
        is_on_course = revision["is_broken"] or order[: len(since) + len(bound)] == [*since, *bound]
        is_possible = van.has_left == revision["has_left"] and is_on_course and dropped.isdisjoint(since)
    if not is_possible:
        raise InputError(
            f"{revision['van']} has moved on, or has another plan, since these choices: ask again"
        )


def _packed(revision: Record, cargo: Mapping[str, Cargo]) -> Plan:
    plan = parse_plan(revision["document"].encode(), f"the revision for {revision['van']}")
    stops = dict(plan.stop_by_id)
    for call in revision["ahead"]:
        if call.get("untagged"):
            given, stop = cargo.get(call["order"], Cargo()), stops[call["stop"]]
            if len(given.epcs) != call["untagged"]:
                raise InputError(f"{call['name']} needs {call['untagged']} EPCs, and has {len(given.epcs)}")
            stops[stop.id] = given.added_to(stop)
    return replace(plan, stops=tuple(stops.values()))


def _check_owners(revisions: Sequence[Record], plans: Sequence[Plan], fleet: Sequence[Underway]) -> None:
    """A container rides only in the van that holds it."""
    revised = {revision["revises"] for revision in revisions}
    owners = {
        epc: each.plan.van
        for each in fleet
        for stop in each.waiting
        if each.number not in revised or (each.has_left and stop not in each.unfetched)
        for epc in each.plan.stop_by_id[stop].deliver
    }
    for revision, plan in zip(revisions, plans, strict=True):
        for call in revision["ahead"]:
            for epc in plan.stop_by_id[call["stop"]].deliver if call["kind"] == "new" else ():
                others = (each.plan.van for each in fleet if epc in each.cargo and each.plan.van != plan.van)
                if owner := owners.get(epc) or next(others, None):
                    raise InputError(f"the container {epc} is already with {owner}")
                owners[epc] = plan.van
