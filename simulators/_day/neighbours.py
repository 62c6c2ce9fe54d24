"""Other people's containers beside the van: on a pallet, in another van, or passing on a conveyor."""

from dataclasses import dataclass
from math import inf, log10
from random import Random

from simulators._day.plans import new_epc
from simulators._day.scenario import Nearby

# Through an open door. The other van's load is nearer than the pallet, and behind a thin wall of its own.
_LEVELS_DBM = {"pallet": (-80, -62), "van": (-76, -62), "conveyor": (-68, -56)}
_BELT_MPS, _BELT_AWAY_M = 0.5, 1.5
_BELT_GAP_S = (3, 9)
_BELT_IN_RANGE_S = 12  # Before and after the door. Further off, a tag is over 24 dB down.


@dataclass(frozen=True, slots=True)
class _Passing:
    epc: str
    peak_dbm: float
    at_door_s: float

    def level_dbm(self, now_s: float) -> float:
        """Backscatter falls with the fourth power of the distance."""
        along_m = _BELT_MPS * (now_s - self.at_door_s)
        return self.peak_dbm - 20 * log10(1 + (along_m / _BELT_AWAY_M) ** 2)


class Neighbours:
    def __init__(self, seed: int) -> None:
        self._random, self._seed = Random(f"neighbours {seed}"), seed
        self._standing: list[tuple[str, float]] = []
        self._passing: list[_Passing] = []
        self._belt, self._belt_prefix = Random(0), ""
        self._next_at_door_s = self._until_s = inf

    def gather(self, nearby: Nearby, epc_prefix: str, now_s: float) -> None:
        """They stay until the van has left."""
        if self._until_s < inf:
            self._clear()
        if nearby.what == "conveyor":
            # A stream of its own, since how much of it is drawn depends on when the reader listens.
            self._belt, self._belt_prefix = Random(f"belt {self._seed} {now_s}"), epc_prefix
            self._next_at_door_s = now_s + self._belt.uniform(*_BELT_GAP_S)
        else:
            self._standing += [
                (new_epc(epc_prefix, self._random), self._random.uniform(*_LEVELS_DBM[nearby.what]))
                for _ in range(nearby.count)
            ]

    def leave_behind(self, at_s: float) -> None:
        self._until_s = min(self._until_s, at_s)

    def levels(self, now_s: float) -> list[tuple[str, float]]:
        """Each one's EPC, and its strength in dBm through an open door."""
        if now_s >= self._until_s:
            self._clear()
        while self._next_at_door_s < now_s + _BELT_IN_RANGE_S:
            epc, peak_dbm = (
                new_epc(self._belt_prefix, self._belt),
                self._belt.uniform(*_LEVELS_DBM["conveyor"]),
            )
            self._passing.append(_Passing(epc, peak_dbm, self._next_at_door_s))
            self._next_at_door_s += self._belt.uniform(*_BELT_GAP_S)
        self._passing = [tag for tag in self._passing if tag.at_door_s > now_s - _BELT_IN_RANGE_S]
        return self._standing + [(tag.epc, tag.level_dbm(now_s)) for tag in self._passing]

    def _clear(self) -> None:
        self._standing, self._passing = [], []
        self._next_at_door_s = self._until_s = inf
