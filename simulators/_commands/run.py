"""`vansim run`: plays a scenario against the real daemon."""

import argparse
import json
import math
import tempfile
from pathlib import Path

from rich.console import Console

from simulators._day.language import bundled_names, read_scenario
from simulators._day.world import World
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


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    if args.dir and args.dir.exists() and any(args.dir.iterdir()):
        raise InputError(f"{args.dir}: the folder is not empty")
    folder = (args.dir or Path(tempfile.mkdtemp(prefix="vansim-"))).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    console = Console(highlight=False, quiet=args.json)
    watched = console.is_terminal and not args.json
    pace = Pace(_watching_speed if watched and not args.speed else lambda world: args.speed or math.inf)
    with Screen(Console(quiet=True, force_terminal=False) if args.json else console) as screen:

        def watch(playing: Play) -> None:
            screen.show(playing)
            pace(playing.rig.world)

        played = play(scenario, folder, watch, args.record)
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


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0.01 up, or max")
    return speed
