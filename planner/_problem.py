"""The one problem model. Any of its features may be used with any other.

Times count from the local midnight before the vans leave. An instance file's are in its own unit.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Periods = tuple[tuple[float, float], ...]

# The travel times of this many orders take 1.6 GB, and the search holds them twice.
MAX_ORDERS = 10_000
MAX_DEPOTS = 200
MAX_VANS = 10_000


class ProblemError(ValueError):
    """What was asked cannot be planned, for a cause that the user can put right."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True, kw_only=True)
class Order:
    id: str
    deliver: float = 0
    collect: float = 0
    service_s: float = 0
    service_rush_s: float = 0
    # Service starts between these. A van that is early waits.
    opens_s: float = 0
    closes_s: float = math.inf
    # For each second by which service starts after `closes_s`. Infinite makes the window hard.
    late_cost: float = math.inf
    # Orders that share one are served by one van, with no other stop between them.
    town: str | None = None
    needs: frozenset[str] = frozenset()
    # Is served first when the vans cannot take everything.
    is_urgent: bool = False


@dataclass(frozen=True, kw_only=True)
class Van:
    """`count` vans that are alike. None is as many as the orders need."""

    id: str = ""
    count: int | None = None
    depot: int = 0
    capacity: float = math.inf
    has: frozenset[str] = frozenset()
    start_s: float = 0
    # From leaving until the route ends, waits included.
    longest_s: float = math.inf
    # An open route ends at its last stop.
    is_open: bool = False
    fixed_cost: float = 0
    cost_per_s: float = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    depots: tuple[str, ...]
    orders: tuple[Order, ...]
    vans: tuple[Van, ...]
    # [rush, origin, destination], over the depots and then the orders. With one layer there is no rush.
    # A forbidden road is infinite.
    travel_s: Floats = field(repr=False)
    rush_periods: Periods = ()
    service_rush_periods: Periods = ()
    # The paper's objective counts it. An instance file's does not.
    counts_service: bool = True

    def __post_init__(self) -> None:
        check_size(len(self.orders), len(self.depots))
        places = len(self.depots) + len(self.orders)
        if self.travel_s.shape not in ((1, places, places), (2, places, places)):
            raise ProblemError(f"{places} places need travel times of {places} by {places}")
        if not self.travel_s.min() >= 0:
            raise ProblemError("a travel time is negative, or not a number")
        if not self.vans or not all(0 <= van.depot < len(self.depots) for van in self.vans):
            raise ProblemError("there must be a van, and each must belong to a depot")
        if len(self.vans) > MAX_VANS:
            raise ProblemError(f"there are more vans than the limit of {MAX_VANS:,}")

    def place(self, order: int) -> int:
        """An order's index in `travel_s`."""
        return len(self.depots) + order


class Route(NamedTuple):
    """By index into the problem's vans and orders."""

    van: int
    orders: tuple[int, ...]


def check_size(orders: int, depots: int) -> None:
    """Call it before making travel times, whose size grows with the square."""
    if orders > MAX_ORDERS:
        raise ProblemError(f"there are more orders than the limit of {MAX_ORDERS:,}")
    if depots > MAX_DEPOTS:
        raise ProblemError(f"there are more depots than the limit of {MAX_DEPOTS:,}")
