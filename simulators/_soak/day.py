"""Runs one day of the production daemon on the faulty rig, booting it again after each power cut."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from simulators._day.driver import new_world
from simulators._day.scenario import Scenario
from simulators._ftp_server import FtpServer
from simulators._play import is_handed_in
from simulators._soak import disk
from simulators._soak.faults import Fault
from simulators._soak.faulty_rig import FaultyRig
from vanagent._daemon.loop import Daemon
from vanagent._journal.entry import Entry

_POWER_FAULTS = ("power cut", "power cut in a commit", "damaged database")
_SHORTEST_TAIL_S, _LONGEST_TAIL_S = 90, 2400


class _PowerCut(BaseException):
    """Not an Exception, so that nothing in the daemon can catch it."""


@dataclass
class Outcome:
    state_dir: Path
    logs_dir: Path
    committed: list[Entry] = field(default_factory=list)  # All that the daemon was told is on the disk.
    damaged_files: list[bytes] = field(default_factory=list)
    faults_left: list[str] = field(default_factory=list)
    handed_in: bool = False
    last_door_s: float = 0


def run_day(scenario: Scenario, faults: Sequence[Fault], seed: int, folder: Path) -> Outcome:
    with FtpServer(folder / "depot") as server:
        try:
            return _Day(scenario, faults, seed, folder, server).run()
        finally:
            disk.set_full(False)


class _Day:
    def __init__(
        self, scenario: Scenario, faults: Sequence[Fault], seed: int, folder: Path, server: FtpServer
    ) -> None:
        self._world = new_world(scenario)
        self._rig = FaultyRig(self._world, scenario.reader, server, faults, seed)
        self._config = self._rig.configure(folder, scenario.trips[0].plan.van)
        self._cuts = [fault for fault in faults if fault.name in _POWER_FAULTS]
        self._random = Random(f"disk {seed}")
        self._outcome = Outcome(self._config.state_dir, server.logs)
        self._image: disk.Image | None = None
        self._over_s: float | None = None

    def run(self) -> Outcome:
        world, rig = self._world, self._rig
        world.advance(0)
        while True:
            daemon = self._boot()
            try:
                while not self._is_over(daemon):
                    self._step(daemon)
            except _PowerCut:
                self._lose_power(daemon)
                continue
            view = daemon.agent.core.view
            self._outcome.faults_left = [f"{name}: {cause}" for name, cause in view.faults.items()]
            if view.since_round_s > 15 or not view.has_fix:
                self._outcome.faults_left.append("no recent read round or fix")
            self._outcome.handed_in = is_handed_in(daemon)
            self._outcome.last_door_s = world.truth.visits[-1]["arrived"]
            daemon.close()
            rig.pins.close()
            return self._outcome

    def _boot(self) -> Daemon:
        rig = self._rig
        rig.power_on()
        # A first boot on a full disk has no journal to start from, and rightly fails.
        disk.set_full("full disk" in rig.active and self._config.state_dir.exists())
        daemon = Daemon(self._config, rig, rig.pins, open_port=rig.open_port, on_commit=self._committed)
        disk.set_full(False)
        rig.set_door()
        disk.set_full("full disk" in rig.active)
        return daemon

    def _step(self, daemon: Daemon) -> None:
        world = self._world
        if self._cuts and world.now_s >= self._cuts[0].start_s and self._image is None:
            self._image = disk.take_image(self._config.state_dir)
            if self._cuts[0].name != "power cut in a commit":
                raise _PowerCut
        while world.reports:
            daemon.tell(world.reports.pop(0))
        daemon.step()

    def _committed(self, entries: Sequence[Entry]) -> None:
        if not self._rig.powered:
            return
        if self._image is not None:
            self._image = disk.torn(self._image, disk.take_image(self._config.state_dir), self._random)
            raise _PowerCut
        self._outcome.committed += entries

    def _lose_power(self, daemon: Daemon) -> None:
        cut, folder, rig = self._cuts.pop(0), self._config.state_dir, self._rig
        disk.set_full(False)
        rig.powered = cut.name == "damaged database"  # That one stops cleanly, to have all in one file.
        image, self._image = self._image, None
        daemon.close()
        rig.powered = False
        if cut.name == "damaged database":
            disk.damage(folder, self._random)
            self._outcome.damaged_files.append(disk.take_image(folder)[0])
        elif image is not None:
            disk.put_image(folder, image)
        back_s = self._world.now_s + cut.end_s - cut.start_s
        while self._world.now_s < back_s:
            rig.wait((), back_s)
        disk.set_full(False)

    def _is_over(self, daemon: Daemon) -> bool:
        world = self._world
        if not world.is_over:
            return False
        self._over_s = self._over_s or world.now_s
        tail_s = world.now_s - self._over_s
        return tail_s > _LONGEST_TAIL_S or (tail_s > _SHORTEST_TAIL_S and is_handed_in(daemon))
