"""What the core gives out. docs/log.md lists each kind's fields."""

from dataclasses import dataclass
from typing import Literal

from vanagent._core.sensing.clock import Clock

Kind = Literal[
    "boot", "clock", "planned", "refusal", "position", "inventory", "door", "cargo", "deviation",
    "light", "visit", "report", "incident", "remaining", "closed", "health", "receipt", "temperature",
]  # fmt: skip
Value = str | int | float | bool | list[str]


@dataclass(frozen=True, slots=True)
class Event:
    kind: Kind
    route: int
    t: float
    utc_s: float
    fields: dict[str, Value]


class Recorder:
    """Stamps events with their route and time, and holds them until the core hands them out."""

    def __init__(self, clock: Clock, route: int) -> None:
        self.route = route
        self.events: list[Event] = []
        self._clock = clock

    def __call__(self, kind: Kind, /, **fields: Value | None) -> None:
        given = {name: value for name, value in fields.items() if value is not None}
        self.events.append(Event(kind, self.route, self._clock.t, self._clock.utc_s, given))
