"""`vanagent` on a stand-in for the kernel's GPIO chip, so that another process can work its door.

All else is the van's own code, gpiod included. Each byte on stdin is a new level of the input lines.

Usage: python benchmarks/bench_board.py FOLDER run --config FILE
"""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import gpiod
from gpiod.line import Value

from drivers import _pins
from drivers._gpiod import GpiodFactory
from vanagent.cli import main

LINES = 54  # As on a Raspberry Pi's main chip.


class Request:
    """One line, as `gpiod.request_lines` gives it."""

    fd = 0

    def __init__(self, *_):
        self._value = Value.INACTIVE

    def get_value(self, line):
        return self._value

    def set_value(self, line, value):
        self._value = value

    def read_edge_events(self):
        if not (level := os.read(self.fd, 1)):
            raise OSError("the bench has gone")
        self._value = Value(level[0])
        return [gpiod.EdgeEvent(gpiod.EdgeEvent.Type.RISING_EDGE.value, 0, 0, 1, 1)]

    def reconfigure_lines(self, config):
        pass

    def release(self):
        pass


def chip(path):
    about = SimpleNamespace(label="bench", num_lines=LINES)
    return nullcontext(
        SimpleNamespace(
            get_info=lambda: about, get_line_info=lambda line: SimpleNamespace(name=f"GPIO{line}")
        )
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "gpiochip0").touch()
    gpiod.Chip, gpiod.request_lines = chip, Request
    _pins.board_pins = lambda: GpiodFactory(folder)
    sys.exit(main(sys.argv[2:]))
