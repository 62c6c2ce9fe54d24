"""Travel times from an OSRM server's table service."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests

from planner._distance import Position
from planner._problem import Floats
from vanagent._errors import InputError
from vanagent._plan.elements import shorten

# osrm-routed refuses more than --max-table-size squared pairs, and its default is 100.
_BLOCK = 100
_TIMEOUT_S = 60
# OSRM moves each position to the nearest road, however far that is.
_FARTHEST_ROAD_M = 2000


class _TooBigError(Exception):
    pass


def table_s(url: str, points: Sequence[Position], tell: Callable[[float], object] = lambda _: None) -> Floats:
    """[origin, destination], infinite where there is no way. `tell` is given the share that is done."""
    size = _BLOCK
    with requests.Session() as session:
        while True:
            try:
                return _by_blocks(session, url, points, size, tell)
            except _TooBigError:
                if (size := min(size, len(points)) // 2) == 0:
                    raise _error(url, "it refuses even a table of one pair") from None


def _by_blocks(
    session: requests.Session,
    url: str,
    points: Sequence[Position],
    size: int,
    tell: Callable[[float], object],
) -> Floats:
    matrix = np.empty((len(points), len(points)))
    blocks = [slice(first, first + size) for first in range(0, len(points), size)]
    for done, (rows, columns) in enumerate(product(blocks, blocks)):
        tell(done / len(blocks) ** 2)
        origins, ends = points[rows], points[columns]
        answer = _ask(session, url, origins, ends)
        try:
            block = np.array(answer["durations"], dtype=np.float64).reshape(
                len(origins), len(ends)
            )  # Null is NaN.
            for side, lines in (("sources", block), ("destinations", block.T)):
                for line, waypoint in zip(lines, answer.get(side) or (), strict=False):
                    if waypoint.get("distance", 0) > _FARTHEST_ROAD_M:
                        line[:] = np.nan
        except (KeyError, ValueError, TypeError, AttributeError):
            raise _error(url, "its answer has no table of the size asked for") from None
        # Two places on one stretch of road can come out just under zero.
        matrix[rows, columns] = np.where(np.isnan(block), np.inf, np.maximum(block, 0))
    np.fill_diagonal(matrix, 0)
    return matrix


def _ask(session: requests.Session, url: str, origins: Sequence[Position], ends: Sequence[Position]) -> Any:
    # It wants two coordinates at least.
    asked = origins if origins == ends and len(ends) > 1 else [*origins, *ends]
    places = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in asked)
    sources = ";".join(map(str, range(len(origins))))
    destinations = ";".join(map(str, range(len(asked) - len(ends), len(asked))))
    service = url.rstrip("/") if "/table/v1/" in url else f"{url.rstrip('/')}/table/v1/driving"
    try:
        response = session.get(
            f"{service}/{places}?sources={sources}&destinations={destinations}&generate_hints=false",
            timeout=_TIMEOUT_S,
        )
    except requests.Timeout:
        raise _error(url, f"it did not answer in {_TIMEOUT_S} s") from None
    except requests.RequestException:
        raise _error(url, "it cannot be reached") from None
    if response.status_code == requests.codes.request_uri_too_large:
        raise _TooBigError
    try:
        answer = response.json()
        code = answer["code"]
    except (ValueError, KeyError, TypeError):
        raise _error(url, f"its answer, with HTTP status {response.status_code}, is not OSRM's") from None
    if code == "TooBig":
        raise _TooBigError
    if code != "Ok":
        raise _error(url, f"it answers {shorten(str(code))}: {shorten(str(answer.get('message', '')))}")
    return answer


def _error(url: str, cause: str) -> InputError:
    return InputError(f"the OSRM server {urlsplit(url).netloc.rpartition('@')[2]}: {cause}")
