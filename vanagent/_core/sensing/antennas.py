"""The antennas: which of them hears a tag best, and what state each is in.

A fault that all the tags of an antenna share is no news of any one of them. So each antenna has a hidden
mode, to which its tags bear witness, and each tag is judged by what the other witnesses say.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import log

import numpy as np

from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.model import HEARD, Array

_DEAD = len(p.MODES) - 1
_GHOST = p.GHOST_SHARE / HEARD
_LONGEST_S = 60  # Between rounds, as far as a change of mode goes.


@dataclass(slots=True)
class Reception:
    """How several antennas hear one tag."""

    port: int = 1  # The one that hears it best.
    usual_dbm: dict[str, float] = field(default_factory=dict)  # At each port, with a miss as the floor.
    offset_db: dict[str, float] = field(default_factory=dict)  # How much weaker it is there than at the best.

    def learn(self, reads: Mapping[int, int | None], floor_dbm: float) -> tuple[int | None, bool]:
        """Takes in a round. Returns the strength that the best antenna would give, and whether it heard."""
        strengths = {str(port): floor_dbm + p.FADE_DB if dbm is None else dbm for port, dbm in reads.items()}
        strongest_dbm, is_new = max(strengths.values()), not self.usual_dbm
        pull = p.ANTENNA_LEARNING_SHARE if len(reads) > 1 else p.OFFSET_FADING_SHARE
        for name, dbm in strengths.items():
            self.usual_dbm.setdefault(name, dbm if is_new else floor_dbm)
            offset_db = self.offset_db.get(name, strongest_dbm - dbm)
            self.offset_db[name] = round(offset_db + pull * (strongest_dbm - dbm - offset_db), 1)
        for name, usual_dbm in self.usual_dbm.items():
            dbm = strengths.get(name, floor_dbm - p.LEVEL_STEP_DB)
            self.usual_dbm[name] = round(usual_dbm + p.ANTENNA_LEARNING_SHARE * (dbm - usual_dbm), 1)
        best = max(self.usual_dbm, key=self.usual_dbm.__getitem__)
        name = best if best in strengths else max(strengths, key=strengths.__getitem__)
        self.port, is_measured = int(best), reads[int(name)] is not None
        return round(strengths[name] + self.offset_db[name]) if is_measured else None, name == best


@dataclass
class Antenna:
    """One port of the reader, and the probability of each of its modes."""

    port: int | None = None  # Unknown until it has heard something.
    modes: list[float] = field(default_factory=lambda: [1.0] + [0.0] * _DEAD)
    has_failed: bool = False  # It is dead, and something that it should hear says so.

    def adopt(self, port: int) -> None:
        self.port = port

    def weigh(
        self,
        seconds: float,
        by_mode: Array,
        is_missed: Array,
        is_witness: Array,
        survives: Array,
        *,
        reference_heard: bool | None,
    ) -> tuple[Array, Array]:
        """Takes in a round of its tags. Returns how much each mode counts for each, and their new `survives`.

        `by_mode` is each tag's testimony to every living mode, and `survives` its chance of being heard
        if the antenna is dead. The last weight is a likelihood that all of a tag's states share.
        """
        change = _change(round(min(seconds, _LONGEST_S), 1))
        modes = self.modes @ change
        survives = survives + (p.SURVIVOR_SHARE - survives) * float(change[0, _DEAD] / modes[_DEAD])
        survivor, silence = survives * by_mode[:, 0], (1 - survives) * np.maximum(is_missed, _GHOST)
        if_dead = survivor + silence
        ratios = np.empty((len(by_mode), len(modes)))
        ratios[:, :_DEAD] = by_mode
        # Any tag that is read speaks against death.
        ratios[:, _DEAD] = np.minimum(if_dead, np.maximum(is_witness, by_mode[:, 0]))
        testimony = np.log(ratios).sum(axis=0)
        if reference_heard is not None:
            testimony[_DEAD] += -1000 if reference_heard else -log(p.REFERENCE_MISS_SHARE)
        modes *= np.exp(np.maximum(testimony - testimony.max(), -40))
        modes /= modes.sum()
        self.modes = modes.tolist()
        self.has_failed = self.modes[_DEAD] > p.DEAD_AT and (
            reference_heard is False or bool((is_witness & is_missed & (survives < 0.5)).any())
        )
        # Dividing by a tag's own testimony leaves that of the others.
        weights: Array = (np.maximum(modes, 1e-9) / ratios).astype(np.float32)
        weights[:, 0] += weights[:, _DEAD] * survives
        weights[:, _DEAD] *= silence
        return weights, np.minimum(survivor / if_dead, 0.999) + 1e-6


@lru_cache(maxsize=8)
def _change(seconds: float) -> Array:
    """The chance of going from each mode to each other in this long."""
    change = np.zeros((len(p.MODES), len(p.MODES)))
    for number, mode in enumerate(p.MODES):
        change[0, number] = mode.onset_rate * seconds + 1e-12
        change[number, 0] = -np.expm1(-seconds / mode.lasts_s)
    change[:, _DEAD] = change[0, _DEAD]
    np.fill_diagonal(change, 0)
    np.fill_diagonal(change, 1 - change.sum(axis=1))
    return change
