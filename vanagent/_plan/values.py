"""Reads a plan's attribute values as people write them.

Each function raises ValueError with words that follow the value in a message: 'lat="x" is not a number'.
"""

import re
from datetime import datetime, time, timedelta, tzinfo
from types import SimpleNamespace
from zoneinfo import ZoneInfo, available_timezones

from vanagent._plan.model import Priority, with_local_offset

MAX_TEXT_CHARACTERS = 200
_MAX_PERIODS = 24
# A Gen2 tag holds an EPC of 1 to 31 words of 16 bits.
_MAX_EPC_DIGITS = 124

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_TIME_OF_DAY = re.compile(r"(\d{1,2})[:.h](\d\d)(?::(\d\d))?", re.ASCII | re.IGNORECASE)
_DATE_AND_TIME = re.compile(
    r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:T|\s+)(\d{1,2}:\d\d[\d:.,]*|\d{4,6})\s*(Z|UTC|[+-][\d:]{2,5})?",
    re.ASCII,
)
_TAG_URI = re.compile(r"urn:epc:tag:([a-z]+-(?:\d+|var)):(.+)", re.IGNORECASE)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def text(value: str) -> str:
    if len(value) > MAX_TEXT_CHARACTERS:
        raise ValueError(f"passes the limit of {MAX_TEXT_CHARACTERS} characters")
    return value


def words(value: str) -> tuple[str, ...]:
    return tuple(sorted({" ".join(word.lower().split()) for word in value.split(",") if word.strip()}))


def number(value: str, least: float, most: float) -> float:
    value = text(value).replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(value):
        raise ValueError("is not a number")
    if _THOUSANDS.fullmatch(value) and float(value.replace(",", "")) <= most:
        raise ValueError(f"is ambiguous: write {value.replace(',', '')} or {value.replace(',', '.')}")
    result = float(value.replace(",", "."))
    if not least <= result <= most:
        raise ValueError(f"is out of range: it must be from {least:,} to {most:,}")
    return result


def whole_number(value: str, least: int, most: int) -> int:
    result = number(value, least, most)
    if not result.is_integer():
        raise ValueError("is not a whole number")
    return int(result)


def celsius(value: str) -> float:
    return number(re.sub(r"\s*[°º]?\s*[cC]?$", "", text(value), count=1), -100, 100)


def flag(value: str) -> bool:
    if value.lower() not in _FLAGS:
        raise ValueError("is neither true nor false")
    return _FLAGS[value.lower()]


def hold(value: str) -> str | None:
    """The reason. An export that fills every column writes "false" or "no" where there is none."""
    return text(value) if _FLAGS.get(value.lower(), True) else None


def priority(value: str) -> Priority:
    if value.lower() not in ("high", "low"):
        raise ValueError("is neither high nor low")
    return "high" if value.lower() == "high" else "low"


def zone(value: str) -> tzinfo:
    try:
        return ZoneInfo(text(value))
    except (KeyError, ValueError, OSError):
        for name in available_timezones():
            if name.lower() == value.lower():
                return ZoneInfo(name)
    raise ValueError("is not a time zone; write one like Europe/Madrid")


def moment(value: str, local: tzinfo | None) -> datetime:
    """A date and time, at the offset that `local` has then. Without `local` it must bring its own."""
    parts = _DATE_AND_TIME.fullmatch(text(value).upper())
    try:
        if parts is None:
            raise ValueError(value)
        year, month, day, clock, offset = parts.groups("")
        clock = f"0{clock}" if clock[1] == ":" else clock
        result = datetime.fromisoformat(f"{year}-{month}-{day}T{clock}{offset.replace('UTC', 'Z')}")
    except ValueError:
        raise ValueError("is not a date and time; write one like 2026-03-02T08:00:00+01:00") from None
    if not 2000 <= result.year <= 2999:
        raise ValueError("is out of range: the year must be from 2000 to 2999")
    if abs(result.utcoffset() or timedelta()) > timedelta(hours=14):
        raise ValueError("has an offset of more than 14 hours")
    if local is None:
        if result.tzinfo is None:
            raise ValueError("has no offset; add one like +01:00, or give the plan a timezone")
        return result
    return with_local_offset(result if result.tzinfo else result.replace(tzinfo=local), local)


