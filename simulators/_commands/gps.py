"""`vansim gps`: a simulated GPS receiver on a pseudo-terminal."""

import argparse
import time
from contextlib import closing
from datetime import UTC, datetime
from math import cos, degrees, radians, sin

from simulators._nmea import sentences
from simulators._pty import Pty
from vanagent._commands._devices import between

_RADIUS_M = 500
_EARTH_RADIUS_M = 6_371_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lat", type=between(-85, 85, float), default=43.2405, help="where it starts")
    parser.add_argument("--lon", type=between(-180, 180, float), default=-2.889)
    parser.add_argument(
        "--speed",
        metavar="M/S",
        type=between(0, 100, float),
        default=0,
        help="drive round a circle of 1 km across",
    )
    parser.add_argument("--no-fix", action="store_true", help="see no satellites")


def run(args: argparse.Namespace) -> int:
    start_s = time.monotonic()
    with closing(Pty()) as pty:
        print(pty.path, flush=True)
        while True:
            position = _on_circle(args.lat, args.lon, args.speed * (time.monotonic() - start_s))
            now = datetime.now(UTC).replace(microsecond=0)
            pty.read()  # A client's commands are ignored, and must not fill the line.
            pty.write(sentences(now, None if args.no_fix else position, args.speed, 0.9))
            time.sleep(1.001 - time.time() % 1)


def _on_circle(lat: float, lon: float, driven_m: float) -> tuple[float, float]:
    angle, radius = driven_m / _RADIUS_M, degrees(_RADIUS_M / _EARTH_RADIUS_M)
    lon += radius * sin(angle) / cos(radians(lat))
    return lat + radius * (1 - cos(angle)), (lon + 180) % 360 - 180
