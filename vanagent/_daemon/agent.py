"""The core on its journal, kept going through a full disk and a damaged file."""

import logging
import secrets
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from drivers._observations import Health
from vanagent._config import Config
from vanagent._core.inputs import Boot, Mishap, Observation, Refusal
from vanagent._daemon.clock import Clock
from vanagent._daemon.sync import Seen, SyncResult
from vanagent._journal.entry import Entry, iso_time
from vanagent._journal.files import is_damage, open_journal, replace_damaged
from vanagent._journal.keeper import Keeper
from vanagent._journal.store import OUTBOX_NOTE

_RETRY_S = 5
_MOST_PENDING = 5000
_DAY_S = 86_400
_PERIODIC = ("position", "inventory", "health", "temperature")

_log = logging.getLogger("vanagent")


class Agent:
    """Needs the state folder locked. `on_commit` hears of events once they are on the disk."""

    def __init__(self, config: Config, clock: Clock, on_commit: Callable[[Sequence[Entry]], None]) -> None:
        self._config, self._clock, self._on_commit = config, clock, on_commit
        journal, aside = open_journal(config.state_dir)
        self.keeper = Keeper(journal, config.rules)
        self.core = self.keeper.core
        # The core's time goes on from the last commit, whatever the board's clocks did meanwhile.
        self._start_t = self.core.view.t + self.keeper.resumed
        self._start_s = clock.monotonic_s()
        seen = journal.note("seen") if self.keeper.resumed else None
        self.seen = {name: Seen(**fields) for name, fields in (seen or {}).items()}
        self._last_sync: dict[str, Any] = journal.note("sync") or {}
        self._notes: dict[str, object] = {}
        self._uploaded: dict[int, str] = {}
        self._retry_t: float | None = None
        self._damaged = False
        self.on_observe: Callable[[float, Observation], None] | None = None
        self.last_boot_id = self.core.view.boot_id
        self.boot, self.boot_t = Boot(secrets.token_hex(6), clock.utc_s()), self.t
        self.keeper.observe(self.boot_t, self.boot)
        self.observe(Health("journal", None))
        if aside is not None:
            self._tell_of_damage(aside)

    @property
    def t(self) -> float:
        return round(self._start_t + self._clock.monotonic_s() - self._start_s, 3)

    def observe(self, observation: Observation) -> None:
        t = self.t
        if self.on_observe is not None:
            self.on_observe(t, observation)
        self.keeper.observe(t, observation)

    def note(self, name: str, value: object) -> None:
        """Kept beside the core's state, and committed at once."""
        self._notes[name] = value
        self.keeper.urgent = True

    def note_soon(self, name: str, value: object) -> None:
        """Committed as patiently as a position."""
        self._notes[name] = value
        self.keeper.has_notes = True

    def note_later(self, name: str, value: object) -> None:
        """Committed with whatever is next."""
        self._notes[name] = value

    def suspect_damage(self, error: Exception) -> None:
        """For an error from reading the journal."""
        self._damaged |= isinstance(error, sqlite3.Error) and is_damage(error)

    def take_sync(self, result: SyncResult, *, asked: bool = False) -> None:
        for plan in sorted(result.plans, key=lambda plan: plan.revision):
            _log.info("received plan %s, revision %d", plan.id, plan.revision)
            self.observe(plan)
        for refusal in result.refusals:
            self.observe(Refusal(refusal))
        if result.seen != self.seen:
            self.seen = result.seen
            self.note("seen", {name: asdict(seen) for name, seen in result.seen.items()})
        for name in result.uploaded.values():
            _log.info("uploaded %s", name)
        self._uploaded |= result.uploaded
        self._damaged |= result.journal_damaged
        self._note_sync(result, asked)
        # The depot is out of reach on every road. That is a fault only when it leaves cargo unjudged.
        view = self.core.view
        stranded = (
            result.problems and view.plan is None and view.whereabouts.aboard - view.whereabouts.empties
        )
        cause = f"there is cargo aboard and no plan: {result.problems[0]}" if stranded else None
        self.observe(Health("depot", cause))

    def _note_sync(self, result: SyncResult, asked: bool) -> None:
        outcome = {
            "reached": result.reached,
            "problems": result.problems,
            "refused": [seen.refusal for seen in result.seen.values() if seen.refusal],
        }
        changed = any(self._last_sync.get(name) != value for name, value in outcome.items())
        for problem in result.problems if changed else ():
            _log.info("depot: %s", problem)
        # An uneventful sync is not worth a write to the card.
        if changed or asked or result.plans or result.uploaded:
            self._last_sync = outcome | {
                "time": iso_time(self.core.view.utc_s),
                "plans": [plan.id for plan in result.plans],
                "uploaded": [*result.uploaded.values()],
                "asked": self._last_sync.get("asked", 0) + asked,
            }
            self.note("sync", self._last_sync)

    def commit_if_due(self) -> None:
        if self.keeper.is_due and (self._retry_t is None or self.t >= self._retry_t):
            self.commit()

    def commit(self) -> None:
        """Never raises over the disk: the lights go on working, and the events wait in memory."""
        try:
            if self._damaged:
                self._replace_journal()
            entries = self._write()
        except (sqlite3.Error, OSError, ValueError) as error:
            self._damaged |= is_damage(error)
            self._retry_t = self.t + _RETRY_S
            if "journal" not in self.core.view.faults:
                _log.error("cannot write the journal: %s", error)
            self.observe(Health("journal", f"cannot write the journal: {error}"))
            self._thin_pending()
            return
        self._on_commit(entries)
        if self._retry_t is not None:
            self._retry_t = None
            self.observe(Health("journal", None))

    def close(self) -> None:
        self.commit()
        self.keeper.journal.close()

    def _write(self) -> list[Entry]:
        journal, clock = self.keeper.journal, self.core.view.clock
        with journal.transaction():
            for number, name in self._uploaded.items():
                journal.mark_uploaded(number, name, clock.utc_s)
            if self._uploaded and clock.from_gps:  # Nothing is deleted on the word of the board's clock.
                marks = (self._config.uplink and journal.note(OUTBOX_NOTE)) or {}
                uploaded_before_utc_s = clock.utc_s - self._config.keep_days * _DAY_S
                journal.prune(uploaded_before_utc_s, min(marks.values(), default=journal.last_seq()))
            entries = self.keeper.write(self._notes)
        self.keeper.written(entries)
        self._notes, self._uploaded = {}, {}
        if journal.is_exclusive:  # Opened on a full disk. There is room now, so let readers in again.
            journal.close()
            self.keeper.move_to(open_journal(self._config.state_dir)[0])
        return entries

    def _replace_journal(self) -> None:
        self.keeper.journal.close()
        journal, aside = replace_damaged(self._config.state_dir)
        self.keeper.move_to(journal)
        self._damaged, self.seen = False, {}
        self._tell_of_damage(aside)

    def _tell_of_damage(self, aside: Path) -> None:
        self.observe(
            Mishap(
                "journal",
                f"the journal was damaged: it is kept as {aside.name}, and what could be read was copied",
            )
        )

    def _thin_pending(self) -> None:
        """If the disk stays full for days, every other position goes before memory does."""
        pending = self.keeper.pending
        periodic = [i for i, event in enumerate(pending) if event.kind in _PERIODIC]
        if len(periodic) > _MOST_PENDING:
            dropped = set(periodic[::2])
            pending[:] = [event for i, event in enumerate(pending) if i not in dropped]
