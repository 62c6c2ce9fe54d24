"""A container's temperature range, and which of a van's thermometers speak for it."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Range:
    """Either limit may be absent. The limits themselves are within it."""

    min_c: float | None = None
    max_c: float | None = None

    @classmethod
    def between(cls, min_c: float | None, max_c: float | None) -> "Range | None":
        """None when neither is given."""
        if min_c is not None and max_c is not None and min_c >= max_c:
            raise ValueError(f"the lowest temperature, {min_c:g} °C, must be below the highest, {max_c:g} °C")
        return None if min_c is None and max_c is None else cls(min_c, max_c)

    def within(self, other: "Range | None") -> "Range":
        """What suits the goods of both."""
        both = (self, other or self)
        min_c = max((each.min_c for each in both if each.min_c is not None), default=None)
        max_c = min((each.max_c for each in both if each.max_c is not None), default=None)
        if min_c is not None and max_c is not None and min_c >= max_c:
            raise ValueError(f"goods for {other} and for {self} cannot travel together")
        return Range(min_c, max_c)

    def __str__(self) -> str:
        if self.min_c is None:
            return f"≤ {self.max_c:g} °C"
        if self.max_c is None:
            return f"≥ {self.min_c:g} °C"
        between = " … " if self.min_c < 0 else "\N{EN DASH}"  # A dash would read as a sign.
        return f"{self.min_c:g}{between}{self.max_c:g} °C"

    def excess_c(self, celsius: float) -> float:
        """How far outside the range this is."""
        below = 0 if self.min_c is None else self.min_c - celsius
        return max(0, below, 0 if self.max_c is None else celsius - self.max_c)

    def thermometers(self, set_points_c: Mapping[str, float]) -> list[str]:
        """The van cannot see where a container stands, so it takes the compartment that suits it best.

        Of several that suit, that is the warmest: nobody refrigerates what needs no cold.
        """
        best_c = min(set_points_c.values(), key=lambda set_c: (self.excess_c(set_c), -set_c), default=None)
        return [name for name, set_c in set_points_c.items() if set_c == best_c]
