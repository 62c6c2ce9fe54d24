"""Incidents: the inbox, and one incident with what was done about it."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from sqlalchemy import select

from depot._db.tables import alerts, incidents
from depot._queries.incidents import MAX_REMARK_CHARACTERS, evidence_of, handle, list_incidents, remarks_on
from depot._web.access import Manager, Number, TheOffice
from depot._web.render import go_to, page
from depot._web.templating import MOST_ROWS

router = APIRouter(prefix="/incidents")


@router.get("")
def inbox_page(
    request: Request, office: TheOffice, show: str = "inbox", van: str = "",
    before: Annotated[int, Query(ge=0, lt=2**31)] = 0,
) -> Response:  # fmt: skip
    with office.database.read() as db:
        rows = list_incidents(db, inbox=show != "all", van=van, before=before, most=MOST_ROWS)
    return page(request, "incidents", rows=rows, show=show, van=van)


@router.get("/{number}")
def incident_page(request: Request, office: TheOffice, number: Number) -> Response:
    with office.database.read() as db:
        if (row := db.execute(select(incidents).where(incidents.c.number == number)).first()) is None:
            raise HTTPException(404)
        sent = db.execute(select(alerts).where(alerts.c.incident == number)).all()
        remarks, attested = remarks_on(db, number), evidence_of(db, row)
    return page(
        request,
        "incident",
        row=row,
        alerts=sent,
        remarks=remarks,
        attested=attested,
        longest=MAX_REMARK_CHARACTERS,
    )


@router.post("/{number}")
def act(
    office: TheOffice, who: Manager, number: Number,
    action: Annotated[str, Form()], text: Annotated[str, Form()] = "", to: Annotated[str, Form()] = "",
) -> Response:  # fmt: skip
    handle(office, number, action, text.replace("\r\n", "\n"), who.name)
    return go_to(to or f"/incidents/{number}")
