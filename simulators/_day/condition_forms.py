"""The sentences that say what the radio has to cope with. docs/simulator.md lists them."""

from collections.abc import Callable
from math import inf

from simulators._day.forms import Forms, as_count, as_number, as_seconds
from simulators._day.scenario import AtPlace, Conditions, Nearby, OnTheWay, Weakening

_BODY_DB = 15  # A person close to an antenna, counting the way out and the way back.
_PALLET_CONTAINERS = 24
_OTHER_VAN = Nearby("van", 15)


def day_forms(conditions: Conditions) -> Forms:
    """Those that hold all day."""

    def bursts(percent: str, time: str | None) -> None:
        conditions.bursty_share = as_number(percent, 0, 100) / 100
        if time:
            conditions.burst_s = as_seconds(time, 0.5)

    return {
        r"walls DECIBELS": lambda db: setattr(conditions, "walls_db", as_number(db, 0, 60)),
        r"N antennas?": lambda n: setattr(conditions, "antennas", as_count(n, 1, 4)),
        r"(?:the )?reader gives no strength": lambda: setattr(conditions, "gives_strength", False),
        r"(?:a )?reference tag": lambda: setattr(conditions, "has_reference_tag", True),
        r"PERCENT of (?:the )?tags miss in bursts(?: of TIME)?": bursts,
        r"all tags dip every TIME": lambda time: setattr(conditions, "dip_every_s", as_seconds(time, 15)),
    }


def place_forms(twist: AtPlace, antennas: int) -> Forms:
    """Those that follow `at P03` or `at the depot`."""
    return {
        r"a pallet(?: of N(?: containers?)?)? stands near ?by": lambda n: twist.nearby.append(
            Nearby("pallet", as_count(n, 1, 200) if n else _PALLET_CONTAINERS)
        ),
        r"a conveyor passes(?: the door)?": lambda: twist.nearby.append(Nearby("conveyor")),
        r"(?:a|another) van stands alongside": lambda: twist.nearby.append(_OTHER_VAN),
        r"shade antenna N for TIME": lambda n, time: twist.weakenings.append(
            Weakening(_BODY_DB, as_seconds(time), _antenna(n, antennas))
        ),
        **_weakening_forms(twist.weakenings.append, antennas),
    }


def road_forms(add: Callable[[OnTheWay], None], antennas: int) -> Forms:
    """Those that follow `after P03`."""
    return {
        r"wait TIME beside another van": lambda time: add(
            OnTheWay("rest", as_seconds(time), nearby=(_OTHER_VAN,))
        ),
        **_weakening_forms(lambda weakening: add(OnTheWay("weakening", weakening=weakening)), antennas),
    }


def _weakening_forms(add: Callable[[Weakening], None], antennas: int) -> Forms:
    return {
        r"all tags dip DECIBELS for TIME": lambda db, time: add(
            Weakening(as_number(db, 0, 60), as_seconds(time))
        ),
        r"antenna N dies(?: for TIME)?": lambda n, time: add(
            Weakening(inf, as_seconds(time) if time else inf, _antenna(n, antennas))
        ),
    }


def _antenna(word: str, antennas: int) -> int:
    if (number := as_count(word, 1, 4)) > antennas:
        raise ValueError(f"there is no antenna {number}: add a line such as `{number} antennas`")
    return number
