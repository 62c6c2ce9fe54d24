"""Simulated hardware round the production daemon, on a clock that moves only while the daemon waits.

The daemon therefore never falls behind, whatever the speed and the load on the machine.
"""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from gpiozero.pins.mock import MockFactory

from simulators._day.climate import FRIDGE_C, HOLD_C, IDS
from simulators._day.radio import Radio
from simulators._day.world import World
from simulators._nmea import sentences
from simulators._reader import MODELS, SimulatedReader
from vanagent._config import Config, read_config
from vanagent._errors import InputError
from vanagent._plan.model import Plan

DOOR_PIN, RED_PIN, GREEN_PIN = 17, 23, 24
GPS_BAUD = 9600


class Line(Protocol):
    """A device's end of a serial line."""

    @property
    def path(self) -> str: ...

    @property
    def baud(self) -> int: ...

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> object: ...


class Server(Protocol):
    """The depot's end."""

    plans: Path
    logs: Path

    @property
    def table(self) -> str:
        """What a van's configuration needs to reach it."""

    def publish(self, plan: Plan, path: Path) -> None: ...

    def set_reachable(self, is_reachable: bool) -> None: ...


def van_configuration(van: str, radio: Radio, reader_port: str, gps_port: str) -> str:
    """The text of a configuration for the simulated van's own hardware."""
    antennas = list(range(1, radio.conditions.antennas + 1))
    rules = (
        f"[rules]\nreference_epcs = {json.dumps(radio.reference_epcs)}\n\n" if radio.reference_epcs else ""
    )
    return (
        f'van = {json.dumps(van, ensure_ascii=False)}\nstate_dir = "state"\n\n'
        f'[reader]\nport = "{reader_port}"\nantennas = {antennas}\n\n'
        f'[gps]\nport = "{gps_port}"\nbaud = {GPS_BAUD}\n\n'
        f'[[door]]\nname = "rear"\npin = {DOOR_PIN}\n\n'
        f"[lights]\nred_pin = {RED_PIN}\ngreen_pin = {GREEN_PIN}\n\n{rules}"
    )


class Rig:
    """It is the daemon's clock."""

    def __init__(self, world: World, model: str, reader_line: Line, gps_line: Line, server: Server) -> None:
        self.world, self.server = world, server
        self.pins = MockFactory()
        conditions = world.radio.conditions
        if conditions.antennas > MODELS[model].ports:
            raise InputError(
                f"the {model} has too few ports for {conditions.antennas} antennas: add the line `reader m6e`"
            )
        self.reader = SimulatedReader(
            model, lambda antenna, now_s: world.hear(antenna), gives_strength=conditions.gives_strength
        )
        self.on_time: Callable[[], object] = lambda: None
        self._reader_line, self._gps_line = reader_line, gps_line
        self._fix_s = 1.0
        self._w1_folder = Path()
        self._plans_published = 0
        self._woken = False

    def configure(self, folder: Path, van: str, more: str = "") -> Config:
        """Writes the configuration that a technician would, and reads it as the daemon does."""
        path, self._w1_folder = folder / "vanagent.toml", folder / "w1"
        for name, set_c in (("fridge", FRIDGE_C), ("hold", HOLD_C)) if self.world.climate else ():
            (self._w1_folder / IDS[name]).mkdir(parents=True, exist_ok=True)
            more += (
                f'\n[[thermometer]]\nname = "{name}"\nid = "{IDS[name]}"\nset_c = {set_c}\nfolder = "w1"\n'
            )
        self._set_thermometers()
        fitted = van_configuration(van, self.world.radio, self._reader_line.path, self._gps_line.path)
        path.write_text(f"{fitted}{self.server.table}\n{more}", encoding="utf-8")
        return read_config(path)

    def lamps(self) -> tuple[bool, bool]:
        """Whether red and green are lit."""
        return bool(self.pins.pin(RED_PIN).state), bool(self.pins.pin(GREEN_PIN).state)

    def monotonic_s(self) -> float:
        return self.world.now_s

    def utc_s(self) -> float:
        return self.world.time.timestamp()

    def start(self, job: Callable[[], None]) -> None:
        """The depot's Wi-Fi reaches only a van that stands there. Time stands still for the transfer."""
        self.server.set_reachable(self.depot_answers())
        job()
        self._woken = True

    def wait(self, fds: Sequence[int], until_s: float) -> None:
        while not self._exchange() and self.world.now_s < until_s:
            self.advance(until_s)

    def advance(self, until_s: float) -> None:
        """To the next thing that happens."""
        world = self.world
        world.advance(
            max(world.now_s, min(until_s, world.next_s, self._fix_s, self.reader.wake_s, self.next_s()))
        )
        if world.now_s >= self._fix_s:
            self._fix_s += 1
            self._gps_line.write(self.gps_bytes())
            self._woken = True
            if self._fix_s % 5 == 0:
                self._set_thermometers()
        self.set_door()
        self.on_time()

    def set_door(self) -> None:
        """Also call it once the daemon has taken the pin, whose pull-up then reads as an open door."""
        pin, is_open = self.pins.pin(DOOR_PIN), self.contact_is_open()
        if bool(pin.state) != is_open:
            (pin.drive_high if is_open else pin.drive_low)()
            self._woken = True
        while self.world.published:
            self._plans_published += 1
            self.publish(
                self.world.published.pop(0), self.server.plans / f"route-{self._plans_published}.xml"
            )

    # A rig with faults overrides the rest.

    def next_s(self) -> float:
        return float("inf")

    def depot_answers(self) -> bool:
        return self.world.at_depot

    def contact_is_open(self) -> bool:
        return self.world.door_open

    def publish(self, plan: Plan, path: Path) -> None:
        self.server.publish(plan, path)

    def gps_bytes(self) -> bytes:
        seen = self.world.locate()
        if seen is None:
            return sentences(self.world.time, None, 0, 99)
        return sentences(self.world.time, seen.point, seen.speed_mps, seen.hdop)

    def _set_thermometers(self) -> None:
        if (climate := self.world.climate) is not None:
            climate.advance(self.world.now_s, door_open=self.world.door_open)
            for name, device in IDS.items():
                (self._w1_folder / device / "w1_slave").write_text(climate.w1_slave(name))

    def _exchange(self) -> bool:
        """Carries bytes to and from the reader. Returns whether the daemon has anything new."""
        now_s = self.world.now_s
        if data := self._reader_line.read():
            self.reader.receive(data, self._reader_line.baud, now_s)
        if data := self.reader.transmit(now_s):
            self._reader_line.write(data)
        woken, self._woken = self._woken or bool(data), False
        return woken
