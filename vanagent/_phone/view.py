"""What the driver's phone shows of the core: the fields of each section."""

from collections.abc import Iterable, Set
from typing import Any

from vanagent._core.view import Hold, View
from vanagent._plan.model import Place, Plan

_MOST_NAMED = 12
_MOST_INCIDENTS = 200
_MOST_REASON_CHARACTERS = 80  # In `now`. The cargo section has the whole of it.


def now_section(view: View) -> dict[str, Any]:
    """What to do at this moment. It is short, and whole in itself, so that red needs one message."""
    plan, work, holds = view.plan, view.work, view.holds
    stops = plan.stop_by_epc if plan else {}

    def named(epcs: Set[str]) -> list[dict[str, Any]]:
        return [
            {"epc": epc, "for": _name(stops[epc]) if epc in stops else None}
            | ({"held": _in_brief(holds[epc])} if epc in holds else {})
            for epc in sorted(epcs)[:_MOST_NAMED]
        ]

    keep = holds.keys() & {epc for stop in work.stops for epc in stop.deliver}
    if keep:
        cargo = view.whereabouts
        keep &= cargo.aboard | cargo.by_word
    return {
        "light": view.light,
        "driving": view.moving,
        "plan": plan.id if plan else None,
        "at": [{"id": place.id, "name": _name(place)} for place in work.places],
        "visit": visit_key(view),
        "has_fix": view.has_fix,
        "ask": [{"id": stop.id, "name": _name(stop)} for stop in work.candidates],
        "put_back": named(work.wrong_out),
        "take_off": named(work.wrong_in),
        "keep": named(keep),
        "wrong": len(work.wrong_out) + len(work.wrong_in),
        "to_load": len(work.to_load),
        "to_unload": len(work.to_unload),
        "to_keep": len(keep),
        "faults": view.failed_devices,
    }


def visit_key(view: View) -> int | None:
    """What tells the present visit from the others: when it began, in milliseconds of the van's clock."""
    return None if view.visit_s is None else round((view.t - view.visit_s) * 1000)


def plan_section(plan: Plan | None) -> dict[str, Any]:
    if plan is None:
        return {"id": None, "depot": None, "stops": []}
    stops = [_place(stop) | {"deliver": stop.deliver, "collect": stop.collect} for stop in plan.stops]
    return {"id": plan.id, "revision": plan.revision, "depot": _place(plan.depot), "stops": stops}


def cargo_section(view: View) -> dict[str, Any]:
    cargo, work, holds = view.whereabouts, view.work, view.holds
    aboard = cargo.aboard - cargo.empties | cargo.by_word
    # The office's hold hides that of the temperature, and that one outlasts its route's incidents.
    spoilt = {epc for epc, hold in holds.items() if hold.cause == "temperature"}
    spoilt.update(_standing(view, "temperature"))
    return {
        "aboard": sorted(aboard),
        "collected": sorted(cargo.empties),
        "by_word": sorted(cargo.by_word),
        "presumed": sorted(cargo.presumed),
        "to_load": sorted(work.to_load),
        "to_unload": sorted(work.to_unload),
        "to_confirm": _to_confirm(view),
        "temperatures": view.temperatures,
        "spoilt": sorted(spoilt & aboard),
        "held": [{"epc": epc} | vars(holds[epc]) for epc in sorted(holds)],
    }


def incidents_section(view: View) -> dict[str, Any]:
    names = ("id", "kind", "severity", "status", "stop", "epc", "device", "text")
    latest = view.incidents[-_MOST_INCIDENTS:]
    return {"incidents": [{n: value for n in names if (value := getattr(i, n))} for i in reversed(latest)]}


def _to_confirm(view: View) -> list[dict[str, str]]:
    """What a dead tag could explain, each with the report that would settle it."""
    plan, work, cargo = view.plan, view.work, view.whereabouts
    if plan is None:
        return []
    at_depot = plan.depot in work.places
    unheard = {
        *work.wrong_out,
        *(work.to_load if at_depot else ()),
        *_standing(view, "missing_load", "wrong_unload"),
    }
    undelivered = {*(() if at_depot else work.to_unload), *_standing(view, "missing_delivery")}
    return [
        {"epc": epc, "reason": reason}
        for reason, epcs in (
            ("delivered", undelivered - cargo.vouched - view.holds.keys()),
            ("loaded", unheard - cargo.aboard),
        )
        for epc in sorted(epcs)
    ]


def _standing(view: View, *kinds: str) -> Iterable[str]:
    return (i.epc for i in view.incidents if i.kind in kinds and i.status == "open" and i.epc)


def _in_brief(hold: Hold) -> dict[str, str]:
    reason = hold.reason
    if len(reason) > _MOST_REASON_CHARACTERS:
        reason = reason[: _MOST_REASON_CHARACTERS - 1].rstrip() + "…"
    return {"cause": hold.cause, "reason": reason}


def _name(place: Place) -> str:
    return place.name or place.id


def _place(place: Place) -> dict[str, Any]:
    return {"id": place.id, "name": _name(place), "town": place.town, "lat": place.lat, "lon": place.lon}
