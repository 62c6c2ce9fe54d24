"""A plan: one van's stops in order."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import Literal

Priority = Literal["high", "low"]


@dataclass(frozen=True, kw_only=True)
class Place:
    id: str
    lat: float
    lon: float
    radius_m: float
    name: str = ""
    town: str | None = None


@dataclass(frozen=True, kw_only=True)
class Stop(Place):
    deliver: tuple[str, ...] = ()
    priority: Priority = "low"
    service_s: float = 300
    service_rush_s: float = 300
    empties_on_spot: bool = False


@dataclass(frozen=True, kw_only=True)
class Break:
    """A halt that is no incident. It is limited to a place, a span of time, or both."""

    lat: float | None = None
    lon: float | None = None
    radius_m: float = 100
    start: datetime | None = None
    end: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    id: str
    van: str
    departure: datetime
    depot: Place
    stops: tuple[Stop, ...]
    revision: int = 1
    timezone: tzinfo = UTC
    epc_prefix: str = ""
    breaks: tuple[Break, ...] = ()
    # The file as it came, for the journal and the log.
    document: bytes = field(default=b"", repr=False, compare=False)

    @cached_property
    def key(self) -> str:
        """Names this revision of this plan."""
        return f"{self.id}#{self.revision}"

    @cached_property
    def stop_by_id(self) -> dict[str, Stop]:
        return {stop.id: stop for stop in self.stops}

    @cached_property
    def stop_by_epc(self) -> dict[str, Stop]:
        return {epc: stop for stop in self.stops for epc in stop.deliver}
