"""Who may ask what. Every router but the public one depends on `Viewer` or `Caller`."""

import secrets
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from depot._office import Office, digest
from depot._users import Who, by_session, by_token

SESSION_COOKIE = "vandepot_session"

_bearer = HTTPBearer(auto_error=False)

Number = Annotated[int, Path(ge=1, lt=2**31)]


class NotLoggedInError(Exception):
    pass


async def _office(request: Request) -> Office:
    office: Office = request.app.state.office
    return office


TheOffice = Annotated[Office, Depends(_office)]


def csrf_token(secret: str) -> str:
    return digest(f"csrf {secret}")


async def check_csrf(request: Request, secret: str | None) -> None:
    given = str((await request.form()).get("csrf")).encode(errors="replace")
    is_foreign = request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    if is_foreign or not secret or not secrets.compare_digest(given, csrf_token(secret).encode()):
        raise HTTPException(403, "This form is out of date. Go back, load the page again, and send it again.")


def _logged_in(request: Request, office: TheOffice) -> Who:
    who = by_session(office, request.cookies.get(SESSION_COOKIE, ""))
    if who is None:
        raise NotLoggedInError
    request.state.who = who
    return who


async def viewer(request: Request, who: Annotated[Who, Depends(_logged_in)]) -> Who:
    if request.method not in ("GET", "HEAD"):
        await check_csrf(request, request.cookies.get(SESSION_COOKIE))
    return who


def caller(
    request: Request,
    office: TheOffice,
    token: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Who:
    """A session is enough to read. It never is to write, so the API needs no CSRF token."""
    if token is not None:
        who = by_token(office, token.credentials)
    else:
        who = by_session(office, request.cookies.get(SESSION_COOKIE, "")) if request.method == "GET" else None
    if who is None:
        raise HTTPException(401, "a valid token is needed", {"WWW-Authenticate": "Bearer"})
    return who


Viewer = Annotated[Who, Depends(viewer)]
Caller = Annotated[Who, Depends(caller)]


async def _manager(who: Viewer) -> Who:
    if not who.is_manager:
        raise HTTPException(403, "Only a manager may do this.")
    return who


async def _managing_caller(who: Caller) -> Who:
    return await _manager(who)


Manager = Annotated[Who, Depends(_manager)]
ManagingCaller = Annotated[Who, Depends(_managing_caller)]
