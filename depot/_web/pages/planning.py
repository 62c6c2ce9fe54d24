"""The Plan page: orders in; routes, loading lists and published plans out."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Request, Response, UploadFile
from sqlalchemy import func, select

from depot._db.tables import plannings
from depot._office import Office
from depot._planning import jobs, store
from depot._planning.cells import Source
from depot._planning.packing import read_packing
from depot._vans import enrolled_vans
from depot._web.access import Manager, Number, TheOffice
from depot._web.maps import outcome_shapes
from depot._web.planning_form import TheForm, start_planning
from depot._web.render import go_to, page
from planner._effort import USUAL_SECONDS
from vanagent._errors import InputError

_LISTED = 30
_FIRST_FORM = {"start": "08:00", "seconds": str(USUAL_SECONDS)}
_PLAIN_FIELDS = {"depot", "capacity", "date", "start", "epc-prefix", "seconds", "resting"}

router = APIRouter(prefix="/plan")


@router.get("")
def form_page(request: Request, office: TheOffice) -> Response:
    return _form_page(request, office, None, None)


@router.post("")
def start(request: Request, office: TheOffice, who: Manager, form: TheForm) -> Response:
    try:
        if not form.vans and "fleet" not in form.files and enrolled_vans(office):
            raise InputError("no van may go: tick one, or give a fleet file")
        return go_to(f"/plan/{start_planning(office, form, who.name)}")
    except InputError as error:
        return _form_page(
            request, office, form.remembered(office), str(error).encode(errors="replace").decode()
        )


@router.get("/{number}")
def planning_page(request: Request, office: TheOffice, number: Number) -> Response:
    row = found(office, number)
    if (status := store.status_of(row)) != "done":
        return page(request, "planning", row=row, is_running=status == "running")
    outcome = store.outcome_of(row)
    return page(
        request, "planned", row=row, outcome=outcome, shapes=outcome_shapes(outcome),
        published=row.published, enrolled=enrolled_vans(office),
    )  # fmt: skip


@router.get("/{number}/loading")
def loading_page(request: Request, office: TheOffice, number: Number) -> Response:
    row = found(office, number)
    return page(request, "loading", outcome=store.outcome_of(row), published=row.published)


@router.post("/{number}/stop")
def stop(office: TheOffice, _: Manager, number: Number) -> Response:
    jobs.stop(office, number)
    return go_to(f"/plan/{number}")


@router.post("/{number}/packing")
def pack(office: TheOffice, _: Manager, number: Number, packing: UploadFile) -> Response:
    source = Source((packing.filename or "packing")[:100], packing.file.read())
    store.pack(office, number, lambda outcome: read_packing(source, outcome.pharmacies(), []), source.name)
    return go_to(f"/plan/{number}")


@router.post("/{number}/publish")
def publish(
    office: TheOffice, who: Manager, number: Number,
    round: Annotated[list[int], Form()], van: Annotated[list[str], Form()],
) -> Response:  # fmt: skip
    """Only the rounds that the page showed as ready go."""
    if len(round) != len(van):
        raise InputError("each route needs its van")
    held = dict.fromkeys(range(len(store.outcome_of(found(office, number)).rounds)), "")
    if refusals := store.publish(office, number, held | dict(zip(round, van, strict=True)), who.name):
        raise InputError(f"Not published: {'; '.join(refusals)}")
    return go_to(f"/plan/{number}")


def found(office: Office, number: int) -> Any:
    with office.database.read() as db:
        if (row := store.row_of(db, number)) is None:
            raise HTTPException(404)
    return row


def _form_page(
    request: Request, office: Office, typed: dict[str, Any] | None, refusal: str | None
) -> Response:
    """It is filled in as it last was, but for the day."""
    columns = [column for column in plannings.c if column.name != "outcome"]
    wanted = select(*columns, func.substr(plannings.c.outcome, 1, 1).label("outcome"))
    with office.database.read() as db:
        rows = db.execute(wanted.order_by(plannings.c.number.desc()).limit(_LISTED)).all()
    last = typed or _FIRST_FORM | next((row.options for row in rows if row.options), {}) | {"date": ""}
    return page(
        request, "planner", 400 if refusal else 200, refusal=refusal, last=last,
        has_rules=any(last[name] for name in last.keys() - _PLAIN_FIELDS),
        enrolled=enrolled_vans(office), has_osrm=bool(office.settings.osrm_url),
        rows=[(row, store.status_of(row)) for row in rows],
    )  # fmt: skip
