"""Distances on the sphere."""

from math import asin, cos, radians, sin, sqrt

from vanagent._plan.model import Place

Point = tuple[float, float]  # latitude, longitude

EARTH_RADIUS_M = 6_371_000


def distance_m(a: Point, b: Point) -> float:
    north = sin(radians(b[0] - a[0]) / 2)
    east = sin(radians(b[1] - a[1]) / 2)
    chord = sqrt(north * north + cos(radians(a[0])) * cos(radians(b[0])) * east * east)
    return 2 * EARTH_RADIUS_M * asin(min(1.0, chord))


def away_m(place: Place, point: Point) -> float:
    return distance_m((place.lat, place.lon), point)


def covers(place: Place, point: Point) -> bool:
    return away_m(place, point) <= place.radius_m
