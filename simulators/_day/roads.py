"""Straight roads, driven with a steady pull away and a steady stop."""

from dataclasses import dataclass
from math import cos, degrees, radians, sqrt

from vanagent._core.geo import EARTH_RADIUS_M, Point, distance_m


def moved(point: Point, east_m: float, north_m: float) -> Point:
    lat = point[0] + degrees(north_m / EARTH_RADIUS_M)
    return lat, point[1] + degrees(east_m / EARTH_RADIUS_M / cos(radians(point[0])))


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


@dataclass
class Leg:
    start: Point
    end: Point
    start_s: float
    top_mps: float
    pull_mps2: float

    def __post_init__(self) -> None:
        self.length_m = max(distance_m(self.start, self.end), 0.01)
        self.top_mps = min(self.top_mps, sqrt(self.length_m * self.pull_mps2))
        self.seconds = self.length_m / self.top_mps + self.top_mps / self.pull_mps2

    def at(self, now_s: float) -> tuple[Point, float]:
        """Position and speed."""
        gone_s = min(now_s - self.start_s, self.seconds)
        left_s = self.seconds - gone_s
        speed_mps = min(self.top_mps, self.pull_mps2 * gone_s, self.pull_mps2 * left_s)
        ramp_m = speed_mps**2 / 2 / self.pull_mps2
        if speed_mps == self.top_mps:
            driven_m = self.top_mps * gone_s - ramp_m
        else:
            driven_m = ramp_m if gone_s < left_s else self.length_m - ramp_m
        return between(self.start, self.end, driven_m / self.length_m), speed_mps
