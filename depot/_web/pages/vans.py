"""Vans: enrol one, and revoke it."""

from base64 import b64encode
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from sqlalchemy import select

from depot._db.tables import vans
from depot._vans import as_zip, enrol, revoke
from depot._web.access import Manager, TheOffice
from depot._web.render import go_to, page

router = APIRouter(prefix="/vans")


@router.get("")
def vans_page(request: Request, office: TheOffice) -> Response:
    with office.database.read() as db:
        rows = db.execute(select(vans).order_by(vans.c.id)).all()
    settings = office.settings
    return page(
        request, "vans", rows=rows, is_local=settings.host in ("127.0.0.1", "localhost"), url=settings.url
    )


@router.post("")
def enrol_van(
    request: Request,
    office: TheOffice,
    _: Manager,
    van: Annotated[str, Form()],
    link: Annotated[str, Form()] = "modem",
) -> Response:
    files = enrol(office, van := van.strip(), has_modem=link == "modem")
    bundle, config = b64encode(as_zip(files)).decode(), files["vanagent.toml"].decode()
    return page(
        request, "enrolled", van=van, bundle=bundle, config=config, has_broker=bool(office.settings.broker)
    )


@router.post("/revoke")
def revoke_van(office: TheOffice, _: Manager, van: Annotated[str, Form()]) -> Response:
    revoke(office, van)
    return go_to("/vans")
