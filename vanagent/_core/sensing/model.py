"""The hidden Markov model of one tag, as matrices that are worked out from the parameters.

A tag is on one side of the doors. Either side has four conditions at every level, and two silent states.
"""

from functools import lru_cache
from math import hypot, log2
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.parameters import Scene

Array = NDArray[Any]

CONDITIONS = [slice(n * p.LEVELS, (n + 1) * p.LEVELS) for n in range(4)]
STEADY, FADING, ROUGH, HIDDEN = RESTING, _, CARRIED, ALONGSIDE = CONDITIONS
STATES = HIDDEN.stop + 2
AUDIBLE, SILENT = slice(0, HIDDEN.stop), slice(HIDDEN.stop, STATES)
SHADOW, DEEP = NEAR, AWAY = STATES - 2, STATES - 1

LEVELS_DB = p.LOWEST_DB + p.LEVEL_STEP_DB * np.arange(p.LEVELS, dtype=float)
_WEAKEST_DB, _STRONGEST_DB = p.LOWEST_DB - 3, int(LEVELS_DB[-1]) + 3
_STRENGTHS = _STRONGEST_DB - _WEAKEST_DB + 1
# What a round says of a tag is a code: one for each whole dB, and these.
HEARD, MISSED, MISSED_AGAIN, UNKNOWN = range(_STRENGTHS, _STRENGTHS + 4)

_TINY = 1e-12  # Smaller entries would make subnormal products, which are slow.
_EYE = np.eye(p.LEVELS)


def bell(mean_db: float | Array, spread_db: float) -> Array:
    """A normal distribution over the levels; one for each mean."""
    weights = np.exp(-0.5 * ((LEVELS_DB - np.asarray(mean_db)[..., None]) / spread_db) ** 2) + _TINY
    shares: Array = weights / weights.sum(axis=-1, keepdims=True)
    return shares


class _Codes(dict[float | None, int]):
    """The code of a read, by its strength."""

    def __init__(self, zero_dbm: float) -> None:
        super().__init__({None: HEARD})
        self._weakest_dbm = zero_dbm + _WEAKEST_DB

    def __missing__(self, dbm: float) -> int:
        code = min(max(round(dbm - self._weakest_dbm), 0), _STRENGTHS - 1)
        if dbm == int(dbm) and -200 < dbm < 200:  # Others are not kept, so that it stays small.
            self[dbm] = code
        return code


