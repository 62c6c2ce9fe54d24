"""A plan: one van's stops in order."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property
from typing import Literal

from replan import Frontier, TravelSettings
from vanagent._plan.ranges import Range

Priority = Literal["high", "low"]

# A van may run early, but a time of day longer than this before its departure means the next day.
EARLY = timedelta(hours=6)


@dataclass(frozen=True, kw_only=True)
class Place:
    id: str
    lat: float
    lon: float
    radius_m: float
    name: str = ""
    town: str | None = None
    # Latitude and longitude of where the van stands for it. The radius covers that point too.
    park: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Item:
    """Something inside a container. The van only carries it to the log, for the office to trace."""

    epc: str
    gtin: str | None = None
    lot: str | None = None
    expiry: str | None = None
    name: str | None = None
    quantity: str | None = None


@dataclass(frozen=True, kw_only=True)
class Stop(Place):
    deliver: tuple[str, ...] = ()
    items: tuple[Item, ...] = ()
    range: Range | None = None  # For its containers, but for those with one of their own in `ranges`.
    ranges: tuple[tuple[str, Range], ...] = ()
    # By EPC: why a container stays in the van, and when the office lifted its temperature hold.
    holds: tuple[tuple[str, str], ...] = ()
    releases: tuple[tuple[str, datetime], ...] = ()
    priority: Priority = "low"
    service_s: float = 300
    service_rush_s: float = 300
    empties_on_spot: bool = False
    # Service should start between these.
    opens: datetime | None = None
    closes: datetime | None = None
    # Containers of waste, and empties, that are to come aboard here.
    collect: int = 0
    # The van calls at the depot just before, if containers for this stop or a later one wait there.
    via_depot: bool = False
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Times:
    """Stated travel times from one place to each that has them, in their order in the plan."""

    origin: str
    normal_s: tuple[float, ...]
    rush_s: tuple[float, ...]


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
    travel: TravelSettings = field(default_factory=TravelSettings)
    frontiers: tuple[Frontier, ...] = ()
    times: tuple[Times, ...] = ()
    # What the office must know of the van to give it more work.
    capacity: int | None = None
    has: tuple[str, ...] = ()
    back_by: datetime | None = None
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

    @cached_property
    def range_by_epc(self) -> dict[str, Range]:
        usual = {epc: stop.range for stop in self.stops if stop.range for epc in stop.deliver}
        return usual | {epc: limits for stop in self.stops for epc, limits in stop.ranges}

    @cached_property
    def holds(self) -> dict[str, str]:
        """The reason for each container that must stay in the van, by EPC."""
        return {epc: reason for stop in self.stops for epc, reason in stop.holds}

    @cached_property
    def releases(self) -> dict[str, datetime]:
        """The time of each container's release, by EPC. It lifts a temperature hold that began earlier."""
        return {epc: moment for stop in self.stops for epc, moment in stop.releases}


def town_key(town: str) -> str:
    """What is compared to tell whether two places are in the same town."""
    return " ".join(town.casefold().split())


def with_local_offset(moment: datetime, zone: tzinfo) -> datetime:
    """The same instant at a fixed offset, with which sums and comparisons hold across a clock change."""
    local = moment.astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


def next_local_time(time_of_day: time, earliest: datetime, zone: tzinfo) -> datetime:
    """The first moment from `earliest` on at which local clocks show `time_of_day`."""
    moment = datetime.combine(earliest.astimezone(zone).date(), time_of_day, zone)
    if with_local_offset(moment, zone) < earliest:
        moment += timedelta(days=1)
    return with_local_offset(moment, zone)


def moment_on_route(time_of_day: time, departure: datetime, zone: tzinfo) -> datetime:
    """Gives a local time its date, on a route that may run past midnight."""
    return next_local_time(time_of_day, departure - EARLY, zone)
