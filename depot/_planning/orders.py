"""Reads the day's orders: one row a pharmacy, or one row a container."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from depot._planning import fields
from depot._planning.cells import Source, row_error
from depot._planning.columns import Errors, Record, read_table
from depot._planning.packing import CONTAINER_COLUMNS, PHARMACY_COLUMNS, Packing
from depot._words import folded
from planner._problem import MAX_ORDERS
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.model import Stop

POSITION_COLUMNS = {"lat": "lat, latitud, latitude", "lon": "lon, longitud, longitude, lng, long"}
COLUMNS = {
    **PHARMACY_COLUMNS,
    **POSITION_COLUMNS,
    **CONTAINER_COLUMNS,
    **fields.FEATURE_COLUMNS,
    "address": "address, dirección, domicilio, street",
    "town": "town, municipio, city, localidad, población, ciudad",
    "radius": "radius, radio, radius m, radio m",
    "containers": "containers, contenedores, cubetas, cajas, bultos, boxes, totes, demand, demanda",
    "collect": "collect, recogida, pickup, recoger, recogidas, empties, vacíos, vacías",
    "waste": "waste, residuos",
    "priority": "priority, prioridad",
    "service": "service, servicio, service time, tiempo servicio",
    "service_rush": "service rush, servicio punta, service time rush, servicio hora punta",
    "opens": "opens, apertura, open, from, earliest, abre, desde, hora apertura",
    "closes": "closes, cierre, close, until, to, latest, cierra, hasta, hora cierre",
    "late_cost": "late cost, coste retraso",
    "needs": "needs, requiere, requires, necesita",
}
_RADIUS_M = 50
# A time of day that is past at the start means tomorrow's, if that comes this soon.
_NIGHT_S = 12 * 3600
_SHIFT_S = 8 * 3600  # The same, for an opening with no closing.


@dataclass(frozen=True, kw_only=True)
class Pharmacy:
    """One pharmacy's order."""

    stop: Stop
    containers: int
    row: int
    # Local times of day.
    opens_s: float | None = None
    closes_s: float | None = None
    late_cost: float | None = None


def read_orders(source: Source, notes: list[str]) -> list[Pharmacy]:
    return orders_from(source.name, read_table(source, COLUMNS, POSITION_COLUMNS, notes), notes)


def orders_from(source: str, rows: Iterable[Record], notes: list[str]) -> list[Pharmacy]:
    groups: dict[tuple[str, ...], list[Record]] = {}
    errors, packing, pharmacies = Errors(), Packing(), []
    identities = _Identities()
    for record in rows:
        with errors.gathered():
            groups.setdefault(identities.of(record), []).append(record)
        if len(groups) > MAX_ORDERS:
            raise record.error(f"there are more orders than the limit of {MAX_ORDERS:,}")
    namesakes = Counter(identity[0] for identity in groups)
    for identity, records in groups.items():
        with errors.gathered():
            name = identity[0] if namesakes[identity[0]] == 1 else ", ".join(filter(None, identity))
            pharmacies.append(_pharmacy(name[: values.MAX_TEXT_CHARACTERS], records, packing))
    errors.raise_any()
    if not pharmacies:
        raise InputError(f"{source}: there is no order under its header")
    first = next(iter(groups.values()))[0]
    if not any(map(first.has_column, ("containers", "epc"))):
        notes.append(f"{source}: it has no column of containers, so each order counts as one")
    return pharmacies


def window_s(pharmacy: Pharmacy, start_s: float, source: str) -> tuple[float, float]:
    """From the midnight before `start_s`."""

    def dated_s(time_s: float) -> float:
        return time_s + fields.DAY_S if time_s + fields.DAY_S - start_s < _NIGHT_S else time_s

    closes_s = math.inf if pharmacy.closes_s is None else dated_s(pharmacy.closes_s or fields.DAY_S)
    if pharmacy.opens_s is None:
        return 0, closes_s
    opens_s, next_s = pharmacy.opens_s, pharmacy.opens_s + fields.DAY_S
    if pharmacy.closes_s is None:
        opens_s = next_s if opens_s and next_s - start_s < _SHIFT_S else opens_s
    elif next_s < closes_s:
        opens_s = next_s
    if opens_s > closes_s:
        cause = f"{pharmacy.stop.name} closes before it opens: for the night, close it at 24:00"
        raise row_error(source, pharmacy.row, cause)
    return opens_s, closes_s


