"""`vansim live`: the office's control panel beside a driver's phone, with three vans at work."""

import argparse
import os
import signal
import webbrowser
from pathlib import Path
from threading import Event

from simulators._options import a_speed, empty_folder, need_depot_extra


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed", type=a_speed, metavar="N", help="N times real time (default: a pace to watch)"
    )
    parser.add_argument("--dir", type=Path, help="an empty folder for the vans' and the office's files")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    need_depot_extra()
    from simulators._live import live_morning

    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    with live_morning(empty_folder(args.dir), args.speed) as (url, password):
        print(
            f"The morning begins when you open\n{url}\nThe password of admin is {password}. Ctrl-C ends it.",
            flush=True,
        )
        if not args.no_browser and os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
            webbrowser.open(url)
        while not stopping.wait(0.2):
            pass
    return 0
