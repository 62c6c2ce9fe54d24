"""Writes a route's log from the journal."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from lxml import etree

from vanagent._journal.entry import Entry, chain_hash, iso_time
from vanagent._journal.keeper import stored_plan
from vanagent._journal.store import Journal, RouteRow
from vanagent._log import VERSION
from vanagent._packed import PackedBytes
from vanagent._plan.model import Plan
from vanagent._plan.reading import plan_element

END = b"</log>\n"

_CLOCK_ERROR_S = 2

Sign = Callable[[PackedBytes], bytes]


@dataclass
class _Outline:
    """What must be known of a route before its first event is written."""

    first: Entry | None = None
    last_hash: str = ""
    count: int = 0
    plan_keys: list[str] = field(default_factory=list)
    steps_s: dict[int, float] = field(default_factory=dict)  # By the seq at which each board time began.


def write_log(journal: Journal, route: RouteRow, van: str, sign: Sign | None = None) -> tuple[str, bytes]:
    """The log's file name and content. The same route always gives the same bytes."""
    name, log = pack_log(journal, route, van, sign)
    return name, b"".join(log)


def pack_log(journal: Journal, route: RouteRow, van: str, sign: Sign | None) -> tuple[str, PackedBytes]:
    """The same as `write_log`, in a fraction of the memory."""
    outline = _outline(journal.entries(route.first_seq, route.last_seq))
    plans = [plan for key in outline.plan_keys if (plan := stored_plan(journal, key))]
    plan = plans[-1] if plans else None
    head = {
        "version": VERSION,
        "id": outline.first.id if outline.first else "",
        "van": van,
        **({"plan": plan.id, "revision": str(plan.revision)} if plan else {}),
        "events": str(outline.count),
        "previous": route.previous_hash,
        "last": outline.last_hash or route.previous_hash,
    }
    start_tag = etree.tostring(etree.Element("log", head), encoding="UTF-8").removesuffix(b"/>") + b">"
    # Built piece by piece: a tree of the whole day would be the daemon's largest use of memory.
    log = PackedBytes(b'<?xml version="1.0" encoding="UTF-8"?>\n' + start_tag + b"\n")
    for element in (plan_element(each.document) for each in plans):
        log.write(etree.tostring(element, encoding="UTF-8", xml_declaration=False).strip() + b"\n")
    log.write(b"<events>\n")
    for element in _elements(journal.entries(route.first_seq, route.last_seq), route.previous_hash, outline):
        log.write(b"  " + etree.tostring(element, encoding="UTF-8", xml_declaration=False) + b"\n")
    log.write(b"</events>\n")
    if sign is not None:
        log.write(sign(log))
    log.write(END)
    return _file_name(van, plan, outline, log), log


def _outline(entries: Iterator[Entry]) -> _Outline:
    outline, boot_seq = _Outline(), 0
    for entry in entries:
        outline.first = outline.first or entry
        outline.count, outline.last_hash = outline.count + 1, entry.hash
        boot_seq = entry.seq if entry.kind == "boot" else boot_seq
        if entry.kind == "clock" and entry.fields["first"] and abs(entry.fields["step_s"]) > _CLOCK_ERROR_S:
            outline.steps_s[boot_seq] = entry.fields["step_s"]
        if entry.kind == "planned" and (key := entry.fields.get("key")):
            outline.plan_keys = [*(k for k in outline.plan_keys if k != key), key]
    return outline


def _elements(entries: Iterator[Entry], previous_hash: str, outline: _Outline) -> Iterator[etree._Element]:
    step_s = outline.steps_s.get(0, 0)
    for entry in entries:
        if entry.kind in ("boot", "clock"):
            step_s = outline.steps_s.get(entry.seq, 0)
        attributes, children = entry.as_text()
        follows = chain_hash(previous_hash, entry.kind, attributes, children) == entry.hash
        if step_s:  # It happened before the first fix told the time.
            attributes |= {"time": iso_time(entry.utc_s + step_s), "board-time": attributes["time"]}
        for name in ("arrived", "left"):
            if name in entry.fields:
                attributes[f"{name}-time"] = iso_time(entry.utc_s + step_s + entry.fields[name] - entry.t)
        if not follows:
            attributes["damaged"] = "true"
        element = etree.Element(entry.kind, attributes | {"hash": entry.hash})
        for name, text in children:
            etree.SubElement(element, name).text = text
        previous_hash = entry.hash
        yield element


def _file_name(van: str, plan: Plan | None, outline: _Outline, log: PackedBytes) -> str:
    """ASCII, safe in a path, and different for different content."""
    utc_s = outline.first.utc_s + outline.steps_s.get(outline.first.seq, 0) if outline.first else 0
    words = [van, plan.id if plan else f"no-plan-{iso_time(utc_s)[:10]}"]
    safe = [re.sub(r"[^A-Za-z0-9-]+", "-", word).strip("-")[:60] or "x" for word in words]
    return f"{'_'.join(safe)}_{log.digest('sha256').hex()[:12]}.xml"
