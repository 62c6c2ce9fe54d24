"""The JSON API. Its docstrings are its OpenAPI description."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from sqlalchemy import select

from depot._db.tables import incidents, plans
from depot._outward import epcis
from depot._plans import sending
from depot._queries import records, tracing
from depot._queries.fleet import fleet
from depot._queries.incidents import evidence_of, handle, list_incidents, remarks_on
from depot._queries.routes import driven, list_routes
from depot._vans import enrol, revoke
from depot._web.access import ManagingCaller, Number, TheOffice, caller
from vanagent._errors import InputError
from vanagent._journal.entry import iso_time

Record = dict[str, Any]
Most = Annotated[int, Query(ge=1, le=1000)]
Before = Annotated[int | None, Query(ge=1, lt=2**31, description="The last `number` of the page before.")]
Text = Annotated[str, Body(embed=True)]

_XML_BODY = {
    "requestBody": {"required": True, "content": {"application/xml": {"schema": {"type": "string"}}}}
}

router = APIRouter(prefix="/api/v1", dependencies=[Depends(caller)])


@router.get("/vans")
def list_vans(office: TheOffice) -> list[Record]:
    """Each van's position, progress, ETAs, cargo and faults."""
    with office.database.read() as db:
        return [records.van_record(van) for van in fleet(db)]


@router.post("/vans", status_code=201)
def enrol_van(
    office: TheOffice, _: ManagingCaller, id: Text, modem: Annotated[bool, Body()] = True
) -> Record:
    """Returns the van's configuration, key and CA certificate by file name. They are given only once."""
    return {name: content.decode() for name, content in enrol(office, id, has_modem=modem).items()}


@router.delete("/vans/{van}", status_code=204)
def revoke_van(office: TheOffice, _: ManagingCaller, van: str) -> None:
    """Its key and password stop working. Its records stay."""
    if not revoke(office, van):
        raise HTTPException(404, "no such van is enrolled")


@router.get("/incidents")
def get_incidents(
    office: TheOffice, inbox: bool = False, van: str | None = None, before: Before = None, most: Most = 100
) -> list[Record]:
    """Newest first. `status` is the van's word, and `handling` the office's."""
    with office.database.read() as db:
        return list(
            map(records.incident_record, list_incidents(db, inbox=inbox, van=van, before=before, most=most))
        )


@router.get("/incidents/{number}")
def get_incident(office: TheOffice, number: Number) -> Record:
    """With who did what about it, and when, and the `evidence` of a wrong loading or unloading."""
    with office.database.read() as db:
        if (row := db.execute(select(incidents).where(incidents.c.number == number)).first()) is None:
            raise HTTPException(404)
        done = [
            {"time": iso_time(r.time_s), "by": r.by, "action": r.action, "text": r.text}
            for r in remarks_on(db, number)
        ]
        return records.incident_record(row) | {"remarks": done, "evidence": evidence_of(db, row)}


@router.post("/incidents/{number}/{action}")
def handle_incident(
    office: TheOffice, who: ManagingCaller, number: Number,
    action: Literal["acknowledge", "comment", "resolve", "reopen"], text: Text = "",
) -> Record:  # fmt: skip
    handle(office, number, action, text, who.name)
    return get_incident(office, number)


@router.get("/routes")
def get_routes(
    office: TheOffice, van: str | None = None, to: date | None = None, most: Most = 100
) -> list[Record]:
    """Newest first, up to the day `to`."""
    with office.database.read() as db:
        return list(map(records.route_record, list_routes(db, van, office.span_s(None, to)[1], most)))


