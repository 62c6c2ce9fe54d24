"""What the travel model is told: places, frontiers, speeds and the local time."""

import math
from dataclasses import dataclass

HOUR_S = 3600
DAY_S = 24 * HOUR_S

# (start, end) in seconds after local midnight. The start is inside and the end is not.
# A period that ends before it starts runs over midnight.
Periods = tuple[tuple[float, float], ...]


def _check_position(lat: float, lon: float) -> None:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        raise ValueError(f"{lat}, {lon} is not a latitude and a longitude")


def _check_not_negative(owner: object, *names: str) -> None:
    for name in names:
        if not 0 <= getattr(owner, name) < math.inf:
            raise ValueError(f"{name} must be a finite number, 0 or more")


@dataclass(frozen=True, kw_only=True)
class Place:
    """A stop or a depot. One with no town is a town of its own."""

    lat: float
    lon: float
    town: str | None = None
    service_s: float = 0
    service_rush_s: float = 0
    # A van that comes sooner waits. It is on the same clock as `Start.at_s`.
    opens_s: float = -math.inf

    def __post_init__(self) -> None:
        _check_position(self.lat, self.lon)
        _check_not_negative(self, "service_s", "service_rush_s")


@dataclass(frozen=True, kw_only=True)
class Frontier:
    """A town's edge, stated instead of worked out from its places."""

    town: str
    lat: float
    lon: float
    radius_m: float

    def __post_init__(self) -> None:
        _check_position(self.lat, self.lon)
        _check_not_negative(self, "radius_m")


@dataclass(frozen=True, kw_only=True)
class TravelSettings:
    """Every figure of the travel model."""

    closer_kmh: float = 35
    closer_rush_kmh: float = 25
    away_kmh: float = 40
    away_rush_kmh: float = 30
    highway_kmh: float = 75
    highway_rush_kmh: float = 50
    rush_periods: Periods = ((8 * HOUR_S, 10 * HOUR_S), (13 * HOUR_S, 15 * HOUR_S))
    service_rush_periods: Periods = ((10 * HOUR_S, 12 * HOUR_S),)
    # How far a frontier lies beyond its town's farthest place.
    frontier_margin_m: float = 200
    # The two places of a two-place town are equally far from its centre: rounding must not pick the speed.
    centre_tolerance_m: float = 1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("_kmh") and not 0 < value < math.inf:
                raise ValueError(f"{name} must be a finite number over 0")
        _check_not_negative(self, "frontier_margin_m", "centre_tolerance_m")
        for start_s, end_s in (*self.rush_periods, *self.service_rush_periods):
            if not (0 <= start_s < DAY_S and 0 <= end_s <= DAY_S) or start_s == end_s:
                raise ValueError(f"({start_s}, {end_s}) is not a period of a day, in seconds")


@dataclass(frozen=True)
class Start:
    """The local time at which a timing starts, in seconds after midnight.

    If summer time starts or ends on the way, local clocks jump by `clock_change_s` once
    `clock_change_after_s` have passed.
    """

    time_of_day_s: float
    clock_change_after_s: float = math.inf
    clock_change_s: float = 0
    # The same moment, counted from any origin that `Place.opens_s` shares.
    at_s: float = 0
