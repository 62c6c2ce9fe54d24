"""The rig, with faults that come and go by the clock."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from math import inf
from pathlib import Path
from random import Random

from drivers._port import Port
from simulators._day.world import World
from simulators._ftp_server import FtpServer
from simulators._rig import Rig
from simulators._soak import disk
from simulators._soak.faults import Fault
from simulators._soak.wires import Wire
from vanagent._plan.model import Plan

_HALF_PLAN_S = 50
_SLOW_SYNC_S = 45


class FaultyRig(Rig):
    server: FtpServer

    def __init__(
        self, world: World, model: str, server: FtpServer, faults: Sequence[Fault], seed: int
    ) -> None:
        self.wires = {"reader": Wire("reader"), "gps": Wire("gps")}
        super().__init__(world, model, self.wires["reader"], self.wires["gps"], server)
        self.active: set[str] = set()
        self._faults = faults
        self._random = Random(f"rig {seed}")
        self._capacity = self.reader.buffer_capacity
        self._step = timedelta(seconds=self._random.choice((-3600, -20, 20, 86_400)))
        self._agenda: list[tuple[float, Callable[[], object]]] = []
        self._contact_flipped = False
        self._door_was_open = False
        self.powered, self._boot_s = False, 0.0
        for fault in faults:
            self.at(fault.start_s, partial(self._switch, fault.name, on=True))
            self.at(fault.end_s, partial(self._switch, fault.name, on=False))

    def at(self, when_s: float, action: Callable[[], object]) -> None:
        self._agenda.append((when_s, action))
        self._agenda.sort(key=lambda item: item[0])

    def open_port(self, path: str, baud: int) -> Port:
        return self.wires[path].open(baud)

    def power_on(self) -> None:
        self.powered, self._boot_s = True, self.world.now_s
        self.reader.brown_out()

    def has(self, name: str) -> bool:
        return any(fault.name == name for fault in self._faults)

    def utc_s(self) -> float:
        if self.has("clock starts in 1970"):
            return self.world.now_s - self._boot_s
        return super().utc_s() + self._step.total_seconds() * ("clock steps" in self.active)

    def start(self, job: Callable[[], None]) -> None:
        def run() -> None:
            disk.set_full(False)  # The depot's server shares this process, and not the van's disk.
            Rig.start(self, job)
            disk.set_full("full disk" in self.active)

        if "FTP slow" in self.active:
            boot_s = self._boot_s
            self.at(
                self.world.now_s + _SLOW_SYNC_S,
                lambda: run() if self.powered and self._boot_s == boot_s else None,
            )
        else:
            run()

    def wait(self, fds: Sequence[int], until_s: float) -> None:
        if "full disk" in self.active:
            disk.set_full(False)
        super().wait(fds, until_s)
        if "full disk" in self.active:
            disk.set_full(True)

    def advance(self, until_s: float) -> None:
        super().advance(until_s)
        while self._agenda and self._agenda[0][0] <= self.world.now_s:
            self._agenda.pop(0)[1]()
            disk.set_full(False)
            self.set_door()

    def next_s(self) -> float:
        return self._agenda[0][0] if self._agenda else inf

    def depot_answers(self) -> bool:
        return super().depot_answers() and "FTP down" not in self.active

    def contact_is_open(self) -> bool:
        if self.world.door_open != self._door_was_open:
            self._door_was_open = self.world.door_open
            for bounce in range(6 * ("door bounces" in self.active)):
                self.at(self.world.now_s + 0.004 * (bounce + 1), self._flip_contact)
        if not self.active.isdisjoint(("door stuck open", "door stuck shut")):
            return "door stuck open" in self.active
        return self.world.door_open != self._contact_flipped

    def publish(self, plan: Plan, path: Path) -> None:
        if self.has("half a plan"):
            path.write_bytes(plan.document[: len(plan.document) // 2])
            self.at(self.world.now_s + _HALF_PLAN_S, lambda: path.write_bytes(plan.document))
        else:
            super().publish(plan, path)

    def gps_bytes(self) -> bytes:
        start = self.world.start
        self.world.start += self._step * ("clock steps" in self.active)
        data = super().gps_bytes()
        self.world.start = start
        return b"" if "GPS falls silent" in self.active else data

    def _switch(self, name: str, *, on: bool) -> None:
        self.active = self.active | {name} if on else self.active - {name}
        self.wires["reader"].set_plugged("reader unplugged" not in self.active)
        self.wires["gps"].set_plugged("GPS unplugged" not in self.active)
        self.reader.overheated = "reader overheats" in self.active
        self.reader.silent = "reader falls silent" in self.active
        self.reader.buffer_capacity = 2 if "reader overflows" in self.active else self._capacity
        if on and name in ("reader browns out", "reader unplugged"):
            self.reader.brown_out()
        elif on and name == "reader corrupts a page":
            self.reader.corrupt_next_page()
        elif on and name == "FTP cuts a transfer":
            self.server.cut_download_after, self.server.cut_upload_after = 300, 3000
        elif on and name == "door bounces":
            self._rattle(name, (0.005, 0.03), (1, 30))  # Potholes.
        elif on and name == "door chatters":
            self._rattle(name, (0.1, 0.8), (0.1, 1.2))  # A magnet that has come loose.

    def _rattle(self, name: str, wrong_s: tuple[float, float], right_s: tuple[float, float]) -> None:
        if name in self.active:
            self._flip_contact()
            end_s = self.world.now_s + self._random.uniform(*wrong_s)
            self.at(end_s, self._flip_contact)
            self.at(end_s + self._random.uniform(*right_s), lambda: self._rattle(name, wrong_s, right_s))

    def _flip_contact(self) -> None:
        self._contact_flipped = not self._contact_flipped
