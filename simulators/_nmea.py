"""What a GPS receiver sends."""

from datetime import UTC, datetime
from functools import reduce
from operator import xor


def sentences(time: datetime, position: tuple[float, float] | None, speed_mps: float, hdop: float) -> bytes:
    """One epoch, as RMC and GGA. They are void when there is no position."""
    utc = time.astimezone(UTC)
    clock = f"{utc.hour:02}{utc.minute:02}{utc.second:02}.{utc.microsecond // 1000:03}"
    day = f"{utc.day:02}{utc.month:02}{utc.year % 100:02}"
    if position is None:
        return _sentence(f"GPRMC,{clock},V,,,,,,,{day},,,N") + _sentence(
            f"GPGGA,{clock},,,,,0,00,99.99,,,,,,"
        )
    place = f"{_angle(position[0], 2, 'NS')},{_angle(position[1], 3, 'EW')}"
    knots = abs(speed_mps) * 3600 / 1852
    rmc = f"GPRMC,{clock},A,{place},{knots:.3f},,{day},,,A"
    return _sentence(rmc) + _sentence(f"GPGGA,{clock},{place},1,09,{hdop:.2f},50.0,M,50.0,M,,")


def _angle(degrees: float, digits: int, sides: str) -> str:
    # Rounded before it is split, so that the minutes never read 60.
    whole, rest = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return f"{whole:0{digits}}{rest / 100_000:08.5f},{sides[degrees < 0]}"


def _sentence(text: str) -> bytes:
    body = text.encode()
    return b"$%s*%02X\r\n" % (body, reduce(xor, body))
