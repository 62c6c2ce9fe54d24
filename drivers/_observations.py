"""What the drivers report. The time of an observation travels beside it, not in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

# EPC in upper-case hex, RSSI in dBm (None if the reader gives none), read count, antenna.
# A plain tuple: there are thousands a minute.
TagRead = tuple[str, int | None, int, int]


def stronger(one_dbm: int | None, other_dbm: int | None) -> int | None:
    """The stronger of two reads' strengths, either of which may be unknown."""
    return one_dbm if other_dbm is None else other_dbm if one_dbm is None else max(one_dbm, other_dbm)


@dataclass(frozen=True, slots=True)
class Round:
    """One read round. One that failed part-way or overflowed is not `complete`: it proves no absence."""

    reads: Sequence[TagRead]
    complete: bool = True


@dataclass(frozen=True, slots=True)
class Fix:
    """A valid position. `time` is UTC, and None until the receiver has sent a date."""

    time: datetime | None
    lat: float
    lon: float
    speed_mps: float | None = None
    hdop: float | None = None


@dataclass(frozen=True, slots=True)
class NoFix:
    """The receiver works, and does not know where it is."""


@dataclass(frozen=True, slots=True)
class Door:
    name: str
    open: bool


@dataclass(frozen=True, slots=True)
class Temperature:
    """`celsius` is None when it could not be read. `set_c` is what its compartment is kept at."""

    name: str
    celsius: float | None
    set_c: float = 20


@dataclass(frozen=True, slots=True)
class Temperatures:
    """Every thermometer that is fitted, so that a dead one's cargo is not judged by another."""

    readings: Sequence[Temperature]


@dataclass(frozen=True, slots=True)
class Health:
    """A device stopped working, with the cause in a technician's words, or works again (`fault` is None)."""

    device: str
    fault: str | None
