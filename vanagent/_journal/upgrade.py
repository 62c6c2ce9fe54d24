"""Turns version 1 of the core's state, with a belief for each tag, into version 2, with its paths."""

from typing import Any

from vanagent._core.rules import Rules
from vanagent._core.sensing.cargo import ANY_TAG
from vanagent._core.sensing.filter import digest_of
from vanagent._core.sensing.parameters import OUTSIDE_DB, Story

Json = dict[str, Any]

_MOVES = ("loaded", "unloaded", "returned", "unseen")


def upgraded(old: Json, rules: Rules) -> Json:
    """Version 2, in which a visit's link is its number. In both, a field that has its default is absent."""
    route, stay, t = old.get("route", {}), old.get("stay"), old.get("clock", {}).get("t", 0)
    incidents, last = route.get("incidents", []), route.get("last_visit", 0)
    visits = {
        "carried": route.get("carried", []),
        "past": [
            _visit(each, "verified" if each.get("verified") else "unverified")
            for each in route.get("visits", [])
        ],
        "count": last,
    }
    paths = _paths(visits)
    if stay is not None:
        visits |= _present(stay, old, paths, last + 1)
    unknown = dict.fromkeys(
        route.get("unknown", []), 0
    )  # The reader was out wherever these should have moved.
    return {
        **_some(old, "clock", "motion", "doors"),
        "cargo": _cargo(old, paths, last + 2, t, rules),
        "devices": _some(old, "faults", "boots", "boot_t", "gap_to_tell", "round_t", "reading_t")
        | {"driven_open": [*old.get("doors", {}).get("stuck", {})]},
        "cold": _cold(old, route),
        "incidents": {
            "boot_id": old.get("boot_id", ""),
            "count": old.get("incident_count", 0),
            "raised": [each | {"link": each.get("visit", 0)} for each in incidents],
        },
        "itinerary": {
            "remaining": route.get("remaining", []),
            "revisits": {
                i["id"]: i["revisit_after"]
                for i in incidents
                if i.get("wants_revisit") and "revisit_after" in i
            },
        },
        "judge": {
            "logged": {
                str(each["number"]): each["logged"] for each in route.get("visits", []) if "logged" in each
            },
            "deviations": stay.get("wrong", []) if stay else [],
        },
        "visits": visits,
        "word": {
            "delivered": unknown | dict.fromkeys(route.get("vouched", []), last),
            "aboard": unknown | route.get("vouched_aboard", {}),
            "given_up": route.get("given_up", []),
        },
        "route": _some(route, "number", "opened_t", "plan_key", "empties")
        | _some(old, "waiting", "driven", "depot", "epc_prefix", "unsure_until_t"),
        "pace": _some(old, "light", "second_t", "position_t", "inventory_t", "health_t"),
    }


def _some(stored: Json, *names: str) -> Json:
    return {name: stored[name] for name in names if name in stored}


def _visit(old: Json, phase: str) -> Json:
    return old | {
        "link": old["number"],
        "phase": phase,
        "moves": _some(old, *_MOVES),
        "stood": True,
        "door_ajar": True,
    }


def _paths(visits: Json) -> dict[str, list[tuple[int, bool]]]:
    paths = {epc: [(0, True)] for epc in visits["carried"]}
    for visit in visits["past"]:
        moves = visit["moves"]
        for epc in (*moves.get("loaded", ()), *moves.get("unloaded", ()), *moves.get("returned", []) * 2):
            paths.setdefault(epc, []).append((visit["link"], epc not in moves.get("unseen", ())))
    return paths


def _cross_to(paths: dict[str, list[tuple[int, bool]]], aboard: set[str], link: int) -> Json:
    """Adds the crossings that leave just these aboard, and returns them as moves."""
    before = {epc for epc, path in paths.items() if len(path) % 2}
    for epc in sorted(aboard ^ before):
        paths.setdefault(epc, []).append((link, True))
    return {"loaded": sorted(aboard - before), "unloaded": sorted(before - aboard)}


def _present(stay: Json, old: Json, paths: dict[str, list[tuple[int, bool]]], pause_link: int) -> Json:
    """The visit in progress. Version 1 kept no moves for it, but only what was inside."""
    visit = _visit(stay["visit"], "leaving" if "moved_t" in stay else "working")
    inside, pause = set(old.get("presence", {}).get("inside", ())), stay.get("pause")
    before = {epc for epc, path in paths.items() if len(path) % 2}
    returned = sorted(before & inside & set(visit.get("returned", ())))
    for epc in returned:
        paths[epc] += [(visit["link"], True)] * 2
    if pause is not None:
        _cross_to(paths, set(pause["inside"]), visit["link"])
    _cross_to(paths, inside, visit["link"] if pause is None else pause_link)
    moves = {"loaded": sorted(inside - before), "unloaded": sorted(before - inside), "returned": returned}
    return _some(stay, "door_t", "cargo_t", "out_t") | {
        "present": visit | {"moves": moves, "left_t": stay.get("moved_t")},
        "pause": pause and pause | {"link": pause_link, "due_round": 0},
    }


def _cargo(old: Json, paths: dict[str, list[tuple[int, bool]]], link: int, t: float, rules: Rules) -> Json:
    known = old.get("presence", {}).get("tags", {})
    # After a power cut every tag counted as quiet. The restart that follows will find out which have gone.
    is_checked = "unchecked_t" not in old
    tags: Json = {ANY_TAG: {}}
    digests = [digest_of(Story.STAYED_OUT, OUTSIDE_DB, silent=True)]
    for epc in sorted(paths.keys() | known.keys()):
        path, tag = paths.get(epc, []), known.get(epc, {})
        if len(path) % 2:
            story, sides = Story.STAYED, {"if_aboard": path, "if_out": [*path, (link - 2, False)]}
            dbm, silent = tag.get("level_dbm", rules.inside_dbm), is_checked and tag.get("quiet", False)
        else:
            story, sides = Story.STAYED_OUT, {"if_aboard": path[:-1] or [(0, True)], "if_out": path}
            dbm, silent = tag.get("outside_dbm", rules.inside_dbm + OUTSIDE_DB), t - tag.get("read_t", 0) > 2
        digests.append(digest_of(story, dbm - rules.inside_dbm, silent=silent))
        tags[epc] = sides | {"story": int(story), "heard_t": tag.get("read_t", 0)}
    door_open = bool(old.get("doors", {}).get("open"))
    times = {"t": t, "link_t": t, "hearing": {"round_t": t}}
    return times | {"link": link, "door_open": door_open, "tags": tags, "digests": digests}


def _cold(old: Json, route: Json) -> Json:
    raised = {i["epc"]: i for i in route.get("incidents", []) if i["kind"] == "temperature"}
    spoilt = raised.keys() | {epc for epc, kept in old.get("kept", {}).items() if kept.get("is_raised")}
    # When each began was not kept. Any release that the office sends is for this one.
    holds = {
        epc: {"since_utc_s": 0, "route": route.get("number", 1)}
        | ({"reading": raised[epc].get("text", ""), "incident": raised[epc]["id"]} if epc in raised else {})
        for epc in sorted(spoilt)
    }
    return {
        "exposures": old.get("kept", {}),
        "holds": holds,
        "readings": old.get("temperatures", []),
        "read_t": old.get("temperatures_t", 0),
        "logged_t": old.get("temperatures_logged_t"),
    }
