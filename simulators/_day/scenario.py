"""What a scenario says. docs/simulator.md has the language."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from vanagent._plan.model import Plan

DEPOT = "depot"
CHANGES = ("order", "collection", "cancel")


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


@dataclass(frozen=True)
class OnTheWay:
    """Something that happens after leaving a place."""

    what: Literal["rest", "theft", "red_light", "report", "depot", "order", "collection", "cancel", "fridge"]
    seconds: float = 0
    stop: str = ""
    text: str = ""
    count: int = 0


@dataclass
class Trip:
    """One route."""

    plan: Plan
    order: list[str]
    at: defaultdict[str, AtPlace] = field(default_factory=lambda: defaultdict(AtPlace))
    after: defaultdict[str, list[OnTheWay]] = field(default_factory=lambda: defaultdict(list))


@dataclass
class Scenario:
    name: str
    start: datetime
    trips: list[Trip]
    reader: str = "m5e"
    noise: float = 0
    seed: int = 1
    follows_replans: bool = True

    @property
    def has_thermometers(self) -> bool:
        return any(trip.plan.range_by_epc for trip in self.trips)

    @property
    def needs_office(self) -> bool:
        return any(each.what in CHANGES for trip in self.trips for way in trip.after.values() for each in way)
