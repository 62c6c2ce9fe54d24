"""Starts a planning from a form, whether the Plan page or a client of the API sent it."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from depot._office import Office
from depot._planning import jobs
from depot._planning.cells import Source
from depot._planning.day import Day
from depot._planning.options import FILES, OPTIONS, make_brief
from depot._vans import enrolled_vans
from planner._effort import USUAL_SECONDS
from vanagent._errors import InputError
from vanagent._plan import values

# The server is the office's setting: a form must not make the service call any address that it likes.
TEXTS = (*(name for name in OPTIONS if name not in ("osrm", "distance")), "times", "seconds")


@dataclass(frozen=True)
class Form:
    texts: dict[str, str]
    files: dict[str, Source]
    vans: list[str]

    def remembered(self, office: Office) -> dict[str, Any]:
        resting = [van for van in enrolled_vans(office) if van not in self.vans]
        return {name: text[:5000] for name, text in self.texts.items()} | {"resting": resting}


async def _read(request: Request) -> Form:
    form = await request.form()
    if unknown := form.keys() - {"csrf", "orders", "van", *TEXTS, *FILES}:
        raise InputError(
            f"{min(unknown)[:100]} is not a field: they are {', '.join(('orders', 'van', *TEXTS, *FILES))}"
        )
    return Form(
        texts={name: text for name in TEXTS if isinstance(text := form.get(name), str)},
        files={
            name: Source(file.filename[:100], await file.read())
            for name in ("orders", *FILES)
            if isinstance(file := form.get(name), UploadFile) and file.filename
        },
        vans=[*dict.fromkeys(van for van in form.getlist("van") if isinstance(van, str))],
    )


TheForm = Annotated[Form, Depends(_read)]


def start_planning(office: Office, form: Form, by: str) -> int:
    texts, files = dict(form.texts), dict(form.files)
    if "orders" not in files:
        raise InputError("the orders' file is missing")
    if strangers := set(form.vans) - set(enrolled_vans(office)):
        raise InputError(f"{min(strangers)[:100]} is not an enrolled van")
    if (times := "" if "matrix" in files else texts.get("times", "")) != "osrm":
        texts["distance"] = times
    elif office.settings.osrm_url:
        texts["osrm"] = office.settings.osrm_url
    else:
        raise InputError("the office has no OSRM server: set planning.osrm_url in depot.toml")
    try:
        seconds = values.number(texts.get("seconds") or str(USUAL_SECONDS), 0, jobs.MAX_SECONDS)
    except ValueError as error:
        raise InputError(f"the number of seconds {error}") from None
    brief = make_brief(files.pop("orders"), texts, files, () if "fleet" in files else form.vans)
    day = Day(replace(brief, zone=brief.zone or office.settings.timezone), datetime.now(UTC))
    return jobs.start(office, day, seconds, by, form.remembered(office))
