"""One's own password and language, and the manager's list of users and tokens."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response
from sqlalchemy import select

from depot import _users
from depot._db.tables import tokens, users
from depot._office import Office
from depot._web.access import SESSION_COOKIE, Manager, Number, TheOffice, Viewer
from depot._web.public import with_language, with_session
from depot._web.render import go_to, page
from depot._words import LANGUAGES

Field = Annotated[str, Form()]

router = APIRouter()


@router.get("/language/{language}")
def set_language(language: str, to: str = "/") -> Response:
    return with_language(go_to(to), language if language in LANGUAGES else "en")


@router.post("/logout")
def log_out(request: Request, office: TheOffice) -> Response:
    _users.end_session(office, request.cookies[SESSION_COOKIE])
    return go_to("/login")


@router.get("/account")
def account_page(request: Request, office: TheOffice, changed: bool = False) -> Response:
    return _account(request, office, changed=changed)


@router.post("/account")
def change_password(request: Request, office: TheOffice, who: Viewer, old: Field, new: Field) -> Response:
    try:
        if not _users.check_password(office, who.name, old, request.client.host if request.client else ""):
            raise HTTPException(403, "The name or the password is wrong.")
    except _users.ThrottledError:
        raise HTTPException(429, "Too many tries. Wait 15 minutes.") from None
    _users.set_user(office, who.name, None, new)
    return with_session(go_to("/account?changed=1"), request, _users.open_session(office, who.name))


@router.post("/account/users")
def set_user(request: Request, office: TheOffice, _: Manager, name: Field, role: Field) -> Response:
    return _account(request, office, secret=(name, _users.set_user(office, name, role)))


@router.post("/account/users/remove")
def remove_user(office: TheOffice, _: Manager, name: Field) -> Response:
    _users.remove_user(office, name)
    return go_to("/account")


@router.post("/account/tokens")
def new_token(request: Request, office: TheOffice, who: Manager, name: Field, role: Field) -> Response:
    return _account(request, office, secret=(name, _users.new_token(office, name.strip(), role, who.name)))


@router.post("/account/tokens/{number}")
def revoke_token(office: TheOffice, _: Manager, number: Number) -> Response:
    _users.revoke_token(office, number)
    return go_to("/account")


def _account(
    request: Request, office: Office, *, changed: bool = False, secret: tuple[str, str] | None = None
) -> Response:
    with office.database.read() as db:
        people = db.execute(select(users.c.name, users.c.role).order_by(users.c.name)).all()
        programs = db.execute(select(tokens).order_by(tokens.c.number)).all()
    shortest = _users.SHORTEST_PASSWORD
    return page(
        request, "account", users=people, tokens=programs, changed=changed, secret=secret, shortest=shortest
    )
