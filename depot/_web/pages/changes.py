"""The Changes page: report an urgent order, a cancellation or a breakdown, and pick a way to handle it."""

import time
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select
from starlette.datastructures import FormData, UploadFile

from depot._changes import store
from depot._changes.state import underway
from depot._changes.trouble import Trouble
from depot._db.tables import changes, notices
from depot._office import Office
from depot._planning.cells import Source
from depot._planning.columns import records_of
from depot._planning.packing import CONTAINER_COLUMNS, Packing, read_packing
from depot._vans import enrolled_vans
from depot._web.access import Manager, Number, TheOffice
from depot._web.render import go_to, page
from vanagent._errors import InputError

_LISTED = 20
_ORDER_FIELDS = (
    "id",
    "name",
    "town",
    "lat",
    "lon",
    "containers",
    "collect",
    "epc",
    "lot",
    "opens",
    "closes",
    "needs",
)

router = APIRouter(prefix="/changes")


@router.get("")
def form_page(request: Request, office: TheOffice) -> Response:
    return _form_page(request, office, FormData(), None)


@router.post("")
async def propose(request: Request, office: TheOffice, who: Manager) -> Response:
    form = await request.form()
    order = {name: text for name in _ORDER_FIELDS for text in _texts(form, name)}
    trouble = Trouble(
        orders=[order] if order else [],
        orders_file=await _file(form, "orders"),
        cancelled=_texts(form, "cancelled"),
        broken=_texts(form, "broken"),
        spare=_texts(form, "spare"),
        depot="".join(_texts(form, "depot")),
    )
    try:
        return go_to(f"/changes/{await run_in_threadpool(store.propose, office, trouble, who.name)}")
    except InputError as error:
        return await run_in_threadpool(_form_page, request, office, form, str(error))


@router.get("/{number}")
def choices_page(request: Request, office: TheOffice, number: Number) -> Response:
    return _choices_page(request, office, number, FormData(), None)


@router.post("/{number}")
async def choose(request: Request, office: TheOffice, who: Manager, number: Number) -> Response:
    form = await request.form()
    file = await _file(form, "packing")

    def send() -> Response:
        untagged = _untagged(found(office, number))
        try:
            packing = (
                read_packing(file, [(key, call["name"]) for key, call in untagged.items()], [])
                if file
                else Packing()
            )
            typed = ["".join(_texts(form, f"epc-{at}")) for at in range(len(untagged))]
            rows = records_of("the EPCs", [{"epc": text} for text in typed], CONTAINER_COLUMNS)
            for order, record in zip(untagged, rows, strict=True):
                packing.add_row(order, record)
            index = "".join(_texts(form, "choice"))
            store.choose(
                office, number, int(index) if index in list("0123456789") else -1, packing.cargo, who.name
            )
        except InputError as error:
            return _choices_page(request, office, number, form, str(error))
        return go_to(f"/changes/{number}")

    return await run_in_threadpool(send)


def found(office: Office, number: int) -> Any:
    with office.database.read() as db:
        if (row := store.row_of(db, number)) is None:
            raise HTTPException(404)
    return row


def _texts(form: FormData, name: str) -> list[str]:
    return [text.strip() for text in form.getlist(name) if isinstance(text, str) and text.strip()]


async def _file(form: FormData, name: str) -> Source | None:
    file = form.get(name)
    return (
        Source(file.filename[:100], await file.read())
        if isinstance(file, UploadFile) and file.filename
        else None
    )


def _untagged(row: Any) -> dict[str, Any]:
    calls = (call for choice in row.choices for van in choice["vans"] for call in van["ahead"])
    return {call["order"]: call for call in calls if call.get("untagged")}


def _form_page(request: Request, office: Office, typed: FormData, refusal: str | None) -> Response:
    listed = select(changes.c.number, changes.c.made_s, changes.c.made_by, changes.c.sent)
    with office.database.read() as db:
        fleet = underway(db, time.time())
        rows = db.execute(listed.order_by(changes.c.number.desc()).limit(_LISTED)).all()
    out = dict.fromkeys(each.plan.van for each in fleet)
    return page(
        request,
        "changes",
        400 if refusal else 200,
        refusal=refusal,
        typed=typed,
        fleet=fleet,
        out=out,
        rows=rows,
        known={stop.id: stop for each in fleet for stop in each.plan.stops},
        depots={each.plan.depot.id: each.plan.depot.name for each in fleet},
        idle=[van for van in enrolled_vans(office) if van not in out],
    )


def _choices_page(
    request: Request, office: Office, number: int, typed: FormData, refusal: str | None
) -> Response:
    row = found(office, number)
    about = select(notices).where(
        notices.c.plan.in_([plan for _, plan in row.sent or ()]), notices.c.complaint.is_(None)
    )
    with office.database.read() as db:
        sent = {notice.plan: notice for notice in db.execute(about)}
    return page(
        request, "choices", 400 if refusal else 200, refusal=refusal, typed=typed, row=row, notices=sent,
        untagged=_untagged(row),
    )  # fmt: skip
