"""`vansim run`: plays a scenario against the real daemon."""

import argparse
import json
import math
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console

from simulators._day.language import bundled_names, read_scenario
from simulators._day.world import World
from simulators._options import a_speed, empty_folder, need_depot_extra
from simulators._phone import LOOPBACK, Phone, phone_speed
from simulators._play import Pace, Play, play
from simulators._screen import Screen
from vanagent._summary import summarise, summary_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="demo", metavar="SCENARIO",
        help=f"a scenario file, or one of: {', '.join(bundled_names())} (default: demo)",
    )  # fmt: skip
    parser.add_argument("--json", action="store_true", help="print the outcome as one JSON object")
    parser.add_argument(
        "--speed", type=a_speed, metavar="N",
        help="N times real time, or max (default: a pace to watch on a terminal, and otherwise max)",
    )  # fmt: skip
    parser.add_argument("--dir", type=Path, help="an empty folder for the van's and the depot's files")
    parser.add_argument("--record", type=Path, metavar="TRACE", help="also write what the daemon observes")
    parser.add_argument("--depot", action="store_true", help="sync with the real office service, on loopback")
    parser.add_argument(
        "--phone", action="store_true", help="serve the driver's app, and wait until it is opened"
    )
    parser.add_argument(
        "--phone-address", metavar="ADDRESS", help="serve it on this address, not on loopback"
    )


def run(args: argparse.Namespace) -> int:
    scenario, folder = read_scenario(args.scenario), empty_folder(args.dir)
    console = Console(highlight=False, quiet=args.json)
    watched = console.is_terminal and not args.json
    phone = Phone(args.phone_address or LOOPBACK, folder) if args.phone or args.phone_address else None
    speed = phone_speed if phone else _watching_speed if watched else lambda world: math.inf
    pace = Pace((lambda world: args.speed) if args.speed else speed)
    with ExitStack() as stack:
        server, dispatcher, office_says = None, None, []
        if args.depot or scenario.needs_office:
            need_depot_extra()
            from simulators._dispatcher import Dispatcher
            from simulators._office_report import office_lines
            from simulators._served import Enrolled, serving

            service = stack.enter_context(serving(folder / "office", scenario.trips[0].plan))
            server = Enrolled.at(service, scenario.trips[0].plan.van, folder)
            dispatcher = Dispatcher(server)
        with Screen(Console(quiet=True, force_terminal=False) if args.json else console) as screen:

            def watch(playing: Play) -> None:
                if phone is not None:
                    phone.wait_until_opened(playing)
                if dispatcher is not None:
                    dispatcher(playing)
                screen.show(playing)
                pace(playing.rig.world)

            played = play(scenario, folder, watch, args.record, phone.table if phone else "", server)
            screen.show(played)
        if dispatcher is not None:
            office_says = [*dispatcher.lines, *office_lines(service.office, len(played.logs)), ""]
    summary, logs = summarise(played.entries), [str(path) for path in played.logs]
    if args.json:
        print(json.dumps({**summary, "logs": logs, "truth": played.rig.world.truth.as_json()}))
    else:
        print("", *summary_lines(summary), "", *office_says, sep="\n")
        print("\n".join(f"The van uploaded its log:\n{log}" for log in logs) or "No log reached the depot.")
    return 0 if logs else 1


def _watching_speed(world: World) -> float:
    """Slow where the cargo and the lights change."""
    return 250 if world.leg else 60 if world.at_depot else 25
