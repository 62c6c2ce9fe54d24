"""Reads what an office knows of its roads: a matrix of travel times, and forbidden roads."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from depot._planning import fields
from depot._planning.cells import Row, Sheet, Source, row_error, sheets
from depot._planning.columns import Errors, read_table
from planner._problem import Floats
from vanagent._errors import InputError
from vanagent._plan.elements import shorten
from vanagent._plan.reading import MAX_LEG_S

MAX_MATRIX_BYTES = 256 * 2**20

_NO_ROAD = {"", "-", "x", "inf", "null", "none", "na", "n/a"}
_ROAD_COLUMNS = {
    "from": "from, desde, origin, origen",
    "to": "to, hasta, destination, destino",
    "both": "both ways, ambos sentidos",
}


def read_matrix(source: Source, ids: Sequence[str]) -> Floats:
    """Seconds, from each row's place to each column's. It may have other places too."""
    sheet, (header_row, header) = _find_header(source, ids)
    columns = {name: index for index, name in enumerate(header) if index}
    for name in ids:
        if name not in columns or header[1:].count(name) > 1:
            raise row_error(
                source.name, header_row, f"{name} needs one column, and has {header[1:].count(name)}"
            )
    wanted, places = [columns[name] for name in ids], {name: index for index, name in enumerate(ids)}
    matrix = np.empty((len(ids), len(ids)))
    rows: dict[str, int] = {}
    for number, cells in sheet.rows:
        if cells[0] not in places:
            continue
        if (first := rows.setdefault(cells[0], number)) != number:
            raise row_error(source.name, number, f"{cells[0]} appears twice, first in row {first}")
        # A workbook leaves out a row's last cells if they are empty.
        if sheet.title is None and (len(cells) < len(header) or any(cells[len(header) :])):
            raise row_error(source.name, number, f"it has {len(cells)} cells, and the header {len(header)}")
        cells += [""] * (len(header) - len(cells))
        matrix[places[cells[0]]] = _legs_s(source.name, number, [cells[index] for index in wanted], ids)
    if missing := [name for name in ids if name not in rows]:
        raise InputError(f"{source.name}: {missing[0]} has no row")
    np.fill_diagonal(matrix, 0)
    return matrix


def _find_header(source: Source, ids: Sequence[str]) -> tuple[Sheet, Row]:
    known = set(ids)
    for sheet in sheets(source):
        with suppress(InputError):  # With the wrong delimiter.
            for row in islice(sheet.rows, 10):
                if len(known.intersection(row[1][1:])) > min(1, len(ids) - 2):
                    return sheet, row
    raise InputError(f"{source.name}: no header lists the places' ids, such as {ids[0]} and {ids[-1]}")


def _legs_s(source: str, row: int, cells: Sequence[str], ids: Sequence[str]) -> Sequence[float]:
    with suppress(ValueError):  # The quick way, for a large clean file.
        legs_s = list(map(float, cells))
        if all(0 <= leg_s <= MAX_LEG_S for leg_s in legs_s):
            return legs_s
    legs_s = []
    for cell, name in zip(cells, ids, strict=True):
        try:
            legs_s.append(math.inf if cell.lower() in _NO_ROAD else float(cell.replace(",", ".")))
        except ValueError:
            legs_s.append(math.nan)
        if not (0 <= legs_s[-1] <= MAX_LEG_S or cell.lower() in _NO_ROAD):
            cause = f'the time to {name}, "{shorten(cell)}", is not seconds from 0 to {MAX_LEG_S:,}'
            raise row_error(source, row, cause)
    return legs_s


def read_forbidden(source: Source, ids: Sequence[str], notes: list[str]) -> list[tuple[int, int]]:
    """Origins and destinations, by their index in `ids`. The list may name other places too."""
    places, errors = {name: index for index, name in enumerate(ids)}, Errors()
    roads, unknown = [], {}
    for record in read_table(source, _ROAD_COLUMNS, ["from", "to"], notes):
        with errors.gathered():
            ends = record.require("from", fields.text), record.require("to", fields.text)
            unknown.update(dict.fromkeys(name for name in ends if name not in places))
            if all(name in places for name in ends):
                origin, destination = places[ends[0]], places[ends[1]]
                roads.append((origin, destination))
                roads += [(destination, origin)] * record.get("both", fields.flag, False)
    errors.raise_any()
    if unknown:
        notes.append(f"{source.name}: these are not among today's places: {', '.join(islice(unknown, 20))}")
    return roads