@router.get("/routes/{number}")
def get_route(office: TheOffice, number: Number) -> Record:
    """With its visits, moves, incidents, and its track as `[lat, lon]`.

    A visit's `unseen` lists the containers whose moves were only presumed.
    """
    with office.database.read() as db:
        if (found := driven(db, number)) is None:
            raise HTTPException(404)
    visits = [
        visit.fields
        | {
            "arrived": iso_time(visit.arrived_s),
            "left": ("left" in visit.fields and iso_time(visit.until_s)) or None,
        }
        for visit in found.story.visits
    ]
    moves, raised = map(records.move_record, found.moves), map(records.incident_record, found.incidents)
    return records.route_record(found.route) | {
        "visits": visits,
        "moves": [*moves],
        "incidents": [*raised],
        "track": found.track,
    }


@router.get("/containers/{epc}")
def trace_container(office: TheOffice, epc: str) -> list[Record]:
    """Its history, oldest first. `epc` is hex, or a GS1 tag URI."""
    if (known := tracing.as_epc(epc)) is None:
        raise InputError("this is not an EPC")
    with office.database.read() as db:
        return list(map(records.move_record, tracing.history(db, known)))


@router.get("/items")
def trace_items(office: TheOffice, lot: str | None = None, gtin: str | None = None) -> list[Record]:
    """Where each container went that held this lot, this product, or this lot of this product."""
    with office.database.read() as db:
        return list(map(records.whereabouts_record, tracing.whereabouts(db, lot=lot, gtin=gtin)))


@router.get("/pharmacies/moves")
def trace_pharmacy(office: TheOffice, pharmacy: str, most: Most = 100) -> list[Record]:
    """Newest first. `pharmacy` is a stop's id, or words of its name and town."""
    with office.database.read() as db:
        return list(
            map(records.move_record, tracing.moves_at(db, tracing.find_pharmacies(db, pharmacy), most))
        )


@router.get("/empties")
def get_empties(office: TheOffice) -> list[Record]:
    """The last move of each container that is out at a pharmacy."""
    with office.database.read() as db:
        return list(map(records.move_record, tracing.empties_out(db)))


@router.get("/plans")
def get_plans(office: TheOffice, before: Before = None, most: Most = 100) -> list[Record]:
    """Every revision, newest first."""
    wanted = select(plans).where(plans.c.number < (before or 2**31 - 1)).order_by(plans.c.number.desc())
    with office.database.read() as db:
        return list(map(records.plan_record, db.execute(wanted.limit(most))))


@router.post("/plans", status_code=201, openapi_extra=_XML_BODY)
async def publish_plan(
    request: Request, office: TheOffice, who: ManagingCaller, van: str | None = None
) -> Record:
    """Publishes a plan to `van`, or to the van that it names.

    One with the same id and departure is its next revision.
    """
    document = await request.body()

    def publish() -> Record:
        number = sending.give(office, document, van, who.name)
        with office.database.read() as db:
            return records.plan_record(db.execute(select(plans).where(plans.c.number == number)).one())

    return await run_in_threadpool(publish)


@router.post("/plans/{number}/complaints", status_code=202)
def complain(
    office: TheOffice, who: ManagingCaller, number: Number, stop: Text, text: Text = "",
    epc: Annotated[str | None, Body()] = None,
) -> Record:  # fmt: skip
    """Sends a pharmacy's complaint to the van, which plans a revisit."""
    return {
        "id": sending.complain(office, number, stop, text, epc and (tracing.as_epc(epc) or epc), who.name)
    }


@router.get("/epcis.{form}")
def export(
    office: TheOffice,
    form: Literal["xml", "json"],
    first: Annotated[date | None, Query(alias="from")] = None,
    last: Annotated[date | None, Query(alias="to")] = None,
) -> Response:
    """EPCIS 2.0, for the routes that began from the day `from` to the day `to`."""
    found = epcis.events(office, *office.span_s(first, last))
    parts: Iterator[bytes] = epcis.as_xml(found) if form == "xml" else epcis.as_json(found)
    headers = {"Content-Disposition": f'attachment; filename="epcis.{form}"'}
    return StreamingResponse(parts, media_type=f"application/{form}", headers=headers)
