"""Finds a table's header, and hands out its rows by column. docs/orders.md lists the names."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from depot._planning.cells import Row, Sheet, Source, as_text, row_error, sheets
from depot._words import folded
from vanagent._errors import InputError
from vanagent._plan.elements import shorten

_Value = TypeVar("_Value")
_Default = TypeVar("_Default")

# Each column, and the headings that it goes by, parted by commas.
Columns = Mapping[str, str]

_HEADER_WITHIN_ROWS = 30
_MOST_ERRORS = 10
_UNIT = re.compile(r" (s|sec|seg|seconds|segundos|min|mins|minutes|minutos|h|hours|horas)$")
_TOTAL = re.compile(r"(grand |sub ?)?total(s|es)?( general)?")
_FILLERS = {"de", "del", "la", "of", "en"}


@dataclass(frozen=True)
class _Column:
    index: int
    heading: str
    unit_s: int | None


@dataclass(frozen=True)
class Record:
    source: str
    row: int
    _cells: list[str]
    _columns: Mapping[str, _Column]

    def text(self, name: str) -> str:
        column = self._columns.get(name)
        return self._cells[column.index] if column and column.index < len(self._cells) else ""

    def get(self, name: str, read: Callable[[str], _Value], default: _Default) -> _Value | _Default:
        if not (cell := self.text(name)):
            return default
        try:
            return read(cell)
        except ValueError as error:
            raise self.error(f'{self.heading(name)} "{shorten(cell)}" {error}') from None

    def require(self, name: str, read: Callable[[str], _Value]) -> _Value:
        if (value := self.get(name, read, None)) is None:
            raise self.error(f"{self.heading(name)} is empty")
        return value

    def has_column(self, name: str) -> bool:
        return name in self._columns

    def heading(self, name: str) -> str:
        return shorten(self._columns[name].heading) if name in self._columns else name

    def unit_s(self, name: str) -> int | None:
        """As the heading states it."""
        return self._columns[name].unit_s if name in self._columns else None

    def error(self, cause: str) -> InputError:
        return row_error(self.source, self.row, cause)


class Errors:
    """Gathers several rows' errors, so that the user need not mend them one a run."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))
            if len(self._messages) == _MOST_ERRORS:
                self._messages.append("The rest of the file was not checked.")
                self.raise_any()

    def raise_any(self) -> None:
        if self._messages:
            raise InputError("\n".join(self._messages)) from None


def read_table(
    source: Source, columns: Columns, required: Collection[str], notes: list[str]
) -> Iterator[Record]:
    """Columns that it does not know are told of in `notes`."""
    names = _names(columns)
    found, lacking = [], set(required)
    for sheet in sheets(source):
        try:
            for row in islice(sheet.rows, _HEADER_WITHIN_ROWS):
                missing = set(required) - {_column_name(cell, names) for cell in row[1]}
                lacking = min(lacking, missing, key=len)
                if not missing:
                    found.append((sheet, row))
                    break
        except InputError:
            if sheet.title is not None:  # Text may only be unsound with this delimiter.
                raise
    if not found:
        wanted = " or ".join(f"{name} ({columns[name].split(',')[1].strip()})" for name in sorted(lacking))
        raise InputError(f"{source.name}: no header with a column {wanted} is in its first rows")
    if len(found) > 1 and found[0][0].title is not None:
        titles = " and ".join(f'"{sheet.title}"' for sheet, _ in found[:2])
        raise InputError(f"{source.name}: the sheets {titles} both have such a table: hide or remove one")
    # With one column, any delimiter finds the header.
    sheet, header = max(found, key=lambda each: len(each[1][1]))
    return _records(source.name, sheet, header, _columns(source.name, header, names, notes))


def by_column(row: Mapping[str, _Value], columns: Columns) -> dict[str, _Value]:
    """With each heading that is known replaced by its column's name, unless it carries a unit."""
    names = _names(columns)
    return {names.get(_key(heading), heading): value for heading, value in row.items()}


def records_of(source: str, rows: Sequence[Mapping[str, object]], columns: Columns) -> list[Record]:
    """For rows that come as JSON or from a form. A list stands for several values in one cell."""
    records, names, unknown = [], _names(columns), list[str]()
    for number, row in enumerate(rows, 1):
        known = _columns(source, (number, list(row)), names, unknown)
        if unknown:
            raise InputError(unknown[0].replace("not used", "not known"))
        cells = [
            ",".join(map(as_text, value)) if isinstance(value, list) else as_text(value)
            for value in row.values()
        ]
        records.append(Record(source, number, [cell.strip() for cell in cells], known))
    return records


def _names(columns: Columns) -> dict[str, str]:
    return {_key(heading): name for name, headings in columns.items() for heading in headings.split(",")}


def _key(heading: str) -> str:
    return " ".join(word for word in re.findall(r"[a-z0-9]+", folded(heading[:100])) if word not in _FILLERS)


def _column_name(heading: str, names: Mapping[str, str]) -> str | None:
    key = _key(heading)
    return (
        names.get(key) or names.get(_UNIT.sub("", key)) or names.get(re.sub(r"^(n|no|num|numero) ", "", key))
    )


def _columns(source: str, header: Row, names: Mapping[str, str], notes: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unknown = []
    for index, heading in enumerate(header[1]):
        if (name := _column_name(heading, names)) is None:
            unknown += [shorten(heading)] * bool(heading)
        elif name in columns:
            both = f'"{shorten(columns[name].heading)}" and "{shorten(heading)}"'
            raise row_error(source, header[0], f"the columns {both} could both be the {name}: rename one")
        else:
            unit = _UNIT.search(_key(heading))
            columns[name] = _Column(
                index, heading, {"s": 1, "m": 60, "h": 3600}[unit[1][0]] if unit else None
            )
    if unknown:
        notes.append(f"{source}: these columns are not used: {', '.join(unknown[:20])}")
    return columns


def _records(source: str, sheet: Sheet, header: Row, columns: Mapping[str, _Column]) -> Iterator[Record]:
    for number, cells in sheet.rows:
        if cells == header[1]:  # A printed report repeats it on each page.
            continue
        record = Record(source, number, cells, columns)
        if _TOTAL.fullmatch(_key(next(filter(None, cells)))) and not record.text("lat"):
            continue
        if sheet.title is None and any(cells[len(header[1]) :]):
            raise record.error(
                f"it has {len(cells)} cells, and the header {len(header[1])}:"
                " a cell that holds the delimiter, such as a decimal comma, must be in quotes"
            )
        yield record
