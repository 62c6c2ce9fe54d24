"""A gpiozero pin factory on the kernel's GPIO character device. gpiozero's own need a Raspberry Pi."""

import os
import select
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Any
from weakref import WeakMethod

import gpiod
from gpiod.line import Bias, Direction, Edge, Value
from gpiozero import BoardInfo, Factory, HeaderInfo, Pin, PinInfo, exc

_HEADER_LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")  # On a Pi 5 it may not be chip 0.
_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}
_EDGES = {"both": Edge.BOTH, "rising": Edge.RISING, "falling": Edge.FALLING, "none": Edge.NONE}


class GpiodFactory(Factory):  # type: ignore[misc]
    """A pin is "gpiochip2:5", a line's own name, or a number on the main chip."""

    def __init__(self, folder: Path = Path("/dev")) -> None:
        super().__init__()
        self._folder = folder
        self._board: Any = None
        self._pins: dict[str, _Line] = {}

    def pin(self, name: int | str) -> "_Line":
        for _, info in self.board_info.find_pin(name):
            if info.name not in self._pins:
                self._pins[info.name] = _Line(self._folder, info)
            return self._pins[info.name]
        raise exc.PinInvalidPin(f"{name} is not a pin")

    def close(self) -> None:
        while self._pins:
            self._pins.popitem()[1].close()

    def ticks(self) -> float:
        return time.monotonic()

    def ticks_diff(self, later: float, earlier: float) -> float:
        return later - earlier

    def _get_board_info(self) -> Any:
        if self._board is None:
            self._board = BoardInfo(**dict.fromkeys(BoardInfo._fields) | {"headers": _headers(self._folder)})
        return self._board


def _headers(folder: Path) -> dict[str, Any]:
    """One for each chip. Each name is given to one line only."""
    labels, line_names = {}, {}
    for path in sorted(folder.glob("gpiochip*"), key=lambda path: (len(path.name), path.name)):
        with gpiod.Chip(str(path)) as chip:
            about = chip.get_info()
            labels[path.name] = about.label
            line_names[path.name] = [chip.get_line_info(line).name for line in range(about.num_lines)]
    if not labels:
        raise exc.BadPinFactory("there is no GPIO chip")
    main = next((chip for chip, label in labels.items() if label in _HEADER_LABELS), next(iter(labels)))
    owners: dict[int | str, tuple[str, int]] = {}
    for line in range(len(line_names[main])):
        owners |= dict.fromkeys((line, str(line), f"GPIO{line}"), (main, line))
    for name in (*reversed(line_names), main):  # The main chip's names win.
        owners |= {own: (name, line) for line, own in enumerate(line_names[name]) if own}
    aliases: dict[tuple[str, int], list[int | str]] = {}
    for alias, owner in owners.items():
        aliases.setdefault(owner, []).append(alias)

    def info(chip: str, line: int) -> Any:
        names = frozenset((f"{chip}:{line}", *aliases.get((chip, line), ())))
        return PinInfo(line, f"{chip}:{line}", names, "", line + 1, 1, frozenset({"gpio"}))

    return {
        chip: HeaderInfo(chip, len(names), 1, {line: info(chip, line) for line in range(len(names))})
        for chip, names in line_names.items()
    }


class _Line(Pin):  # type: ignore[misc]
    """It is taken from the kernel once its direction is known, so an output never shows a wrong level."""

    def __init__(self, folder: Path, info: Any) -> None:
        self._path, self._info = str(folder / info.name.partition(":")[0]), info
        self._request: gpiod.LineRequest | None = None
        self._function, self._pull, self._edges, self._level = "input", "", "both", False
        self._callback: WeakMethod[Callable[[float, bool], None]] | None = None
        self._watcher: tuple[Thread, int] | None = None

    def __repr__(self) -> str:
        return str(self._info.name)

    def close(self) -> None:
        self._stop_watching()
        request, self._request, self._callback = self._request, None, None
        if request is not None:
            request.release()

    def output_with_state(self, state: bool) -> None:
        self._level = bool(state)
        self._set_function("output")

    def _apply(self) -> gpiod.LineRequest:
        if self._function == "output":
            settings = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value(int(self._level)))
        else:
            edges = _EDGES[self._edges if self._callback else "none"]
            bias = _BIASES.get(self._pull, Bias.AS_IS)
            settings = gpiod.LineSettings(direction=Direction.INPUT, bias=bias, edge_detection=edges)
        if self._request is None:
            self._request = gpiod.request_lines(self._path, {self._info.number: settings}, "vanagent")
        else:
            self._request.reconfigure_lines({self._info.number: settings})
        return self._request

    def _get_info(self) -> Any:
        return self._info

    def _get_function(self) -> str:
        return self._function

    def _set_function(self, value: str) -> None:
        if value not in ("input", "output"):
            raise exc.PinInvalidFunction(f"{self} cannot be {value}")
        self._function = value
        self._apply()

    def _get_state(self) -> bool:
        return (self._request or self._apply()).get_value(self._info.number) == Value.ACTIVE

    def _set_state(self, value: bool) -> None:
        if self._function != "output":
            raise exc.PinSetInput(f"{self} is an input")
        self._level = bool(value)
        (self._request or self._apply()).set_value(self._info.number, Value(int(self._level)))

    def _get_pull(self) -> str:
        return self._pull

    def _set_pull(self, value: str) -> None:
        self._pull = value
        self._apply()

    def _get_edges(self) -> str:
        return self._edges

    def _set_edges(self, value: str) -> None:
        self._edges = value
        self._apply()

    def _get_when_changed(self) -> Callable[[float, bool], None] | None:
        return self._callback() if self._callback else None

    def _set_when_changed(self, value: Callable[[float, bool], None] | None) -> None:
        self._stop_watching()
        self._callback = (
            WeakMethod(value) if value else None
        )  # gpiozero's contract: it keeps no device alive.
        request = self._apply()
        if value:
            stop_fd = os.eventfd(0)
            self._watcher = Thread(target=self._watch, args=(request, stop_fd), daemon=True), stop_fd
            self._watcher[0].start()

    def _watch(self, request: gpiod.LineRequest, stop_fd: int) -> None:
        with suppress(OSError):  # The chip has gone. Whoever reads the pin next is told so.
            while stop_fd not in select.select([request.fd, stop_fd], [], [])[0]:
                for event in request.read_edge_events():
                    if callback := self._get_when_changed():
                        callback(event.timestamp_ns / 1e9, event.event_type == event.Type.RISING_EDGE)

    def _stop_watching(self) -> None:
        watcher, self._watcher = self._watcher, None
        if watcher is not None:
            os.eventfd_write(watcher[1], 1)
            watcher[0].join()
            os.close(watcher[1])
