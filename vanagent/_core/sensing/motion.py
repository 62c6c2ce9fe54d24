"""Whether the van is halted or driving, and where, from fixes that drift, jump and go missing.

A halted van has driven off only when several fixes in a row agree with each other in both speed and
displacement. A multipath jump has displacement without a track, and a stuck speed has no displacement.
"""

from dataclasses import dataclass, field
from math import inf

from drivers._observations import Fix
from vanagent._core.geo import Point, distance_m

TOP_SPEED_MPS = 25  # Bounds how far a van can get unseen, averaged from a halt to a halt.

_OUTAGE_S = 12  # Longer than the slowest receiver's period.
_PARKED_OUTAGE_S = 60
_FIX_FRESH_S = 3
_SHORTEST_PERIOD_S = 0.4  # Faster fixes add noise and no knowledge.
_SPOT_M = 40  # Drift of a standing receiver stays inside this.
_SPOT_SAMPLES = 64
_TRACK_WEIGHT = 6
_SPEED_WINDOW_S = 4
_STILL_M, _STILL_S = 10, 15
_SAME_PLACE_M = 150
_FROZEN_S, _FROZEN_MPS = 8, 2.5  # A receiver may hold its position while it stands, but not at this speed.


@dataclass
class Sample:
    t: float
    point: Point
    speed_mps: float = 0.0


@dataclass
class Run:
    """Fixes in a row that all claim speed and follow from each other."""

    start: Sample
    fixes: int = 1
    travelled_m: float = 0.0


