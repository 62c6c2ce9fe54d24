"""Works out a van's read power and thresholds from rounds taken at several powers. It is pure."""

import math
from dataclasses import dataclass, field
from statistics import median

from vanagent._checkup.radio import Rounds, Sweep, floor_dbm, hold_dbm, load_of, rate, strengths, wall, within
from vanagent._core.rules import Rules

_ENOUGH_RATE = 0.9
_SLACK_RATE = 0.05  # Rates this close are the same, over so few rounds.
_LEAST_GAP_DB = 6
_SHARE = 0.05  # Of the reads, at the end where inside and outside meet.


@dataclass(frozen=True)
class Level:
    """What was found at one power. Rates are those of the container that was read least."""

    power_dbm: float
    heard: int
    shut_rate: float
    open_rate: float
    longest_silence: int  # In rounds, with the doors open.
    inside_dbm: int | None  # With the doors open: the weak end of the load, and the strong end of the rest.
    outside_dbm: int | None
    heard_outside: int

    @property
    def rate(self) -> float:
        return min(self.shut_rate, self.open_rate)

    @property
    def gap_db(self) -> float:
        if self.inside_dbm is not None and self.outside_dbm is not None:
            return self.inside_dbm - self.outside_dbm
        is_load_heard = self.inside_dbm is not None or self.open_rate > 0
        return math.inf if is_load_heard and not self.heard_outside else -math.inf


@dataclass(frozen=True)
class Advice:
    levels: list[Level]
    containers: int
    power_dbm: float
    inside_dbm: int
    unread_s: float
    # The first two are None if the reader gives no strength, and the third if no tag was heard outside.
    hold_dbm: int | None
    floor_dbm: int | None
    wall_db: int | None
    wall_is_bound: bool  # Nothing was heard through the walls, so they may take off more.
    warnings: list[str] = field(default_factory=list)


def advise(
    shut: Sweep, opened: Sweep, round_s: float, containers: int | None = None, shut_again: Sweep | None = None
) -> Advice:
    """The settings for this van, and what should be put right in it.

    What was heard with the doors shut is the load. What is heard only once they are open is outside, and
    still stands there when they are `shut_again`.
    """
    load = load_of(shut)
    levels = [
        _level(power, shut[power], opened[power], load) for power in sorted(shut.keys() & opened.keys())
    ]
    best_rate = max(level.rate for level in levels)
    readable = [level for level in levels if level.rate >= min(_ENOUGH_RATE, best_rate - _SLACK_RATE)]
    readable = readable if best_rate else [max(levels, key=lambda level: (level.heard, level.power_dbm))]
    # One step over the least that works, since the next load will be stacked otherwise.
    clear = [level for level in readable if level.gap_db >= _LEAST_GAP_DB]
    chosen = clear[:2][-1] if clear else max(readable, key=lambda level: level.gap_db)
    silence_s = math.ceil((chosen.longest_silence + 1) * round_s * 2 * 4) / 4 if chosen.open_rate else 0
    inside_dbm, usual_dbm = _threshold_dbm(chosen), hold_dbm(shut[chosen.power_dbm])
    weakest_dbm = (
        None if usual_dbm is None else floor_dbm((shut, opened), chosen.power_dbm, inside_dbm, usual_dbm)
    )
    walls = wall(opened, shut_again or {}, load_of(opened) - load)
    return Advice(
        levels=levels,
        containers=len(load),
        power_dbm=chosen.power_dbm,
        inside_dbm=inside_dbm,
        unread_s=min(max(Rules.unread_s, silence_s), 60),
        hold_dbm=usual_dbm,
        floor_dbm=weakest_dbm,
        wall_db=walls.loss_db if walls else None,
        wall_is_bound=walls is not None and walls.is_bound,
        warnings=_warnings(chosen, shut, opened, load, containers),
    )


def _level(power_dbm: float, shut: Rounds, opened: Rounds, load: set[str]) -> Level:
    others = {epc for round_ in opened for epc in round_} - load
    inside, outside = (
        sorted(dbm for epc in tags for dbm in strengths(epc, opened)) for tags in (load, others)
    )
    # However large the load, its weakest container must count as inside.
    usual = [median(reads) for epc in load if (reads := strengths(epc, opened))]
    return Level(
        power_dbm=power_dbm,
        heard=len({epc for round_ in shut for epc in round_}),
        shut_rate=min(rate(epc, shut) for epc in load),
        open_rate=min(rate(epc, opened) for epc in load),
        longest_silence=max(_longest_silence(epc, opened) for epc in load),
        inside_dbm=math.floor(min(inside[int(_SHARE * len(inside))], *usual)) if inside else None,
        outside_dbm=outside[-1 - int(_SHARE * len(outside))] if outside else None,
        heard_outside=len(others),
    )


def _longest_silence(epc: str, rounds: Rounds) -> int:
    return max(map(len, "".join(" " if epc in round_ else "-" for round_ in rounds).split()), default=0)


def _threshold_dbm(level: Level) -> int:
    if level.inside_dbm is None:
        return round(Rules.inside_dbm)
    margin_db = _LEAST_GAP_DB if level.outside_dbm is None else max(level.gap_db / 2, 0)
    return within("inside_dbm", level.inside_dbm - margin_db)


def _warnings(chosen: Level, shut: Sweep, opened: Sweep, load: set[str], containers: int | None) -> list[str]:
    warnings = []
    if containers is not None and len(load) < containers:
        warnings.append(
            f"Only {len(load)} of the {containers} containers were ever heard: add or move an antenna."
        )
    if containers is not None and len(load) > containers:
        warnings.append(
            f"{len(load)} tags were heard, and {containers} are loaded: clear the others away, and try again."
        )
    sweeps = (shut[chosen.power_dbm], opened[chosen.power_dbm])
    if weak := sorted(epc for epc in load if min(rate(epc, each) for each in sweeps) < _ENOUGH_RATE):
        named = ", ".join(weak[:5]) + f" and {len(weak) - 5} more" * (len(weak) > 5)
        warnings.append(f"These are often missed: {named}. Aim an antenna at where they stand.")
    if chosen.outside_dbm is not None and chosen.gap_db < _LEAST_GAP_DB:
        warnings.append(
            "Tags outside are nearly as strong as the load: aim the antennas away from the doors."
        )
    if chosen.outside_dbm is None and chosen.heard_outside:
        warnings.append(
            "Tags outside are heard, and with no strength they sound like the load: "
            "aim the antennas away from the doors."
        )
    if not load_of(opened) - load:
        warnings.append("No tag was heard outside. If none stood there, survey again with some.")
    return warnings
