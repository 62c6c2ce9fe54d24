"""Distances between positions on the Earth."""

from collections.abc import Sequence

import numpy as np

from planner._problem import Floats
from replan._travel import EARTH_RADIUS_M

Position = tuple[float, float]  # Latitude and longitude.


def distances_m(origins: Sequence[Position], ends: Sequence[Position], *, manhattan: bool = False) -> Floats:
    """[origin, end]: straight over the sphere, or else north or south plus east or west."""
    lat, lon = np.radians(np.array(ends, dtype=np.float64)).T
    cosine = np.cos(lat)
    matrix = np.empty((len(origins), len(ends)))
    for row, (from_lat, from_lon) in zip(matrix, np.radians(np.array(origins)), strict=True):
        north, east = lat - from_lat, (lon - from_lon + np.pi) % (2 * np.pi) - np.pi
        if manhattan:
            row[:] = abs(north) + abs(east) * np.cos((lat + from_lat) / 2)
        else:
            haversine = np.sin(north / 2) ** 2 + np.cos(from_lat) * cosine * np.sin(east / 2) ** 2
            row[:] = 2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    matrix *= EARTH_RADIUS_M
    return matrix