class Model:
    """The matrices for one van's levels. Where one has two halves, the first is for tags aboard."""

    def __init__(self, rules: Rules) -> None:
        self.zero_dbm = rules.inside_dbm
        hold_db = p.HOLD_DB if rules.hold_dbm is None else rules.hold_dbm - self.zero_dbm
        self.floor_db = p.FLOOR_DB if rules.floor_dbm is None else rules.floor_dbm - self.zero_dbm
        self._hold = bell(hold_db, p.HOLD_SPREAD_DB)
        doorway = bell(p.DOORWAY_DB, p.DOORWAY_SPREAD_DB)
        pavement = bell(p.OUTSIDE_DB, p.OUTSIDE_SPREAD_DB)
        self._pavement = pavement + p.LOUD_OUTSIDE_SHARE * (doorway - pavement)

        self.coming_in = _spread(
            *_at_rest((1 - p.IN_ROUGH_SHARE) * self._hold),
            (ROUGH, p.IN_ROUGH_SHARE * self._hold),
            (SHADOW, p.IN_SHADOW_SHARE),
            (DEEP, p.IN_DEEP_SHARE),
        )
        self.going_out = _spread(
            *_at_rest((1 - p.OUT_UNHEARD_SHARE - p.OUT_CARRIED_SHARE) * self._pavement),
            (CARRIED, p.OUT_CARRIED_SHARE * doorway),
            (NEAR, p.OUT_UNHEARD_SHARE),
        )
        leaving = np.maximum(self._is_heard(LEVELS_DB + p.LEVEL_STEP_DB), p.FAINT_LEAVES)
        # How readily a tag crosses from each state in which it can be heard.
        self.leaves = _spread(*((condition, leaving) for condition in CONDITIONS))
        self.enters = _spread(
            (RESTING, p.RESTING_ENTERS), (FADING, p.RESTING_ENTERS), (CARRIED, p.CARRIED_ENTERS)
        )
        # By whether the tag is shaken.
        self.readings = {False: self._readings(p.NOISE_DB), True: self._readings(p.SHAKEN_NOISE_DB)}
        self.floor_dbm, self.codes = self.zero_dbm + self.floor_db, _Codes(self.zero_dbm)
        self._passage = lru_cache(maxsize=10)(self._work_out_passage)

    def passage(self, scene: Scene, seconds: float) -> Array:
        """How the states change in about this long, with no crossing."""
        return self._passage(scene, round(log2(seconds)))

    def standing_by(self, wall: Array) -> Array:
        """The states of a tag that stands by a van whose doors are shut."""
        states: Array = _spread(*_at_rest(self._pavement)) @ self.door(wall, opens=False)[1]
        return states

    def appearing(self, wall: Array | None) -> Array:
        """The states of a tag that comes into range, through a wall or an open door. Some never do."""
        levels = self._pavement if wall is None else self._pavement @ wall
        levels = levels * (self.floor_db - 1.5 * p.LEVEL_STEP_DB < LEVELS_DB)
        return _spread(*_at_rest(levels / 2), (CARRIED, levels / 2))

    def door(self, wall: Array, *, opens: bool) -> Array:
        """How the states change as a door moves."""
        aboard, outside = np.zeros((2, STATES, STATES))
        aboard[AUDIBLE, SHADOW] = p.OPENING_SHADOW_SHARE if opens else p.SHUTTING_SHADOW_SHARE
        aboard[AUDIBLE, STEADY] = p.DOOR_SHIFT_SHARE * self._hold
        aboard[SHADOW, STEADY] = p.DOOR_LIFT_SHARE * self._hold
        aboard += np.diag(1 - aboard.sum(axis=1))
        shift = wall.T if opens else wall
        for condition in CONDITIONS:
            outside[condition, condition] = shift
        outside[NEAR, RESTING] = opens * p.OPENING_SHOWS_SHARE * self._pavement
        outside[AWAY, AWAY] = 1
        outside[:, NEAR] = 1 - outside.sum(axis=1)
        return _single(np.stack([aboard, outside]))

    def _work_out_passage(self, scene: Scene, log2_s: int) -> Array:
        halvings = log2_s + 5  # Steps of 1/32 s are short beside the fastest rate.
        rates = np.stack([self._rates_aboard(scene), self._rates_outside(scene)])
        step = rates / 32 + np.eye(STATES) * (1 - rates.sum(axis=2, keepdims=True) / 32)
        step = _single(step)
        for _ in range(halvings):
            step = _single(step @ step)
        return step

    def _rates_aboard(self, scene: Scene) -> Array:
        rates = _rates_at_rest()
        for condition in (STEADY, FADING):
            rates[condition, condition] += p.SHIFT_RATE.of(scene) * self._hold
            rates[condition, ROUGH] = p.ROUGHEN_RATE * _EYE
            rates[condition, HIDDEN] = p.HIDE_RATE * _EYE
        rates[ROUGH, ROUGH] = rates[HIDDEN, HIDDEN] = p.DRIFT_RATE * _neighbours(1)
        rates[ROUGH, ROUGH] += p.SHIFT_RATE.of(scene) * p.ROUGH_SHIFTS * self._hold
        rates[ROUGH, STEADY] = p.STEADY_RATE * _EYE
        rates[ROUGH, FADING] = p.STEADY_RATE * p.FADING_SHARE * _EYE
        rates[ROUGH, HIDDEN] = p.ROUGH_HIDE_RATE * _EYE
        rates[HIDDEN, ROUGH] = _EYE / p.HIDDEN_S
        rates[AUDIBLE, SHADOW] = p.SHADOW_RATE.of(scene)
        rates[AUDIBLE, DEEP] = p.DEEP_SHADOW_RATE.of(scene)
        rates[SHADOW, STEADY] = p.LIFT_RATE.of(scene) * self._hold
        rates[DEEP, STEADY] = p.DEEP_LIFT_RATE.of(scene) * self._hold
        return rates

    def _rates_outside(self, scene: Scene) -> Array:
        rates = _rates_at_rest()
        is_loud = 1 / (1 + np.exp(p.LOUD_DB - LEVELS_DB))
        usual = np.where(LEVELS_DB > p.OUTSIDE_DB, self._pavement / self._pavement.max(), 1)
        setting_down = p.SET_DOWN_RATE * np.diag(usual)
        for condition, share in _at_rest(setting_down):
            rates[condition, CARRIED] = np.diag(p.PICK_UP_RATE.of(scene) + p.LOUD_PICK_UP_RATE * is_loud)
            rates[condition, NEAR] = p.VANISH_RATE.of(scene)
            rates[CARRIED, condition] = share
        rates[CARRIED, CARRIED] = p.SWING_RATE * (_neighbours(1) + _neighbours(2) / 2)
        rates[CARRIED, NEAR] = p.CARRY_OFF_RATE
        rates[CARRIED.start, NEAR] = p.SWING_RATE
        rates[ALONGSIDE, ALONGSIDE] = p.SWING_RATE / 10 * _neighbours(1)
        rates[ALONGSIDE, AWAY] = 1 / p.ALONGSIDE_S
        rates[NEAR, AWAY] = p.REAPPEAR_RATE
        if scene is Scene.OPEN:
            rates[NEAR, CARRIED] = p.REAPPEAR_RATE * self._pavement
        if scene is Scene.DRIVING:
            rates[RESTING, ALONGSIDE] = rates[CARRIED, ALONGSIDE] = p.ALONGSIDE_RATE * _EYE
        for state in (RESTING, FADING, CARRIED, NEAR):
            rates[state, AWAY] += p.LEAVE_BEHIND_RATE.of(scene)
        return rates

    def _readings(self, noise_db: float) -> Array:
        """The chance of each code, by the antenna's mode (all but dead) and the state on either side."""
        table = np.empty((UNKNOWN + 1, len(p.MODES) - 1, 2, STATES), np.float32)
        ghost = np.full((_STRENGTHS, 1), p.GHOST_SHARE / _STRENGTHS)
        for number, mode in enumerate(p.MODES[:-1]):
            steady = self._reads(mode.loss_db, noise_db) * mode.read_share + ghost
            faded = self._reads(mode.loss_db + p.FADE_DB, noise_db) * mode.read_share + ghost
            fading = steady + p.FADE_SHARE * (faded - steady)
            rough = (
                self._reads(mode.loss_db, hypot(noise_db, p.ROUGH_NOISE_DB))
                * mode.read_share
                * p.ROUGH_READ_SHARE
                + ghost
            )
            hidden = np.tile(ghost, p.LEVELS)
            table[:HEARD, number, 0] = np.hstack([steady, fading, rough, hidden, ghost, ghost])
            table[:HEARD, number, 1] = np.hstack([steady, fading, steady, steady, ghost, ghost])
        table[HEARD] = table[:HEARD].sum(axis=0)
        table[MISSED] = 1 - table[HEARD]
        run_shares = np.array([mode.run_share for mode in p.MODES[:-1]])[:, None, None]
        table[MISSED_AGAIN] = table[MISSED] + run_shares * table[HEARD]
        table[UNKNOWN] = 1
        return table.reshape(UNKNOWN + 1, -1, 2 * STATES)

    def _is_heard(self, strengths_db: Array) -> Array:
        share: Array = 1 / (1 + np.exp((self.floor_db - strengths_db) / p.FLOOR_WIDTH_DB))
        share += p.UNDER_FLOOR_SHARE * (1 - share)
        return share

    def _reads(self, loss_db: float, noise_db: float) -> Array:
        """The chance of a read at each strength, from each level."""
        strengths_db = np.arange(_WEAKEST_DB - 30, _STRONGEST_DB + 31.0)[:, None]
        error_db = strengths_db - (LEVELS_DB - loss_db)
        usual, outlier = (np.exp(-0.5 * (error_db / db) ** 2) / db for db in (noise_db, p.OUTLIER_DB))
        arrives = usual + p.OUTLIER_SHARE * (outlier - usual)
        reads = self._is_heard(strengths_db) * arrives / arrives.sum(axis=0)
        return np.vstack([reads[:31].sum(axis=0), reads[31:-31], reads[-31:].sum(axis=0)])


def _at_rest(shares: Array) -> list[tuple[slice, Array]]:
    return [(STEADY, shares * (1 - p.FADING_SHARE)), (FADING, shares * p.FADING_SHARE)]


def _rates_at_rest() -> Array:
    """What a tag does by itself, on either side."""
    rates = np.zeros((STATES, STATES))
    rates[STEADY, STEADY] = rates[FADING, FADING] = p.DRIFT_RATE * _neighbours(1)
    rates[STEADY, FADING] = p.FADING_SHARE / p.FADING_S * _EYE
    rates[FADING, STEADY] = _EYE / p.FADING_S
    return rates


def _neighbours(steps: int) -> Array:
    return np.eye(p.LEVELS, k=steps) + np.eye(p.LEVELS, k=-steps)


def _spread(*parts: tuple[slice | int, float | Array]) -> Array:
    vector = np.zeros(STATES, np.float32)
    for states, shares in parts:
        vector[states] = shares
    return vector


def _single(matrix: Array) -> Array:
    return np.where(matrix < _TINY, 0, matrix).astype(np.float32)
