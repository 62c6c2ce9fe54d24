"""The daemon's loop. It is one thread, and no driver blocks it; only the networks are served beside it."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from drivers._doors import Doors
from drivers._gps import Gps
from drivers._lights import Lights
from drivers._port import Port, open_serial
from drivers._readers import open_reader
from drivers._thermometers import Thermometers
from vanagent._config import Config
from vanagent._core.inputs import Observation, Tick
from vanagent._daemon.agent import Agent
from vanagent._daemon.bell import SYNC, Bell
from vanagent._daemon.board_clock import BoardClock
from vanagent._daemon.clock import Clock
from vanagent._daemon.links import Links
from vanagent._daemon.recording import Recording
from vanagent._daemon.sync import SyncResult, sync
from vanagent._daemon.systemd import Systemd
from vanagent._journal.entry import Entry
from vanagent._journal.files import locked
from vanagent._narration import narrate

_TICK_S = 1.5  # Longer than a GPS's period, so a working one makes ticks needless.

_log = logging.getLogger("vanagent")


class Daemon:
    def __init__(
        self,
        config: Config,
        clock: Clock,
        pin_factory: Any = None,
        *,
        record: Path | None = None,
        set_clock: bool = False,
        open_port: Callable[[str, int], Port] = open_serial,
        on_commit: Callable[[Sequence[Entry]], None] = lambda entries: None,
    ) -> None:
        self._config, self._clock, self._on_commit = config, clock, on_commit
        with ExitStack() as stack:
            stack.enter_context(locked(config.state_dir))
            self._bell = stack.enter_context(closing(Bell(config.state_dir)))
            self._lights = stack.enter_context(closing(Lights(config.lights, pin_factory)))
            self._doors = stack.enter_context(closing(Doors(config.doors, pin_factory, self._bell.ring)))
            self._gps = stack.enter_context(closing(Gps(config.gps, open_port)))
            self._reader = stack.enter_context(closing(open_reader(config.reader, open_port)))
            self._thermometers = Thermometers(config.thermometers, clock.start, self._bell.ring)
            self.agent = stack.enter_context(closing(Agent(config, clock, self._committed)))
            if record:
                stack.enter_context(closing(Recording(record, self.agent)))
            self.links = stack.enter_context(closing(Links(config, self.agent, self.tell, self._bell.ring)))
            self._cleanup = stack.pop_all()
        self._systemd = Systemd()
        self._board_clock = BoardClock() if set_clock else None
        self._stopping = False
        self._tick_s = self._sync_s = 0.0
        self._syncing = self._sync_asked = False
        self._synced: tuple[SyncResult, bool] | None = None
        self._description: str | None = None

    def run(self) -> None:
        self._systemd.notify("READY=1")
        try:
            while not self._stopping:
                self.step()
        finally:
            self._systemd.notify("STOPPING=1")
            self.close()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True
        self._bell.ring()

    def close(self) -> None:
        self._cleanup.close()

    def tell(self, observation: Observation) -> None:
        """Takes in an observation that comes from no driver, such as a report."""
        self.agent.observe(observation)
        self._tick_s = self._clock.monotonic_s() + _TICK_S

    def step(self) -> None:
        """Does all that is due, then waits for more."""
        now_s, core = self._clock.monotonic_s(), self.agent.core
        self._sync_asked |= SYNC in self._bell.heard()
        for device in (self._doors, self._gps, self._reader, self._thermometers):
            for observation in device.poll(now_s):
                self.tell(observation)
        if now_s >= self._tick_s:
            self.tell(Tick())
        if self._board_clock is not None:
            self._board_clock.follow(core.view.clock, self.agent.t)
        self._take_sync()
        self.links.take_requests()
        self._lights.show(core.view.light, now_s)
        self._reader.period_s = core.round_period_s
        if self._reader.description != self._description:
            self._description = self._reader.description
            self.agent.note("reader", self._description)
        self.links.show()
        self.agent.commit_if_due()
        self.links.send()
        self._start_sync(now_s)
        self._systemd.ping(now_s)
        fds = [fd for device in (self._bell, self._gps, self._reader) if (fd := device.fileno()) is not None]
        sleepers = (self._doors, self._gps, self._reader, self._thermometers, self._lights, self._systemd)
        self._clock.wait(fds, min(self._tick_s, *(sleeper.wake_s for sleeper in sleepers)))

    def _committed(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if entry.kind == "closed":
                self._sync_s = 0.0
            if _log.isEnabledFor(logging.INFO) and (line := narrate(entry)):
                _log.info("%s", line)
        self.links.committed()
        self._on_commit(entries)

    def _start_sync(self, now_s: float) -> None:
        depot = self._config.depot
        if depot is None or self._syncing or not (self._sync_asked or now_s >= self._sync_s):
            return
        asked, seen = self._sync_asked, self.agent.seen
        self._syncing, self._sync_asked, self._sync_s = True, False, now_s + self._config.sync_every_s

        def job() -> None:
            result = SyncResult(dict(seen), problems=["the sync failed: see the daemon's messages"])
            try:
                result = sync(self._config, depot, seen)
            finally:
                self._synced = result, asked
                self._bell.ring()

        self._clock.start(job)

    def _take_sync(self) -> None:
        if self._synced is not None:
            (result, asked), self._synced, self._syncing = self._synced, None, False
            self.agent.take_sync(result, asked=asked)
