"""The depots and the vans: from a few figures, or from a file with a row for each van or kind of van."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from depot._planning import fields
from depot._planning.cells import Source
from depot._planning.columns import Errors, Record, read_table
from depot._planning.orders import POSITION_COLUMNS
from planner._problem import MAX_DEPOTS, MAX_VANS, Van
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.model import Place

_COLUMNS = {
    **POSITION_COLUMNS,
    **fields.FEATURE_COLUMNS,
    "van": "van, furgoneta, id, name, nombre, vehicle, vehículo",
    "capacity": "capacity, capacidad",
    "count": "count, cantidad, number, número, unidades",
    "depot": "depot, almacén, depósito",
    "has": "has, equipamiento, features, tiene",
    "start": "start, salida, departure, hora salida",
    "longest": "longest, jornada, longest route, duración máxima",
    "open": "open, abierta, open route, ruta abierta",
    "cost": "cost, coste, fixed cost, coste fijo",
    "rate": "rate, tarifa",
}
_DEPOT_RADIUS_M = 100.0


@dataclass(frozen=True)
class Fleet:
    depots: tuple[Place, ...]
    # Alike but for their names, vans are one kind, which the search handles much better.
    kinds: tuple[Van, ...]
    # For each kind. Those past the last name are numbered.
    names: tuple[tuple[str, ...], ...]


def read_depot(text: str) -> Place:
    """LAT,LON or NAME=LAT,LON. With decimal commas, a semicolon or a space parts the two."""
    name, _, numbers = values.text(text).rpartition("=")
    parts = re.split(r"\s*;\s*|,?\s+", numbers.strip())
    parts = parts[0].split(",") if len(parts) == 1 else parts
    if len(parts) != 2:
        raise ValueError("is not a position; write one like 43.2405,-2.889")
    return _depot(
        fields.text(name), fields.checked_position(*(values.number(part, -180, 180) for part in parts))
    )


def _depot(name: str, position: tuple[float, float]) -> Place:
    return Place(id=name, name=name, lat=position[0], lon=position[1], radius_m=_DEPOT_RADIUS_M)


def name_depots(depots: Sequence[Place]) -> list[Place]:
    names = [
        depot.id or f"depot{number if len(depots) > 1 else ''}" for number, depot in enumerate(depots, 1)
    ]
    if len(set(names)) < len(names):
        raise InputError("two depots have the same name")
    return [replace(depot, id=name, name=name) for depot, name in zip(depots, names, strict=True)]


def plain_fleet(depots: Sequence[Place], van: Van, names: Sequence[str] = ()) -> Fleet:
    """Each depot has `van.count` such vans. `names` are for one depot."""
    kinds = tuple(replace(van, depot=index) for index in range(len(depots)))
    return Fleet(tuple(depots), kinds, (tuple(names),) * len(kinds))


def read_fleet(source: Source, depots: Sequence[Place], usual: Van, notes: list[str]) -> Fleet:
    """What a row leaves out is as in `usual`."""
    all_depots, errors = list(depots), Errors()
    kinds: dict[Van, list[str]] = {}
    rows: dict[str, int] = {}
    for record in read_table(source, _COLUMNS, ["van"], notes):
        with errors.gathered():
            name, count = record.require("van", fields.text), record.get("count", fields.count, 1)
            names = [name] if count == 1 else [f"{name}{number:02}" for number in range(1, count + 1)]
            for each in names:
                if (first := rows.setdefault(each.casefold(), record.row)) != record.row:
                    raise record.error(f"the van {each} appears twice, first in row {first}")
            if names:
                kinds.setdefault(_van(record, usual, _depot_of(record, all_depots)), []).extend(names)
        if len(rows) > MAX_VANS or len(all_depots) > MAX_DEPOTS:
            raise record.error(f"the fleet passes the limit of {MAX_VANS:,} vans or {MAX_DEPOTS} depots")
    errors.raise_any()
    if not kinds:
        raise InputError(f"{source.name}: there is no van under its header")
    return Fleet(
        tuple(all_depots),
        tuple(replace(van, id=names[0], count=len(names)) for van, names in kinds.items()),
        tuple(map(tuple, kinds.values())),
    )


def _van(record: Record, usual: Van, depot: int) -> Van:
    capacity = record.get("capacity", fields.count, usual.capacity)
    if not 0 < capacity < math.inf:
        raise record.error("the van needs a capacity over 0")
    fixed_cost = fields.duration_in(record, "cost")
    return replace(
        usual,
        depot=depot,
        capacity=capacity,
        has=fields.features(record, "has"),
        start_s=record.get("start", fields.time_of_day_s, usual.start_s),
        longest_s=record.get(
            "longest", partial(fields.longest_s, unit_s=record.unit_s("longest")), usual.longest_s
        ),
        is_open=record.get("open", fields.flag, usual.is_open),
        fixed_cost=usual.fixed_cost if fixed_cost is None else fixed_cost,
        cost_per_s=record.get("rate", partial(values.number, least=0.01, most=100), usual.cost_per_s),
    )


def _depot_of(record: Record, depots: list[Place]) -> int:
    """A row with a position adds its depot, if that is new."""
    name = record.get("depot", fields.text, "")
    position = fields.position(record) if record.text("lat") or record.text("lon") else None
    for index, depot in enumerate(depots):
        is_there = position == (depot.lat, depot.lon)
        if depot.id.casefold() == name.casefold() and position and not is_there:
            raise record.error(f"the depot {name} was given another position before")
        if depot.id.casefold() == name.casefold() or (is_there and not name):
            return index
    if position:
        depots.append(_depot(name or f"depot{len(depots) + 1}", position))
        return len(depots) - 1
    if name or len(depots) != 1:
        known = f"name one of {', '.join(depot.id for depot in depots[:10])}, or " if depots else ""
        raise record.error(f"the van's depot is not known: {known}give its lat and lon")
    return 0
