"""The types of each kind of event's fields. docs/log.md says what they mean."""

from datetime import datetime
from typing import Any

from lxml import etree

from depot._db.database import storable
from vanagent._uplink.messages import VanEvent

# A name that ends in "?" may be left out.
_KINDS: dict[str, dict[str, type]] = {
    "planned": {"plan?": str, "revision?": int, "key?": str},
    "position": {"lat": float, "lon": float, "speed_mps": float, "odometer_m": int},
    "inventory": {"verified": bool, "aboard": list},
    "health": {"reading": bool, "fix": bool, "faults": list},
    "visit": {
        "number": int, "arrived": float, "left?": float, "lat?": float, "lon?": float, "distance_m?": float,
        "door_open_s": float, "verified": bool, "continues?": bool,
        "stops": list, "loaded": list, "unloaded": list, "returned": list, "unseen": list,
    },
    "report": {"reason": str, "stop?": str, "epc?": str, "text?": str, "by?": str},
    "incident": {
        "incident": str, "kind": str, "severity": str, "status": str,
        "stop?": str, "epc?": str, "device?": str, "text?": str,
    },
    "remaining": {"stops": list, "replanned": bool},
    "temperature": {"thermometer": str, "celsius?": float, "set_c": float},
    "closed": {"reason": str},
    "receipt": {"message": str, "refusal?": str},
}  # fmt: skip
_CHECKS = {
    kind: [(name.rstrip("?"), type_, not name.endswith("?")) for name, type_ in fields.items()]
    for kind, fields in _KINDS.items()
}
# By kind and by the log's name for it, each field's name and the function that reads it.
_READERS: dict[str, dict[str, tuple[str, Any]]] = {
    kind: {
        name.replace("_", "-"): (
            name,
            (lambda text: text.strip() in ("true", "1")) if type_ is bool else type_,
        )
        for name, type_, _ in checks
    }
    for kind, checks in _CHECKS.items()
}
_LISTS = {"stop": "stops", "epc": "aboard", "fault": "faults"}  # The log names one item.
_NOT_FIELDS = frozenset(("id", "t", "time", "hash", "damaged", "board-time", "arrived-time", "left-time"))
_LIMITS = {"lat": 90, "lon": 180, "celsius": 1000, "revision": 10**15}
_LONGEST_NAME, _LONGEST_TEXT = 400, 10_000
_YEAR_3000_S = 32_503_680_000


def checked(event: VanEvent) -> VanEvent:
    """A malformed event is kept, under a kind that nothing reads. Refusing it would block its van's lane."""
    kind, fields = storable(event.kind), dict(event.fields)
    try:
        for name, type_, is_required in _CHECKS.get(kind, ()):
            if is_required or name in fields:
                fields[name] = _value(name, fields.get(name), type_)
        if not (0 <= event.t < 2**31 and 0 <= event.utc_s < _YEAR_3000_S):
            raise ValueError
    except ValueError:
        kind, fields = f"malformed {kind}", event.fields
    return VanEvent(
        storable(event.id), event.seq, storable(event.route), event.t, event.utc_s, kind, fields,
        storable(event.hash), event.plan and storable(event.plan),
    )  # fmt: skip


def from_log(element: etree._Element, route: str, position: int) -> VanEvent:
    """The element is valid by the log's schema."""
    attributes: dict[str, str] = dict(element.items())  # type: ignore[arg-type]
    readers = _READERS.get(kind := element.tag, {})
    fields: dict[str, Any] = {name: [] for name, read in readers.values() if read is list}
    for key in attributes.keys() - _NOT_FIELDS:
        name, read = readers.get(key) or (key.replace("-", "_"), str)
        fields[name] = read(attributes[key])
    for child in element:
        fields.setdefault(_LISTS.get(tag := child.tag, tag), []).append(child.text or "")
    counter = attributes["id"].rpartition("-")[2]
    seq = int(counter) if counter.isdecimal() and len(counter) < 16 else position
    utc_s = datetime.fromisoformat(attributes["time"]).timestamp()
    return VanEvent(
        attributes["id"], seq, route, float(attributes["t"]), utc_s, kind, fields, attributes["hash"]
    )


def _value(name: str, value: Any, type_: Any) -> Any:
    if type_ is list and type(value) is list:
        is_plain = set(map(type, value)) <= {str} and max(map(len, value), default=0) <= _LONGEST_NAME
        return (
            value
            if is_plain and "".join(value).isprintable()
            else [_value(name, item, str) for item in value]
        )
    if type(value) is not type_ and not (type_ is float and type(value) is int):
        raise ValueError
    if type_ is str:
        return storable(value[: _LONGEST_TEXT if name in ("text", "refusal") else _LONGEST_NAME])
    if not abs(value) <= _LIMITS.get(name, 2**31 - 1):
        raise ValueError
    return type_(value)
