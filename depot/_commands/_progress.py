"""Shows a planning's progress on standard error: one line on a terminal, or a line now and then in a log."""

import shutil
import sys
import time
from threading import Event

from planner._effort import Progress

_LOG_EVERY_S = 5
_BAR = 16


class ProgressLine:
    def __init__(self, *, is_time: bool, stop: Event) -> None:
        self._unit, self._stop = " s" * is_time, stop
        self._is_terminal = sys.stderr.isatty()
        self._due_s = time.monotonic() + _LOG_EVERY_S

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def fetching(self, share: float) -> None:
        if self._stop.is_set():  # There is no plan to keep yet.
            raise KeyboardInterrupt
        self._show(share, "asking OSRM for travel times")

    def compiling(self) -> None:
        self._draw("")
        print("Compiling the search. This happens once, and takes under half a minute.", file=sys.stderr)

    def searching(self, now: Progress) -> None:
        left_out = f", {now.left_out} left out" * bool(now.left_out)
        self._show(now.share, f"{now.cost:,.0f}{self._unit}, {now.routes} vans{left_out}. Ctrl-C keeps this")

    def _show(self, share: float, text: str) -> None:
        if self._is_terminal:
            self._draw(f"[{'#' * round(share * _BAR):.<{_BAR}}] {share:4.0%}  {text}")
        elif time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _LOG_EVERY_S
            print(f"{share:4.0%}  {text}", file=sys.stderr, flush=True)

    def _draw(self, text: str) -> None:
        if self._is_terminal:
            print(
                f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )
