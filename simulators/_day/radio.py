"""What the reader hears. At noise 0: every tag inside, and no other. docs/simulator.md has the model."""

from dataclasses import dataclass
from math import exp, inf, sqrt
from random import Random

_HALF_HEARD_DBM, _EDGE_DB = -71, 2.5
_SHUT_DOOR_DB = 20


@dataclass(slots=True)
class _Tag:
    level_dbm: float
    until_s: float = inf  # For one outside: when it is carried out of range.
    blocked_until_s: float = 0
    shadow_s: float = 0  # How much more driving it takes to shake it free.


class Radio:
    def __init__(self, noise: float, seed: int, read_rate: float | None = None) -> None:
        """`read_rate` is the share of rounds in which a well-placed tag answers, if not the noise's own."""
        self.inside: dict[str, _Tag] = {}
        self._outside: dict[str, _Tag] = {}
        self._noise = noise
        self._rate = max(0.05, 1 - 0.08 * noise) if read_rate is None else read_rate
        # Two streams, so that how often the reader listens does not change where the containers lie.
        self._layout, self._air = Random(f"layout {seed}"), Random(f"air {seed}")
        self._shaken_s = 0.0

    def put_in(self, epc: str, now_s: float) -> None:
        self._outside.pop(epc, None)
        self._handle(now_s)
        self.inside[epc] = _Tag(self._layout.uniform(-66, -40))
        if self._layout.random() < 0.012 * self._noise:
            hidden = self.inside[self._layout.choice([epc, self._layout.choice(list(self.inside))])]
            deep = self._layout.random() < 0.05
            hidden.shadow_s = self._layout.expovariate(1 / (40 if deep else 5))

    def take_out(self, epc: str, now_s: float) -> None:
        del self.inside[epc]
        self._handle(now_s)
        self.stand_outside(epc, now_s + self._layout.uniform(1, 40), -82, -64)

    def stand_outside(self, epc: str, until_s: float, low_dbm: float, high_dbm: float) -> None:
        if self._noise:
            self._outside[epc] = _Tag(
                self._layout.uniform(low_dbm, high_dbm) + 2 * (self._noise - 1), until_s
            )

    def drive_off(self, now_s: float) -> None:
        self._shaken_s = now_s
        for tag in self._outside.values():
            tag.until_s = min(tag.until_s, now_s + 3)

    def shake(self, now_s: float) -> None:
        for tag in self.inside.values():
            if tag.shadow_s > 0:
                tag.shadow_s -= now_s - self._shaken_s
        self._shaken_s = now_s

    def hear(self, now_s: float, *, door_open: bool, driving: bool) -> list[tuple[str, int, int]]:
        """EPC, RSSI and read count of each tag that answers one search."""
        if driving:
            self.shake(now_s)
        if not self._noise and self._rate == 1:
            return [(epc, round(tag.level_dbm), 4) for epc, tag in self.inside.items()]
        levels = [
            (epc, tag.level_dbm)
            for epc, tag in self.inside.items()
            if tag.shadow_s <= 0 and tag.blocked_until_s <= now_s
        ]
        self._outside = {epc: tag for epc, tag in self._outside.items() if tag.until_s > now_s}
        loss_db = 0 if door_open else _SHUT_DOOR_DB
        levels += [(epc, tag.level_dbm - loss_db) for epc, tag in self._outside.items()]
        fading_db = (3.5 if driving else 2.2) * sqrt(self._noise)
        chance, gauss, reads = self._air.random, self._air.gauss, []
        for epc, level_dbm in levels:
            dbm = level_dbm + gauss(0, fading_db)
            if chance() * (1 + exp((_HALF_HEARD_DBM - dbm) / _EDGE_DB)) < self._rate:
                reads.append((epc, round(dbm), max(1, round((dbm + 75) / 8))))
        return reads

    def _handle(self, now_s: float) -> None:
        """The driver's body blocks some tags for a moment, and the stack shifts."""
        for tag in self.inside.values():
            if self._layout.random() < 0.05 * self._noise:
                tag.blocked_until_s = now_s + self._layout.uniform(0.3, 1.5)
            if self._layout.random() < 0.1:
                tag.shadow_s = 0
