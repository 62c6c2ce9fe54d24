"""Rows as plain records, for JSON and CSV."""

from typing import Any

from depot._queries.custody import Whereabouts
from depot._queries.fleet import VanNow
from vanagent._journal.entry import iso_time

MOVE_KEYS = ("time", "event", "van", "stop", "stop_name", "meaning", "evidence", "epc", "route")
WHEREABOUTS_KEYS = (
    "state", "certain", "stop", "stop_name", "time", "gtin", "lot", "expiry",
    "name", "quantity", "epc", "van", "evidence",
    "planned_stop", "planned_stop_name", "departure", "route",
)  # fmt: skip


def move_record(move: Any) -> dict[str, Any]:
    return {"time": iso_time(move.time_s)} | _pick(move, *MOVE_KEYS[1:])


def whereabouts_record(found: Whereabouts) -> dict[str, Any]:
    item = found.item
    record = (
        _pick(item, "gtin", "lot", "expiry", "name", "quantity", "epc", "van")
        | {"state": found.state, "certain": found.is_certain, "departure": iso_time(item.departure_s)}
        | {"planned_stop": item.stop, "planned_stop_name": item.stop_name}
        | (move_record(found.move) if found.move else {})
    )
    if found.state == "aboard":  # Where it was loaded is not where it is.
        record |= {"stop": None, "stop_name": None}
    return {key: record.get(key) for key in WHEREABOUTS_KEYS}


def incident_record(row: Any) -> dict[str, Any]:
    names = (
        "van",
        "route",
        "kind",
        "severity",
        "status",
        "handling",
        "stop",
        "stop_name",
        "epc",
        "device",
        "text",
    )
    return {"number": row.number, "time": iso_time(row.raised_s)} | _pick(row, *names)


def route_record(row: Any) -> dict[str, Any]:
    times = {"began": _time(row.began_s), "closed": _time(row.closed_s), "plan": row.plan_id}
    return (
        _pick(row, "number", "van", "log")
        | times
        | {"visited": row.visited or [], "remaining": row.remaining or []}
    )


def plan_record(row: Any) -> dict[str, Any]:
    names = ("number", "van", "revision", "status", "stops", "containers")
    return {"id": row.plan_id, "departure": iso_time(row.departure_s)} | _pick(row, *names)


def van_record(van: VanNow) -> dict[str, Any]:
    position = van.position or {}
    return {
        "id": van.id, "enrolled": van.is_enrolled, "online": van.is_online, "heard": _time(van.heard_s),
        "lat": position.get("lat"), "lon": position.get("lon"), "speed_mps": position.get("speed_mps"),
        "position_time": _time(position.get("utc_s")), "aboard": van.aboard, "faults": van.faults,
        "incidents": van.incidents, "route": van.route and van.route.number,
        "plan": van.route and van.route.plan_id, "presumed_deliveries": van.presumed,
        "stops_done": van.done, "etas": [{"stop": stop, "time": iso_time(eta_s)} for stop, eta_s in van.etas],
    }  # fmt: skip


def _pick(row: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}


def _time(utc_s: float | None) -> str | None:
    return None if utc_s is None else iso_time(utc_s)
