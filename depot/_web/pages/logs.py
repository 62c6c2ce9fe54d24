"""The logs that were set aside."""

from fastapi import APIRouter, HTTPException, Request, Response
from sqlalchemy import select

from depot._db.tables import set_aside
from depot._web.access import Manager, Number, TheOffice
from depot._web.render import download, go_to, page
from depot._web.templating import MOST_ROWS

router = APIRouter(prefix="/logs")


@router.get("")
def logs_page(request: Request, office: TheOffice) -> Response:
    unseen_first = select(set_aside).order_by(set_aside.c.seen_by.is_not(None), set_aside.c.number.desc())
    with office.database.read() as db:
        return page(request, "logs", rows=db.execute(unseen_first.limit(MOST_ROWS)).all())


@router.get("/{number}")
def log_file(office: TheOffice, _: Manager, number: Number) -> Response:
    with office.database.read() as db:
        path = (
            office.folder("set-aside")
            / f"{db.scalar(select(set_aside.c.digest).where(set_aside.c.number == number))}.xml"
        )
    if not path.exists():
        raise HTTPException(404)
    return download(path.read_bytes(), f"set-aside-{number}.xml", "application/octet-stream")


@router.post("/{number}")
def mark_seen(office: TheOffice, who: Manager, number: Number) -> Response:
    with office.database.write() as db:
        db.execute(set_aside.update().where(set_aside.c.number == number), {"seen_by": who.name})
    return go_to("/logs")
