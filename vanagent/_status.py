"""What the van is doing, as its journal last said."""

import sqlite3
from contextlib import closing
from typing import Any

from vanagent._config import Config
from vanagent._core.core import Core
from vanagent._core.view import View
from vanagent._daemon.bell import ring
from vanagent._errors import InputError
from vanagent._journal.entry import iso_time
from vanagent._journal.files import read_journal
from vanagent._journal.keeper import stored_core
from vanagent._uplink.outbox import Outbox


def read_status(config: Config) -> dict[str, Any]:
    try:
        with closing(read_journal(config.state_dir)) as journal:
            journal.db.execute("BEGIN")  # One view of it, though the daemon commits meanwhile.
            core = stored_core(journal, config.rules) or Core(config.rules)
            return {
                "van": config.van,
                "running": ring(config.state_dir),
                **status_of(core.view),
                "reader": journal.note("reader"),
                "sync": journal.note("sync"),
                "links": journal.note("links") or {},
                "outbox": Outbox(journal).waiting(journal) if config.uplink else None,
                "logs_waiting": len(journal.routes_to_upload()),
            }
    except sqlite3.Error as error:
        raise InputError(f"{config.state_dir}: cannot read the journal: {error}") from None


def status_of(view: View) -> dict[str, Any]:
    plan, work, cargo = view.plan, view.work, view.whereabouts
    return {
        "time": iso_time(view.utc_s),
        "time_from_gps": view.clock.from_gps,
        "plan": {"id": plan.id, "revision": plan.revision} if plan else None,
        "plans_waiting": [later.id for later in view.later_plans],
        "doing": "driving" if view.moving else "halted" if view.visit_s is None else "visiting",
        "at": [place.id for place in work.places],
        "position": view.point,
        "has_fix": view.has_fix,
        "doors_open": view.doors_open,
        "light": view.light,
        "aboard": sorted(cargo.aboard),
        "held": {epc: hold.reason for epc, hold in sorted(view.holds.items())},
        "presumed": sorted(cargo.presumed),
        "to_load": sorted(work.to_load),
        "to_unload": sorted(work.to_unload),
        "wrong_in": sorted(work.wrong_in),
        "wrong_out": sorted(work.wrong_out),
        "temperatures": view.temperatures,
        "remaining": view.remaining,
        "incidents": [
            {
                name: getattr(i, name)
                for name in ("kind", "severity", "stop", "epc", "device", "text", "status")
            }
            for i in view.incidents
        ],
        "faults": view.faults,
    }
