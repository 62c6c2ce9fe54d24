"""Fills the templates, in the reader's language and the office's time zone."""

import csv
import io
import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from sqlalchemy import func, select

from depot import _words
from depot._db.tables import set_aside
from depot._office import Office
from depot._queries.incidents import count_inbox
from depot._web.access import SESSION_COOKIE, csrf_token
from depot._web.templating import fill

LANGUAGE_COOKIE = "vandepot_language"


def language_of(request: Request) -> str:
    wishes = [
        request.cookies.get(LANGUAGE_COOKIE, ""),
        *request.headers.get("accept-language", "").split(","),
    ]
    return next((tag for wish in wishes if (tag := wish.strip()[:2].lower()) in _words.LANGUAGES), "en")


def page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    office: Office = request.app.state.office
    language, who = language_of(request), getattr(request.state, "who", None)

    def when(moment: float | datetime | None, form: str = "%Y-%m-%d %H:%M") -> str:
        if moment is None:
            return ""
        return office.local(moment.timestamp() if isinstance(moment, datetime) else moment).strftime(form)

    inbox = unread = 0
    if who is not None:
        with office.database.read() as db:
            inbox, unread = (
                count_inbox(db),
                db.scalar(select(func.count()).where(set_aside.c.seen_by.is_(None))) or 0,
            )
    common = {
        "frame": "base.html", "who": who, "inbox": inbox,
        "unread_logs": unread, "web": office.settings.web,
        "csrf": csrf_token(request.cookies.get(SESSION_COOKIE, "")),
        "path": request.url.path, "now_s": time.time(),
        "here": address_of(request),
        "when": when, "clock": lambda moment: when(moment, "%H:%M"),
    }  # fmt: skip
    return HTMLResponse(fill(name, language, common | values), status)


def address_of(request: Request) -> str:
    """To come back to. A form's answer has none."""
    query = f"?{request.url.query}" if request.url.query else ""
    return request.url.path + query if request.method == "GET" else "/"


def go_to(path: str) -> RedirectResponse:
    """Only ever within this site, wherever `path` came from."""
    is_own = path.startswith("/") and not path.startswith("//") and "\\" not in path and path.isprintable()
    return RedirectResponse(path if is_own else "/", 303)


def download(content: bytes, name: str, media_type: str) -> Response:
    """`name` must be plain ASCII."""
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


def as_csv(name: str, keys: Sequence[str], records: Iterable[Mapping[str, Any]]) -> Response:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(keys)
    writer.writerows([_cell(record[key]) for key in keys] for record in records)
    return download(
        text.getvalue().encode("utf-8-sig"), name, "text/csv"
    )  # Excel needs the mark to see UTF-8.


def _cell(value: object) -> object:
    """A spreadsheet must not take text for a formula, even where `;` parts the cells."""
    if not isinstance(value, str):
        return value
    return ";".join(
        f"'{part}" if part.lstrip(' \t\r\n"').startswith(tuple("=+-@")) else part for part in value.split(";")
    )
