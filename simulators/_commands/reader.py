"""`vansim reader`: a simulated RFID reader on a pseudo-terminal."""

import argparse
import select
import time
from contextlib import closing

from simulators._pty import Pty
from simulators._reader import MODELS, SimulatedReader
from vanagent._commands._devices import between

_GRAI_PREFIX = "3374257BF40C0E40"  # GS1's example company, asset type 12345. The serial number follows.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", choices=MODELS, default="m5e", help="default: m5e")
    parser.add_argument("--tags", metavar="N", type=between(0, 10_000), default=12, help="default: 12")


def run(args: argparse.Namespace) -> int:
    tags = [(f"{_GRAI_PREFIX}{n:08X}", -45 - n * 7 % 20, 1 + n % 5) for n in range(1, args.tags + 1)]
    reader = SimulatedReader(args.model, lambda antenna, now_s: tags if antenna == 1 else [])
    with closing(Pty(reader.baud)) as pty:
        print(pty.path, flush=True)
        while True:
            select.select([pty], [], [], min(60, max(0, reader.wake_s - time.monotonic())))
            if data := pty.read():
                reader.receive(data, pty.baud, time.monotonic())
            pty.write(reader.transmit(time.monotonic()))
