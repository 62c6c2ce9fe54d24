"""What a round says of each tag, once the state of the antenna that should hear it is allowed for.

A fault that all the tags of an antenna share is no news of any one of them. So each antenna has a hidden mode, to
which its tags bear witness, and each tag is judged by what the other witnesses say.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import log

import numpy as np

from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.model import HEARD, MISSED, Array

_ONSET_RATES = np.array([mode.onset_rate for mode in p.MODES])
_LASTS_S = np.array([mode.lasts_s for mode in p.MODES])
_DEAD = len(p.MODES) - 1
_GHOST = p.GHOST_SHARE / HEARD
_LONGEST_S = 60  # Between rounds, as far as an onset's chance goes.


@dataclass(slots=True)
class Reception:
    """How the antennas hear one tag."""

    port: int | None = None  # The one that hears it best.
    # With several: its usual strength at each, and how much weaker that is than at the best.
    usual_dbm: dict[str, float] = field(default_factory=dict)
    offset_db: dict[str, float] = field(default_factory=dict)

    def learn(self, reads: Mapping[int, float], floor_dbm: float) -> None:
        """Takes in one round's strength at each port that heard the tag."""
        strongest_dbm = max(reads.values())
        for port, dbm in reads.items():
            name = str(port)
            self.usual_dbm.setdefault(name, dbm if self.port in (None, port) else floor_dbm)
            offset_db = self.offset_db.get(name, strongest_dbm - dbm)
            pull = p.ANTENNA_LEARNING if len(reads) > 1 else p.OFFSET_FADING
            self.offset_db[name] = round(offset_db + pull * (strongest_dbm - dbm - offset_db), 1)
        for name, usual_dbm in self.usual_dbm.items():
            dbm = reads.get(int(name), floor_dbm - p.LEVEL_STEP_DB)
            self.usual_dbm[name] = round(usual_dbm + p.ANTENNA_LEARNING * (dbm - usual_dbm), 1)
        self.port = int(max(self.usual_dbm, key=self.usual_dbm.__getitem__))


@dataclass
class Antenna:
    """One port of the reader, and the probability of each of its modes."""

    port: int | None = None  # Unknown until it has heard something.
    modes: list[float] = field(default_factory=lambda: [1.0] + [0.0] * _DEAD)
    has_failed: bool = False  # It is dead, and something that it should hear says so.

    def weigh(
        self,
        seconds: float,
        by_mode: Array,
        codes: Array,
        is_witness: Array,
        survives: Array,
        *,
        reference_heard: bool | None,
    ) -> Array:
        """Takes in a round of its tags, and returns how much each mode counts for each of them.

        `by_mode` is each tag's likelihood under every living mode. `survives` is its chance of being heard if
        the antenna is dead, and is updated. The last column returned is a likelihood that every state shares.
        """
        modes, newly_dead = self._predict(seconds)
        survives += (p.SURVIVOR_SHARE - survives) * newly_dead
        is_missed = codes >= MISSED
        survivor = survives * by_mode[:, 0]
        silence = (1 - survives) * np.where(is_missed, 1, _GHOST)
        ratios = np.empty((len(codes), len(modes)))
        ratios[:, :_DEAD] = np.where(is_witness[:, None], by_mode, by_mode[:, :1])
        # Any tag that is read speaks against death.
        ratios[:, _DEAD] = np.minimum(survivor + silence, np.where(is_witness, 1, by_mode[:, 0]))
        testimony = np.log(ratios).sum(axis=0)
        if reference_heard is not None:
            testimony[_DEAD] += -1000 if reference_heard else -log(p.REFERENCE_MISS_SHARE)
        modes *= np.exp(np.maximum(testimony - testimony.max(), -40))
        modes /= modes.sum()
        self.modes = modes.tolist()
        self.has_failed = self.modes[_DEAD] > p.DEAD_AT and (
            reference_heard is False or bool((is_witness & is_missed & (survives < 0.5)).any())
        )
        # Dividing by its own testimony leaves that of the others.
        weights: Array = modes / ratios
        weights /= weights.sum(axis=1, keepdims=True)
        weights[:, 0] += weights[:, _DEAD] * survives
        weights[:, _DEAD] *= silence
        survives[:] = np.clip(survivor / (survivor + silence), 0.001, 0.999)
        return weights

    def _predict(self, seconds: float) -> tuple[Array, float]:
        """The modes after this long, and the share of the dead one that is new."""
        modes = np.array(self.modes)
        ending = modes * -np.expm1(-seconds / _LASTS_S)
        beginning = min(seconds, _LONGEST_S) * _ONSET_RATES + 1e-12
        beginning[:_DEAD] *= modes[0]
        modes += beginning - ending
        modes[0] += ending.sum()
        return modes, beginning[_DEAD] / modes[_DEAD]
