"""What the day's conditions take off a tag's strength: bursts, dips, antennas and dead tags.

Each cause has dice of its own, so that it changes nothing else in the day.
"""

from dataclasses import dataclass
from math import inf
from random import Random

from simulators._day.scenario import Conditions, Weakening

_SILENT_DB = 200  # Finite, so that sums and exponentials of it stay numbers.
_HEARD_PER_SILENT = 4  # A bursty tag is silent for a fifth of the time.
_DIP_DB, _DIP_S = (4, 12), (3, 20)
# Between antennas. A tag in the hold is much nearer to one of them, and a tag outside is far from all.
_SPREAD_INSIDE_DB, _SPREAD_OUTSIDE_DB = 6, 3


@dataclass(slots=True)
class _Bursts:
    """A tag that is silent and heard by turns, each for an exponential time."""

    random: Random
    silent_s: float
    is_silent: bool = True
    until_s: float = 0

    def silences(self, now_s: float) -> bool:
        while self.until_s <= now_s:
            self.is_silent = not self.is_silent
            mean_s = self.silent_s * (1 if self.is_silent else _HEARD_PER_SILENT)
            self.until_s += self.random.expovariate(1 / mean_s)
        return self.is_silent


class Losses:
    def __init__(self, conditions: Conditions, seed: int) -> None:
        self._conditions, self._seed = conditions, seed
        self._onsets, self._dips = Random(f"onsets {seed}"), Random(f"dips {seed}")
        self._weakenings: list[tuple[float, Weakening]] = []  # Each with its start.
        self._dead_from_s: dict[str, float] = {}
        self._bursts: dict[str, _Bursts | None] = {}
        self._offsets_db: dict[tuple[str, int, bool], float] = {}
        self._next_dip_s = self._dip_gap_s()

    def weaken(self, weakening: Weakening, earliest_s: float, latest_s: float) -> None:
        self._weakenings.append((self._onsets.uniform(earliest_s, latest_s), weakening))

    def kill_tag(self, epc: str, earliest_s: float, latest_s: float) -> None:
        self._dead_from_s[epc] = self._onsets.uniform(earliest_s, latest_s)

    def is_dead(self, epc: str, now_s: float) -> bool:
        return self._dead_from_s.get(epc, inf) <= now_s

    def working_antennas(self, now_s: float) -> list[int]:
        antennas = range(1, self._conditions.antennas + 1)
        return [antenna for antenna in antennas if self.of_antenna_db(antenna, now_s) < _SILENT_DB]

    def of_antenna_db(self, antenna: int, now_s: float) -> float:
        """What every tag loses at this antenna."""
        while self._next_dip_s <= now_s:
            dip = Weakening(self._dips.uniform(*_DIP_DB), self._dips.uniform(*_DIP_S))
            self._weakenings.append((self._next_dip_s, dip))
            self._next_dip_s += dip.seconds + self._dip_gap_s()
        self._weakenings = [(t, each) for t, each in self._weakenings if now_s < t + each.seconds]
        total_db = sum(
            each.loss_db for t, each in self._weakenings if t <= now_s and each.antenna in (None, antenna)
        )
        return min(total_db, _SILENT_DB)

    def of_tag_db(self, epc: str, now_s: float) -> float:
        """What this tag loses at every antenna: all or nothing."""
        if self.is_dead(epc, now_s):
            return _SILENT_DB
        if not self._conditions.bursty_share:
            return 0
        if epc not in self._bursts:
            random = Random(f"bursts {self._seed} {epc}")
            is_bursty = random.random() < self._conditions.bursty_share
            self._bursts[epc] = _Bursts(random, self._conditions.burst_s) if is_bursty else None
        bursts = self._bursts[epc]
        return _SILENT_DB if bursts and bursts.silences(now_s) else 0

    def offset_db(self, epc: str, antenna: int, *, inside: bool) -> float:
        """How much stronger this antenna hears the tag than the first one does."""
        if antenna == 1:
            return 0
        if (key := (epc, antenna, inside)) not in self._offsets_db:
            spreads = Random(f"offset {self._seed} {key}").gauss(0, 1)
            spread_db = _SPREAD_INSIDE_DB if inside else _SPREAD_OUTSIDE_DB
            self._offsets_db[key] = spread_db * max(-2, min(2, spreads))
        return self._offsets_db[key]

    def _dip_gap_s(self) -> float:
        return self._conditions.dip_every_s * self._dips.uniform(0.2, 1.8)
