"""NMEA bytes in, fixes out: one for each time of day, however many sentences state it.

pynmea2 checks and splits the sentences. Their fields are judged here, because its `is_valid` rejects good
fixes and passes estimated ones, and its conversions turn bad fields into zeros, strings or late errors.
"""

import re
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import pynmea2

from drivers._observations import Fix

# Binary packets often come right before the `$`, so lines mean nothing.
_SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{3,9}),[ -#%-)+-~]{0,250}\*[0-9A-Fa-f]{2}")
_LONGEST_SENTENCE = 265
_KINDS = (b"RMC", b"GGA", b"GLL", b"GNS", b"ZDA")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{0,3})(\d\d(?:\.\d*)?)")
_NUMBER = re.compile(r"\d{1,6}(?:\.\d*)?|\.\d+")
_MEASURED_QUALITIES = ("1", "2", "3", "4", "5", "9")
_MEASURED_MODES = frozenset("ADPRF")
_UNMEASURED_MODES = ("E", "M", "S", "N")  # Estimated, manual, simulated, none.
_KNOT_MPS = 1852 / 3600
_DAY_MS = 86_400_000
_ROLLOVER_DAYS = 1024 * 7
_ZDA_FRESH_MS = 10_000


@dataclass(frozen=True, slots=True, kw_only=True)
class NmeaFix(Fix):
    """A fix has a UTC time of day even before it has a date. `sent_date` is not corrected for rollover."""

    time_of_day: time
    sent_date: date | None


@dataclass(slots=True)
class _Epoch:
    """What the sentences with one time of day have said."""

    ms: int
    kinds: set[str] = field(default_factory=set)
    position: tuple[float, float] | None = None
    day: date | None = None
    speed_mps: float | None = None
    hdop: float | None = None


class NmeaDecoder:
    """A date before `date_floor` is taken for a week rollover, and moved on by 1024 weeks until it is not."""

    def __init__(self, date_floor: date | None = None) -> None:
        self.heard_sentence = False  # Whether the last `feed` found any with a good checksum.
        self.is_void = False  # Whether the last whole epoch had no position.
        self._date_floor = date_floor
        self._tail = b""
        self._epoch = _Epoch(-1)
        self._usual_kinds: set[str] = set()
        self._given_ms: deque[int] = deque(maxlen=4)  # Some receivers interleave their epochs.
        # Dates with their times of day: the last fix's, and the last ZDA's.
        self._dated: tuple[date, int] | None = None
        self._zda: tuple[date, int] | None = None

    @property
    def holds_fix(self) -> bool:
        """Whether a position is waiting for the rest of its epoch."""
        return self._epoch.position is not None and self._epoch.ms not in self._given_ms

    def feed(self, data: bytes) -> list[NmeaFix]:
        data, end = self._tail + data, 0
        fixes: list[NmeaFix] = []
        self.heard_sentence = False
        for match in _SENTENCE.finditer(data):
            end, address = match.end(), match[1]
            # P begins a maker's own sentence, such as Garmin's PGRMC.
            wanted = address[2:] in _KINDS and not address.startswith(b"P")
            if wanted and (sentence := _parse(match[0])) is not None:
                self.heard_sentence = True
                fixes += self._take(address[2:].decode(), sentence)
            elif not (wanted or self.heard_sentence):
                checksum = pynmea2.NMEASentence.checksum(match[0][1:-3].decode())
                self.heard_sentence = checksum == int(match[0][-2:], 16)
        self._tail = data[max(end, len(data) - _LONGEST_SENTENCE) :]
        return fixes

    def flush(self) -> list[NmeaFix]:
        """Gives up waiting for the rest of the epoch. Call it when the input ends or falls quiet."""
        epoch = self._epoch
        if epoch.position is None:
            self.is_void = bool(epoch.kinds)
            return []
        self.is_void = False
        if epoch.ms in self._given_ms:
            return []
        self._given_ms.append(epoch.ms)
        clock = (datetime.min.replace(tzinfo=UTC) + timedelta(milliseconds=epoch.ms)).time()
        sent_date = self._date_of(epoch)
        day = sent_date and _not_before(self._date_floor, sent_date)
        when = datetime.combine(day, clock, UTC) if day else None
        return [
            NmeaFix(
                when, *epoch.position, epoch.speed_mps, epoch.hdop, time_of_day=clock, sent_date=sent_date
            )
        ]

    def _take(self, kind: str, sentence: Any) -> list[NmeaFix]:
        ms = _time_ms(_text(sentence, "timestamp"))
        if ms is None:
            return []
        fixes = []
        if kind == "ZDA":  # It may state the next epoch's time, so it begins none.
            day = _date(*(_text(sentence, name) for name in ("day", "month", "year")))
            self._zda = (day, ms) if day else None
            if ms != self._epoch.ms:
                return []
        elif ms != self._epoch.ms:
            fixes = self.flush()
            self._usual_kinds, self._epoch = self._epoch.kinds, _Epoch(ms)
        kinds = self._epoch.kinds
        kinds.add(kind)
        if kind != "ZDA":
            self._note(kind, sentence)
        # Whole once it has every figure, or every sentence that the last epoch had.
        if kinds >= {"RMC", "GGA"} or kinds >= self._usual_kinds > set():
            fixes += self.flush()
        return fixes

    def _note(self, kind: str, sentence: Any) -> None:
        """A void sentence may carry stale coordinates and a date in 1980, so nothing is taken from it."""
        epoch = self._epoch
        if not _is_measured(kind, sentence) or (position := _position(sentence)) is None:
            return
        epoch.position = epoch.position or position
        if kind == "RMC":
            stamp, knots = _text(sentence, "datestamp"), _number(_text(sentence, "spd_over_grnd"))
            epoch.day = _date(stamp[:2], stamp[2:4], stamp[4:])
            epoch.speed_mps = None if knots is None else knots * _KNOT_MPS
        elif kind != "GLL" and epoch.hdop is None:
            epoch.hdop = _number(_text(sentence, "horizontal_dil" if kind == "GGA" else "hdop")) or None

    def _date_of(self, epoch: _Epoch) -> date | None:
        if epoch.day is not None:
            self._dated = epoch.day, epoch.ms
        elif self._zda and (epoch.ms - self._zda[1] + _ZDA_FRESH_MS) % _DAY_MS <= 2 * _ZDA_FRESH_MS:
            self._dated = self._zda  # An older one may be from before the receiver knew the time.
        if self._dated is None:
            return None
        day, ms = self._dated
        day += timedelta(days=round((ms - epoch.ms) / _DAY_MS))  # Midnight, crossed either way.
        self._dated = day, epoch.ms
        return day


