"""The daemon's only source of time and waiting, so that a simulation can stand in for it."""

import select
import time
from collections.abc import Callable, Sequence
from threading import Thread
from typing import Protocol


class Clock(Protocol):
    def monotonic_s(self) -> float: ...

    def utc_s(self) -> float:
        """The board's idea of the time, which may be years out."""

    def wait(self, fds: Sequence[int], until_s: float) -> None:
        """Returns when one of `fds` can be read, at monotonic time `until_s`, or sooner."""

    def start(self, job: Callable[[], None]) -> None:
        """Runs slow work beside the loop."""


class SystemClock:
    def monotonic_s(self) -> float:
        return time.monotonic()

    def utc_s(self) -> float:
        return time.time()

    def wait(self, fds: Sequence[int], until_s: float) -> None:
        select.select(fds, (), (), max(0.0, until_s - time.monotonic()))

    def start(self, job: Callable[[], None]) -> None:
        # A transfer must not hold up a stop. One that is cut short is simply made again.
        Thread(target=job, daemon=True).start()
