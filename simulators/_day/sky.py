"""What the GPS receiver makes of the van's true position."""

from dataclasses import dataclass
from math import cos, pi, sin, sqrt
from random import Random

from simulators._day.roads import moved
from vanagent._core.geo import Point

_DRIFT_KEPT = 0.97  # From one second to the next.


@dataclass(frozen=True, slots=True)
class Reading:
    point: Point
    speed_mps: float
    hdop: float


class Sky:
    def __init__(self, noise: float, seed: int) -> None:
        self.blocked = False
        self._noise, self._random = noise, Random(f"sky {seed}")
        self._drift_m = self._jump_m = (0.0, 0.0)
        self._jump_until_s = self._outage_until_s = 0.0

    def read(self, now_s: float, point: Point, speed_mps: float) -> Reading | None:
        """Call it once a second."""
        noise, random = self._noise, self._random
        if not noise:
            return None if self.blocked else Reading(point, speed_mps, 0.9)
        kick_m = 3 * noise * sqrt(1 - _DRIFT_KEPT**2)
        east_m, north_m = self._drift_m = (
            self._drift_m[0] * _DRIFT_KEPT + random.gauss(0, kick_m),
            self._drift_m[1] * _DRIFT_KEPT + random.gauss(0, kick_m),
        )
        if random.random() < 0.001 * noise:
            self._outage_until_s = now_s + random.uniform(3, 30)
        if random.random() < 0.01 * noise:
            angle, far_m = random.uniform(0, 2 * pi), random.uniform(40, 200)
            self._jump_m = far_m * cos(angle), far_m * sin(angle)
            self._jump_until_s = now_s + random.choice((1, 1, 1, 2, 3, 6))
        if self.blocked or now_s < self._outage_until_s:
            return None
        if now_s < self._jump_until_s:
            point = moved(point, *self._jump_m)
            return Reading(point, speed_mps + random.uniform(0, 4), random.uniform(1.5, 7))
        speed_mps = abs(speed_mps + random.gauss(0, 0.3 * sqrt(noise)))
        return Reading(moved(point, east_m, north_m), speed_mps, random.uniform(0.8, 1.8))
