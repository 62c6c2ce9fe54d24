"""Turns a CSV or xlsx file into rows of text, however an office saved it."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vanagent._errors import InputError
from vanagent._text import decode, read_bytes

MAX_FILE_BYTES = 20 * 2**20
MAX_ROWS = 200_000

_MAX_UNPACKED_BYTES = 200 * 2**20
_MAX_SHEETS = 50
_DELIMITERS = ";\t,|"
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\x1a]")
_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
# No Western word has four accented letters in a row. Cyrillic or Greek read as Windows-1252 does.
_OTHER_CODE_PAGE = re.compile("[À-ÿ]{4}|\ufffd")
# A program that writes formulas need not work them out. One whose result is empty text is marked as text.
_UNWORKED = re.compile(
    rb'<c r="(\w{2,10})"(?![^<>]{0,200}t="str")[^<>]{0,200}><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)

# Its number as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


class Source(NamedTuple):
    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path, limit_bytes: int = MAX_FILE_BYTES) -> "Source":
        return cls(str(path), read_bytes(path, limit_bytes))


class Sheet(NamedTuple):
    """One way to read a file: a workbook's sheet, or text with one of the delimiters that it may have."""

    title: str | None
    rows: Iterator[Row]


def row_error(source: str, row: int, cause: str) -> InputError:
    return InputError(f"{source}: row {row}: {cause}")


def sheets(source: Source) -> list[Sheet]:
    """Blank rows are left out."""
    if source.data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(source)
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name}: this is an old or locked Excel file: save it as xlsx or CSV")
    text = decode(source.data, source.name)
    if "\0" in text:
        raise InputError(f"{source.name}: this is neither CSV nor xlsx")
    # Text of a single-byte code page is as long as its bytes, and UTF-8 with an accent is shorter.
    is_guessed = len(text) == len(source.data) - source.data.count(b"\r\n")
    if is_guessed and (garbled := _OTHER_CODE_PAGE.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError.at(source.name, line, "the text is neither UTF-8 nor Windows-1252: save it as UTF-8")
    if stated := _SEPARATOR_LINE.match(text):
        return [Sheet(None, _text_rows(source.name, text[stated.end() :], stated[1], 2))]
    return [Sheet(None, _text_rows(source.name, text, delimiter, 1)) for delimiter in _DELIMITERS]


def _text_rows(name: str, text: str, delimiter: str, first: int) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row, cells in _numbered(name, reader, first):
            # An unclosed quote would quietly swallow the rows after it.
            if any(
                part.count(delimiter) > 1 for cell in cells if "\n" in cell for part in cell.split("\n")[1:]
            ):
                raise row_error(name, row, 'a quote (") is not closed')
            yield row, cells
    except csv.Error:
        raise row_error(name, reader.line_num, 'a cell is too long, or a quote (") is not closed') from None


def _numbered(name: str, rows: Iterable[Iterable[str]], first: int) -> Iterator[Row]:
    count = 0
    for number, row in enumerate(rows, first):
        cells = [cell.strip() if cell.isascii() and cell.isprintable() else _tidy(cell) for cell in row]
        if any(cells):
            if (count := count + 1) > MAX_ROWS:
                raise InputError(f"{name}: there are more rows than the limit of {MAX_ROWS:,}")
            yield number, cells


def _tidy(cell: str) -> str:
    # macOS writes an accent as a character of its own.
    return unicodedata.normalize("NFC", _SPACE.sub(" ", _INVISIBLE.sub("", cell))).strip()


def _workbook_sheets(source: Source) -> list[Sheet]:
    from openpyxl import load_workbook  # Late: it takes as long as a small plan.

    unreadable = InputError(f"{source.name}: this is not a sound xlsx file: save it again, as xlsx or CSV")

    def values(sheet: object) -> Iterator[list[str]]:
        try:
            sheet.reset_dimensions()  # type: ignore[attr-defined]  # Some programs state a wrong size.
            for row in islice(sheet.iter_rows(values_only=True), 2**20):  # type: ignore[attr-defined]
                yield [as_text(value) for value in row]
        except Exception:  # openpyxl passes on whatever its parsers raise.
            raise unreadable from None

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            searched = parts if unpacked_bytes <= _MAX_UNPACKED_BYTES else []
            unworked = next(filter(None, (_UNWORKED.search(archive.read(name)) for name in searched)), None)
        if unpacked_bytes <= _MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # About styles, which are of no use here.
                book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    except Exception:
        raise unreadable from None
    if unpacked_bytes > _MAX_UNPACKED_BYTES:
        raise InputError(f"{source.name}: unpacked, it passes the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
    if unworked:
        cell = unworked[1].decode()
        raise InputError(
            f"{source.name}: the formula in {cell} has no saved value: open the file, and save it"
        )
    return [
        Sheet(sheet.title, _numbered(source.name, values(sheet), 1))
        for sheet in book.worksheets[:_MAX_SHEETS]
        if sheet.sheet_state == "visible"
    ]


def as_text(value: object) -> str:
    if isinstance(value, float):
        # Four decimals, so that nothing mistakes the point for a thousands separator.
        is_whole = value.is_integer() and abs(value) < 1e15
        return (
            str(int(value))
            if is_whole
            else f"{value:.4f}"
            if value == round(value, 3) < 1e15
            else repr(value)
        )
    if isinstance(value, datetime):
        value = value.date() if value.time() == time() and value.year > 1904 else value.time()
    if isinstance(value, timedelta):
        minutes, second = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
    if isinstance(value, time):
        return value.isoformat("seconds")
    return value.isoformat() if isinstance(value, date) else "" if value is None else str(value)
