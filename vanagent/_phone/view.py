"""What the driver's phone shows of the core: the fields of each section."""

from collections.abc import Iterable
from typing import Any

from vanagent._core.cold import readings_now
from vanagent._core.core import Core
from vanagent._core.watch import device_of
from vanagent._core.work import Work
from vanagent._plan.model import Place, Plan

_MOST_NAMED = 12
_MOST_INCIDENTS = 200


def work_here(core: Core) -> Work:
    """Nothing once the van has moved off, though the visit's verdict is yet to come."""
    stay = core.state.stay
    return core.work if stay is not None and stay.moved_t is None else Work()


def now_section(core: Core) -> dict[str, Any]:
    """Short, and whole in itself, so that red needs one message."""
    state, plan, work = core.state, core.books.plan, work_here(core)

    def named(epcs: set[str]) -> list[dict[str, str | None]]:
        stops = plan.stop_by_epc if plan else {}
        return [
            {"epc": epc, "for": _name(stops[epc]) if epc in stops else None}
            for epc in sorted(epcs)[:_MOST_NAMED]
        ]

    return {
        "light": state.light,
        "driving": state.motion.moving,
        "plan": plan.id if plan else None,
        "at": [{"id": place.id, "name": _name(place)} for place in work.places],
        "put_back": named(work.wrong_out),
        "take_off": named(work.wrong_in),
        "wrong": len(work.wrong_out) + len(work.wrong_in),
        "to_load": len(work.to_load),
        "to_unload": len(work.to_unload),
        "faults": sorted({device_of(name) for name, fault in state.faults.items() if fault.incident}),
    }


def plan_section(plan: Plan | None) -> dict[str, Any]:
    if plan is None:
        return {"id": None, "depot": None, "stops": []}
    stops = [_place(stop) | {"deliver": stop.deliver, "collect": stop.collect} for stop in plan.stops]
    return {"id": plan.id, "revision": plan.revision, "depot": _place(plan.depot), "stops": stops}


def cargo_section(core: Core) -> dict[str, Any]:
    state, plan, ledger, work = core.state, core.books.plan, core.books.ledger, work_here(core)
    route, inside = state.route, state.presence.inside
    collected = inside & (ledger.empties | route.empties)
    if plan and work.places and plan.depot not in work.places:
        collected |= {epc for epc in inside - ledger.aboard if not ledger.is_undelivered(plan, epc)}
    by_word = route.vouched_aboard.keys() - route.vouched - ledger.delivered - inside
    return {
        "aboard": sorted(inside - collected | by_word),
        "collected": sorted(collected),
        "by_word": sorted(by_word),
        "to_load": sorted(work.to_load),
        "to_unload": sorted(work.to_unload),
        "to_confirm": _to_confirm(core, work),
        "temperatures": readings_now(state),
        "spoilt": sorted(epc for epc, kept in state.kept.items() if kept.is_raised),
    }


def incidents_section(core: Core) -> dict[str, Any]:
    names = ("id", "kind", "severity", "status", "stop", "epc", "device", "text")
    latest = core.state.route.incidents[-_MOST_INCIDENTS:]
    return {"incidents": [{n: value for n in names if (value := getattr(i, n))} for i in reversed(latest)]}


def _to_confirm(core: Core, work: Work) -> list[dict[str, str]]:
    """What a dead tag could explain, each with the report that would settle it."""
    plan, route = core.books.plan, core.state.route
    if plan is None:
        return []

    def standing(*kinds: str) -> Iterable[str]:
        return (i.epc for i in route.incidents if i.kind in kinds and i.status == "open" and i.epc)

    at_depot = plan.depot in work.places
    unheard = {
        *work.wrong_out,
        *(work.to_load if at_depot else ()),
        *standing("missing_load", "wrong_unload"),
    }
    undelivered = {*(() if at_depot else work.to_unload), *standing("missing_delivery")} - route.vouched
    return [
        {"epc": epc, "reason": reason}
        for reason, epcs in (("delivered", undelivered), ("loaded", unheard - core.state.presence.inside))
        for epc in sorted(epcs)
    ]


def _name(place: Place) -> str:
    return place.name or place.id


def _place(place: Place) -> dict[str, Any]:
    return {"id": place.id, "name": _name(place), "town": place.town, "lat": place.lat, "lon": place.lon}
