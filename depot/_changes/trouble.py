"""What the manager reports, checked against the routes under way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from depot._changes.state import Underway
from depot._planning.cells import Source
from depot._planning.columns import by_column, records_of
from depot._planning.orders import COLUMNS, Pharmacy, orders_from, read_orders, window_s
from depot._planning.packing import emptied
from depot._planning.positions import check_positions
from vanagent._errors import InputError
from vanagent._plan.elements import shorten
from vanagent._plan.model import Plan, Stop

MAX_NEW_ORDERS = 60

_SOURCE = "the orders"


@dataclass(frozen=True, kw_only=True)
class Trouble:
    orders: Sequence[Mapping[str, Any]] = ()  # By the columns of an orders file.
    orders_file: Source | None = None
    cancelled: Sequence[str] = ()  # A stop's id, or VAN/STOP.
    broken: Sequence[str] = ()
    spare: Sequence[str] = ()  # Vans with no route, which may be sent out.
    depot: str = ""  # Where the new containers are. Empty is any.


@dataclass(frozen=True)
class Wanted:
    """An order that needs a van. Its id is unlike any other's."""

    stop: Stop
    containers: int
    depot: str = ""
    origin: tuple[str, str] | None = None  # The series and the stop of the broken van that it was with.
    holder: str | None = None  # The van that already has its containers aboard.


@dataclass
class Situation:
    fleet: list[Underway]
    wanted: list[Wanted] = field(default_factory=list)
    cancelled: set[tuple[str, str]] = field(default_factory=set)  # Each a series and a stop.
    broken: list[Underway] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def assess(trouble: Trouble, fleet: Sequence[Underway], enrolled: Sequence[str], now: datetime) -> Situation:
    if not fleet:
        raise InputError("no route is under way or about to leave: plan the day instead")
    if trouble.depot and trouble.depot not in (each.plan.depot.id for each in fleet):
        raise InputError(f"no van under way belongs to the depot {shorten(trouble.depot)}")
    broken = {
        _van(name, [each.plan.van for each in fleet], "has no route under way") for name in trouble.broken
    }
    cancelled = {_cancelled(word, fleet) for word in trouble.cancelled}
    broken |= {each.plan.van for each in fleet if each.is_broken and each.series in dict(cancelled)}
    situation = Situation(
        fleet=[each for each in fleet if each.plan.van not in broken and not each.is_broken],
        broken=[each for each in fleet if each.plan.van in broken],
        cancelled=cancelled,
    )
    for each in situation.broken:
        owed = (stop for stop in (*each.revisits, *each.waiting) if (each.series, stop) not in cancelled)
        situation.wanted += [_stranded(each, each.plan.stop_by_id[stop]) for stop in owed]
    situation.wanted += _new_orders(trouble, fleet, now, situation.notes)
    if not (situation.wanted or situation.cancelled or broken):
        raise InputError("nothing has changed: give an order, a cancellation or a breakdown")
    if len(situation.wanted) > MAX_NEW_ORDERS:
        raise InputError(f"{len(situation.wanted)} orders need a van, and the limit is {MAX_NEW_ORDERS}")
    taken: list[str] = []
    for index, wanted in enumerate(situation.wanted):
        taken.append(free_id(wanted.stop.id, taken))
        situation.wanted[index] = replace(wanted, stop=replace(wanted.stop, id=taken[-1]))
    idle = [van for van in enrolled if van not in {each.plan.van for each in fleet}]
    model = next(each.plan for each in fleet if trouble.depot in ("", each.plan.depot.id))
    for name in dict.fromkeys(
        _van(name, idle, "is not an enrolled van with no route") for name in trouble.spare
    ):
        situation.fleet.append(Underway(plan=_spare_plan(model, name, fleet, now)))
    return situation


def free_id(wish: str, taken: Sequence[str]) -> str:
    """A second order of one pharmacy is a stop of its own."""
    return next(
        name for number in range(len(taken) + 1) if (name := wish + f"+{number}" * bool(number)) not in taken
    )


def _van(name: str, vans: Sequence[str], otherwise: str) -> str:
    if (van := next((van for van in vans if van.lower() == name.lower()), None)) is None:
        raise InputError(f"{shorten(name)} {otherwise}")
    return van


