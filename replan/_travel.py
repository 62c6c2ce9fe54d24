"""How long a leg takes, at normal and at rush speed.

Positions are unit vectors and a leg is an arc of a great circle, so the poles and the 180th meridian
need no care. Vectors keep x, y, z on their first axis, which lets the other axes broadcast.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from replan._inputs import Frontier, Place, TravelSettings

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

EARTH_RADIUS_M = 6_371_000
# Two places this close are one: the direction between them is rounding noise.
_SAME_SPOT_RAD = 1e-6 / EARTH_RADIUS_M
# Matrices are built this many legs at a time, so that the working arrays stay small.
_BLOCK_LEGS = 16_384


class TravelModel:
    def __init__(
        self, places: Sequence[Place], settings: TravelSettings, frontiers: Sequence[Frontier]
    ) -> None:
        lat = np.radians([place.lat for place in places])
        lon = np.radians([place.lon for place in places])
        self._up = _unit_vectors(lat, lon)
        self._north = _unit_vectors(lat + np.pi / 2, lon)
        self._east = _unit_vectors(np.zeros_like(lat), lon + np.pi / 2)

        numbers: dict[str | int, int] = {}
        self._town = np.array(
            [numbers.setdefault(place.town or index, len(numbers)) for index, place in enumerate(places)]
        )
        stated = {numbers[frontier.town]: frontier for frontier in frontiers if frontier.town in numbers}
        centres = _mean_positions(lat, lon, self._town)
        for town, frontier in stated.items():
            centres[:, town] = np.radians([frontier.lat, frontier.lon])
        self._centre = _unit_vectors(centres[0], centres[1])[:, self._town]

        chord = np.linalg.norm(self._up - self._centre, axis=0)
        self._from_centre_m = 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord / 2, 1))
        radius_m = np.zeros(len(numbers))
        np.maximum.at(radius_m, self._town, self._from_centre_m + settings.frontier_margin_m)
        for town, frontier in stated.items():
            radius_m[town] = frontier.radius_m
        radius = np.minimum(radius_m[self._town] / EARTH_RADIUS_M, np.pi)
        self._sin_radius, self._cos_radius = np.sin(radius), np.cos(radius)
        self._settings = settings
        self._numbers, self._centres, self._radius_m = numbers, centres, radius_m

    def frontiers(self) -> list[Frontier]:
        lat, lon = np.degrees(self._centres).tolist()
        radius_m = self._radius_m.tolist()
        return [
            Frontier(town=town, lat=lat[at], lon=(lon[at] + 180) % 360 - 180, radius_m=radius_m[at])
            for town, at in self._numbers.items()
            if isinstance(town, str)
        ]

    def legs_s(self, starts: Indices, ends: Indices) -> Floats:
        """Seconds from each start to its end (the two broadcast): [0] at normal speed, [1] at rush speed."""
        away_m, closer_m, highway_m = self._split_m(starts, ends)
        speeds = self._settings
        normal = away_m / speeds.away_kmh + closer_m / speeds.closer_kmh + highway_m / speeds.highway_kmh
        rush = (
            away_m / speeds.away_rush_kmh
            + closer_m / speeds.closer_rush_kmh
            + highway_m / speeds.highway_rush_kmh
        )
        return np.stack([normal, rush]) * 3.6

    def matrices_s(self) -> Floats:
        count = len(self._town)
        everywhere = np.arange(count)
        matrices = np.empty((2, count, count))
        rows = max(1, _BLOCK_LEGS // count)
        for first in range(0, count, rows):
            block = slice(first, first + rows)
            matrices[:, block] = self.legs_s(everywhere[block, None], everywhere[None, :])
        return matrices

    def _split_m(self, starts: Indices, ends: Indices) -> tuple[Floats, Floats, Floats]:
        """The metres of each leg that are driven at the away, the closer and the highway speed."""
        axes = self._north[:, starts], self._east[:, starts], self._up[:, starts]
        north, east, up = (_dot(axis, self._up[:, ends]) for axis in axes)
        sine = np.sqrt(north * north + east * east)
        apart = sine > _SAME_SPOT_RAD
        length = np.arctan2(sine * apart, up)
        scale = apart / np.maximum(sine, _SAME_SPOT_RAD)
        heading_north, heading_east = north * scale, east * scale

        def inside_frontier(places: Indices) -> Floats:
            # The leg's great circle cuts a chord from the frontier, centred where it passes the centre.
            north, east, up = (_dot(axis, self._centre[:, places]) for axis in axes)
            middle = np.arctan2(north * heading_north + east * heading_east, up)
            aside = north * heading_east - east * heading_north
            reach = np.sqrt(np.maximum(self._sin_radius[places] ** 2 - aside * aside, 0))
            half = np.arctan2(reach, self._cos_radius[places])
            inside: Floats = np.maximum(np.minimum(middle + half, length) - np.maximum(middle - half, 0), 0)
            return inside

        same_town = self._town[starts] == self._town[ends]
        outward = self._from_centre_m[ends] - self._from_centre_m[starts] > self._settings.centre_tolerance_m
        away = np.where(same_town, length * outward, inside_frontier(starts))
        rest = length - away
        closer = np.where(same_town, rest, np.minimum(inside_frontier(ends), rest))
        return away * EARTH_RADIUS_M, closer * EARTH_RADIUS_M, (rest - closer) * EARTH_RADIUS_M


def _unit_vectors(lat: Floats, lon: Floats) -> Floats:
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _dot(first: Floats, second: Floats) -> Floats:
    product: Floats = first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
    return product


def _mean_positions(lat: Floats, lon: Floats, town: Indices) -> Floats:
    """Each town's mean latitude and longitude."""
    counts = np.bincount(town)
    # Longitudes are averaged as offsets from one of the town's own, in case it spans the 180th meridian.
    anchor = np.empty(len(counts))
    anchor[town] = lon
    offset = (lon - anchor[town] + np.pi) % (2 * np.pi) - np.pi
    return np.stack([np.bincount(town, lat) / counts, anchor + np.bincount(town, offset) / counts])
