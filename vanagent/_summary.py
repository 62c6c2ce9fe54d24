"""The outcome of a run of events: its visits, incidents, lights and route changes as they finally stand."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from vanagent._core.events import Event
from vanagent._journal.entry import Entry

Summary = dict[str, list[dict[str, Any]]]


def is_bare_halt(visit: Mapping[str, Any]) -> bool:
    """Whether a visit is at no place, with its doors shut and nothing moved."""
    return not any(visit.get(key) for key in ("stops", "loaded", "unloaded", "returned", "door_open_s"))


def stands(versions: Iterable[Mapping[str, Any]]) -> bool:
    """Whether a visit that was logged so, oldest first, still counts.

    A bare halt is a long one, unless it was first taken for more: then it proved to have been nothing.
    """
    bare = [*map(is_bare_halt, versions)]
    return all(bare) or not bare[-1]


def summarise(events: Iterable[Entry | Event]) -> Summary:
    """The object that `vanagent replay --json` prints."""
    visits: dict[tuple[int, int], list[dict[str, Any]]] = {}
    incidents: dict[object, dict[str, Any]] = {}
    lights, routes = [], []
    for event in events:
        fields: dict[str, Any] = event.fields
        if event.kind == "visit":
            visits.setdefault((event.route, fields["number"]), []).append(fields)
        elif event.kind == "incident":
            blank = {"kind": None, "stop": None, "epc": None, "t": event.t}
            incidents.setdefault(fields["incident"], blank).update(fields)
        elif event.kind == "light":
            lights.append({"t": event.t, "state": fields["state"]})
        elif event.kind == "remaining":
            routes.append({"t": event.t, "remaining": fields["stops"], "replanned": fields["replanned"]})
    for incident in incidents.values():
        del incident["incident"]
    ordered = sorted(
        (each[-1] for each in visits.values() if stands(each)), key=lambda visit: visit["arrived"]
    )
    return {
        "visits": _joined(ordered),
        "incidents": [*incidents.values()],
        "lights": lights,
        "routes": routes,
    }


def _joined(parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A depot visit that closes one route and loads the next is logged in both, and is one visit."""
    visits: list[dict[str, Any]] = []
    for part in parts:
        keys = ("stops", "arrived", "left", "distance_m", "door_open_s", "loaded", "unloaded")
        visit: dict[str, Any] = {key: part.get(key) for key in keys}
        visit["unseen"] = part.get("unseen", [])
        if part.get("continues") and visits and visits[-1]["left"] is None:
            first = visits.pop()
            loaded, unloaded = {*first["loaded"], *part["loaded"]}, {*first["unloaded"], *part["unloaded"]}
            visit = first | {
                "left": visit["left"],
                "door_open_s": round(first["door_open_s"] + part["door_open_s"], 1),
                "loaded": sorted(loaded - unloaded),
                "unloaded": sorted(unloaded - loaded),
                "unseen": sorted({*first["unseen"], *visit["unseen"]} & (loaded ^ unloaded)),
            }
        visits.append(visit)
    return visits


def summary_lines(summary: Summary) -> Iterator[str]:
    """The same for a person."""
    heading = f"{'ARRIVED':>8}  {'STOOD':>7}  {'PLACE':<16}{'PARKED':>7}  {'DOORS':>7}  {'IN':>3}  {'OUT':>3}"
    yield heading + "  PRESUMED" * any(map(describe_presumed, summary["visits"]))
    for visit in summary["visits"]:
        stood = "" if visit["left"] is None else f"{visit['left'] - visit['arrived']:.0f} s"
        parked = "no fix" if visit["distance_m"] is None else f"{visit['distance_m']:.0f} m"
        yield (
            f"{_elapsed(visit['arrived']):>8}  {stood:>7}  {' + '.join(visit['stops']) or '(no place)':<16}"
            f"{parked:>7}  {visit['door_open_s']:>5.0f} s  "
            f"{len(visit['loaded']):>3}  {len(visit['unloaded']):>3}  {describe_presumed(visit)}"
        ).rstrip()
    yield ""
    if not summary["incidents"]:
        yield "No incidents."
    for incident in summary["incidents"]:
        yield f"{_elapsed(incident['t']):>8}  {describe_incident(incident)}"
    for route in summary["routes"]:
        if route["replanned"]:
            yield f"{_elapsed(route['t']):>8}  replanned: {' > '.join(route['remaining'])}"


def describe_presumed(visit: Mapping[str, Any]) -> str:
    """A visit's moves that the van did not see, as in "1 in, 2 out". Empty if it saw them all."""
    unseen = set(visit.get("unseen", ()))
    counts = {
        "in": len(unseen.intersection(visit["loaded"])),
        "out": len(unseen.intersection(visit["unloaded"])),
    }
    return ", ".join(f"{count} {way}" for way, count in counts.items() if count)


def describe_incident(incident: dict[str, Any]) -> str:
    where = f"at {incident['stop']}" if incident.get("stop") else None
    text = " ".join("".join(c if c.isprintable() else " " for c in incident.get("text") or "").split())
    words = [incident["kind"], incident.get("device"), where, incident.get("epc"), text and f'"{text}"']
    return f"{' '.join(word for word in words if word)} ({incident['status']})"


def describe_temperature(reading: dict[str, Any]) -> str:
    degrees = "no reading" if reading["celsius"] is None else f"{reading['celsius']:.1f} °C"
    return f"{reading['name']}: {degrees}{', out of range' * reading['out']}"


def _elapsed(t: float) -> str:
    return f"{int(t // 3600)}:{int(t % 3600 // 60):02}:{int(t % 60):02}"