def _cancelled(word: str, fleet: Sequence[Underway]) -> tuple[str, str]:
    matches = [
        (each, stop)
        for each in fleet
        for stop in each.plan.stop_by_id
        if word in (stop, f"{each.plan.van}/{stop}")
    ]
    waiting = [(each, stop) for each, stop in matches if stop in each.waiting]
    if not waiting:
        raise InputError(f"{shorten(word)} {'has had its visit' if matches else 'is in no route under way'}")
    if len({each.plan.van for each, _ in waiting}) > 1:
        raise InputError(f"several vans are to visit {word}: write {waiting[0][0].plan.van}/{word}")
    return waiting[0][0].series, waiting[0][1]


def _stranded(van: Underway, stop: Stop) -> Wanted:
    """Containers that are out in a broken van must be picked again, under other EPCs."""
    stop, origin = replace(stop, via_depot=False), (van.series, stop.id)
    if not van.has_left or stop.id in van.unfetched:
        return Wanted(stop, len(stop.deliver), van.plan.depot.id, origin)
    if stop.id in van.visited:  # A revisit, which brings only what was forgotten.
        stop = replace(stop, deliver=tuple(epc for epc in stop.deliver if epc in van.cargo), collect=0)
    own = dict(stop.ranges)
    ranges = {own.get(epc, stop.range) for epc in stop.deliver}
    again = replace(emptied(stop), range=ranges.pop() if len(ranges) == 1 else None)
    return Wanted(again, len(stop.deliver), origin=origin)


def _new_orders(trouble: Trouble, fleet: Sequence[Underway], now: datetime, notes: list[str]) -> list[Wanted]:
    known = {stop.id: stop for each in fleet for stop in each.plan.stops}
    found: list[tuple[str, list[Pharmacy]]] = []
    if trouble.orders:
        given = [by_column(_given(row), COLUMNS) for row in trouble.orders]
        rows = [_facts(known.get(str(row.get("id", "")).strip())) | row for row in given]
        for row in rows:
            if "id" in row and "lat" not in row:
                raise InputError(f"{shorten(str(row['id']))} is in no route under way: give its lat and lon")
        found.append((_SOURCE, orders_from(_SOURCE, records_of(_SOURCE, rows, COLUMNS), [])))
    if trouble.orders_file:
        found.append((trouble.orders_file.name, read_orders(trouble.orders_file, notes)))
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    wanted = []
    for source, pharmacies in found:
        check_positions(source, pharmacies, [*{each.plan.depot for each in fleet}], None, of_depots=False)
        for pharmacy in pharmacies:
            opens, closes = (
                midnight + timedelta(seconds=time_s) if 0 < time_s < float("inf") else None
                for time_s in window_s(pharmacy, (now - midnight).total_seconds(), source)
            )
            stop = replace(pharmacy.stop, opens=opens, closes=closes)
            if (same := known.get(stop.id)) and (same.lat, same.lon) == (stop.lat, stop.lon):
                stop = replace(stop, park=same.park)
            is_tagged = 0 < pharmacy.containers == len(stop.deliver)
            holders = (each.plan.van for each in fleet if is_tagged and each.cargo.issuperset(stop.deliver))
            wanted.append(Wanted(stop, pharmacy.containers, trouble.depot, holder=next(holders, None)))
    return wanted


def _given(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value not in (None, "", [])}


def _facts(stop: Stop | None) -> dict[str, Any]:
    """A pharmacy that is in a plan need only be named."""
    if stop is None:
        return {}
    return _given(
        {
            "name": stop.name, "town": stop.town, "lat": stop.lat, "lon": stop.lon, "radius": stop.radius_m,
            "service": stop.service_s, "service_rush": stop.service_rush_s,
        }
    )  # fmt: skip


def _spare_plan(model: Plan, van: str, fleet: Sequence[Underway], now: datetime) -> Plan:
    """It is taken to be as small as the smallest that is out, and to have no equipment."""
    departure = now.replace(second=0, microsecond=0) + timedelta(minutes=6)
    return replace(
        model,
        id=f"{departure:%Y-%m-%d-%H%M}",
        van=van,
        revision=1,
        departure=departure,
        stops=(),
        breaks=(),
        times=(),
        has=(),
        back_by=None,
        capacity=min(filter(None, (each.plan.capacity for each in fleet)), default=None),
    )
