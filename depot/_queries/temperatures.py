"""A route's temperatures, and what they were while each container with a range was aboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from statistics import median
from typing import Any

from sqlalchemy import Connection

from depot._ingest.routes import Story, events_of
from vanagent._plan.ranges import Range

_USUAL_PERIOD_S = 60
_GAP_PERIODS = 2.5

Spell = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """One thermometer's readings: UTC seconds and degrees Celsius."""

    name: str
    set_c: float
    readings: list[tuple[float, float]] = field(default_factory=list)

    @property
    def longest_step_s(self) -> float:
        """Readings further apart than this have a gap between them."""
        steps_s = [later[0] - earlier[0] for earlier, later in pairwise(self.readings)]
        return _GAP_PERIODS * (median(steps_s) if len(steps_s) > 2 else _USUAL_PERIOD_S)

    def during(self, spells: Sequence[Spell]) -> "Series":
        kept = [each for each in self.readings if any(start < each[0] <= end for start, end in spells)]
        return replace(self, readings=kept)


@dataclass(frozen=True)
class Ride:
    """A container's time in the van."""

    epc: str
    range: Range
    spells: list[Spell]
    series: list[Series]  # Of the thermometers that speak for it, during those spells.

    @property
    def degrees(self) -> list[float]:
        return [celsius for each in self.series for _, celsius in each.readings]

    @property
    def is_within(self) -> bool:
        return not any(map(self.range.excess_c, self.degrees))

    @property
    def out_s(self) -> float:
        """By the worst thermometer. A reading stands until the next one."""
        return max(map(self._out_s, self.series), default=0)

    @property
    def unrecorded_s(self) -> float:
        """From first loading to last unloading, so time spent at a wrong stop counts too."""
        times_s = sorted(time_s for each in self.series for time_s, _ in each.readings)
        limit_s = min((each.longest_step_s for each in self.series), default=0)
        steps = pairwise([self.spells[0][0], *times_s, self.spells[-1][1]])
        return sum(later - earlier for earlier, later in steps if later - earlier > limit_s)

    def _out_s(self, series: Series) -> float:
        limit_s, steps = series.longest_step_s, pairwise([*series.readings, (self.spells[-1][1], 0)])
        return sum(
            min(next_s - time_s, limit_s)
            for (time_s, celsius), (next_s, _) in steps
            if self.range.excess_c(celsius)
        )


@dataclass(frozen=True)
class ColdChain:
    series: list[Series]
    rides: dict[str, Ride]


def cold_chain(db: Connection, route: int, story: Story, moves: Sequence[Any]) -> ColdChain:
    by_name: dict[str, Series] = {}
    last_s = 0.0
    for row, fields in events_of(db, route, ["temperature"]):
        name, last_s = fields["thermometer"], max(last_s, row.utc_s)
        series = by_name.setdefault(name, Series(name, fields["set_c"]))
        if "celsius" in fields:
            series.readings.append((row.utc_s, fields["celsius"]))
    for series in by_name.values():
        series.readings.sort()
    ranges = {epc: limits for plan in story.revisions for epc, limits in plan.range_by_epc.items()}
    inventories = [
        (row.utc_s, ranges.keys() & fields["aboard"])
        for row, fields in (events_of(db, route, ["inventory"]) if ranges else ())
    ]
    left_s = {visit.fields["number"]: visit.until_s for visit in story.visits}
    set_points_c, rides = {name: series.set_c for name, series in by_name.items()}, {}
    for epc, limits in ranges.items():
        own = [move for move in moves if move.epc == epc]
        listings = [(time_s, epc in aboard) for time_s, aboard in inventories]
        if spells := _spells(own, listings, left_s, story.closed_s or last_s):
            judges = [by_name[name].during(spells) for name in limits.thermometers(set_points_c)]
            rides[epc] = Ride(epc, limits, spells, judges)
    return ColdChain(list(by_name.values()), rides)


def _spells(
    moves: Sequence[Any], listings: Sequence[tuple[float, bool]], left_s: Mapping[int, float], end_s: float
) -> list[Spell]:
    """Until it is delivered: after that it is an empty.

    A loading is dated by the van's leaving and an unloading by its arriving, so the inventories widen both.
    """
    spells, start_s = [], next((time_s for time_s, is_listed in listings if is_listed), None)
    for move in moves:
        if move.event == "loaded":
            start_s = min(start_s or move.time_s, move.time_s)
        elif start_s is not None:
            here = (each for each in listings if move.time_s < each[0] <= left_s.get(move.visit, 0))
            still_s = [time_s for time_s, _ in takewhile(lambda each: each[1], here)]
            spells.append((start_s, max([move.time_s, *still_s])))
            start_s = None
        if move.meaning == "delivered":
            return spells
    return spells + ([] if start_s is None else [(start_s, max(start_s, end_s))])
