"""Passes positions on to Traccar, in order, by its OsmAnd protocol."""

import logging
import time

import requests
from sqlalchemy import select

from depot._db.tables import forwards
from depot._office import Office

_KEPT_S = 86_400
_RETRY_S = 10

_log = logging.getLogger("vandepot")


class Traccar:
    def __init__(self, office: Office, url: str) -> None:
        self._office, self._url, self._http = office, url, requests.Session()
        self._http.trust_env = False
        self._retry_s, self._problem = 0.0, ""

    def send_some(self) -> bool:
        if time.monotonic() < self._retry_s:
            return False
        with self._office.database.read() as db:
            rows = db.execute(select(forwards).order_by(forwards.c.number).limit(200)).all()
        done = []
        for row in rows:
            if not self._send(row.query):
                self._retry_s = time.monotonic() + _RETRY_S
                break
            done.append(row.number)
        if rows:
            with self._office.database.write() as db:
                is_old = forwards.c.made_s < time.time() - _KEPT_S
                db.execute(forwards.delete().where(forwards.c.number.in_(done) | is_old))
        return bool(done)

    def _send(self, query: dict[str, str | float]) -> bool:
        """Returns whether it is done with. Traccar answers 400 for a van that it does not know."""
        try:
            status = self._http.post(self._url, params=query, timeout=10, allow_redirects=False).status_code
            problem = "" if status < 300 else f"it answers {status} for {query['id']}"
        except requests.RequestException as error:
            status, problem = 0, f"it cannot be reached ({type(error).__name__})"
        if problem and problem != self._problem:
            self._problem = problem
            _log.warning("Traccar: %s", problem)
        return 0 < status < 300 or status == 400
