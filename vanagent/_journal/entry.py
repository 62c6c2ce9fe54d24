"""An event as the journal keeps it: with an id, and a hash that chains it to the one before."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from vanagent._core.events import Event, Value

FIRST_HASH = "0" * 32

# Lists are written as child elements, and one item has a singular name.
_ITEM_NAMES = {"stops": "stop", "aboard": "epc", "faults": "fault"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


@dataclass(frozen=True, slots=True)
class Entry:
    seq: int
    id: str
    route: int
    t: float
    utc_s: float
    kind: str
    fields: dict[str, Any]
    hash: str

    @classmethod
    def after(cls, previous_hash: str, seq: int, boot_id: str, event: Event) -> "Entry":
        entry = cls(seq, f"{boot_id}-{seq}", event.route, event.t, event.utc_s, event.kind, event.fields, "")
        digest = chain_hash(previous_hash, entry.kind, *entry.as_text())
        return cls(seq, entry.id, entry.route, entry.t, entry.utc_s, entry.kind, entry.fields, digest)

    def as_text(self) -> tuple[dict[str, str], list[tuple[str, str]]]:
        """Its attributes and children as the log writes them. The hash covers exactly these."""
        attributes = {"id": self.id, "t": _text(self.t), "time": iso_time(self.utc_s)}
        children: list[tuple[str, str]] = []
        for name, value in self.fields.items():
            if isinstance(value, list):
                children += [(_ITEM_NAMES.get(name, name), _text(item)) for item in value]
            else:
                attributes[name.replace("_", "-")] = _text(value)
        return attributes, children


def chain_hash(
    previous_hash: str, kind: str, attributes: Mapping[str, str], children: list[tuple[str, str]]
) -> str:
    text = _compact([previous_hash, kind, sorted(attributes.items()), children])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def iso_time(utc_s: float) -> str:
    time = _EPOCH + timedelta(milliseconds=round(utc_s * 1000))
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return _NOT_IN_XML.sub("\ufffd", str(value))
