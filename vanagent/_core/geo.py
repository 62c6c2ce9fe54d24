"""Distances on the sphere."""

from math import asin, cos, pi, sin, sqrt

from vanagent._plan.model import Place

Point = tuple[float, float]  # latitude, longitude

EARTH_RADIUS_M = 6_371_000.0
_RADIANS = pi / 180


def distance_m(a: Point, b: Point) -> float:
    north = sin((b[0] - a[0]) * _RADIANS * 0.5)
    east = sin((b[1] - a[1]) * _RADIANS * 0.5)
    chord = sqrt(north * north + cos(a[0] * _RADIANS) * cos(b[0] * _RADIANS) * east * east)
    return 2.0 * EARTH_RADIUS_M * asin(chord if chord < 1.0 else 1.0)


def away_m(place: Place, point: Point) -> float:
    return distance_m((place.lat, place.lon), point)


def off_m(place: Place, point: Point) -> float:
    """How far a van at `point` is from the place, or from where it parks for it if that is nearer."""
    metres = away_m(place, point)
    return metres if place.park is None else min(metres, distance_m(place.park, point))


def covers(place: Place, point: Point) -> bool:
    return off_m(place, point) <= place.radius_m