@dataclass
class Halt:
    since_t: float = 0.0
    spot: Point | None = None  # Median of the halt's fixes; None until there is one.
    samples: list[Point] = field(default_factory=list)
    on_spot_t: float = 0.0
    off_spot_t: float | None = None
    crept_m: float = 0.0
    unseen: bool = False  # An outage has passed since the van was last seen on the spot.
    run: Run | None = None

    def add(self, point: Point) -> None:
        if len(self.samples) < _SPOT_SAMPLES:
            self.samples.append(point)
            count = len(self.samples)
            if count < 4 or count % 8 == 0 or count == _TRACK_WEIGHT:
                lats, lons = map(sorted, zip(*self.samples, strict=True))
                self.spot = lats[(count - 1) // 2], lons[(count - 1) // 2]


@dataclass
class Motion:
    halt: Halt | None = field(default_factory=Halt)  # None while driving.
    drove_t: float = 0.0
    drove_unseen: bool = False  # The van left during an outage, so `drove_t` is only a bound.
    noticed_t: float = 0.0  # When it was found to have left.
    point: Point | None = None  # The last position to be trusted.
    odometer_m: float = 0.0
    last: Sample | None = None
    interrupted: bool = False
    window: Sample | None = None
    speed_span_s: float = 0.0  # Over which the last speed was worked out, if the receiver sent none.
    mark: Sample | None = None
    slow_t: float | None = None
    repeated: Sample | None = None  # The first of the fixes in a row that give this very position.
    is_frozen: bool = False  # They are not believed.

    @property
    def moving(self) -> bool:
        return self.halt is None

    def blind_s(self, t: float) -> float:
        """Time since the last fix."""
        return t - self.last.t if self.last and not self.interrupted else inf

    def has_fix(self, t: float) -> bool:
        return self.blind_s(t) <= _OUTAGE_S and not self.is_frozen

    def is_unchanged_since(self, t: float) -> bool:
        """Every fix since then was the same, as from a receiver that holds still or one that has frozen."""
        return self.repeated is not None and self.repeated.t <= t

    def restart(self, t: float, *, first: bool) -> None:
        self.interrupted = self.last is not None
        if first:
            self.halt = Halt(t, on_spot_t=t)

    def freeze(self) -> None:
        """Takes the repeated fixes for an outage, until the position changes."""
        self.is_frozen, self.last = True, self.repeated

    def spot(self, t: float) -> Point | None:
        """Where the van stands, if a fix says so now."""
        halt = self.halt
        return halt.spot if halt and not halt.unseen and self.has_fix(t) else None

    def door_is_open(self, t: float, opened_t: float) -> None:
        """A door that opens means a halt, unless a fresh fix says otherwise."""
        if self.halt is not None or opened_t <= self.drove_t:
            return
        # A speed that is worked out from fixes far apart says little of this moment.
        if self.last is None or self.is_frozen or max(self.blind_s(t), self.speed_span_s / 2) > _FIX_FRESH_S:
            self.halt = Halt(opened_t, on_spot_t=opened_t)
        elif self.last.speed_mps < 2:
            self._stop(self.slow_t or opened_t, self.last)

    def observe(self, t: float, fix: Fix, moving_mps: float, door_open_t: float | None) -> None:
        """`door_open_t` is when the door that is now open was opened."""
        gap_s = self.blind_s(t)
        if gap_s < _SHORTEST_PERIOD_S:
            return
        point = fix.lat, fix.lon
        if self._has_frozen(t, point, fix.speed_mps or 0):
            return
        if fix.speed_mps is None:
            speed_mps = self._speed_mps(t, point, gap_s)
        else:
            speed_mps, self.speed_span_s = fix.speed_mps, 0.0
        before, now = self.last, Sample(t, point, speed_mps)
        self.last, self.interrupted = now, False
        step_m = distance_m(before.point, point) if before else inf
        follows = (
            before is not None
            and gap_s <= _OUTAGE_S
            and step_m <= (max(speed_mps, before.speed_mps) + 5) * gap_s + 10
        )
        if self.halt is None and before and gap_s > _PARKED_OUTAGE_S and step_m < _SAME_PLACE_M:
            self._stop(before.t, now)  # A long outage that ends where it began was a halt.
            gap_s = 0
        if self.halt is None:
            self._drive(now, before if follows else None, step_m, moving_mps)
            return
        self.halt.unseen |= gap_s > _OUTAGE_S
        gap_s = gap_s if follows else 0
        if self._is_under_way(self.halt, now, gap_s, moving_mps, door_open_t is not None):
            return
        self._stand(self.halt, now, gap_s, moving_mps, door_open_t)

    def _has_frozen(self, t: float, point: Point, speed_mps: float) -> bool:
        repeated = self.repeated
        if repeated is None or point != repeated.point:
            self.repeated, self.is_frozen = Sample(t, point, speed_mps), False
        elif min(speed_mps, repeated.speed_mps) >= _FROZEN_MPS and t - repeated.t >= _FROZEN_S:
            self.freeze()
        return self.is_frozen

    def _speed_mps(self, t: float, point: Point, gap_s: float) -> float:
        """For receivers that send no speed. The window is long enough to hide drift."""
        window = self.window
        if window is None or gap_s > _OUTAGE_S:
            window = self.window = Sample(t, point)
        elif t - window.t >= _SPEED_WINDOW_S:
            self.speed_span_s = t - window.t
            window = self.window = Sample(t, point, distance_m(window.point, point) / (t - window.t))
        return window.speed_mps

    def _drive(self, now: Sample, follows: Sample | None, step_m: float, moving_mps: float) -> None:
        if follows and self.point is not None:
            self.odometer_m += step_m if self.point == follows.point else distance_m(self.point, now.point)
            self.point = now.point
        if now.speed_mps >= moving_mps * 0.7:
            self.slow_t = None
        elif self.slow_t is None:
            self.slow_t = now.t
        if self.mark is None or distance_m(self.mark.point, now.point) > _STILL_M:
            self.mark = now
        if self.slow_t is not None and now.t - self.slow_t >= 2:
            self._stop(self.slow_t, now)
        elif now.t - self.mark.t >= _STILL_S:
            self._stop(self.mark.t, now)

    def _stop(self, since_t: float, at: Sample) -> None:
        self.halt = Halt(since_t, on_spot_t=at.t)
        # The end of a track outweighs the first few standing fixes, which may be one jump.
        for _ in range(_TRACK_WEIGHT if at.point == self.point else 1):
            self.halt.add(at.point)

    def _is_under_way(
        self, halt: Halt, now: Sample, gap_s: float, moving_mps: float, door_open: bool
    ) -> bool:
        if now.speed_mps < moving_mps:
            halt.run = None
            return False
        run = halt.run
        if run is None or not gap_s:
            halt.run = Run(now)
            return False
        run.fixes += 1
        run.travelled_m += now.speed_mps * gap_s
        net_m = distance_m(run.start.point, now.point)
        enough_m = 40 if door_open else 10 if now.speed_mps >= 4.5 else 20
        if run.fixes < 3 or now.t - run.start.t < 2 or not enough_m <= net_m <= 2 * run.travelled_m + 5:
            return False
        unseen = halt.unseen or halt.spot is None
        self._leave(halt.on_spot_t if unseen else run.start.t - 1, unseen, now)
        return True

    def _stand(self, halt: Halt, now: Sample, gap_s: float, moving_mps: float, door_t: float | None) -> None:
        slow = now.speed_mps < moving_mps
        off_m = distance_m(halt.spot, now.point) if halt.spot else 0
        if slow and (off_m <= _SPOT_M or not halt.unseen):
            halt.add(now.point)  # Jumps too: the median sheds them, and it may be the spot that was a jump.
            self.point = halt.spot
        if off_m <= _SPOT_M:
            if slow:
                halt.on_spot_t, halt.unseen = now.t, False
            halt.off_spot_t, halt.crept_m = None, 0
            return
        if halt.unseen and slow and off_m < _SAME_PLACE_M:
            halt.on_spot_t = now.t  # A receiver often wakes this far out. The van has stood all along.
        if halt.off_spot_t is None or not gap_s:
            halt.off_spot_t = now.t  # Scattered fixes prove nothing.
        if now.speed_mps >= moving_mps / 2:
            halt.crept_m += now.speed_mps * gap_s
        held_s = now.t - halt.off_spot_t
        has_crept = halt.crept_m >= (off_m - _SPOT_M) / 2 > 5
        if halt.unseen:
            elsewhere = held_s >= (8 if off_m > _SAME_PLACE_M else 20)
        else:
            elsewhere = held_s >= 20 and (has_crept or off_m > 2 * _SAME_PLACE_M)
        if not elsewhere:
            return
        if door_t is not None and door_t <= halt.on_spot_t and not has_crept:
            self._stop(halt.since_t, now)  # The door was open throughout, so it was the spot that was wrong.
        else:
            self._leave(halt.on_spot_t, halt.unseen, now)

    def _leave(self, drove_t: float, unseen: bool, now: Sample) -> None:
        if self.point is not None:
            self.odometer_m += distance_m(self.point, now.point)
        self.halt, self.drove_t, self.drove_unseen = None, drove_t, unseen
        self.point, self.mark, self.slow_t, self.noticed_t = now.point, now, None, now.t
