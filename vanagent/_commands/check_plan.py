"""`vanagent check-plan`: shows a plan as the van understands it."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from replan import TravelSettings
from vanagent._plan.model import Place, Plan, Stop
from vanagent._plan.reading import inspect_plan, read_document
from vanagent._plan.writing import TRAVEL_ATTRIBUTES, spell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", type=Path, help="the plan's XML file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    plan, warnings = inspect_plan(read_document(args.plan), str(args.plan))
    for warning in warnings:
        print(f"vanagent: warning: {warning}", file=sys.stderr)
    print(json.dumps(_summary(plan)) if args.json else "\n".join(_lines(plan)))
    return 0


def _summary(plan: Plan) -> dict[str, object]:
    stops = [
        {
            "id": stop.id,
            "name": stop.name,
            "lat": stop.lat,
            "lon": stop.lon,
            "radius": stop.radius_m,
            "priority": stop.priority,
            "deliver": stop.deliver,
        }
        | _if_stated(stop)
        for stop in plan.stops
    ]
    return {"id": plan.id, "van": plan.van, "stops": stops}


def _if_stated(stop: Stop) -> dict[str, object]:
    parts: dict[str, object] = {
        "park": stop.park and {"lat": stop.park[0], "lon": stop.park[1]},
        "holds": dict(stop.holds),
        "releases": {epc: spell(moment) for epc, moment in stop.releases},
    }
    return {key: value for key, value in parts.items() if value}


def _lines(plan: Plan) -> Iterator[str]:
    yield f"Plan {plan.id}, revision {plan.revision}, for van {plan.van}"
    yield f"Departure: {plan.departure:%Y-%m-%d %H:%M} ({plan.timezone})"
    yield f"Stops: {len(plan.stops)}" + ("" if plan.stops else " (as a revision, this cancels the route)")
    prefix = f" (tags that do not start with {plan.epc_prefix} are ignored)" if plan.epc_prefix else ""
    held = f", of which {len(plan.holds)} held" if plan.holds else ""
    yield f"Containers: {len(plan.stop_by_epc)}{held}{prefix}"
    yield f"\nDepot {_place(plan.depot)}"
    for stop in plan.stops:
        yield f"Stop {_place(stop)}"
        empties = ", empties containers on the spot" if stop.empties_on_spot else ""
        service = f"service {stop.service_s:g} s ({stop.service_rush_s:g} s in rush hours)"
        yield f"    {stop.priority} priority, {service}{empties}"
        yield from (f"    {_container(plan, epc)}" for epc in stop.deliver)
    for rest in plan.breaks:
        where = "anywhere" if rest.lat is None else f"within {rest.radius_m:g} m of {rest.lat}, {rest.lon}"
        when = f"from {rest.start:%Y-%m-%d %H:%M} to {rest.end:%H:%M}" if rest.start else "at any time"
        yield f"Break {where}, {when}"
    for frontier in plan.frontiers:
        yield f"Frontier of {frontier.town}: {frontier.radius_m:g} m round {frontier.lat}, {frontier.lon}"
    for attribute, setting in TRAVEL_ATTRIBUTES.items():
        value, default = getattr(plan.travel, setting), getattr(TravelSettings, setting)
        if value != default:
            yield f"Travel: {attribute} is {spell(value)} instead of {spell(default)}"


def _container(plan: Plan, epc: str) -> str:
    released = plan.releases.get(epc)
    parts = (
        f"{'hold   ' if epc in plan.holds else 'deliver'} {epc}",
        str(plan.range_by_epc.get(epc, "")),
        f"stays in the van: {plan.holds[epc]}" if epc in plan.holds else "",
        f"released from a temperature hold at {released:%Y-%m-%d %H:%M}" if released else "",
    )
    return "  ".join(filter(None, parts))


def _place(place: Place) -> str:
    known_as = ", ".join(filter(None, [place.id, None if place.name == place.id else place.name, place.town]))
    park = f", or of its parking place at {place.park[0]}, {place.park[1]}" if place.park else ""
    return f"{known_as}: within {place.radius_m:g} m of {place.lat}, {place.lon}{park}"
