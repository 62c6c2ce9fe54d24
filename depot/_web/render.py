"""Fills the templates, in the reader's language and the office's time zone."""

import csv
import io
import time
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from sqlalchemy import func, select

from depot import _words
from depot._db.tables import set_aside
from depot._office import Office
from depot._queries.incidents import count_inbox
from depot._web.access import SESSION_COOKIE, csrf_token
from drivers._epc import describe

LANGUAGE_COOKIE = "vandepot_language"
STATIC = Path(__file__).with_name("static")
MOST_ROWS = 100

# In the page itself, so that the login page needs no file that is open to all.
_STYLE = (STATIC / "panel.css").read_text("utf-8")
STYLE_HASH = f"'sha256-{b64encode(sha256(_STYLE.encode()).digest()).decode()}'"

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, auto_reload=False,
    finalize=lambda value: "" if value is None else value,
)  # fmt: skip
_templates.globals.update(style=Markup(_STYLE), describe=describe, MOST_ROWS=MOST_ROWS)


def language_of(request: Request) -> str:
    wishes = [
        request.cookies.get(LANGUAGE_COOKIE, ""),
        *request.headers.get("accept-language", "").split(","),
    ]
    return next((tag for wish in wishes if (tag := wish.strip()[:2].lower()) in _words.LANGUAGES), "en")


def page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    office: Office = request.app.state.office
    language, who = language_of(request), getattr(request.state, "who", None)
    _ = _words.translator(language)

    def when(moment: float | datetime | None, form: str = "%Y-%m-%d %H:%M") -> str:
        if moment is None:
            return ""
        return office.local(moment.timestamp() if isinstance(moment, datetime) else moment).strftime(form)

    def namer(names: Mapping[str, str]) -> Any:
        return lambda key: _(names[key]) if key in names else key

    inbox = unread = 0
    if who is not None:
        with office.database.read() as db:
            inbox, unread = (
                count_inbox(db),
                db.scalar(select(func.count()).where(set_aside.c.seen_by.is_(None))) or 0,
            )
    common = {
        "_": _, "language": language, "who": who, "inbox": inbox,
        "unread_logs": unread, "web": office.settings.web,
        "csrf": csrf_token(request.cookies.get(SESSION_COOKIE, "")),
        "path": request.url.path, "now_s": time.time(),
        "here": address_of(request),
        "when": when, "clock": lambda moment: when(moment, "%H:%M"), "span": _span,
        "kind": namer(_words.INCIDENTS), "meaning": namer(_words.MEANINGS),
        "evidence": namer(_words.EVIDENCE),
        "label": namer(_words.LABELS),
    }  # fmt: skip
    return HTMLResponse(_templates.get_template(f"{name}.html").render(common | values), status)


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


def _span(seconds: float | None) -> str:
    if seconds is None:
        return ""
    minutes, rest = divmod(round(max(seconds, 0)), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes < 48 * 60 else f"{minutes // 1440} d"
