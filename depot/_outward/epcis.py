"""The cargo's moves and temperatures as EPCIS 2.0 ObjectEvents, in XML or JSON."""

import json
import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import groupby
from typing import Any

from lxml import etree
from sqlalchemy import Connection, select

from depot._db.tables import incidents, moves, routes
from depot._ingest.routes import read_story
from depot._office import Office
from depot._outward.epcis_sensors import Sensed, alarms, stretches
from depot._queries.temperatures import cold_chain
from drivers._epc import describe

_CONTEXT = "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"
_EPCIS = "urn:epcglobal:epcis:xsd:2"
_OWN = "urn:vanagent:epcis:"
_EVENT_IDS = uuid.UUID("3d0c6f0e-6a0b-4f0c-9d55-76616e616700")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

# The business step and disposition. A van can attest unloading, and not the pharmacy's `receiving`.
_STEPS = {
    "dispatched": ("loading", "in_progress"),
    "unplanned": ("loading", "mismatch_instance"),
    "recovered": ("loading", "in_progress"),
    "departed": ("departing", "in_transit"),
    "delivered": ("unloading", "in_progress"),
    "misplaced": ("unloading", "mismatch_instance"),
    "collected": ("collecting", "returned"),
    "returned": ("unloading", "returned"),
}

Event = dict[str, Any]


def events(office: Office, since_s: float = 0, until_s: float = 1e12) -> Iterator[Event]:
    """In the JSON form, route by route, for the routes that began in this span."""
    begun = select(routes).where(routes.c.began_s >= since_s, routes.c.began_s < until_s)
    with office.database.read() as db:
        found = db.execute(begun.order_by(routes.c.began_s)).all()
    for route in found:
        with office.database.read() as db:
            rows = db.execute(
                select(moves).where(moves.c.route == route.number).order_by(moves.c.position)
            ).all()
            sensed = _sensed(office, db, route, rows)
        aboard: dict[str, str] = {}  # The evidence for each.
        for _, group in groupby(rows, lambda row: (row.time_s, row.visit, row.event == "loaded")):
            together = list(group)
            kinds: dict[tuple[Any, ...], list[Any]] = {}
            for row in together:
                kinds.setdefault((row.meaning, row.stop, row.evidence), []).append(row)
                aboard.update({row.epc: row.evidence}) if row.event != "unloaded" else aboard.pop(
                    row.epc, None
                )
            for (meaning, _, _), same in kinds.items():
                yield _event(office, route, same[0], meaning, [row.epc for row in same])
            if any(row.meaning in ("dispatched", "unplanned") for row in together):
                presumed = sorted(epc_uri(epc) for epc, evidence in aboard.items() if evidence == "presumed")
                departed = _event(office, route, together[0], "departed", list(aboard))
                yield departed | ({"vanagent:presumed": presumed} if presumed else {})
        yield from (_sensor_event(office, route, each) for each in sensed)


def _sensed(office: Office, db: Connection, route: Any, moved: Sequence[Any]) -> list[Sensed]:
    story = read_story(db, route.van, route.number)
    if not any(plan.range_by_epc for plan in story.revisions):
        return []
    until_s = route.closed_s or max((visit.until_s for visit in story.visits), default=0)
    chain = cold_chain(db, route.number, story, moved)
    raised = db.execute(select(incidents).where(incidents.c.route == route.number)).all()
    found = [*stretches(chain, until_s, partial(_iso, office)), *alarms(raised)]
    return sorted(found, key=lambda each: (each.time_s, each.epcs))


def as_json(found: Iterator[Event]) -> Iterator[bytes]:
    head = {"@context": [_CONTEXT, {"vanagent": _OWN}], "type": "EPCISDocument", "schemaVersion": "2.0"}
    yield json.dumps(head | {"creationDate": _now()})[:-1].encode() + b', "epcisBody": {"eventList": ['
    for index, event in enumerate(found):
        yield (b",\n" if index else b"\n") + json.dumps(event, ensure_ascii=False).encode()
    yield b"\n]}}\n"


