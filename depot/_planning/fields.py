"""Reads cells as people fill them. Each function raises ValueError with words that follow the value."""

import re
from collections.abc import Mapping

from depot._planning.columns import Record
from depot._words import folded
from vanagent._plan import values
from vanagent._plan.model import Priority

DAY_S = 86_400

_YES = {"yes", "y", "true", "1", "x", "si", "s", "verdadero"}
_NO = {"no", "n", "false", "0", "-", "falso"}
_PRIORITIES: Mapping[str, Priority] = {
    **dict.fromkeys(("high", "h", "alta", "alto", "urgent", "urgente"), "high"),
    **dict.fromkeys(("low", "l", "baja", "bajo", "normal"), "low"),
}
_FEATURES = {
    **dict.fromkeys(("cold", "fridge", "frio", "nevera", "refrigerado", "refrigerada"), "refrigerated"),
    **dict.fromkeys(("controlled drugs", "estupefacientes", "controlado", "controlados"), "controlled"),
}
FEATURE_COLUMNS = {
    "refrigerated": "refrigerated, refrigerado, refrigerada, cold, frio, nevera",
    "controlled": "controlled, estupefacientes, controlled drugs, controlado, controlados",
}


def text(cell: str) -> str:
    words = " ".join(cell.split())
    if not words.replace("\xad", "").isprintable():
        raise ValueError("holds a control character")
    return values.text(words)


def number(cell: str, most: float) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        raise ValueError(f"is ambiguous: write {cell.replace('.', '')}, or fewer decimals")
    return values.number(cell, 0, most)


def count(cell: str) -> int:
    if not (result := number(cell, 10_000)).is_integer():
        raise ValueError("is not a whole number")
    return int(result)


def flag(cell: str) -> bool:
    if (word := folded(cell)) not in _YES | _NO:
        raise ValueError("is neither yes nor no")
    return word in _YES


def priority(cell: str) -> Priority:
    if (word := folded(cell)) not in _PRIORITIES:
        raise ValueError("is neither high nor low (alta, baja)")
    return _PRIORITIES[word]


def time_of_day_s(cell: str) -> float:
    """Also reads 9, 9h and 2:30 PM."""
    parts = re.fullmatch(r"(.*?)\s*(?:([ap])\.?\s?m\.?|h)?", values.text(cell).lower(), re.DOTALL)
    assert parts is not None
    clock = values.time_of_day(f"{parts[1]}:00" if parts[1].isdigit() else parts[1])
    hour = clock.hour % 12 + 12 * (parts[2] == "p") if parts[2] else clock.hour
    return hour * 3600 + clock.minute * 60 + clock.second


def duration_s(cell: str, unit_s: int | None = None) -> float:
    """A bare number is in `unit_s`, or else in seconds."""
    if parts := re.fullmatch(r"(\d{1,3}):([0-5]\d):([0-5]\d)", cell):
        result = int(parts[1]) * 3600 + int(parts[2]) * 60 + float(parts[3])
    elif ":" in cell:
        raise ValueError("is ambiguous: write seconds, or a time like 5 min, 4.5 h or 0:05:00")
    elif parts := re.fullmatch(r"([\d.,]+) ?(s|min|h)", cell.lower()):
        result = number(parts[1], DAY_S) * {"s": 1, "min": 60, "h": 3600}[parts[2]]
    else:
        result = number(cell, DAY_S) * (unit_s or 1)
    if result > DAY_S:
        raise ValueError("is longer than a day")
    return result


def longest_s(cell: str, unit_s: int | None = None) -> float:
    """A route is measured in hours, so 4:30 is plain, and a bare 8 is not."""
    if (result := duration_s(f"{cell}:00" if cell.count(":") == 1 else cell, unit_s)) < 60:
        raise ValueError("is under a minute; write a time like 8h, 90min or 4:30")
    return result


def duration_in(record: Record, name: str) -> float | None:
    return record.get(name, lambda cell: duration_s(cell, record.unit_s(name)), None)


def position(record: Record) -> tuple[float, float]:
    lat = record.require("lat", lambda cell: values.number(cell.removesuffix("°"), -180, 180))
    lon = record.require("lon", lambda cell: values.number(cell.removesuffix("°"), -180, 180))
    try:
        return checked_position(lat, lon)
    except ValueError as error:
        raise record.error(f"the position {lat:g}, {lon:g} {error}") from None


def checked_position(lat: float, lon: float) -> tuple[float, float]:
    if abs(lat) > 90:
        raise ValueError("has a latitude past 90: are latitude and longitude swapped?")
    if lat == lon == 0:
        raise ValueError("is what is given for an address that was not found")
    return lat, lon


def features(record: Record, name: str) -> frozenset[str]:
    """Those listed in the column `name`, and those with a column of their own that says yes."""
    words = (word.strip() for word in re.split(r"[,;+/|]", folded(record.get(name, text, ""))))
    listed = {_FEATURES.get(word, word) for word in words if word and word not in _NO}
    return frozenset(listed | {feature for feature in FEATURE_COLUMNS if record.get(feature, flag, False)})


def epcs(cell: str) -> list[str]:
    """One or several. Spaces part them only between whole ones, since an EPC may be written in groups."""
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", cell):
        raise ValueError("was turned into a number by a spreadsheet, and digits are lost: format it as text")
    parts = [part.strip() for part in re.split(r"[,;|\n]", cell) if part.strip()]
    codes = [
        values.epc(word.lstrip("'"))
        for part in parts
        for word in (part.split() if min(map(len, part.split())) >= 16 else [part])
    ]
    if not codes:
        raise ValueError("is not an EPC")
    return codes
