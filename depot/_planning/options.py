"""The options of a planning, which the command, the Plan page and the API all give as text."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

from depot._planning import fields
from depot._planning.cells import Source
from depot._planning.day import Brief
from depot._planning.fleet import read_depot
from planner._problem import MAX_DEPOTS, MAX_VANS, Van
from replan import TravelSettings
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.elements import shorten
from vanagent._plan.model import Place
from vanagent._plan.reading import read_travel_setting
from vanagent._plan.writing import TRAVEL_ATTRIBUTES

_USUAL_START_S = 8 * 3600


def _depots(text: str) -> list[Place]:
    if len(lines := [line for line in text.splitlines() if line.strip()]) > MAX_DEPOTS:
        raise ValueError(f"passes the limit of {MAX_DEPOTS} depots")
    return list(map(read_depot, lines))


def _date(text: str) -> date:
    try:
        return values.moment(f"{text}T12:00Z", None).date()
    except ValueError:
        raise ValueError("is not a date; write one like 2026-03-02") from None


def _distance(text: str) -> str:
    if text.lower() not in ("euclidean", "manhattan"):
        raise ValueError("is neither euclidean nor manhattan")
    return text.lower()


def _travel(text: str) -> TravelSettings:
    stated: dict[str, Any] = {}
    for line in filter(str.strip, text.splitlines()):
        name, _, value = (part.strip() for part in line.partition("="))
        if (setting := TRAVEL_ATTRIBUTES.get(name)) is None:
            raise ValueError(f"is not NAME=VALUE with one of the names {', '.join(TRAVEL_ATTRIBUTES)}")
        stated[setting] = read_travel_setting(setting, value)
    return TravelSettings(**stated)


def an_osrm_url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", text):
        raise ValueError("is not an address like http://localhost:5000")
    return text


# Each option's reader, what its value looks like, and its meaning. One with no such value is a switch.
OPTIONS: Mapping[str, tuple[Callable[[str], Any], str, str]] = {
    "depot": (_depots, "LAT,LON", "where the vans start; repeat it for several, each as NAME=LAT,LON"),
    "capacity": (partial(values.whole_number, least=1, most=10**6), "Q", "the containers that a van holds"),
    "vans": (partial(values.whole_number, least=1, most=MAX_VANS), "N", "the most vans, for each depot"),
    "start": (fields.time_of_day_s, "HH:MM", "when the vans leave (default: 08:00)"),
    "date": (_date, "YYYY-MM-DD", "the day (default: today, unless the start is over 2 hours past)"),
    "timezone": (values.zone, "ZONE", "such as Europe/Madrid (default: this computer's)"),
    "longest": (fields.longest_s, "TIME", "the longest route, such as 8h or 4:30"),
    "van-cost": (fields.duration_s, "TIME", "what taking a van out costs, as time, such as 30min"),
    "open": (fields.flag, "", "routes end at their last stop"),
    "whole-towns": (fields.flag, "", "each town is served by one van, in one go"),
    "late-cost": (partial(fields.number, most=1e6), "X", "makes windows soft: a second late costs X seconds"),
    "epc-prefix": (values.hex_digits, "HEX", "tags that do not start with it are not containers"),
    "reach": (partial(values.number, least=1, most=21_000), "KM", "how far from a depot an order may be"),
    "osrm": (an_osrm_url, "URL", "take travel times from this OSRM server"),
    "distance": (_distance, "KIND", "take travel times from euclidean or manhattan distance"),
    "speed": (partial(values.number, least=1, most=200), "KMH", "for --distance (default: 35)"),
    "rush-factor": (partial(values.number, least=0.1, most=10), "X", "stretches those times in rush hours"),
    "travel": (_travel, "NAME=VALUE", "a figure of the travel model, such as highway=90; may be repeated"),
}
FILES = {
    "fleet": "the vans, a row each",
    "packing": "each pharmacy's EPCs",
    "matrix": "take travel times from this matrix",
    "rush-matrix": "the same, for rush hours",
    "forbidden": "roads that no van may take",
}
_NEEDS = {"speed": ["distance"], "rush-matrix": ["matrix"], "rush-factor": ["matrix", "osrm", "distance"]}
_RIVALS = (("matrix", "osrm", "distance"), ("rush-matrix", "rush-factor"), ("fleet", "vans"))


def make_brief(
    orders: Source, texts: Mapping[str, str], files: Mapping[str, Source], van_names: Sequence[str] = ()
) -> Brief:
    """An empty text counts as left out."""
    given = {}
    for name, (read, _, _) in OPTIONS.items():
        if text := texts.get(name, "").strip():
            try:
                given[name] = read(text)
            except ValueError as error:
                raise InputError(f'{name} "{shorten(" ".join(text.split()))}" {error}') from None
    _check_together({*given, *files})
    van = Van(
        count=len(van_names) or given.get("vans"),
        capacity=given.get("capacity", math.inf),
        start_s=given.get("start", _USUAL_START_S),
        longest_s=given.get("longest", math.inf),
        is_open=given.get("open", False),
        fixed_cost=given.get("van-cost", 0),
    )
    return Brief(
        orders=orders,
        depots=given.get("depot", ()),
        van=van,
        van_names=van_names,
        fleet=files.get("fleet"),
        packing=files.get("packing"),
        day=given.get("date"),
        zone=given.get("timezone"),
        whole_towns=given.get("whole-towns", False),
        late_cost=given.get("late-cost", math.inf),
        reach_km=given.get("reach"),
        epc_prefix=given.get("epc-prefix", ""),
        matrix=files.get("matrix"),
        osrm_url=given.get("osrm"),
        distance=given.get("distance"),
        speed_kmh=given.get("speed", Brief.speed_kmh),
        rush_matrix=files.get("rush-matrix"),
        rush_factor=given.get("rush-factor", 1),
        forbidden=files.get("forbidden"),
        travel=given.get("travel", TravelSettings()),
    )


def _check_together(names: set[str]) -> None:
    for name, needed in _NEEDS.items():
        if name in names and names.isdisjoint(needed):
            raise InputError(f"{name} has no effect without {' or '.join(needed)}")
    for rivals in _RIVALS:
        if len(both := [name for name in rivals if name in names]) > 1:
            raise InputError(f"give either {both[0]} or {both[1]}, not both")
