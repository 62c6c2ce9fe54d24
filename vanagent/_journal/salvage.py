"""Copies what can still be read of a damaged journal into a new one."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from vanagent._journal.entry import FIRST_HASH
from vanagent._journal.store import OUTBOX_NOTE, Journal, entry_of

_UNREADABLE = (sqlite3.Error, zlib.error, ValueError, TypeError, AttributeError, OverflowError)
_PAGE_COUNT = slice(28, 32)  # In the file's header.
_LONGEST_HOLE = 5000  # Rows. A damaged page holds a few dozen.


def salvage(damaged: Path, journal: Journal, scratch: Path) -> None:
    """`journal` is new and empty. `scratch` is a file name that is free to use."""
    if _has_schema(damaged):
        _copy(damaged, journal)
        return
    import shutil  # Late, since it would cost every daemon 0.5 MB.

    # The first page holds only the header and the schema, and those of a new journal are the same.
    page_bytes = journal.db.execute("PRAGMA page_size").fetchone()[0]
    first_page = bytearray(journal.db.serialize()[:page_bytes])
    first_page[_PAGE_COUNT] = bytes(4)  # So that SQLite goes by the file's size.
    try:
        shutil.copyfile(damaged, scratch)
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{damaged}-wal", f"{scratch}-wal")
        with scratch.open("r+b") as file:
            file.write(first_page)
        _copy(scratch, journal)
    finally:
        for part in scratch.parent.glob(f"{scratch.name}*"):
            part.unlink()


def _open(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    with suppress(sqlite3.Error):
        db.execute("PRAGMA writable_schema = ON")  # Reads on past a file that is cut short.
    return db


def _has_schema(path: Path) -> bool:
    with closing(_open(path)) as db, suppress(*_UNREADABLE):
        return all(
            db.execute(f"EXPLAIN SELECT * FROM {table}") for table in ("events", "routes", "plans", "notes")
        )
    return False


def _copy(damaged: Path, journal: Journal) -> None:
    with closing(_open(damaged)) as old, journal.transaction():
        for row in _rows(old, "events"):
            with suppress(*_UNREADABLE):
                entry = entry_of(row)
                entry.as_text()
                journal.insert([entry])
        for row in _rows(old, "plans"):
            with suppress(*_UNREADABLE):
                journal.keep_plans({row[0]: row[1]}, row[2])
        for row in _rows(old, "notes"):
            with suppress(*_UNREADABLE):
                if row[0] != OUTBOX_NOTE:  # Its marks may lie past the last event that is left.
                    journal.set_note(row[0], json.loads(zlib.decompress(row[1])))
        _rebuild_routes(journal, {row[0]: row for row in _rows(old, "routes")})


def _rows(db: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Reads in order, and steps over each hole."""
    after, failures = 0, 0
    while failures < _LONGEST_HOLE:
        try:
            # One row at a time: a cursor reads ahead, and would lose the last good row before a hole.
            query = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 1"
            row = db.execute(query, (after,)).fetchone()
        except _UNREADABLE:
            after, failures = after + 1, failures + 1
            with suppress(*_UNREADABLE):
                if row := db.execute(f"SELECT * FROM {table} WHERE rowid = ?", (after,)).fetchone():
                    yield row
            continue
        if row is None or row[0] <= after:
            return
        after, failures = row[0], 0
        yield row[1:]


def _rebuild_routes(journal: Journal, old: dict[int, tuple[Any, ...]]) -> None:
    """A route whose upload is no longer on record is sent again: the depot drops duplicates."""
    spans = journal.db.execute(
        "SELECT route, min(seq), max(seq), max(kind = 'closed') FROM events GROUP BY route ORDER BY route"
    ).fetchall()
    for number, first_seq, last_seq, closed in spans:
        before = journal.db.execute("SELECT hash FROM events WHERE seq = ?", (first_seq - 1,)).fetchone()
        _, _, previous_hash, _, uploaded_utc_s, log_name = old.get(number, (None,) * 6)
        is_open = number == spans[-1][0] and not closed
        journal.db.execute(
            "INSERT INTO routes VALUES (?, ?, ?, ?, ?, ?)",
            (number, first_seq, before[0] if before else previous_hash or FIRST_HASH,
             None if is_open else last_seq, uploaded_utc_s, log_name),
        )  # fmt: skip
