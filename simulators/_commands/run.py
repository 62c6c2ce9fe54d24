"""`vansim run`: plays a scenario against the real daemon."""

import argparse
import json
import math
import tempfile
from pathlib import Path

from rich.console import Console

from simulators._day.language import bundled_names, read_scenario
from simulators._day.world import World
from simulators._phone import LOOPBACK, Phone
from simulators._play import Pace, Play, play
from simulators._screen import Screen
from vanagent._errors import InputError
from vanagent._summary import summarise, summary_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="demo", metavar="SCENARIO",
        help=f"a scenario file, or one of: {', '.join(bundled_names())} (default: demo)",
    )  # fmt: skip
    parser.add_argument("--json", action="store_true", help="print the outcome as one JSON object")
    parser.add_argument(
        "--speed", type=_speed, metavar="N",
        help="N times real time, or max (default: a pace to watch on a terminal, and otherwise max)",
    )  # fmt: skip
    parser.add_argument("--dir", type=Path, help="an empty folder for the van's and the depot's files")
    parser.add_argument("--record", type=Path, metavar="TRACE", help="also write what the daemon observes")
    parser.add_argument(
        "--phone", action="store_true", help="serve the driver's app, and wait until it is opened"
    )
    parser.add_argument(
        "--phone-address", metavar="ADDRESS", help="serve it on this address, not on loopback"
    )


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    if args.dir and args.dir.exists() and any(args.dir.iterdir()):
        raise InputError(f"{args.dir}: the folder is not empty")
    folder = (args.dir or Path(tempfile.mkdtemp(prefix="vansim-"))).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    console = Console(highlight=False, quiet=args.json)
    watched = console.is_terminal and not args.json
    phone = Phone(args.phone_address or LOOPBACK, folder) if args.phone or args.phone_address else None
    speed = _phone_speed if phone else _watching_speed if watched else lambda world: math.inf
    pace = Pace((lambda world: args.speed) if args.speed else speed)
    with Screen(Console(quiet=True, force_terminal=False) if args.json else console) as screen:

        def watch(playing: Play) -> None:
            if phone is not None:
                phone.wait_until_opened(playing)
            screen.show(playing)
            pace(playing.rig.world)

        played = play(scenario, folder, watch, args.record, phone.table if phone else "")
        screen.show(played)
    summary, logs = summarise(played.entries), [str(path) for path in played.logs]
    if args.json:
        print(json.dumps({**summary, "logs": logs, "truth": played.rig.world.truth.as_json()}))
    else:
        print("", *summary_lines(summary), "", sep="\n")
        print("\n".join(f"The van uploaded its log:\n{log}" for log in logs) or "No log reached the depot.")
    return 0 if logs else 1


def _watching_speed(world: World) -> float:
    """Slow where the cargo and the lights change."""
    return 250 if world.leg else 60 if world.at_depot else 25


def _phone_speed(world: World) -> float:
    """Leaves time to read the screen and make a report."""
    return 40 if world.leg else 8 if world.at_depot else 1.5


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0.01 up, or max")
    return speed
