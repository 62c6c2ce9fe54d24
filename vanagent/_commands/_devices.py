"""What the commands that talk to one device share."""

import argparse
import select
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

T_co = TypeVar("T_co", covariant=True)


class Driver(Protocol[T_co]):
    @property
    def wake_s(self) -> float: ...

    def poll(self, now_s: float) -> Sequence[T_co]: ...

    def fileno(self) -> int | None: ...

    def close(self) -> None: ...


def follow(driver: Driver[T_co]) -> Iterator[T_co | None]:
    """Runs a driver on the real clock. None comes at least once a second, so the caller can give up."""
    while True:
        yield from driver.poll(time.monotonic())
        yield None
        fd = driver.fileno()
        select.select([] if fd is None else [fd], [], [], min(1, max(0, driver.wake_s - time.monotonic())))


def between(least: float, most: float, kind: type[float] = int) -> Callable[[str], float]:
    """An argparse type for a number with limits."""

    def convert(text: str) -> float:
        try:
            if least <= (number := kind(text)) <= most:
                return number
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {noun} from {least} to {most}")

    return convert
