"""Sets the board's own clock from the GPS. Certificates are checked against it."""

import logging
import time

from vanagent._core.sensing.clock import Clock

_TOLERANCE_S = 2  # NMEA is no closer, and a time service that agrees is left alone.

_log = logging.getLogger("vanagent")


class BoardClock:
    def __init__(self) -> None:
        self._followed_offset_s: float | None = None

    def follow(self, clock: Clock, t: float) -> None:
        """Acts only when the core has taken a new time from the GPS, so it never fights a time service."""
        if not clock.from_gps or clock.offset_s == self._followed_offset_s:
            return
        self._followed_offset_s, utc_s = clock.offset_s, t + clock.offset_s
        if abs(step_s := utc_s - time.time()) > _TOLERANCE_S:
            try:
                time.clock_settime(time.CLOCK_REALTIME, utc_s)
            except (OSError, OverflowError) as error:
                _log.error("cannot set the board's clock: %s", error)
            else:
                _log.info("set the board's clock from the GPS, by %+.0f s", step_s)
