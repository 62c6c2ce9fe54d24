"""What the office knows once a simulated day is over."""

import time
from collections.abc import Iterator

from sqlalchemy import func, select

from depot._db.tables import incidents, routes
from depot._office import Office
from depot._queries.tracing import history
from depot._words import INCIDENTS, MEANINGS

_PATIENCE_S = 30


def office_lines(office: Office, logs: int) -> Iterator[str]:
    deadline_s = time.monotonic() + _PATIENCE_S
    with office.database.read() as db:
        signed = select(func.count()).where(routes.c.log == "signed")
        while (count := db.scalar(signed) or 0) < logs and time.monotonic() < deadline_s:
            time.sleep(0.05)
        events = db.scalar(select(func.sum(routes.c.events))) or 0
        yield f"The office has {events} events, and {count} signed log{'s' * (count != 1)}."
        for incident in db.execute(select(incidents).order_by(incidents.c.number)).all():
            place = f" at {incident.stop_name}" if incident.stop_name else ""
            yield f"{INCIDENTS.get(incident.kind, incident.kind)}{place} ({incident.status})"
            for move in history(db, incident.epc) if incident.kind == "wrong_unload" else ():
                what = f"{MEANINGS[move.meaning]}: {move.stop_name or 'off the plan'}"
                yield f"  {office.local(move.time_s):%H:%M}  …{move.epc[-4:]}  {what}"
    yield f"To look round its control panel: vandepot serve --data {office.settings.folder}"