def as_xml(found: Iterator[Event]) -> Iterator[bytes]:
    yield (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<epcis:EPCISDocument xmlns:epcis="{_EPCIS}" '
        f'schemaVersion="2.0" creationDate="{_now()}">\n<EPCISBody><EventList>\n'
    ).encode()
    for event in found:
        element = etree.Element(event.pop("type"), nsmap={"vanagent": _OWN})
        for name, value in event.items():
            child = etree.SubElement(element, name.replace("vanagent:", f"{{{_OWN}}}"))
            if name == "sensorElementList":
                child.extend(map(_sensor_xml, value))
            elif name == "vanagent:presumed":
                for uri in value:
                    etree.SubElement(child, f"{{{_OWN}}}epc").text = uri
            elif name in ("epcList", "readPoint"):
                for text in value if name == "epcList" else value.values():
                    etree.SubElement(child, "epc" if name == "epcList" else "id").text = text
            else:
                prefix = {"bizStep": "urn:epcglobal:cbv:bizstep:", "disposition": "urn:epcglobal:cbv:disp:"}
                child.text = prefix.get(name, "") + _NOT_IN_XML.sub("\ufffd", value)
        yield etree.tostring(element, encoding="UTF-8", xml_declaration=False, pretty_print=True)
    yield b"</EventList></EPCISBody>\n</epcis:EPCISDocument>\n"


def _sensor_xml(sensor: Event) -> etree._Element:
    element = etree.Element("sensorElement")
    for name, parts in sensor.items():
        for part in parts if isinstance(parts, list) else [parts]:
            spelt = {key: f"{'gs1:' * (key in ('type', 'exception'))}{value}" for key, value in part.items()}
            etree.SubElement(element, name, spelt)
    return element


def epc_uri(epc: str) -> str:
    epc = re.sub("[^0-9A-F]", "", epc)
    identity = describe(epc)
    return f"urn:epc:id:{identity}" if identity else f"urn:epc:raw:{len(epc) * 4}.x{epc}"


def _event(office: Office, route: Any, move: Any, meaning: str, epcs: Sequence[str]) -> Event:
    step, disposition = _STEPS.get(
        meaning, ("loading" if move.event == "loaded" else "unloading", "in_progress")
    )
    event = _head(office, move.time_s, epcs, [route.van, route.id, move.visit, meaning, move.evidence]) | {
        "bizStep": step,
        "disposition": disposition,
        "readPoint": None
        if move.lat is None or move.lon is None
        else {"id": f"geo:{move.lat:.6f},{move.lon:.6f}"},
        "vanagent:van": route.van,
        "vanagent:plan": route.plan_id,
        "vanagent:stop": move.stop,
        "vanagent:stopName": move.stop_name,
        "vanagent:evidence": None if meaning == "departed" else move.evidence,
    }
    return {key: value for key, value in event.items() if value is not None}


def _sensor_event(office: Office, route: Any, sensed: Sensed) -> Event:
    name = [route.van, route.id, sensed.thermometer, round(sensed.time_s)]
    event = _head(office, sensed.time_s, sensed.epcs, name) | {
        "bizStep": "sensor_reporting",
        "sensorElementList": [sensed.element],
        "vanagent:van": route.van,
        "vanagent:plan": route.plan_id,
        "vanagent:thermometer": sensed.thermometer,
    }
    return {key: value for key, value in event.items() if value is not None}


def _head(office: Office, time_s: float, epcs: Sequence[str], name: list[object]) -> Event:
    """An event's keys are in the order that the XML schema asks for. `name` makes its id."""
    uris, offset = sorted(set(map(epc_uri, epcs))), office.local(time_s).strftime("%z")
    return {
        "type": "ObjectEvent",
        "eventTime": _iso(office, time_s),
        "eventTimeZoneOffset": f"{offset[:3]}:{offset[3:5]}",
        "eventID": uuid.uuid5(_EVENT_IDS, json.dumps([*name, uris])).urn,
        "epcList": uris,
        "action": "OBSERVE",
    }


def _iso(office: Office, time_s: float) -> str:
    return office.local(time_s).isoformat(timespec="milliseconds")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
