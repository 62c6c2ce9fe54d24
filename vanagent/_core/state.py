"""All that the core remembers. The journal stores it, so a field is only ever added, with a default."""

from dataclasses import dataclass, field

from drivers._observations import Temperature
from vanagent._core.clock import Clock
from vanagent._core.doors import Doors
from vanagent._core.geo import Point
from vanagent._core.motion import Motion
from vanagent._core.presence import Presence
from vanagent._core.route import Route, Visit
from vanagent._plan.model import Place
from vanagent._plan.ranges import Range


@dataclass
class Pause:
    """A spell in which the van could have driven on unseen: what follows may be another visit."""

    shut_t: float
    opened_t: float
    inside: set[str]
    door_open_s: float
    returned: set[str]


@dataclass
class Stay:
    """The visit in progress."""

    visit: Visit
    opened: bool = False  # Cargo has had a way in or out.
    door_t: float | None = None  # Door time is counted up to here.
    moved_t: float | None = None  # When the van moved off. It may yet park again within the place.
    cargo_t: float = 0.0
    out_t: dict[str, float] = field(default_factory=dict)  # When each container that is out went.
    wrong: set[str] = field(default_factory=set)
    pause: Pause | None = None


@dataclass
class ShutHalt:
    """The latest halt at which no door was seen to open."""

    since_t: float
    until_t: float
    point: Point | None
    arrivals: int = 0


@dataclass
class Fault:
    since_t: float
    cause: str
    incident: str | None = None


@dataclass
class Kept:
    """A container aboard whose goods have a temperature range."""

    range: Range
    read_t: float = 0.0
    is_out: bool = False
    out_t: float = 0.0  # When it was last out of range.
    out_s: float = 0.0  # How long it has been, in this spell.
    is_raised: bool = False


@dataclass
class State:
    clock: Clock = field(default_factory=Clock)
    motion: Motion = field(default_factory=Motion)
    doors: Doors = field(default_factory=Doors)
    presence: Presence = field(default_factory=Presence)
    route: Route = field(default_factory=Route)
    stay: Stay | None = None

    boot_id: str = ""
    boot_t: float = 0.0
    boots: int = 0
    incident_count: int = 0
    unsure_until_t: float = 0.0  # The journal was lost, and with it which of the depot's plans were driven.
    waiting: list[str] = field(default_factory=list)  # Keys of the plans not yet driven.
    driven: list[tuple[str, float]] = field(default_factory=list)  # Id and departure of recent plans.
    depot: Place | None = None  # These two outlive the plan that gave them.
    epc_prefix: str = ""

    faults: dict[str, Fault] = field(default_factory=dict)
    round_t: float = 0.0  # The last round that was evidence.
    reading_t: float = 0.0  # Rounds have been evidence since then.
    shut_halt: ShutHalt | None = None
    unchecked_t: float | None = None  # Since then, cargo may have moved unwatched.
    unchecked_rounds: int = 0
    power_gap: bool = False
    gap_to_tell: bool = False

    kept: dict[str, Kept] = field(default_factory=dict)
    temperatures: list[Temperature] = field(default_factory=list)
    temperatures_t: float = 0.0
    temperatures_logged_t: float | None = None

    light: str = ""
    second_t: float = -1.0
    position_t: float | None = None
    inventory_t: float = 0.0
    health_t: float = 0.0
