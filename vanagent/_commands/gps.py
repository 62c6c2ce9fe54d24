"""`vanagent gps`: shows the fixes from a receiver or an NMEA file."""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from pathlib import Path

from drivers._gps import Gps, GpsSettings
from drivers._gpsd import SCHEME, gpsd_address
from drivers._nmea import NmeaDecoder, NmeaFix
from drivers._observations import Health, NoFix
from vanagent._commands._devices import between, follow
from vanagent._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="PORT_OR_FILE", help="a serial port, gpsd://HOST, or a file of NMEA"
    )
    parser.add_argument(
        "--date-floor", metavar="YYYY-MM-DD", type=_date, help="move earlier dates on by 1024 weeks at a time"
    )
    parser.add_argument("--baud", type=between(300, 921_600), help="the port's rate (default: find it)")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each fix")


def run(args: argparse.Namespace) -> int:
    if args.source.startswith(SCHEME):
        try:
            gpsd_address(args.source)
        except ValueError as error:
            raise InputError(f"the source {error}") from None
    if args.source.startswith(SCHEME) or Path(args.source).is_char_device():
        fixes = _from_port(GpsSettings(args.source, args.baud, args.date_floor))
    else:
        fixes = _from_file(Path(args.source), args.date_floor)
    for fix in fixes:
        print(_as_json(fix) if args.json else _as_text(fix), flush=True)
    return 0


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2026-01-31") from None


def _from_file(path: Path, date_floor: date | None) -> Iterator[NmeaFix]:
    decoder, is_nmea, has_fix = NmeaDecoder(date_floor), False, False
    with path.open("rb", buffering=0) as file:
        while data := file.read(65536):
            fixes = decoder.feed(data)
            is_nmea, has_fix = is_nmea or decoder.heard_sentence, has_fix or bool(fixes)
            yield from fixes
    if not (has_fix or decoder.holds_fix):
        print(
            f"vanagent: {path}: {'no fix' if is_nmea else 'no NMEA sentence with a good checksum'}",
            file=sys.stderr,
        )
    yield from decoder.flush()


def _from_port(settings: GpsSettings) -> Iterator[NmeaFix]:
    """Runs until interrupted, and tells of each change of state on standard error."""
    was_open = is_lost = False
    with closing(Gps(settings)) as gps:
        for observation in follow(gps):
            # A socket is open before anybody has answered it.
            was_open |= gps.fileno() is not None and (
                observation is not None or not settings.port.startswith(SCHEME)
            )
            if isinstance(observation, NmeaFix):
                is_lost = False
                yield observation
            elif isinstance(observation, NoFix) and not is_lost:
                is_lost = True
                print("vanagent: no fix: the antenna needs a view of the sky", file=sys.stderr)
            elif isinstance(observation, Health):
                if observation.fault and not was_open:
                    raise InputError(observation.fault)
                print(f"vanagent: {observation.fault or f'NMEA {gps.description}'}", file=sys.stderr)


def _as_json(fix: NmeaFix) -> str:
    return json.dumps(
        {
            "time": fix.time and fix.time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "time_of_day": fix.time_of_day.isoformat("milliseconds"),
            "lat": round(fix.lat, 9),
            "lon": round(fix.lon, 9),
            "speed": fix.speed_mps and round(fix.speed_mps, 3),
            "hdop": fix.hdop,
        }
    )


def _as_text(fix: NmeaFix) -> str:
    day = fix.time.date().isoformat() if fix.time else "(no date) "
    parts = [f"{day} {fix.time_of_day.isoformat('milliseconds')} UTC", f"{fix.lat:10.6f} {fix.lon:11.6f}"]
    if fix.speed_mps is not None:
        parts.append(f"{fix.speed_mps * 3.6:5.1f} km/h")
    if fix.hdop is not None:
        parts.append(f"HDOP {fix.hdop:g}")
    if fix.time and fix.time.date() != fix.sent_date:
        parts.append(f"(sent as {fix.sent_date})")
    return "  ".join(parts)
