"""How long a search may run, and what it tells meanwhile."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import NamedTuple

USUAL_SECONDS = 10


class Progress(NamedTuple):
    share: float
    # Of the best solution so far.
    cost: float
    routes: int
    left_out: int


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The search ends at whichever limit comes first. With `iterations` alone, it is the same every time."""

    seconds: float | None = None
    iterations: int | None = None  # For each thread.
    seed: int = 0
    threads: int = field(default_factory=all_cores)
    tell: Callable[[Progress], object] | None = None
    # Set it, and the best solution so far is returned.
    stop: Event = field(default_factory=Event)

    @property
    def limit_s(self) -> float:
        if self.seconds is not None:
            return self.seconds
        return math.inf if self.iterations else USUAL_SECONDS
