"""Pins on the kernel's GPIO character device. gpiozero's back ends need a Raspberry Pi."""

import os
import select
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from threading import Thread
from typing import NamedTuple

import gpiod
from gpiod.line import Bias, Direction, Edge, Value

from drivers._errors import DeviceError
from drivers._pins import IN_USE, NO_CHIP, NO_SUCH_PIN, Input, Output, Pull

_HEADER_LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")  # On a Pi 5 it may not be chip 0.
_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "none": Bias.DISABLED}


class _Address(NamedTuple):
    chip: Path
    offset: int


class GpiodFactory:
    """A board's `Pins`. A pin is "gpiochip2:5", a line's own name, or a number on the main chip."""

    def __init__(self, folder: Path = Path("/dev")) -> None:
        self._folder = folder
        self._taken: set[_Address] = set()

    def take_input(self, pin: int | str, pull: Pull, on_edge: Callable[[], None]) -> Input:
        settings = gpiod.LineSettings(direction=Direction.INPUT, bias=_BIASES[pull], edge_detection=Edge.BOTH)
        return _WatchedLine(self._free_address(pin), settings, self._taken, on_edge)

    def take_output(self, pin: int | str, *, is_high: bool) -> Output:
        settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value(int(is_high)))
        return _Line(self._free_address(pin), settings, self._taken)

    def _free_address(self, pin: int | str) -> _Address:
        address = self._addresses.get(str(pin))
        if address is None:
            raise DeviceError(NO_SUCH_PIN)
        if address in self._taken:  # The kernel would refuse it too, but as if to another program.
            raise DeviceError(IN_USE)
        return address

    @cached_property
    def _addresses(self) -> dict[str, _Address]:
        """By every name that a line goes by. Each name is given to one line only."""
        labels, line_names = {}, {}
        for path in sorted(self._folder.glob("gpiochip*"), key=lambda path: (len(path.name), path.name)):
            with gpiod.Chip(str(path)) as chip:
                about = chip.get_info()
                labels[path] = about.label
                line_names[path] = [chip.get_line_info(line).name for line in range(about.num_lines)]
        if not labels:
            raise DeviceError(NO_CHIP)
        main = next((path for path, label in labels.items() if label in _HEADER_LABELS), next(iter(labels)))
        addresses: dict[str, _Address] = {}
        for line in range(len(line_names[main])):
            addresses |= dict.fromkeys((str(line), f"GPIO{line}"), _Address(main, line))
        for path in (*reversed(line_names), main):  # The main chip's names win.
            for line, own in enumerate(line_names[path]):
                addresses |= dict.fromkeys(filter(None, (own, f"{path.name}:{line}")), _Address(path, line))
        return addresses


class _Line:
    """One line, held from the kernel. It is in `taken` until it is closed."""

    def __init__(self, address: _Address, settings: gpiod.LineSettings, taken: set[_Address]) -> None:
        self._address, self._taken = address, taken
        self._request = gpiod.request_lines(str(address.chip), {address.offset: settings}, "vanagent")
        taken.add(address)

    def is_high(self) -> bool:
        return self._request.get_value(self._address.offset) == Value.ACTIVE

    def set_high(self, is_high: bool) -> None:
        self._request.set_value(self._address.offset, Value(int(is_high)))

    def close(self) -> None:
        self._taken.discard(self._address)
        self._request.release()


class _WatchedLine(_Line):
    """An input, with a thread that waits for its edges."""

    def __init__(
        self,
        address: _Address,
        settings: gpiod.LineSettings,
        taken: set[_Address],
        on_edge: Callable[[], None],
    ) -> None:
        super().__init__(address, settings, taken)
        self._on_edge, self._stop_fd = on_edge, os.eventfd(0)
        self._thread = Thread(target=self._watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.eventfd_write(self._stop_fd, 1)
        self._thread.join()
        os.close(self._stop_fd)
        super().close()

    def _watch(self) -> None:
        with suppress(OSError):  # The chip has gone. Whoever reads the pin next is told so.
            while self._stop_fd not in select.select([self._request.fd, self._stop_fd], [], [])[0]:
                for _ in self._request.read_edge_events():
                    self._on_edge()
