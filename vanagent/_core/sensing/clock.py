"""The time of day on a board that has no clock of its own."""

from dataclasses import dataclass

_STEP_S = 2  # A smaller difference is the delay of the serial line.
_FIXES_TO_STEP = 3  # One sentence with a wrong date must not move the clock.


@dataclass
class Clock:
    """`t` only runs forward, and measures every interval. UTC only labels records and picks plans."""

    t: float = 0.0
    offset_s: float = 0.0
    from_gps: bool = False
    last_gps_utc_s: float = 0.0
    rival_offset_s: float = 0.0
    rival_fixes: int = 0

    @property
    def utc_s(self) -> float:
        return self.t + self.offset_s

    def advance(self, t: float) -> float:
        if t > self.t:
            self.t = float(t)
        return self.t

    def boot(self, board_utc_s: float) -> None:
        # A board that wakes in 1970 is at least as late as the last fix.
        self.offset_s = max(board_utc_s, self.last_gps_utc_s) - self.t
        self.from_gps = False

    def set(self, gps_utc_s: float) -> float | None:
        """Takes the time of a fix. Returns the step, in seconds, when the clock was set by it."""
        offset_s = gps_utc_s - self.t
        step_s = offset_s - self.offset_s
        if self.from_gps:
            if gps_utc_s == self.last_gps_utc_s:
                return None  # A receiver that has hung says the same for ever.
            if abs(step_s) <= _STEP_S:
                self.last_gps_utc_s, self.rival_fixes = gps_utc_s, 0
                return None
            agrees = abs(offset_s - self.rival_offset_s) <= _STEP_S
            self.rival_offset_s, self.rival_fixes = offset_s, self.rival_fixes + 1 if agrees else 1
            if self.rival_fixes < _FIXES_TO_STEP:
                return None
        self.offset_s, self.last_gps_utc_s, self.from_gps, self.rival_fixes = offset_s, gps_utc_s, True, 0
        return step_s
