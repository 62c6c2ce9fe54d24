"""Estimates the cargo model's levels from a survey's rounds. It is pure."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from statistics import median

from vanagent._core.rules import Rules

_THICK_WALL_DB = 25
_FLOOR_UNDER_INSIDE_DB = 11  # As the model assumes.
_LEAST_HEADROOM_DB = 3  # From the floor to the usual strength of a load that is mostly heard.
_FADING_RATES = (0.25, 0.75)
_ENOUGH_FADING = 3  # Tags that answer in about half the rounds.

# Each round's strongest read of each tag. It is None if the reader gives no strength.
Rounds = Sequence[Mapping[str, int | None]]
Sweep = Mapping[float, Rounds]  # By power.


@dataclass(frozen=True)
class Wall:
    loss_db: int
    is_bound: bool  # Nothing was heard through it.


def load_of(sweep: Sweep) -> set[str]:
    return {epc for rounds in sweep.values() for round_ in rounds for epc in round_}


def rate(epc: str, rounds: Rounds) -> float:
    return sum(epc in round_ for round_ in rounds) / len(rounds)


def strengths(epc: str, rounds: Rounds) -> list[int]:
    """A tag's known strengths, weakest first."""
    return sorted(dbm for round_ in rounds if (dbm := round_.get(epc)) is not None)


def within(rule: str, value: float) -> int:
    """The nearest whole figure that the configuration accepts for this rule."""
    low, high = next(each.metadata["range"] for each in fields(Rules) if each.name == rule)
    return int(min(max(round(value), low), high))


def hold_dbm(shut: Rounds) -> int | None:
    """The usual strength of the median container."""
    usual = [dbm for epc in set().union(*shut) if (dbm := _usual_dbm(epc, shut)) is not None]
    return within("hold_dbm", median(usual)) if usual else None


def floor_dbm(sweeps: Sequence[Sweep], power_dbm: float, inside_dbm: int, usual_dbm: int) -> int:
    """The strength at which a tag answers in half the rounds.

    A tag's waking depends on the power, so tags that faded at powers near `power_dbm` are preferred.
    """
    found: list[float] = []
    for power in sorted({power for sweep in sweeps for power in sweep}, key=lambda p: abs(p - power_dbm)):
        if len(found) < _ENOUGH_FADING:
            found += [dbm for sweep in sweeps for dbm in _fading_dbm(sweep.get(power, ()))]
    floor = median(found) if found else inside_dbm - _FLOOR_UNDER_INSIDE_DB
    return within("floor_dbm", min(floor, usual_dbm - _LEAST_HEADROOM_DB))


def wall(opened: Sweep, shut: Sweep, outside: Collection[str]) -> Wall | None:
    """What shutting the doors took off the tags `outside`. None if they were not read both ways."""
    powers = sorted(opened.keys() & shut.keys())
    if not (powers and outside):
        return None
    losses_db = [loss for epc in outside if (loss := _loss_db(epc, opened, shut, powers)) is not None]
    if losses_db:
        return Wall(within("wall_db", median(losses_db)), is_bound=False)
    # They fell at least to the weakest strength that this reader was seen to hear.
    top = opened[powers[-1]]
    usual = [dbm for epc in outside if (dbm := _usual_dbm(epc, top)) is not None]
    weakest = [
        dbm for each in (top, shut[powers[-1]]) for epc in set().union(*each) for dbm in strengths(epc, each)
    ]
    return Wall(
        within("wall_db", max(_THICK_WALL_DB, max(usual) - min(weakest) if usual else 0)), is_bound=True
    )


def _usual_dbm(epc: str, rounds: Rounds) -> int | None:
    """The median over all rounds, with a miss as weaker than any read. Failing that, the weakest read.

    The median of the reads alone would flatter a tag that is heard only on its good rounds.
    """
    heard = strengths(epc, rounds)
    return heard[max(len(heard) - (len(rounds) + 1) // 2, 0)] if heard else None


def _fading_dbm(rounds: Rounds) -> list[int]:
    """The strength of each tag that answers in about half these rounds."""
    low, high = _FADING_RATES
    fading = (epc for epc in set().union(*rounds) if low <= rate(epc, rounds) <= high)
    return [dbm for epc in fading if (dbm := _usual_dbm(epc, rounds)) is not None]


def _loss_db(epc: str, opened: Sweep, shut: Sweep, powers: Sequence[float]) -> float | None:
    """None unless the tag was heard both ways."""
    heard = [power for power in powers if rate(epc, opened[power]) and rate(epc, shut[power])]
    if not heard:
        return None
    before_dbm, after_dbm = (_usual_dbm(epc, sweep[heard[-1]]) for sweep in (opened, shut))
    if before_dbm is not None and after_dbm is not None:
        return before_dbm - after_dbm
    # With no strengths, the loss shows as the further power that the tag needs to answer.
    return heard[0] - next(power for power in powers if rate(epc, opened[power]))
