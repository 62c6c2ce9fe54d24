"""Writes a plan in the one form that schemas/plan.xsd describes."""

from datetime import datetime
from zoneinfo import ZoneInfo

from lxml import etree

from vanagent._plan.model import Place, Plan
from vanagent._plan.ranges import Range

VERSION = 1

ITEM_ATTRIBUTES = ("gtin", "lot", "expiry", "name", "quantity")

# Each attribute of <travel>, and the field of TravelSettings that it sets.
TRAVEL_ATTRIBUTES = {
    "closer": "closer_kmh",
    "closer-rush": "closer_rush_kmh",
    "away": "away_kmh",
    "away-rush": "away_rush_kmh",
    "highway": "highway_kmh",
    "highway-rush": "highway_rush_kmh",
    "rush-hours": "rush_periods",
    "service-rush-hours": "service_rush_periods",
    "frontier-margin": "frontier_margin_m",
    "centre-tolerance": "centre_tolerance_m",
}


def to_element(plan: Plan) -> etree._Element:
    """Defaults are written out, so that a stored plan keeps its meaning if they ever change."""
    heading = {
        "version": VERSION,
        "id": plan.id,
        "revision": plan.revision,
        "van": plan.van,
        "departure": plan.departure,
        "timezone": plan.timezone.key if isinstance(plan.timezone, ZoneInfo) else None,
        "epc-prefix": plan.epc_prefix,
        "capacity": plan.capacity,
        "has": ", ".join(plan.has),
        "back-by": plan.back_by,
    }
    root = etree.Element("plan", _spell(heading))

    def add(name: str, attributes: dict[str, object]) -> etree._Element:
        return etree.SubElement(root, name, _spell(attributes))

    add("depot", _place(plan.depot))
    for stop in plan.stops:
        work = {
            "priority": stop.priority,
            "service": stop.service_s,
            "service-rush": stop.service_rush_s,
            "empties-on-spot": "true" if stop.empties_on_spot else None,
            "opens": stop.opens,
            "closes": stop.closes,
            "collect": stop.collect or None,
            "via-depot": "true" if stop.via_depot else None,
            "needs": ", ".join(stop.needs),
        }
        element, containers = add("stop", _place(stop) | work | _range(stop.range)), {}
        for epc in stop.deliver:
            containers[epc] = etree.SubElement(element, "deliver", epc=epc)
        for epc, limits in stop.ranges:
            containers[epc].attrib.update([*_spell(_range(limits)).items()])
        for name, stated in (("hold", stop.holds), ("release", stop.releases)):
            for epc, value in stated:
                containers[epc].set(name, spell(value))
        for item in stop.items:
            attributes = {name: getattr(item, name) for name in ITEM_ATTRIBUTES}
            etree.SubElement(containers[item.epc], "item", _spell(attributes))
    for rest in plan.breaks:
        add(
            "break",
            {"lat": rest.lat, "lon": rest.lon, "radius": rest.radius_m, "start": rest.start, "end": rest.end},
        )
    for edge in plan.frontiers:
        add("frontier", {"town": edge.town, "lat": edge.lat, "lon": edge.lon, "radius": edge.radius_m})
    add("travel", {name: getattr(plan.travel, setting) for name, setting in TRAVEL_ATTRIBUTES.items()})
    for row in plan.times:
        normal, rush = (" ".join(map(spell, legs_s)) for legs_s in (row.normal_s, row.rush_s))
        add(
            "times", {"from": row.origin, "seconds": normal, "seconds-rush": None if rush == normal else rush}
        )
    return root


def to_document(plan: Plan) -> bytes:
    return etree.tostring(to_element(plan), encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _place(place: Place) -> dict[str, object]:
    return {
        "id": place.id,
        "name": place.name,
        "town": place.town,
        "lat": place.lat,
        "lon": place.lon,
        "radius": place.radius_m,
        "park-lat": place.park and place.park[0],
        "park-lon": place.park and place.park[1],
    }


def _range(limits: Range | None) -> dict[str, object]:
    return {"min-c": limits.min_c, "max-c": limits.max_c} if limits else {}


def _spell(attributes: dict[str, object]) -> dict[str, str]:
    return {name: spell(value) for name, value in attributes.items() if value not in (None, "")}


def spell(value: object) -> str:
    """A value as a plan writes it."""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, tuple):
        return " ".join(f"{_clock(start_s)}-{_clock(end_s)}" for start_s, end_s in value) or "none"
    return str(value)


def _clock(time_of_day_s: float) -> str:
    minutes, second = divmod(round(time_of_day_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")
