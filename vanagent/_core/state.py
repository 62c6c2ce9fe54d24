"""All that the core remembers. The journal stores it, so a field is only ever added, with a default.

Each field is written by one module, its owner, and may be read by others. A test holds them to that.
"""

from dataclasses import dataclass, field

from vanagent._core.judging.cold import ColdState
from vanagent._core.judging.devices import DevicesState
from vanagent._core.judging.facts import RouteState, VisitsState, Word
from vanagent._core.judging.incidents import IncidentsState
from vanagent._core.judging.judge import JudgeState
from vanagent._core.judging.revisits import Itinerary
from vanagent._core.sensing.cargo import CargoState
from vanagent._core.sensing.clock import Clock
from vanagent._core.sensing.doors import Doors
from vanagent._core.sensing.motion import Motion


@dataclass
class Pace:
    """What the core last showed, and when it last logged what it logs periodically."""

    light: str = ""
    second_t: float = -1.0
    position_t: float | None = None
    inventory_t: float = 0.0
    health_t: float = 0.0


@dataclass(frozen=True)
class State:
    """A part is owned by the module that defines it, or by the one named here."""

    clock: Clock = field(default_factory=Clock)
    motion: Motion = field(default_factory=Motion)
    doors: Doors = field(default_factory=Doors)
    cargo: CargoState = field(default_factory=CargoState)
    devices: DevicesState = field(default_factory=DevicesState)
    cold: ColdState = field(default_factory=ColdState)
    incidents: IncidentsState = field(default_factory=IncidentsState)
    itinerary: Itinerary = field(default_factory=Itinerary)
    judge: JudgeState = field(default_factory=JudgeState)
    visits: VisitsState = field(default_factory=VisitsState)  # visits.visits
    word: Word = field(default_factory=Word)  # visits.reports
    route: RouteState = field(default_factory=RouteState)  # routes.routes
    pace: Pace = field(default_factory=Pace)  # core
