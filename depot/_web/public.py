"""All that needs no login: the health check, the driver's app, the relay, and the login itself."""

import secrets
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse
from sqlalchemy import text
from sqlalchemy.exc import SQLAlchemyError

from depot._ingest.uplink import receiver
from depot._users import SESSION_S, ThrottledError, check_password, open_session
from depot._web.access import SESSION_COOKIE, TheOffice, check_csrf, csrf_token
from depot._web.render import LANGUAGE_COOKIE, go_to, page
from depot._words import LANGUAGES
from vanagent._phone.app_files import HEADERS, app_file
from vanagent._wire import MessageError

_LOGIN_COOKIE = "vandepot_login"

router = APIRouter(include_in_schema=False)


@router.get("/healthz")
def health(request: Request, office: TheOffice) -> Response:
    parts = {"database": True, "broker": request.app.state.broker_problem() is None}
    try:
        with office.database.read() as db:
            db.execute(text("SELECT 1 FROM vans LIMIT 1"))
    except SQLAlchemyError:
        parts["database"] = False
    return JSONResponse({"ok": all(parts.values()), **parts}, 200 if all(parts.values()) else 503)


@router.get("/app")
def app_folder() -> Response:
    return RedirectResponse("/app/")


@router.get("/app/{name:path}")
def app(name: str) -> Response:
    if (found := app_file(name, on_hotspot=False)) is None:
        raise HTTPException(404)
    return Response(found[0], media_type=found[1], headers=HEADERS)


@router.post("/relay")
async def relay(request: Request, office: TheOffice) -> Response:
    """The van's signature is the login."""
    try:
        replies = await run_in_threadpool(receiver(office).receive, await request.body(), time.time())
    except MessageError as error:
        return PlainTextResponse(str(error), 400)
    return PlainTextResponse("\n".join(replies), headers={"Access-Control-Allow-Origin": "*"})


@router.get("/login")
def login_page(request: Request, to: str = "/", language: str = "") -> Response:
    if language in LANGUAGES:
        return with_language(go_to("/login"), language)
    return _login_form(request, to)


async def _own_form(request: Request) -> None:
    await check_csrf(request, request.cookies.get(_LOGIN_COOKIE))


@router.post("/login", dependencies=[Depends(_own_form)])
def log_in(
    request: Request, office: TheOffice,
    name: Annotated[str, Form()] = "", password: Annotated[str, Form()] = "",
    to: Annotated[str, Form()] = "/",
) -> Response:  # fmt: skip
    try:
        known = check_password(office, name, password, request.client.host if request.client else "")
    except ThrottledError:
        return _login_form(request, to, "Too many tries. Wait 15 minutes.", 429)
    if known is None:
        return _login_form(request, to, "The name or the password is wrong.", 401)
    return with_session(go_to(to), request, open_session(office, known))


def with_session(response: Response, request: Request, secret: str) -> Response:
    response.set_cookie(SESSION_COOKIE, secret, SESSION_S, httponly=True, secure=_is_https(request))
    return response


def with_language(response: Response, language: str) -> Response:
    response.set_cookie(LANGUAGE_COOKIE, language, 365 * 86_400, httponly=True)
    return response


def _login_form(request: Request, to: str, problem: str | None = None, status: int = 200) -> Response:
    secret = request.cookies.get(_LOGIN_COOKIE) or secrets.token_urlsafe()
    response = page(request, "login", status, to=to, problem=problem, csrf=csrf_token(secret))
    if _LOGIN_COOKIE not in request.cookies:
        response.set_cookie(_LOGIN_COOKIE, secret, httponly=True, secure=_is_https(request))
    return response


def _is_https(request: Request) -> bool:
    return request.url.scheme == "https"
