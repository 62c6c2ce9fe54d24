"""`vanagent run --record`: one trace of all that the core is told, through restarts and power cuts."""

import logging
from pathlib import Path
from typing import Any

from vanagent._core.inputs import Boot, Observation
from vanagent._daemon.agent import Agent
from vanagent._daemon.trace_file import TraceFile, first_entry, mend
from vanagent._plan.model import Plan
from vanagent._trace import VERSION, trace_entry, trace_line, trace_names

_NOTE = "recording"  # In the journal: the recording's id, and the last boot that wrote to it.
_RESTART_S = 1  # What a restart adds to the time, as in the journal.

_log = logging.getLogger("vanagent")


class Recording:
    """Goes on with the trace that the journal's last run wrote, or else begins one under a free name."""

    def __init__(self, path: Path, agent: Agent) -> None:
        self._agent = agent
        note = agent.keeper.journal.note(_NOTE) or {}
        # After a run that was not recorded, the earlier trace would have a hole that nothing marks.
        earlier_id = note.get("id") if note.get("boot") == agent.last_boot_id else None
        self.path, last_t = _find(path, earlier_id)
        recording_id = agent.boot.id if last_t is None else earlier_id
        # A power cut takes the journal's time back to its last commit, which the trace may be past.
        self._ahead_s = 0.0 if last_t is None else max(0.0, last_t + _RESTART_S - agent.boot_t)
        self._heading: dict[str, Any] = {"trace_version": VERSION, "recording": recording_id}
        self._file = TraceFile(self.path)
        _log.info("recording to %s", self.path)
        agent.note(_NOTE, {"id": recording_id, "boot": agent.boot.id})
        agent.on_observe = self._write
        self._write(agent.boot_t, agent.boot)
        # At every start, because a power cut may have taken a plan's line and left the plan in the journal.
        for plan in sorted(agent.core.view.plans.values(), key=lambda plan: plan.revision):
            if agent.on_observe is not None:  # The disk may have filled.
                self._write(agent.boot_t, plan)

    def close(self) -> None:
        self._agent.on_observe = None
        try:
            self._file.close()
        except OSError as error:
            _log.error("the end of %s was not written: %s", self.path, error.strerror)

    def _write(self, t: float, observation: Observation) -> None:
        entry = trace_entry(round(t + self._ahead_s, 3), observation)
        try:
            if entry is not None:
                self._file.add(trace_line(entry | self._heading))
                self._heading = {}
            self._file.flush_if_due(t, is_urgent=isinstance(observation, Boot | Plan))
        except OSError as error:
            _log.error("stopped recording to %s: %s", self.path, error.strerror)
            self.close()


def _find(path: Path, recording_id: str | None) -> tuple[Path, float | None]:
    """The file to write to, and its last time if it is the recording of that id."""
    *taken, free = trace_names(path)
    for name in reversed(taken) if recording_id else ():
        if first_entry(name).get("recording") == recording_id and (last_t := mend(name)) is not None:
            return name, last_t
    return free, None
