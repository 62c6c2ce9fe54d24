"""Which of the journal's events the office has yet to acknowledge.

Events leave in two lanes, each in order. So the outbox is a mark in each lane, and the rows after it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from vanagent._journal.entry import Entry
from vanagent._journal.store import OUTBOX_NOTE, Journal
from vanagent._uplink.messages import VanEvent

# In the order in which they are served.
LANES = {
    "urgent": ("incident", "report", "receipt"),
    "routine": (
        "boot",
        "planned",
        "refusal",
        "position",
        "inventory",
        "health",
        "temperature",
        "visit",
        "remaining",
        "closed",
    ),
}

_MOST_EVENTS, _MOST_CHARACTERS = 100, 32_000


@dataclass(frozen=True)
class Batch:
    lane: str
    events: tuple[VanEvent, ...]


class Outbox:
    """The journal is passed to each call, because damage may replace it at any time."""

    def __init__(self, journal: Journal) -> None:
        # With no marks yet, the office has all that went in a log.
        unsent = [route.first_seq - 1 for route in journal.routes() if route.uploaded_utc_s is None]
        start = min(unsent, default=journal.last_seq())
        self.marks: Mapping[str, int] = journal.note(OUTBOX_NOTE) or dict.fromkeys(LANES, start)

    def next_batch(self, journal: Journal) -> Batch | None:
        for lane, kinds in LANES.items():
            entries, characters = [], 0
            for entry in journal.entries_of_kinds(kinds, self.marks[lane], _MOST_EVENTS):
                if characters < _MOST_CHARACTERS:
                    entries.append(entry)
                    characters += len(repr(entry.fields))
            if entries:
                return Batch(lane, tuple(_event(journal, entry, lane) for entry in entries))
            self._mark(lane, journal.last_seq())  # Spares the next search the rows of other kinds.
        return None

    def acknowledge(self, journal: Journal, lane: str, seq: int, event_hash: str) -> bool:
        """Clears a lane up to this event. Returns whether that was news."""
        if seq <= self.marks.get(lane, seq) or seq > journal.last_seq():
            return False
        if not any(entry.hash == event_hash for entry in journal.entries(seq, seq)):
            return False
        self._mark(lane, seq)
        return True

    def waiting(self, journal: Journal) -> dict[str, int]:
        return {lane: journal.count_of_kinds(kinds, self.marks[lane]) for lane, kinds in LANES.items()}

    def _mark(self, lane: str, seq: int) -> None:
        self.marks = {**self.marks, lane: max(seq, self.marks[lane])}


def _event(journal: Journal, entry: Entry, lane: str) -> VanEvent:
    plan = journal.plan_id_at(entry) if lane == "urgent" else None
    route = journal.first_id(entry.route) or entry.id
    return VanEvent(
        entry.id, entry.seq, route, entry.t, entry.utc_s, entry.kind, entry.fields, entry.hash, plan
    )
