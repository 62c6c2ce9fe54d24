"""Refuses positions that are far from the rest, as a slip in a sign or a column makes them."""

from collections.abc import Sequence

import numpy as np

from depot._planning.cells import row_error
from depot._planning.columns import Errors
from depot._planning.orders import Pharmacy
from planner._distance import distances_m
from vanagent._errors import InputError
from vanagent._plan.model import Place

USUAL_REACH_KM = 250

_SPREAD = 4  # In a wide area, the reach is this many times the usual distance.


def check_positions(
    source: str,
    pharmacies: Sequence[Pharmacy],
    depots: Sequence[Place],
    reach_km: float | None,
    *,
    of_depots: bool = True,
) -> None:
    bases = [(depot.lat, depot.lon) for depot in depots]
    points = [(pharmacy.stop.lat, pharmacy.stop.lon) for pharmacy in pharmacies]
    apart_km = distances_m(points, bases) / 1000
    away_km = apart_km.min(axis=1)
    usual_km = float(np.sort(away_km)[(len(points) - 1) // 2])
    limit_km = reach_km or max(USUAL_REACH_KM, _SPREAD * usual_km if usual_km < USUAL_REACH_KM else 0)
    allow = " If it is right, set a longer reach (--reach KM)" * of_depots
    for depot, base, nearest_km in zip(depots, bases, apart_km.min(axis=0), strict=True):
        if of_depots and nearest_km > limit_km and (len(points) > 1 or len(bases) > 1):
            raise InputError(
                f"{source}: the nearest order is {nearest_km:,.0f} km from the depot"
                f" at {depot.lat:g}, {depot.lon:g}:"
                f" {_likely_slip(base, points, limit_km)}, there or in every row?{allow}"
            )
    errors = Errors()
    for index in np.flatnonzero(away_km > limit_km).tolist():
        (lat, lon), pharmacy = points[index], pharmacies[index]
        with errors.gathered():
            raise row_error(
                source,
                pharmacy.row,
                f"{pharmacy.stop.name} at {lat:g}, {lon:g} is far from the rest, {away_km[index]:,.0f} km"
                f" from the depot: {_likely_slip((lat, lon), bases, limit_km)}?{allow}",
            )
    errors.raise_any()


def _likely_slip(point: tuple[float, float], others: Sequence[tuple[float, float]], limit_km: float) -> str:
    lat, lon = point
    slips = {
        "are latitude and longitude swapped": (lon, lat),
        "has the longitude the wrong sign": (lat, -lon),
        "has the latitude the wrong sign": (-lat, lon),
    }
    for slip, mended in slips.items():
        if distances_m([mended], others).min() <= limit_km * 1000:
            return slip
    return "is the position mistyped"
