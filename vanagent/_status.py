"""What the van is doing, as its journal last said."""

import sqlite3
from contextlib import closing
from typing import Any

from vanagent._config import Config
from vanagent._core.cold import readings_now
from vanagent._core.core import Core
from vanagent._core.schedule import later_plans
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
                **status_of(core),
                "reader": journal.note("reader"),
                "sync": journal.note("sync"),
                "links": journal.note("links") or {},
                "outbox": Outbox(journal).waiting(journal) if config.uplink else None,
                "logs_waiting": len(journal.routes_to_upload()),
            }
    except sqlite3.Error as error:
        raise InputError(f"{config.state_dir}: cannot read the journal: {error}") from None


def status_of(core: Core) -> dict[str, Any]:
    state, plan, work = core.state, core.books.plan, core.work
    visiting = state.stay is not None and state.stay.moved_t is None
    return {
        "time": iso_time(state.clock.utc_s),
        "time_from_gps": state.clock.from_gps,
        "plan": {"id": plan.id, "revision": plan.revision} if plan else None,
        "plans_waiting": [later.id for later in later_plans(state.waiting, core.plans, plan)],
        "doing": "driving" if state.motion.moving else "visiting" if visiting else "halted",
        "at": [place.id for place in work.places] if visiting else [],
        "position": state.motion.point,
        "has_fix": state.motion.has_fix(state.clock.t),
        "doors_open": sorted(state.doors.open),
        "light": state.light,
        "aboard": sorted(state.presence.inside),
        "to_load": sorted(work.to_load) if visiting else [],
        "to_unload": sorted(work.to_unload) if visiting else [],
        "wrong_in": sorted(work.wrong_in) if visiting else [],
        "wrong_out": sorted(work.wrong_out) if visiting else [],
        "temperatures": readings_now(state),
        "remaining": state.route.remaining,
        "incidents": [
            {
                name: getattr(i, name)
                for name in ("kind", "severity", "stop", "epc", "device", "text", "status")
            }
            for i in state.route.incidents
        ],
        "faults": {device: fault.cause for device, fault in state.faults.items()},
    }
