"""The van as it truly is, and what its sensors would make of it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from math import inf
from typing import Any

from simulators._day.climate import Climate
from simulators._day.radio import Radio
from simulators._day.roads import Leg
from simulators._day.sky import Reading, Sky
from simulators._day.truth import Truth
from vanagent._core.geo import Point
from vanagent._core.inputs import Report
from vanagent._plan.model import Plan

# A stretch of the day. It yields how many seconds pass before its next step.
Steps = Iterator[float]


@dataclass
class World:
    start: datetime
    point: Point
    radio: Radio
    sky: Sky
    climate: Climate | None = None  # Only a van with thermometers has one.
    now_s: float = 0.0
    leg: Leg | None = None
    door_open: bool = False
    shut_s: float = 0.0
    at_depot: bool = True
    doing: str = ""
    truth: Truth = field(default_factory=Truth)
    published: list[Plan] = field(default_factory=list)  # Put on the depot's server, and not yet taken.
    reports: list[Report] = field(default_factory=list)  # Made, and not yet taken.
    advice: Callable[[], list[str]] = list  # The stops that remain, as the van tells its driver.
    held: Callable[[], Collection[str]] = list  # The containers that it tells him to keep aboard.
    changes: list[dict[str, Any]] = field(default_factory=list)  # For the office, and not yet with the van.
    # The plan that the van has, and the places ahead as the phone shows them.
    phone: Callable[[], tuple[Plan, list[str]]] | None = None
    steps: Steps = field(default_factory=lambda: iter(()))
    next_s: float = 0.0  # When the driver next does something; infinite once the day is over.

    @property
    def is_over(self) -> bool:
        return self.next_s == inf

    @property
    def time(self) -> datetime:
        return self.start.astimezone(UTC) + timedelta(seconds=self.now_s)

    def advance(self, to_s: float) -> None:
        while self.next_s <= to_s:
            self.now_s = self.next_s
            self.next_s = round(self.now_s + next(self.steps, inf), 3)
        self.now_s = to_s

    def hear(self, antenna: int = 1) -> list[tuple[str, int, int]]:
        return self.radio.hear(self.now_s, antenna, door_open=self.door_open, driving=self.leg is not None)

    def locate(self) -> Reading | None:
        point, speed_mps = self.leg.at(self.now_s) if self.leg else (self.point, 0.0)
        return self.sky.read(self.now_s, point, speed_mps)
