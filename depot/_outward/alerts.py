"""Sends the queued alerts through Apprise, until each has gone."""

import logging
import time
from contextlib import ExitStack, closing
from functools import partial
from threading import Event
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat
from sqlalchemy import select

from depot._db.tables import alerts, incidents
from depot._office import Office, digest
from depot._queries.incidents import evidence_of
from depot._settings import FILE_NAME
from depot._words import EVIDENCE, INCIDENTS, translator
from depot._workers import Worker
from vanagent._errors import InputError

_LEASE_S = 120  # If its sender dies in mid-send, it is due again after this.
_FIRST_RETRY_S, _LAST_RETRY_S = 2, 600

_log = logging.getLogger("vandepot")


def start_senders(office: Office, stack: ExitStack) -> None:
    """One for each URL, so that a slow SMS gateway does not hold up the mail."""
    logging.getLogger("apprise").setLevel(logging.WARNING)
    for number, url in enumerate(office.settings.alerts.urls, 1):
        channel = Apprise(asset=AppriseAsset(app_id="vandepot", async_mode=False))
        if not channel.add(url):
            cause = f"alerts.urls: Apprise does not understand number {number}"
            raise InputError.at(office.settings.folder / FILE_NAME, None, cause)
        for service in channel:
            if url.startswith("mailto"):
                service.request_rate_per_sec = 0  # Apprise would wait seconds between two mails.
                service.notify_format = NotifyFormat.TEXT
        office.alerts_due.append(due := Event())
        job = partial(_send_next, office, channel, digest(url))
        stack.enter_context(closing(Worker("sending alerts", job, 1, due)))


def _send_next(office: Office, channel: Apprise, target: str) -> bool:
    now_s = time.time()
    due = select(alerts).where(alerts.c.target == target, alerts.c.due_s <= now_s)
    with office.database.read() as db:
        alert = db.execute(due.order_by(alerts.c.due_s).limit(1)).first()
    if alert is None:
        return False
    this = alerts.update().where(alerts.c.number == alert.number)
    with office.database.write() as db:
        # Another worker may have taken it meanwhile.
        claim = this.where(alerts.c.tries == alert.tries).values(
            tries=alert.tries + 1, due_s=now_s + _LEASE_S
        )
        if not db.execute(claim).rowcount:
            return True
        incident = db.execute(select(incidents).where(incidents.c.number == alert.incident)).one()
        evidence = evidence_of(db, incident)
    outcome: dict[str, float | None] = {"due_s": None}
    if incident.status != "withdrawn":
        title, body = _text(office, incident, evidence)
        if channel.notify(body, title, body_format=NotifyFormat.TEXT):
            outcome["sent_s"] = time.time()
        else:
            outcome["due_s"] = time.time() + min(_FIRST_RETRY_S * 2 ** min(alert.tries, 20), _LAST_RETRY_S)
            _log.warning("the alert for incident %d was not sent, and will be tried again", incident.number)
    with office.database.write() as db:
        db.execute(this, outcome)
    return True


def _text(office: Office, incident: Any, evidence: str | None) -> tuple[str, str]:
    _ = translator(office.settings.alerts.language)
    place = incident.stop_name or incident.stop
    title = ", ".join(
        filter(None, (f"{incident.van}: {_(INCIDENTS.get(incident.kind, incident.kind))}", place))
    )
    ending = (
        _("The office has since released it.")
        if incident.kind == "temperature"
        else _("It has since been put right.")
    )
    lines = (
        f"{office.local(incident.raised_s):%Y-%m-%d %H:%M:%S}",
        incident.epc and f"{_('Container')}: {incident.epc}",
        _(EVIDENCE[evidence]) if evidence and evidence != "reader" else None,
        incident.text,
        incident.status == "resolved" and ending,
        f"{office.settings.url}/incidents/{incident.number}",
    )
    # A line break in a name must not begin a new header.
    return " ".join("".join(c if c.isprintable() else " " for c in title).split()), "\n".join(
        filter(None, lines)
    )