def is_time_of_day(value: str) -> bool:
    return _TIME_OF_DAY.fullmatch(value) is not None


def time_of_day(value: str) -> time:
    """24:00 is read as midnight."""
    if parts := _TIME_OF_DAY.fullmatch(value.strip()):
        hour, minute, second = (int(part) for part in parts.groups("0"))
        if (hour, minute, second) <= (24, 0, 0) and minute < 60 and second < 60:
            return time(hour % 24, minute, second)
    raise ValueError("is not a time of day; write one like 09:30")


def periods(value: str) -> tuple[tuple[float, float], ...]:
    """Reads '08:00-10:00 13:00-15:00', or 'none', as seconds after midnight."""
    if value.lower() == "none":
        return ()
    result = []
    joined = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", value)
    for period in re.split(r"[\s,;]+", joined.rstrip(",;")):
        try:
            start_s, end_s = (_seconds(time_of_day(edge)) for edge in period.split("-"))
        except ValueError:
            raise ValueError("is not a list of periods like 08:00-10:00 13:00-15:00, or none") from None
        end_s = end_s or 24 * 3600
        if start_s == end_s:
            raise ValueError(f"has a period of no length, {period}")
        result.append((start_s, end_s))
    if len(result) > _MAX_PERIODS:
        raise ValueError(f"passes the limit of {_MAX_PERIODS} periods")
    return tuple(result)


def _seconds(clock: time) -> int:
    return clock.hour * 3600 + clock.minute * 60 + clock.second


def hex_digits(value: str) -> str:
    digits = re.sub(r"[\s:-]", "", value).upper().removeprefix("0X")
    if not re.fullmatch(r"[0-9A-F]+", digits):
        raise ValueError("is not hex")
    if len(digits) > _MAX_EPC_DIGITS:
        raise ValueError(f"is longer than the {_MAX_EPC_DIGITS} hex digits that a tag holds")
    return digits


def gtin(value: str) -> str:
    """As 14 digits, which is how GS1 compares the four lengths."""
    digits = re.sub(r"[\s-]", "", value)
    if not re.fullmatch(r"[0-9]{8,14}", digits):
        raise ValueError("is not a GTIN of 8 to 14 digits")
    if sum(int(digit) * (3 if place % 2 else 1) for place, digit in enumerate(reversed(digits))) % 10:
        raise ValueError("has the wrong check digit")
    return digits.zfill(14)


def epc(value: str) -> str:
    """Upper-case hex, as the reader reports it."""
    if value.lower().startswith("urn:"):
        return _epc_from_uri(text(value))
    digits = hex_digits(value)
    if len(digits) % 4:
        raise ValueError(f"has {len(digits)} hex digits; an EPC has a multiple of 4, usually 24")
    return digits


def _epc_from_uri(uri: str) -> str:
    parts = _TAG_URI.fullmatch(uri)
    if parts is None:
        # An urn:epc:id: URI lacks the tag's size and filter, so it does not say which bits are on the tag.
        raise ValueError(
            "is not a GS1 tag URI; write hex, or a URI like urn:epc:tag:grai-96:3.0614141.12345.400"
        )
    # Imported late: it compiles large patterns, and most plans are in hex.
    from epcpy.utils.common import ConvertException
    from epcpy.utils.parsers import hex_to_tag_encodable, tag_uri_to_tag_encodable

    coding, fields = parts[1].lower(), parts[2]
    try:
        identity = tag_uri_to_tag_encodable(f"urn:epc:tag:{coding}:{fields}")
        options: dict[str, object] = {"binary_coding_scheme": identity.BinaryCodingScheme(coding)}
        if coding != "gid-96":  # The one scheme with no filter.
            # Each scheme has a filter enum of its own, of which epcpy reads only the value.
            options["filter_value"] = SimpleNamespace(value=fields.partition(".")[0])
        digits: str = identity.hex(**options)
        # epcpy lets some fields overflow into their neighbours, so its answer is read back.
        if hex_to_tag_encodable(digits).tag_uri(**options) == f"urn:epc:tag:{coding}:{fields}":
            return digits
    except (ConvertException, ValueError, LookupError, TypeError, AttributeError):
        pass
    raise ValueError(f"is not a valid {coding} tag URI")
