"""What a scenario says. docs/simulator.md has the language."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Literal

from vanagent._plan.model import Plan

DEPOT = "depot"
CHANGES = ("order", "collection", "cancel")


@dataclass
class Conditions:
    """What the radio is like all day, beyond the noise."""

    walls_db: float = 20  # What shut doors and the walls take off a tag outside. This is a steel van's.
    antennas: int = 1
    gives_strength: bool = True
    has_reference_tag: bool = False
    bursty_share: float = 0  # Of the tags.
    burst_s: float = 3  # On average.
    dip_every_s: float = inf  # On average.


@dataclass(frozen=True)
class Nearby:
    """Other people's containers, beside the van while it stands."""

    what: Literal["pallet", "conveyor", "van"]
    count: int = 0


@dataclass(frozen=True)
class Weakening:
    """A time in which an antenna hears every tag weaker. An infinite loss is a dead antenna."""

    loss_db: float
    seconds: float
    antenna: int | None = None  # None is every one.


@dataclass
class AtPlace:
    """How the driver's work at a place differs from the faultless."""

    leave_out: list[str] = field(default_factory=list)  # At the depot: stops that lose a container each.
    strangers: int = 0
    strangers_taken_back: int = 0
    wrong: list[str] = field(default_factory=list)  # Stops whose container is left here.
    put_back: list[str] = field(default_factory=list)
    forget: int = 0
    shop_shut: bool = False
    empties: int | None = None
    park_m: float | None = None
    no_gps: bool = False
    shut_doors_s: float = 0
    stay_s: float = 0
    also_serve: list[str] = field(default_factory=list)
    report: str | None = None
    nearby: list[Nearby] = field(default_factory=list)
    weakenings: list[Weakening] = field(default_factory=list)


@dataclass(frozen=True)
class OnTheWay:
    """Something that happens after leaving a place."""

    what: Literal[
        "rest", "theft", "red_light", "report", "depot", "order", "collection", "cancel", "fridge",
        "weakening", "dead_tag",
    ]  # fmt: skip
    seconds: float = 0
    stop: str = ""
    text: str = ""
    count: int = 0
    nearby: tuple[Nearby, ...] = ()
    weakening: Weakening | None = None


@dataclass
class Trip:
    """One route."""

    plan: Plan
    order: list[str]
    at: defaultdict[str, AtPlace] = field(default_factory=lambda: defaultdict(AtPlace))
    after: defaultdict[str, list[OnTheWay]] = field(default_factory=lambda: defaultdict(list))
    dead_tags: list[str] = field(default_factory=list)  # The EPCs that never answer.


@dataclass
class Scenario:
    name: str
    start: datetime
    trips: list[Trip]
    reader: str = "m5e"
    noise: float = 0
    seed: int = 1
    follows_replans: bool = True
    vouches: bool = False  # The driver gives his word for each dead tag that he loads or delivers.
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def has_thermometers(self) -> bool:
        return any(trip.plan.range_by_epc for trip in self.trips)

    @property
    def needs_office(self) -> bool:
        return any(each.what in CHANGES for trip in self.trips for way in trip.after.values() for each in way)
