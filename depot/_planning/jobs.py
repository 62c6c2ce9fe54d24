"""Runs a planning for the service, in a process of its own: a search must never hold up an alert."""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Mapping
from contextlib import closing
from threading import Event
from typing import Any

from sqlalchemy import select

from depot._db.database import storable
from depot._db.tables import plannings
from depot._office import Office
from depot._planning import store
from depot._planning.day import Day
from depot._planning.drafting import draft
from depot._settings import Settings
from depot._workers import Worker
from planner._effort import Effort
from planner._problem import ProblemError
from vanagent._errors import InputError

MAX_SECONDS = 3600

_REPORT_EVERY_S = 0.5


def start(office: Office, day: Day, seconds: float, by: str, options: Mapping[str, Any]) -> int:
    """Returns the planning's number."""
    unfinished = select(plannings).where(plannings.c.outcome.is_(None), plannings.c.error.is_(None))
    with office.database.write() as db:
        if running := [row for row in db.execute(unfinished) if store.status_of(row) == "running"]:
            raise InputError(f"planning {running[0].number} is still running: wait for it, or stop it")
        number = store.keep(db, day.brief.orders.name, by, options)
    context = multiprocessing.get_context("spawn")
    context.Process(target=_run, args=(office.settings, number, day, seconds), daemon=True).start()
    return number


def stop(office: Office, number: int) -> None:
    """It keeps its best plan so far."""
    with office.database.write() as db:
        store.update(db, number, is_stopped=True)


def _run(settings: Settings, number: int, day: Day, seconds: float) -> None:
    stopping, progress = Event(), dict[str, float]()
    for signal_number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signal_number, lambda *_: stopping.set())
    os.nice(10)

    def report() -> None:
        with office.database.write() as db:
            store.update(db, number, heard_s=time.time(), progress=dict(progress))
            if store.row_of(db, number).is_stopped:
                stopping.set()

    def go_on(_: float) -> None:
        if stopping.is_set():
            raise InputError("it was stopped before it had the travel times")

    with closing(Office.open(settings, create=False)) as office:
        with closing(Worker("reporting on a planning", report, _REPORT_EVERY_S)):
            try:
                from planner._search import search  # Late: the service itself never loads Numba.

                problem = day.problem(go_on)
                effort = Effort(
                    seconds=seconds, stop=stopping, tell=lambda now: progress.update(now._asdict())
                )
                result = {"outcome": draft(day, problem, search(problem, effort)).to_json()}
            except (InputError, ProblemError) as error:
                result = {"error": storable(str(error))}
            except Exception:
                logging.getLogger("vandepot").exception("planning %d failed", number)
                result = {"error": "the planner failed: the service's log says why"}
        with office.database.write() as db:
            store.update(db, number, **result)
