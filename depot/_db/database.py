"""Opens the database, brings it up to date, and hands out transactions."""

import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from operator import itemgetter
from pathlib import Path
from threading import Lock
from typing import Any

from sqlalchemy import URL, Connection, Table, create_engine, event, inspect, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from depot._settings import Settings
from vanagent._errors import InputError

FILE_NAME = "depot.db"
REVISION = "2"  # The last step in migrations/versions.

_NOT_STORABLE = re.compile("[\x00\ud800-\udfff]")
_MIGRATION_LOCK = 0x76616E


class Database:
    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database is None
        path = settings.folder / FILE_NAME
        # SQLite's own lock makes a waiting writer sleep in steps. This one hands over at once.
        self._writer: AbstractContextManager[object] = Lock() if self.is_sqlite else nullcontext()
        try:
            if settings.database is None:
                self.engine = create_engine(URL.create("sqlite", database=str(path)), max_overflow=-1)
                event.listen(self.engine, "connect", _prepare_sqlite)
            else:
                self.engine = create_engine(
                    settings.database, pool_pre_ping=True, connect_args={"connect_timeout": 10}
                )
            self._migrate()
        except (DBAPIError, sqlite3.Error, ArgumentError, ValueError) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            raise InputError(
                f"{path if self.is_sqlite else 'PostgreSQL'}: cannot open the database: {cause}"
            ) from None

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.engine.connect() as db:
            yield db

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All of it is on the disk when this ends, or none of it is."""
        with self._writer, self.engine.begin() as db:
            if self.is_sqlite:
                db.exec_driver_sql("BEGIN IMMEDIATE")
            yield db

    def _migrate(self) -> None:
        with self.read() as db:
            if _revision(db) == REVISION:
                return
        # Imported late: it would double the time that a command takes.
        from alembic import command, config, util

        with self.write() as db:
            if not self.is_sqlite:
                db.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            steps = config.Config(attributes={"connection": db})
            steps.set_main_option(
                "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
            )
            try:
                command.upgrade(steps, "head")
            except util.CommandError:
                raise InputError(
                    f"a later release wrote this database: it has version {_revision(db)}"
                ) from None


def insert_new(db: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Leaves out each row whose key is taken, even by a transaction that is running now."""
    if rows:
        dialect = sqlite if db.dialect.name == "sqlite" else postgresql
        db.execute(dialect.insert(table).on_conflict_do_nothing(), rows)


def insert_many(db: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Several times quicker than SQLAlchemy's own, for rows that give every column a plain value."""
    names = table.c.keys()
    values, into = map(itemgetter(*names), rows), f"{table.name} ({', '.join(names)})"
    with closing(db.connection.cursor()) as cursor:
        if db.dialect.name == "sqlite":
            cursor.executemany(f"INSERT INTO {into} VALUES ({', '.join('?' * len(names))})", list(values))
        else:
            with cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)


def storable(value: str) -> str:
    """PostgreSQL refuses NUL, and both refuse half a surrogate pair."""
    return value if value.isprintable() else _NOT_STORABLE.sub("\ufffd", value)


def in_parts(values: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """Small enough for one `IN`."""
    return (values[first : first + 5000] for first in range(0, len(values), 5000))


def _revision(db: Connection) -> str | None:
    has_version = inspect(db).has_table("alembic_version")
    return db.scalar(text("SELECT version_num FROM alembic_version")) if has_version else None


def _prepare_sqlite(db: sqlite3.Connection, _: object) -> None:
    db.isolation_level = None  # `write` begins its own transactions.
    # Moves land all over their indexes, so a larger cache and rarer checkpoints spare much rewriting.
    roomy = ("cache_size = -32000", "wal_autocheckpoint = 16000")
    for pragma in ("busy_timeout = 30000", "journal_mode = WAL", "synchronous = FULL", *roomy):
        db.execute(f"PRAGMA {pragma}")
