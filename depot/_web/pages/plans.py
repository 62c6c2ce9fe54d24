"""Plans: upload, check, assign, revise, and pass a complaint on."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response, UploadFile
from sqlalchemy import Connection, exists, select

from depot._db.tables import notices, plans
from depot._plans import sending
from depot._queries.routes import planned_times
from depot._vans import enrolled_vans
from depot._web.access import Manager, Number, TheOffice
from depot._web.maps import plan_shapes
from depot._web.render import download, go_to, page
from depot._web.templating import MOST_ROWS
from vanagent._errors import InputError
from vanagent._plan.reading import inspect_plan
from vanagent._uplink.messages import MAX_NOTE_CHARACTERS

_LISTED = [column for column in plans.c if column.name != "document"]

router = APIRouter(prefix="/plans")


@router.get("")
def plans_page(
    request: Request, office: TheOffice, before: Annotated[int, Query(ge=0, lt=2**31)] = 2**31 - 1
) -> Response:
    later = plans.alias()
    is_revised = exists().where(
        later.c.series == plans.c.series, later.c.revision > plans.c.revision, later.c.status != "draft"
    )
    wanted = select(*_LISTED).where(plans.c.number < before, (plans.c.status == "draft") | ~is_revised)
    with office.database.read() as db:
        rows = db.execute(wanted.order_by(plans.c.number.desc()).limit(MOST_ROWS)).all()
    return page(request, "plans", rows=rows)


@router.post("")
def upload(office: TheOffice, who: Manager, file: UploadFile) -> Response:
    return go_to(
        f"/plans/{sending.upload(office, file.file.read(), (file.filename or 'plan')[:100], who.name)}"
    )


@router.get("/{number}")
def plan_page(request: Request, office: TheOffice, number: Number) -> Response:
    with office.database.read() as db:
        row = _row(db, number)
        same = (plans.c.series == row.series) & (plans.c.status != "draft")
        revisions = db.execute(select(*_LISTED).where(same).order_by(plans.c.revision, plans.c.number)).all()
        sent = db.execute(
            select(notices)
            .where(notices.c.plan.in_([each.number for each in revisions]))
            .order_by(notices.c.number)
        ).all()
        routes, has_begun = sending.routes_of(db, row), sending.has_begun(db, row)
    plan, warnings = inspect_plan(row.document, "plan")
    is_open = (
        row.status != "draft"
        and revisions[-1].number == number
        and not any(route.closed_s for route in routes)
    )
    return page(
        request, "plan", row=row, plan=plan, warnings=warnings,
        times=planned_times(plan), shapes=plan_shapes(plan),
        revisions=revisions, notices=sent, enrolled=enrolled_vans(office),
        routes=routes, has_begun=has_begun, is_open=is_open,
        longest=MAX_NOTE_CHARACTERS,
    )  # fmt: skip


@router.get("/{number}/file")
def plan_file(office: TheOffice, number: Number) -> Response:
    with office.database.read() as db:
        return download(_row(db, number).document, f"plan-{number}.xml", "application/octet-stream")


@router.post("/{number}/publish")
def publish(office: TheOffice, who: Manager, number: Number, van: Annotated[str, Form()] = "") -> Response:
    return go_to(f"/plans/{sending.publish(office, number, van, who.name)}")


@router.post("/{number}/discard")
def discard(office: TheOffice, _: Manager, number: Number) -> Response:
    sending.discard(office, number)
    return go_to("/plans")


@router.post("/{number}/revise")
def revise(
    office: TheOffice, who: Manager, number: Number,
    stop: Annotated[list[str], Form()], place: Annotated[list[float], Form()],
) -> Response:  # fmt: skip
    """Each stop comes with its new place in the order, or 0 to drop it."""
    if len(stop) != len(place):
        raise InputError("each stop needs its place in the order")
    # A stop that is given another's place goes before it if it came from later, and after it otherwise.
    ranked = sorted(
        (new, -old, name) for old, (new, name) in enumerate(zip(place, stop, strict=True), 1) if new > 0
    )
    return go_to(f"/plans/{sending.revise(office, number, [name for _, _, name in ranked], who.name)}")


@router.post("/{number}/complain")
def complain(
    office: TheOffice,
    who: Manager,
    number: Number,
    stop: Annotated[str, Form()],
    text: Annotated[str, Form()] = "",
) -> Response:
    sending.complain(office, number, stop, text, None, who.name)
    return go_to(f"/plans/{number}#sent")


def _row(db: Connection, number: int) -> Any:
    if (row := db.execute(select(plans).where(plans.c.number == number)).first()) is None:
        raise HTTPException(404)
    return row
