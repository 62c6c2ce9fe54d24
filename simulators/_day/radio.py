"""What the reader hears. At noise 0: every tag inside, and no other. docs/simulator.md has the model."""

from dataclasses import dataclass
from math import exp, inf, sqrt
from random import Random

from simulators._day.losses import Losses
from simulators._day.neighbours import Neighbours
from simulators._day.scenario import Conditions

REFERENCE_EPC = "3474257BF400000000000001"  # A GIAI-96, as for a fixed asset: it is no container.

_REFERENCE_DBM = -52
_HALF_HEARD_DBM, _EDGE_DB = -71, 2.5
_OUT_OF_RANGE_S = 3  # After driving off.


@dataclass(slots=True)
class _Tag:
    level_dbm: float
    until_s: float = inf  # For one outside: when it is carried out of range.
    blocked_until_s: float = 0
    shadow_s: float = 0  # How much more driving it takes to shake it free.


class Radio:
    def __init__(
        self, noise: float, seed: int, conditions: Conditions, read_rate: float | None = None
    ) -> None:
        """`read_rate` is the share of rounds in which a well-placed tag answers, if not the noise's own."""
        self.inside: dict[str, _Tag] = {}
        self._outside: dict[str, _Tag] = {}
        self.conditions = conditions
        self.losses, self.neighbours = Losses(conditions, seed), Neighbours(seed)
        self.reference_epcs = (REFERENCE_EPC,) if conditions.has_reference_tag else ()
        self._noise = noise
        self._rate = max(0.05, 1 - 0.08 * noise) if read_rate is None else read_rate
        # Two streams, so that how often the reader listens does not change where the containers lie.
        self._layout, self._air = Random(f"layout {seed}"), Random(f"air {seed}")
        # A third for the tags and antennas that conditions add, so that the rest are heard as before.
        self._added_air = Random(f"added air {seed}")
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
            tag.until_s = min(tag.until_s, now_s + _OUT_OF_RANGE_S)
        self.neighbours.leave_behind(now_s + _OUT_OF_RANGE_S)

    def shake(self, now_s: float) -> None:
        for tag in self.inside.values():
            if tag.shadow_s > 0:
                tag.shadow_s -= now_s - self._shaken_s
        self._shaken_s = now_s

    def can_follow(self, epc: str, now_s: float) -> bool:
        """Whether a tag in the hold is alive, and within reach of an antenna that works."""
        losses, level_dbm = self.losses, self.inside[epc].level_dbm
        return not losses.is_dead(epc, now_s) and any(
            level_dbm + losses.offset_db(epc, antenna, inside=True) > _HALF_HEARD_DBM
            for antenna in losses.working_antennas(now_s)
        )

    def hear(
        self, now_s: float, antenna: int, *, door_open: bool, driving: bool
    ) -> list[tuple[str, int, int]]:
        """EPC, RSSI and read count of each tag that answers one search on one antenna."""
        if driving:
            self.shake(now_s)
        self._outside = {epc: tag for epc, tag in self._outside.items() if tag.until_s > now_s}
        losses, common_db = self.losses, self.losses.of_antenna_db(antenna, now_s)
        walls_db = 0 if door_open else self.conditions.walls_db

        def received(epc: str, level_dbm: float, *, inside: bool) -> tuple[str, float]:
            loss_db = common_db + (0 if inside else walls_db)
            if epc != REFERENCE_EPC:
                loss_db += losses.of_tag_db(epc, now_s)
            return epc, level_dbm + losses.offset_db(epc, antenna, inside=inside) - loss_db

        levels = [
            received(epc, tag.level_dbm, inside=True)
            for epc, tag in self.inside.items()
            if tag.shadow_s <= 0 and tag.blocked_until_s <= now_s
        ]
        levels += [received(epc, tag.level_dbm, inside=False) for epc, tag in self._outside.items()]
        added = [received(epc, _REFERENCE_DBM, inside=True) for epc in self.reference_epcs]
        added += [received(epc, dbm, inside=False) for epc, dbm in self.neighbours.levels(now_s)]
        fading_db = (3.5 if driving else 2.2) * sqrt(self._noise)
        reads = self._answers(levels, fading_db, self._air if antenna == 1 else self._added_air)
        return reads + self._answers(added, fading_db, self._added_air)

    def _answers(
        self, levels: list[tuple[str, float]], fading_db: float, air: Random
    ) -> list[tuple[str, int, int]]:
        if not self._noise and self._rate == 1:
            return [(epc, round(dbm), 4) for epc, dbm in levels if dbm > _HALF_HEARD_DBM]
        chance, gauss, reads = air.random, air.gauss, []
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
