"""Opens the journal's file, and sets a damaged one aside."""

import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

from vanagent._errors import InputError
from vanagent._journal.salvage import salvage
from vanagent._journal.schema import MIGRATIONS, NewerJournalError, migrate, version_of
from vanagent._journal.store import Journal

FILE_NAME = "journal.db"

_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_CACHE_KIB = 256  # The van appends and seldom reads.
_WAL_PAGES = 256


class DamagedJournalError(Exception):
    pass


def is_damage(error: Exception) -> bool:
    """As against a disk that is full or read-only, where the journal itself is sound."""
    if isinstance(error, sqlite3.Error):
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)  # Undecodable text has no code.
        return code & 0xFF in _DAMAGE_CODES
    return isinstance(error, DamagedJournalError | zlib.error | ValueError)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One writer at a time. The lock is on the folder, so it needs no file and dies with its process."""
    folder.mkdir(parents=True, exist_ok=True)
    fd = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another vanagent is using this journal") from None
        yield
    finally:
        os.close(fd)


def memory_journal() -> Journal:
    db = sqlite3.connect(":memory:", isolation_level=None)
    migrate(db)
    return Journal(db)


def read_journal(folder: Path) -> Journal:
    """A reader beside the daemon."""
    path = folder / FILE_NAME
    if not path.exists():
        raise InputError(f"{path}: there is no journal yet: has `vanagent run` been started?")
    db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, isolation_level=None)
    db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    if (version := version_of(db)) != len(MIGRATIONS):
        db.close()
        raise InputError(
            f"{path}: the journal has version {version}, not {len(MIGRATIONS)}: restart the daemon"
        )
    return Journal(db)


def open_journal(folder: Path) -> tuple[Journal, Path | None]:
    """The journal for writing, and where a damaged one was set aside. Call it with the folder locked."""
    path = folder / FILE_NAME
    try:
        try:
            return _open(path), None
        except Exception as error:
            if not is_damage(error):
                raise
        return replace_damaged(folder)
    except NewerJournalError as error:
        raise InputError(f"{path}: a later release wrote this journal: {error}") from None
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot open the journal: {error}") from None


def replace_damaged(folder: Path) -> tuple[Journal, Path]:
    """Keeps the damaged file under another name, and starts a journal with all that can be read of it."""
    path, rescue = folder / FILE_NAME, folder / f"{FILE_NAME}.rescue"
    aside = next(p for n in count(1) if not (p := folder / f"damaged-{n}.db").exists())
    for leftover in folder.glob(f"{rescue.name}*"):
        leftover.unlink()
    # The damaged file keeps its name until its successor is whole, so a power cut only repeats the work.
    with closing(_open(rescue)) as journal:
        salvage(path, journal, rescue.with_name(f"{rescue.name}.copy"))
    for ending in ("-wal", "-shm", ""):
        if (part := path.with_name(path.name + ending)).exists():
            part.rename(aside.with_name(aside.name + ending))
    rescue.rename(path)
    sync_folder(folder)
    return _open(path), aside


def sync_folder(folder: Path) -> None:
    fd = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def _open(path: Path) -> Journal:
    try:
        return _connect(path, "NORMAL")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise
    # A full disk has no room for the index that readers share. Without one the van can still start.
    return _connect(path, "EXCLUSIVE")


def _connect(path: Path, locking: str) -> Journal:
    db = sqlite3.connect(path, isolation_level=None)
    try:
        db.execute(f"PRAGMA locking_mode = {locking}")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")  # With less, a power cut can lose a commit.
        db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        db.execute(f"PRAGMA wal_autocheckpoint = {_WAL_PAGES}")
        if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise DamagedJournalError
        migrate(db)
        journal = Journal(db)
        _check(journal)
    except BaseException:
        db.close()
        raise
    return journal


def _check(journal: Journal) -> None:
    """SQLite checks its structure, and not what is stored in it."""
    for (name,) in journal.db.execute("SELECT name FROM notes").fetchall():
        journal.note(name)
    for route in journal.routes():
        if route.uploaded_utc_s is None:
            for entry in journal.entries(route.first_seq, route.last_seq):
                entry.as_text()
