"""Whether a moment of a route falls in a rush period."""

from bisect import bisect_right

import numpy as np

from replan._inputs import DAY_S, Periods, Start
from replan._travel import Floats, Indices


class Rush:
    """Answers 0 for normal and 1 for rush, which is the row to take from a table of times."""

    def __init__(self, periods: Periods) -> None:
        # Between two neighbouring edges the answer cannot change, however the periods overlap.
        self._edges_s = sorted({edge for period in periods for edge in period})
        self._rows = [int(_covers(periods, moment_s)) for moment_s in (0, *self._edges_s)]
        self._edge_array_s = np.array(self._edges_s, dtype=np.float64)
        self._row_array = np.array(self._rows, dtype=np.intp)

    def row(self, start: Start, elapsed_s: float) -> int:
        local_s = start.time_of_day_s + elapsed_s
        if elapsed_s >= start.clock_change_after_s:
            local_s += start.clock_change_s
        return self._rows[bisect_right(self._edges_s, local_s % DAY_S)]

    def shared_row(self, start: Start, earliest_s: float, latest_s: float) -> int | None:
        """The row of every moment from one to the other, or None if it may change between them."""
        if latest_s >= start.clock_change_after_s > earliest_s:
            return None
        change_s = start.clock_change_s if earliest_s >= start.clock_change_after_s else 0
        first_s = (start.time_of_day_s + earliest_s + change_s) % DAY_S
        span = bisect_right(self._edges_s, first_s)
        end_s = self._edges_s[span] if span < len(self._edges_s) else DAY_S
        return self._rows[span] if first_s + (latest_s - earliest_s) < end_s else None

    def rows(self, start: Start, elapsed_s: Floats) -> Indices:
        local_s = start.time_of_day_s + elapsed_s
        if start.clock_change_s:
            local_s += start.clock_change_s * (elapsed_s >= start.clock_change_after_s)
        return self._row_array[self._edge_array_s.searchsorted(local_s % DAY_S, side="right")]


def _covers(periods: Periods, moment_s: float) -> bool:
    return any(
        start_s <= moment_s < end_s if start_s < end_s else not end_s <= moment_s < start_s
        for start_s, end_s in periods
    )
