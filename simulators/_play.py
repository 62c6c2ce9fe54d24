"""Plays a scenario against the production daemon, over pseudo-terminals and a real FTP server."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from simulators._day.driver import new_world
from simulators._day.scenario import Scenario
from simulators._day.world import World
from simulators._ftp_server import FtpServer
from simulators._pty import Pty
from simulators._rig import Rig, Server
from vanagent._core.core import Core
from vanagent._daemon.loop import Daemon
from vanagent._journal.entry import Entry
from vanagent._phone.route_view import places_ahead
from vanagent._plan.model import Plan

# A route with cargo left aboard closes after half an hour at the depot.
_LONGEST_WAIT_S = 2400


@dataclass
class Play:
    """A scenario as it is being played."""

    scenario: Scenario
    rig: Rig
    daemon: Daemon
    entries: list[Entry] = field(default_factory=list)

    @property
    def core(self) -> Core:
        return self.daemon.agent.core

    @property
    def logs(self) -> list[Path]:
        return sorted(self.rig.server.logs.glob("*.xml"), key=lambda path: path.stat().st_mtime_ns)


class Pace:
    """Holds simulated time back to a multiple of real time."""

    def __init__(self, speed: Callable[[World], float]) -> None:
        self._speed = speed
        self._now_s, self._due_s = 0.0, time.monotonic()

    def __call__(self, world: World) -> None:
        self._due_s = max(self._due_s, time.monotonic() - 1)  # Time lost is not made up in a rush.
        self._due_s += (world.now_s - self._now_s) / self._speed(world)
        self._now_s = world.now_s
        if (early_s := self._due_s - time.monotonic()) > 0.005:
            time.sleep(early_s)


def play(
    scenario: Scenario,
    folder: Path,
    watch: Callable[[Play], None] = lambda play: None,
    record: Path | None = None,
    tables: str = "",
    server: Server | None = None,
) -> Play:
    """`watch` is called whenever time has moved. `tables` are added to the van's configuration."""
    world, entries = new_world(scenario), list[Entry]()

    def committed(new: Sequence[Entry]) -> None:
        entries.extend(new)

    with ExitStack() as stack:
        server = server or stack.enter_context(FtpServer(folder / "depot"))
        reader_line, gps_line = stack.enter_context(closing(Pty())), stack.enter_context(closing(Pty()))
        rig = Rig(world, scenario.reader, reader_line, gps_line, server)
        config = rig.configure(folder, scenario.trips[0].plan.van, tables)
        daemon = Daemon(config, rig, rig.pins, record=record, on_commit=committed)
        playing = Play(scenario, rig, daemon, entries)
        world.advice = lambda: playing.core.view.remaining
        world.held = lambda: playing.core.view.holds
        world.phone = lambda: _on_the_phone(playing.core)
        world.advance(0)
        rig.set_door()
        over_s = None

        def on_time() -> None:
            nonlocal over_s
            while world.reports:
                daemon.tell(world.reports.pop(0))
            watch(playing)
            if world.is_over:
                over_s = over_s or world.now_s
                time.sleep(0.01 * daemon.links.has_unsent)  # The uplink works in real time.
                if (
                    is_handed_in(daemon) and not daemon.links.has_unsent
                ) or world.now_s > over_s + _LONGEST_WAIT_S:
                    daemon.stop()

        rig.on_time = on_time
        daemon.run()
    return playing


def _on_the_phone(core: Core) -> tuple[Plan, list[str]]:
    assert core.view.plan is not None
    return core.view.plan, places_ahead(core.view, core.view.plan)[0]


def is_handed_in(daemon: Daemon) -> bool:
    """Every route that was driven is closed, and the depot has its log."""
    keeper = daemon.agent.keeper
    return not (keeper.core.view.started or keeper.urgent or keeper.journal.routes_to_upload())