class _Identities:
    """A row's id, or with no column of ids, whatever tells its pharmacy from another, as first spelt."""

    def __init__(self) -> None:
        self._by_name: dict[str, dict[tuple[str, ...], tuple[str, ...]]] = {}

    def of(self, record: Record) -> tuple[str, ...]:
        if record.has_column("id"):
            return (record.require("id", fields.text),)
        name, town, address = (record.get(column, fields.text, "") for column in ("name", "town", "address"))
        identity = (name or address or str(record.row), town, address if name else "")
        namesakes = self._by_name.setdefault(folded(identity[0]), {})
        if len(namesakes) == 1 and not (town or identity[2] or record.text("lat")):
            return next(iter(namesakes.values()))
        return namesakes.setdefault(tuple(map(folded, identity[1:])), identity)


def _pharmacy(name: str, records: Sequence[Record], packing: Packing) -> Pharmacy:
    first = records[0]
    if len(records) > 1 and not first.has_column("epc"):
        raise records[1].error(f"{name} appears twice, first in row {first.row}: join the rows, or add EPCs")
    given = _agreed(name, records)
    if "position" not in given:
        fields.position(first)
    counts = [(record, packing.add_row(name, record)) for record in records]
    cargo = packing.cargo.get(name)
    service_s = given.get("service", Stop.service_s)
    stop = Stop(
        id=name,
        name=given.get("name") or given.get("address") or name,
        town=given.get("town"),
        lat=given["position"][0],
        lon=given["position"][1],
        radius_m=given.get("radius", float(_RADIUS_M)),
        priority=given.get("priority", Stop.priority),
        service_s=float(service_s),
        service_rush_s=float(given.get("service_rush", service_s)),
        collect=given.get("collect", 0) + given.get("waste", 0),
        needs=tuple(sorted({need for record in records for need in fields.features(record, "needs")})),
    )
    if cargo:
        stop = cargo.added_to(stop)
    return Pharmacy(
        stop=stop,
        containers=_containers(stop, counts, given.get("containers")),
        row=first.row,
        opens_s=given.get("opens"),
        closes_s=given.get("closes"),
        late_cost=given.get("late_cost"),
    )


def _agreed(name: str, records: Sequence[Record]) -> dict[str, Any]:
    """What is said of the pharmacy. Its later rows may repeat that or leave it out, but not differ."""
    given: dict[str, Any] = {}
    rows: dict[str, int] = {}
    for record in records:
        for column, value in _facts(record).items():
            if value is None:
                continue
            first, row = given.setdefault(column, value), rows.setdefault(column, record.row)
            if first != value and not (isinstance(value, str) and folded(value) == folded(first)):
                raise record.error(f"the {record.heading(column)} of {name} differs from that in row {row}")
    return given


def _facts(record: Record) -> dict[str, Any]:
    return {
        "position": fields.position(record) if record.text("lat") or record.text("lon") else None,
        "radius": record.get("radius", partial(values.number, least=1, most=10_000), None),
        "priority": record.get("priority", fields.priority, None),
        "late_cost": record.get("late_cost", partial(fields.number, most=1e6), None),
        **{name: record.get(name, fields.text, None) for name in ("name", "town", "address")},
        **{name: record.get(name, fields.count, None) for name in ("containers", "collect", "waste")},
        **{name: record.get(name, fields.time_of_day_s, None) for name in ("opens", "closes")},
        **{name: fields.duration_in(record, name) for name in ("service", "service_rush")},
    }


def _containers(stop: Stop, counts: Sequence[tuple[Record, int]], stated: int | None) -> int:
    """`counts` has each row's number of EPCs. A row with none is a container yet to be tagged."""
    first = counts[0][0]
    listed = len(stop.deliver) + sum(not count for _, count in counts)
    if stated is None:
        if not stop.deliver and len(counts) == 1 and stop.collect:
            return 0
        if not stop.deliver and first.has_column("containers"):
            raise first.error(f"{first.heading('containers')} is empty")
        return listed
    if stated == 1 and all(count <= 1 for _, count in counts):  # Each row counts itself.
        return listed
    if stated < len(stop.deliver):
        raise first.error(
            f"{stop.id} has {len(stop.deliver)} EPCs, but {first.heading('containers')} is {stated}"
        )
    return stated
