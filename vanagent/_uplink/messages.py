"""What sealed messages carry: events up, and complaints and plans down."""

import zlib
from base64 import b64decode, b64encode
from dataclasses import asdict, dataclass
from typing import Any

from vanagent._plan.document import MAX_PLAN_BYTES
from vanagent._wire import MessageError, optional, required

MAX_ID_CHARACTERS = 100
MAX_NOTE_CHARACTERS = 1000

_LAST_UTC_S = 253_402_300_799  # The end of the year 9999.


@dataclass(frozen=True)
class VanEvent:
    """An event of a van's journal. Its `id` and `hash` are those that it has in the route's log."""

    id: str
    seq: int
    route: str  # The id of that log.
    t: float
    utc_s: float
    kind: str
    fields: dict[str, Any]
    hash: str
    plan: str | None = None  # Given for an urgent event, which overtakes the news of its plan.

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @classmethod
    def from_json(cls, given: object) -> "VanEvent":
        words = {
            name: required(given, name, str, MAX_ID_CHARACTERS) for name in ("id", "route", "kind", "hash")
        }
        seq, utc_s = required(given, "seq", int), required(given, "utc_s", float)
        if not (0 < seq < 2**63 and 0 <= utc_s <= _LAST_UTC_S):
            raise MessageError("an event's seq or time is out of range")
        return cls(
            seq=seq, t=required(given, "t", float), utc_s=utc_s, fields=required(given, "fields", dict),
            plan=optional(given, "plan", str), **words,
        )  # fmt: skip


@dataclass(frozen=True)
class Complaint:
    id: str
    plan: str
    stop: str
    text: str = ""
    epc: str | None = None


@dataclass(frozen=True)
class NewPlan:
    id: str
    document: bytes


# What the office sends to a van, again and again until the van's receipt for its `id` arrives.
Notice = Complaint | NewPlan


def notice_as_json(notice: Notice) -> tuple[str, dict[str, Any]]:
    """Its type and fields."""
    if isinstance(notice, Complaint):
        return "complaint", asdict(notice)
    return "plan", {"id": notice.id, "document": b64encode(zlib.compress(notice.document)).decode()}


def notice_from_json(message: dict[str, Any]) -> Notice:
    notice_id = required(message, "id", str, MAX_ID_CHARACTERS)
    if message["type"] == "complaint":
        text = optional(message, "text", str, MAX_NOTE_CHARACTERS) or ""
        plan, stop = required(message, "plan", str), required(message, "stop", str)
        return Complaint(notice_id, plan, stop, text, optional(message, "epc", str))
    if message["type"] != "plan":
        raise MessageError(f"this release does not know messages of type {message['type'][:40]!r}")
    try:
        packed = b64decode(required(message, "document", str))
        # One byte over is enough for the plan's reader to refuse it by its size.
        return NewPlan(notice_id, zlib.decompressobj().decompress(packed, MAX_PLAN_BYTES + 1))
    except (ValueError, zlib.error):
        raise MessageError('"document" is not zlib in base64') from None
