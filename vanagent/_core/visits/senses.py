"""All that the van senses, gathered for those who read it."""

from dataclasses import dataclass

from vanagent._core.judging.devices import Devices
from vanagent._core.sensing.cargo import Cargo
from vanagent._core.sensing.clock import Clock
from vanagent._core.sensing.doors import Doors
from vanagent._core.sensing.motion import Motion


@dataclass(frozen=True)
class Senses:
    clock: Clock
    motion: Motion
    doors: Doors
    cargo: Cargo
    devices: Devices
