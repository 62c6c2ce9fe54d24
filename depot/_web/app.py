"""Puts the web application together."""

import re
from collections.abc import Callable
from importlib.metadata import version
from urllib.parse import quote

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException

from depot._office import Office
from depot._web import api, changes_api, metrics, planning_api, public
from depot._web.access import NotLoggedInError, caller, viewer
from depot._web.limits import Limits
from depot._web.pages import changes, fleet, incidents, logs, people, planning, plans, routes, tracing, vans
from depot._web.render import address_of, go_to, page
from depot._web.templating import ASSETS, STYLE_HASH
from vanagent._errors import InputError


def make_app(office: Office, broker_problem: Callable[[], str | None]) -> FastAPI:
    app = FastAPI(title="vandepot", version=version("vanagent"), openapi_url=None)
    app.state.office, app.state.broker_problem = office, broker_problem
    panel = APIRouter(include_in_schema=False, dependencies=[Depends(viewer)])
    for part in (fleet, incidents, routes, tracing, planning, changes, plans, vans, logs, people):
        panel.include_router(part.router)
    panel.add_api_route("/static/{name}", _static)
    for router in (public.router, panel, api.router, planning_api.router, changes_api.router, metrics.router):
        app.include_router(router)
    app.add_api_route(
        "/api/v1/openapi.json", app.openapi, dependencies=[Depends(caller)], include_in_schema=False
    )
    for kind in (HTTPException, InputError, RequestValidationError, NotLoggedInError):
        app.add_exception_handler(kind, _refuse)
    tiles = re.match(r"https?://[^/?]+", office.settings.web.tiles_url or "")
    policy = (
        f"default-src 'self'; style-src 'self' {STYLE_HASH}; base-uri 'none'; form-action 'self'; "
        f"frame-ancestors 'self'; img-src 'self' data: {tiles[0].replace('{s}', '*') if tiles else ''}"
    )
    headers = {
        "Content-Security-Policy": policy.strip(),
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
    app.add_middleware(Limits, headers=headers | {"Referrer-Policy": "strict-origin"})
    return app


def _static(name: str) -> Response:
    if name not in ASSETS:
        raise HTTPException(404)
    return FileResponse(ASSETS[name] / name, headers={"Cache-Control": "private, max-age=600"})


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, NotLoggedInError):
        wanted = address_of(request)
        return go_to(f"/login?to={quote(wanted)}" if wanted != "/" else "/login")
    status, cause, headers = 400, str(error), None
    if isinstance(error, HTTPException):
        status, cause, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        cause = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors()[:5])
    cause = cause.encode(errors="replace").decode()
    if request.url.path.startswith(("/api/", "/metrics", "/relay")):
        return JSONResponse({"detail": cause}, status, headers)
    return page(request, "refusal", status, cause="There is no such page." if status == 404 else cause)
