"""Reads and writes the journal's tables."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from vanagent._core.events import Event
from vanagent._journal.entry import FIRST_HASH, Entry

OUTBOX_NOTE = "outbox"  # For each lane, the `seq` up to which the office has acknowledged it.

_NO_END = 2**62


@dataclass(frozen=True)
class RouteRow:
    number: int
    first_seq: int
    previous_hash: str
    last_seq: int | None  # None while the route is open.
    uploaded_utc_s: float | None
    log_name: str | None


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.is_exclusive = db.execute("PRAGMA locking_mode").fetchone()[0] == "exclusive"

    def close(self) -> None:
        self.db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written inside reaches the disk together, or none of it does."""
        with self.db:
            self.db.execute("BEGIN IMMEDIATE")
            yield

    def append(self, boot_id: str, events: Sequence[Event], after_seq: int = 0) -> list[Entry]:
        """`after_seq` keeps a boot from using an id twice, though damage took the journal's last events."""
        last = self.db.execute("SELECT seq, hash, route FROM events ORDER BY seq DESC LIMIT 1").fetchone()
        seq, previous_hash, route = last or (0, FIRST_HASH, None)
        seq, entries = max(seq, after_seq), []
        for event in events:
            seq += 1
            if event.route != route:
                route = event.route
                self.db.execute("UPDATE routes SET last_seq = ? WHERE last_seq IS NULL", (seq - 1,))
                self.db.execute(
                    "INSERT INTO routes VALUES (?, ?, ?, NULL, NULL, NULL)", (route, seq, previous_hash)
                )
            if event.kind == "closed":
                self.db.execute("UPDATE routes SET last_seq = ? WHERE number = ?", (seq, route))
            entries.append(Entry.after(previous_hash, seq, boot_id, event))
            previous_hash = entries[-1].hash
        self.insert(entries)
        return entries

    def insert(self, entries: Sequence[Entry]) -> None:
        self.db.executemany(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [(e.seq, e.id, e.route, e.t, e.utc_s, e.kind, json.dumps(e.fields), e.hash) for e in entries],
        )

    def entries(self, first_seq: int = 0, last_seq: int | None = None) -> Iterator[Entry]:
        query = "SELECT * FROM events WHERE seq BETWEEN ? AND ? ORDER BY seq"
        return map(entry_of, self.db.execute(query, (first_seq, last_seq or _NO_END)))

    def entries_of_kinds(self, kinds: Sequence[str], after_seq: int, most: int) -> list[Entry]:
        query = f"SELECT * FROM events WHERE {_after_and_in(kinds)} ORDER BY seq LIMIT ?"
        return [entry_of(row) for row in self.db.execute(query, (after_seq, *kinds, most))]

    def count_of_kinds(self, kinds: Sequence[str], after_seq: int) -> int:
        return int(
            self._value(f"SELECT count(*) FROM events WHERE {_after_and_in(kinds)}", after_seq, *kinds)
        )

    def last_seq(self) -> int:
        return self._value("SELECT max(seq) FROM events") or 0

    def first_id(self, route: int) -> str | None:
        """The id of a route's first event, which is also its log's."""
        query = "SELECT id FROM events WHERE seq = (SELECT first_seq FROM routes WHERE number = ?)"
        first_id: str | None = self._value(query, route)
        return first_id

    def plan_id_at(self, entry: Entry) -> str | None:
        fields = self._value(
            "SELECT fields FROM events WHERE kind = 'planned' "
            "AND seq BETWEEN (SELECT first_seq FROM routes WHERE number = ?) AND ? ORDER BY seq DESC LIMIT 1",
            entry.route, entry.seq,
        )  # fmt: skip
        plan_id: str | None = json.loads(fields or "{}").get("plan")
        return plan_id

    def routes(self) -> list[RouteRow]:
        return [RouteRow(*row) for row in self.db.execute("SELECT * FROM routes ORDER BY number")]

    def routes_to_upload(self) -> list[RouteRow]:
        return [row for row in self.routes() if row.last_seq is not None and row.uploaded_utc_s is None]

    def mark_uploaded(self, number: int, log_name: str, utc_s: float) -> None:
        query = "UPDATE routes SET uploaded_utc_s = ?, log_name = ? WHERE number = ?"
        self.db.execute(query, (utc_s, log_name, number))

    def keep_plans(self, documents: Mapping[str, bytes], route: int) -> None:
        """These plans may be needed until `route` is pruned."""
        self.db.executemany(
            "INSERT INTO plans VALUES (?, ?, ?) "
            "ON CONFLICT (key) DO UPDATE SET last_route = excluded.last_route",
            [(key, document, route) for key, document in documents.items()],
        )

    def plan_document(self, key: str) -> bytes | None:
        row = self.db.execute("SELECT document FROM plans WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def note(self, name: str) -> Any:
        row = self.db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return json.loads(zlib.decompress(row[0])) if row else None

    def set_note(self, name: str, value: object) -> None:
        # Compressed to spare the card. zlib's checksum also catches damage that SQLite cannot see.
        packed = zlib.compress(json.dumps(value, separators=(",", ":")).encode(), 1)
        self.db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, packed))

    def delete_note(self, name: str) -> None:
        self.db.execute("DELETE FROM notes WHERE name = ?", (name,))

    def prune(self, uploaded_before_utc_s: float, outbox_after_seq: int = _NO_END) -> int:
        """Deletes routes that the depot has had for long enough, and no others. Returns how many."""
        routes = self.routes()
        # The newest route stays, because the chain and the numbering go on from its last event.
        old = [
            r
            for r in routes[:-1]
            if r.uploaded_utc_s is not None
            and r.uploaded_utc_s < uploaded_before_utc_s
            and (r.last_seq or _NO_END) <= outbox_after_seq
        ]
        for route in old:
            self.db.execute("DELETE FROM events WHERE seq BETWEEN ? AND ?", (route.first_seq, route.last_seq))
            self.db.execute("DELETE FROM routes WHERE number = ?", (route.number,))
        if old:
            self.db.execute("DELETE FROM plans WHERE last_route < (SELECT min(number) FROM routes)")
        return len(old)

    def _value(self, query: str, *parameters: object) -> Any:
        row = self.db.execute(query, parameters).fetchone()
        return row[0] if row else None


def _after_and_in(kinds: Sequence[str]) -> str:
    return f"seq > ? AND kind IN ({', '.join('?' * len(kinds))})"


def entry_of(row: Sequence[Any]) -> Entry:
    seq, entry_id, route, t, utc_s, kind, fields, digest = row
    return Entry(seq, entry_id, route, t, utc_s, kind, json.loads(fields), digest)
