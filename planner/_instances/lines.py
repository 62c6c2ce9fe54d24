"""What the instance formats share: lines of numbers, and distances on a plane."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from planner._problem import Floats, Order, ProblemError

Rounding = Literal["none", "nearest", "up", "down", "tenths"]

_LARGEST = 1e12


class Line(NamedTuple):
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def error(self, cause: str) -> ProblemError:
        return ProblemError(cause, self.number)

    def numbers(self, least: int, what: str, *, signed: Sequence[int] = ()) -> list[float]:
        """Only the columns in `signed` may be negative."""
        numbers = []
        for column, word in enumerate(self.words):
            try:
                number = float(word)
            except ValueError:
                number = math.nan
            if not abs(number) <= _LARGEST:
                raise self.error(f"{word[:30]!r} is not a number up to {_LARGEST:g}")
            if number < 0 and column not in signed:
                raise self.error(f"{word} cannot be negative")
            numbers.append(number)
        if len(numbers) < least:
            raise self.error(f"expected {what}")
        return numbers

    def is_numbers(self) -> bool:
        return all(word.lstrip("-").replace(".", "", 1).isdigit() for word in self.words)


def split_lines(text: str) -> list[Line]:
    lines = (Line(number, line.strip()) for number, line in enumerate(text.splitlines(), 1))
    return [line for line in lines if line.text and not line.text.startswith("#")]


def first_words(lines: Sequence[Line]) -> list[str]:
    """The lines' ids, of which no two may be alike."""
    seen: dict[str, int] = {}
    for line in lines:
        if (first := seen.setdefault(line.words[0], line.number)) != line.number:
            raise line.error(f"{line.words[0]} appears twice, first on line {first}")
    return list(seen)


def customer(name: str, service: float, **fields: float) -> Order:
    return Order(id=name, service_s=service, service_rush_s=service, **fields)  # type: ignore[arg-type]


def distances(
    points: Sequence[Sequence[float]], rounding: Rounding | None, *, manhattan: bool = False
) -> Floats:
    x, y = np.array(points, dtype=np.float64).T
    matrix = np.empty((1, len(x), len(x)))
    for index, row in enumerate(matrix[0]):
        east, north = x - x[index], y - y[index]
        row[:] = abs(east) + abs(north) if manhattan else np.sqrt(east * east + north * north)
        if rounding == "nearest":
            row[:] = np.floor(row + 0.5)
        elif rounding == "tenths":
            row[:] = np.floor(row * 10) / 10
        elif rounding in ("up", "down"):
            row[:] = np.ceil(row) if rounding == "up" else np.floor(row)
    return matrix
