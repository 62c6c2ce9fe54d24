"""The journal's tables, and the steps that bring an older journal up to date."""

import sqlite3
from collections.abc import Sequence

# Step n takes a journal from version n to n + 1. A released step is never edited: add another.
MIGRATIONS: Sequence[Sequence[str]] = (
    (
        """CREATE TABLE events (
            seq INTEGER PRIMARY KEY, id TEXT NOT NULL, route INTEGER NOT NULL, t REAL NOT NULL,
            utc_s REAL NOT NULL, kind TEXT NOT NULL, fields TEXT NOT NULL, hash TEXT NOT NULL)""",
        # A route's events are one run of `seq`, so they need no index, which would double the writes.
        """CREATE TABLE routes (
            number INTEGER PRIMARY KEY, first_seq INTEGER NOT NULL, previous_hash TEXT NOT NULL,
            last_seq INTEGER, uploaded_utc_s REAL, log_name TEXT)""",
        "CREATE TABLE plans (key TEXT PRIMARY KEY, document BLOB NOT NULL, last_route INTEGER NOT NULL)",
        "CREATE TABLE notes (name TEXT PRIMARY KEY, value BLOB NOT NULL)",
    ),
)


class NewerJournalError(Exception):
    """The journal was written by a later release."""


def version_of(db: sqlite3.Connection) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    return version


def migrate(db: sqlite3.Connection, migrations: Sequence[Sequence[str]] = MIGRATIONS) -> None:
    """Each step is one transaction, so a power cut leaves the journal whole at one version or the next."""
    version = version_of(db)
    if version > len(migrations):
        raise NewerJournalError(f"it has version {version}, and this release reads up to {len(migrations)}")
    for number, statements in enumerate(migrations[version:], version + 1):
        with db:
            db.execute("BEGIN IMMEDIATE")
            for statement in statements:
                db.execute(statement)
            db.execute(f"PRAGMA user_version = {number}")