def _parse(sentence: bytes) -> Any:
    try:
        return pynmea2.parse(sentence.decode(), check=True)
    except pynmea2.ParseError:
        return None


def _text(sentence: Any, name: str) -> str:
    """A field as it was sent. Older receivers leave out the last ones."""
    index, data = sentence.name_to_idx[name], sentence.data
    return data[index].strip() if index < len(data) else ""


def _is_measured(kind: str, sentence: Any) -> bool:
    if kind == "GGA":
        return _text(sentence, "gps_qual").lstrip("0") in _MEASURED_QUALITIES
    if kind == "GNS":  # A letter for each constellation.
        return not _MEASURED_MODES.isdisjoint(_text(sentence, "mode_indicator"))
    mode = _text(sentence, "mode_indicator" if kind == "RMC" else "faa_mode")
    return _text(sentence, "status") == "A" and mode not in _UNMEASURED_MODES


def _position(sentence: Any) -> tuple[float, float] | None:
    lat = _degrees(_text(sentence, "lat"), _text(sentence, "lat_dir"), ("N", "S"), 90)
    lon = _degrees(_text(sentence, "lon"), _text(sentence, "lon_dir"), ("E", "W"), 180)
    return None if lat is None or lon is None or lat == lon == 0 else (lat, lon)


def _degrees(text: str, side: str, sides: tuple[str, str], limit: int) -> float | None:
    match = _ANGLE.fullmatch(text)
    if match is None or side not in sides:
        return None
    minutes = float(match[2])
    degrees = int(match[1] or 0) + minutes / 60
    if minutes > 60 or degrees > limit:
        return None
    return degrees if side == sides[0] else -degrees


def _number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None


def _time_ms(text: str) -> int | None:
    match = _TIME.fullmatch(text)
    if match is None:
        return None
    # A datetime has no leap second, so that is held at the end of its minute.
    return (int(match[1]) * 60 + int(match[2])) * 60_000 + min(round(float(match[3]) * 1000), 59_999)


def _date(day: str, month: str, year: str) -> date | None:
    if not (day.isdigit() and month.isdigit() and year.isdigit() and len(year) in (2, 4)):
        return None
    number = int(year) if len(year) == 4 else 1980 + (int(year) - 80) % 100  # GPS time began in 1980.
    try:
        return date(number, int(month), int(day)) if 1980 <= number < 2200 else None
    except (ValueError, OverflowError):
        return None


def _not_before(floor: date | None, day: date) -> date | None:
    if floor is None or day >= floor:
        return day
    ordinal = floor.toordinal() + (day - floor).days % _ROLLOVER_DAYS
    return date.fromordinal(ordinal) if ordinal <= date.max.toordinal() else None
