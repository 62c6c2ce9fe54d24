"""Reads a plan file. docs/plan.md describes the format."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from lxml import etree

from replan import Frontier, TravelSettings
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.document import MAX_PLAN_BYTES, parse_xml
from vanagent._plan.doubts import Doubts
from vanagent._plan.elements import Element, shorten
from vanagent._plan.model import EARLY, Break, Item, Place, Plan, Stop, Times, next_local_time, town_key
from vanagent._plan.ranges import Range
from vanagent._plan.writing import ITEM_ATTRIBUTES, TRAVEL_ATTRIBUTES, VERSION, to_element

__all__ = ["MAX_PLAN_BYTES", "inspect_plan", "parse_plan", "plan_element", "read_document", "read_plan"]

MAX_STOPS = 2000
MAX_CONTAINERS = 10_000
MAX_BREAKS = 100
MAX_ITEMS = 1000  # In one container.
MAX_TIMED_PLACES = 300
MAX_LEG_S = 1_000_000

_DEPOT_RADIUS_M = 100
_STOP_RADIUS_M = 50
_METRES_PER_DEGREE = 111_195
_LONGEST_WALK_M = 1000  # From a parking place to its stop.
# A shop that opened this long before the departure is open still, and is not waited for until tomorrow.
_OPEN_FOR = timedelta(hours=12)

_MomentReader = Callable[..., datetime]
_Value = TypeVar("_Value")

_read_radius_m = partial(values.number, least=1, most=10_000)
_read_service_s = partial(values.number, least=0, most=86_400)
# By the unit that ends the setting's name.
_TRAVEL_READERS: dict[str, Callable[[str], object]] = {
    "kmh": partial(values.number, least=1, most=200),
    "m": partial(values.number, least=0, most=100_000),
    "periods": values.periods,
}


def read_plan(path: Path) -> Plan:
    return parse_plan(read_document(path), str(path))


def read_document(path: Path) -> bytes:
    """A plan file's bytes; of one that is too large, just enough to refuse it."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_PLAN_BYTES + 1)
    except OSError as error:
        raise InputError.at(path, None, error.strerror or str(error)) from None


def parse_plan(document: bytes, source: str) -> Plan:
    """Raises InputError, which names `source`, the line and the cause."""
    return inspect_plan(document, source)[0]


def plan_element(document: bytes) -> etree._Element:
    """The plan in the form that the XSD accepts, with its defaults written out and unknown parts dropped."""
    return to_element(parse_plan(document, "plan"))


def inspect_plan(document: bytes, source: str) -> tuple[Plan, list[str]]:
    """The plan, and warnings about the parts of it that were ignored or look mistaken."""
    doubts = Doubts(source)
    root = Element(parse_xml(document, source, doubts), source)
    if root.name != "plan":
        raise root.error(f"this is not a plan: it starts with <{shorten(root.name)}>, not <plan>")
    root.require("version", _version)
    zone = root.get("timezone", values.zone, None)
    departure = root.require("departure", partial(values.moment, local=zone))
    zone = zone or departure.tzinfo or UTC
    prefix = root.get("epc-prefix", values.hex_digits, "")

    depots = root.children("depot", 1)
    if not depots:
        raise root.error("the plan has no <depot>")
    depot = Place(**_place(depots[0], _DEPOT_RADIUS_M))
    stops = _stops(root, depot, {depot.id: depots[0].line}, prefix, partial(_moment, departure, zone), doubts)
    plan = Plan(
        id=root.require("id", values.text),
        van=root.require("van", values.text),
        revision=root.get("revision", partial(values.whole_number, least=0, most=10**15), 1),
        departure=departure,
        timezone=zone,
        epc_prefix=prefix,
        depot=depot,
        stops=stops,
        breaks=tuple(
            _break(element, partial(_moment, departure, zone))
            for element in root.children("break", MAX_BREAKS)
        ),
        travel=_travel(root),
        frontiers=_frontiers(root, (depot, *stops), doubts),
        times=_times(root),
        capacity=root.get("capacity", partial(values.whole_number, least=1, most=10**6), None),
        has=root.get("has", values.words, ()),
        back_by=root.get("back-by", partial(_moment, departure, zone, after=departure), None),
        document=document,
    )
    root.check_the_rest(doubts)
    return plan, doubts.messages()


def _version(value: str) -> None:
    try:
        values.whole_number(value, VERSION, VERSION)
    except ValueError:
        raise ValueError(f"is an unknown version: this van reads version {VERSION}") from None


def _position(element: Element, prefix: str = "") -> dict[str, float]:
    lat = element.require(f"{prefix}lat", partial(values.number, least=-90, most=90))
    lon = element.require(f"{prefix}lon", partial(values.number, least=-180, most=180))
    if lat == lon == 0:
        raise element.error(
            f"{prefix}lat and {prefix}lon are 0, 0: an impossible position, given for an address not found"
        )
    return {"lat": lat, "lon": lon}


def _park(element: Element) -> tuple[float, float] | None:
    lat, lon = element.get("park-lat", str, None), element.get("park-lon", str, None)
    if lat is None and lon is None:
        return None
    if lat is None or lon is None:
        raise element.error("a <stop> has both park-lat and park-lon, or neither")
    position = _position(element, "park-")
    return position["lat"], position["lon"]


def _place(element: Element, radius_m: float) -> dict[str, Any]:
    """The fields that a stop and the depot share."""
    place_id = element.require("id", values.text)
    return {
        "id": place_id,
        "name": element.get("name", values.text, place_id),
        "town": element.get("town", values.text, None),
        "radius_m": element.get("radius", _read_radius_m, float(radius_m)),
        **_position(element),
    }


def _claim(lines: dict[str, int | None], key: str, element: Element, what: str) -> None:
    """Notes where `key` is used, and refuses a second use."""
    if key in lines:
        raise element.error(f"{what} appears twice, first on line {lines[key]}")
    lines[key] = element.line


def _stops(
    root: Element,
    depot: Place,
    id_lines: dict[str, int | None],
    prefix: str,
    read_moment: _MomentReader,
    doubts: Doubts,
) -> tuple[Stop, ...]:
    stops = []
    epc_lines: dict[str, int | None] = {}
    for element in root.children("stop", MAX_STOPS):
        place = _place(element, _STOP_RADIUS_M)
        _claim(id_lines, place["id"], element, f"the id {place['id']}")
        service_s = element.get("service", _read_service_s, float(Stop.service_s))
        containers = {
            _container(deliver, prefix, epc_lines): deliver
            for deliver in element.children("deliver", MAX_CONTAINERS)
        }
        opens = element.get("opens", partial(read_moment, early=_OPEN_FOR), None)
        stop = Stop(
            **place,
            park=_park(element),
            priority=element.get("priority", values.priority, Stop.priority),
            service_s=service_s,
            service_rush_s=element.get("service-rush", _read_service_s, service_s),
            empties_on_spot=element.get("empties-on-spot", values.flag, Stop.empties_on_spot),
            opens=opens,
            closes=element.get("closes", partial(read_moment, after=opens), None),
            collect=element.get("collect", partial(values.whole_number, least=0, most=MAX_CONTAINERS), 0),
            via_depot=element.get("via-depot", values.flag, False),
            needs=element.get("needs", values.words, ()),
            deliver=tuple(containers),
            range=_range(element),
            ranges=tuple((epc, limits) for epc, deliver in containers.items() if (limits := _range(deliver))),
            holds=_stated(containers, "hold", values.hold),
            releases=_stated(containers, "release", read_moment),
            items=tuple(
                _item(item, epc, doubts)
                for epc, deliver in containers.items()
                for item in deliver.children("item", MAX_ITEMS)
            ),
        )
        for cause in _oddities(stop, depot):
            doubts.add(element.line, cause)
        stops.append(stop)
    return tuple(stops)


def _container(element: Element, prefix: str, epc_lines: dict[str, int | None]) -> str:
    epc = element.require("epc", values.epc)
    if not epc.startswith(prefix):
        raise element.error(f"the EPC {epc} is outside epc-prefix {prefix}, so the van would ignore its tag")
    _claim(epc_lines, epc, element, f"the EPC {epc}")
    if len(epc_lines) > MAX_CONTAINERS:
        raise element.error(f"the plan passes the limit of {MAX_CONTAINERS:,} containers")
    return epc


def _stated(
    containers: dict[str, Element], name: str, read: Callable[[str], _Value | None]
) -> tuple[tuple[str, _Value], ...]:
    """The EPC and value of each container that has this attribute."""
    given = ((epc, deliver.get(name, read, None)) for epc, deliver in containers.items())
    return tuple((epc, value) for epc, value in given if value is not None)


def _range(element: Element) -> Range | None:
    min_c, max_c = (element.get(name, values.celsius, None) for name in ("min-c", "max-c"))
    try:
        return Range.between(min_c, max_c)
    except ValueError as error:
        raise element.error(str(error)) from None


def _item(element: Element, epc: str, doubts: Doubts) -> Item:
    """A mistake here is only a warning: it must not cost the van its plan."""
    given = {name: element.get(name, values.text, None) for name in ITEM_ATTRIBUTES}
    if given["gtin"] is not None:
        try:
            given["gtin"] = values.gtin(given["gtin"])
        except ValueError as error:
            doubts.add(element.line, f'gtin="{shorten(given["gtin"] or "")}" {error}')
    return Item(epc=epc, **given)


def _oddities(stop: Stop, depot: Place) -> Iterator[str]:
    if _away_m(depot, stop.lat, stop.lon) <= depot.radius_m:
        yield f"stop {stop.id} lies inside the depot's radius of {depot.radius_m:g} m"
    if stop.park and (walk_m := _away_m(stop, *stop.park)) > _LONGEST_WALK_M:
        swapped = _away_m(stop, *stop.park[::-1]) <= _LONGEST_WALK_M
        hint = "park-lat and park-lon seem swapped" if swapped else "check park-lat and park-lon"
        yield f"the parking place of stop {stop.id} is about {walk_m / 1000:,.1f} km from it: {hint}"
    for epc in sorted(dict(stop.holds).keys() & dict(stop.releases).keys()):
        yield f"{epc} stays held: release lifts only a temperature hold, so take hold away to deliver it"


def _away_m(place: Place, lat: float, lon: float) -> float:
    # The ground is flat enough over a depot's radius, or a walk.
    east = ((lon - place.lon + 180) % 360 - 180) * math.cos(math.radians(place.lat))
    return math.hypot(lat - place.lat, east) * _METRES_PER_DEGREE


def _moment(
    departure: datetime, zone: tzinfo, value: str, after: datetime | None = None, early: timedelta = EARLY
) -> datetime:
    if not values.is_time_of_day(value):
        return values.moment(value, zone)
    if after is None:
        return next_local_time(values.time_of_day(value), departure - early, zone)
    return next_local_time(values.time_of_day(value), after, zone)


def _break(element: Element, read_moment: _MomentReader) -> Break:
    start = element.get("start", read_moment, None)
    end = element.get("end", partial(read_moment, after=start), None)
    if (start is None) != (end is None):
        raise element.error("a <break> has both start and end, or neither")
    if start and end and not timedelta() < end - start <= timedelta(days=1):
        raise element.error("a <break> must end after it starts, and within a day")
    has_place = element.get("lat", str, None) or element.get("lon", str, None)
    if not has_place and start is None:
        raise element.error("a <break> needs a place (lat and lon), a span of time (start and end), or both")
    position = _position(element) if has_place else {}
    return Break(
        lat=position.get("lat"),
        lon=position.get("lon"),
        radius_m=element.get("radius", _read_radius_m, Break.radius_m),
        start=start,
        end=end,
    )


def read_travel_setting(setting: str, value: str) -> object:
    return _TRAVEL_READERS[setting.rpartition("_")[2]](value)


def _travel(root: Element) -> TravelSettings:
    stated: dict[str, Any] = {}
    for element in root.children("travel", 1):
        for attribute, setting in TRAVEL_ATTRIBUTES.items():
            read = partial(read_travel_setting, setting)
            stated[setting] = element.get(attribute, read, getattr(TravelSettings, setting))
    return TravelSettings(**stated)


def _times(root: Element) -> tuple[Times, ...]:
    elements = root.children("times", MAX_TIMED_PLACES)

    def read_row(value: str) -> tuple[float, ...]:
        if len(words := value.split()) != len(elements):
            raise ValueError(
                f"has {len(words)} numbers, and needs one for each of the {len(elements)} <times>"
            )
        return tuple(values.number(word, 0, MAX_LEG_S) for word in words)

    rows, longest = [], 25 * MAX_TIMED_PLACES
    lines: dict[str, int | None] = {}
    for element in elements:
        origin = element.require("from", values.text)
        _claim(lines, origin, element, f"<times> from {origin}")
        normal_s = element.require("seconds", read_row, longest)
        rows.append(Times(origin, normal_s, element.get("seconds-rush", read_row, normal_s, longest)))
    return tuple(rows)


def _frontiers(root: Element, places: tuple[Place, ...], doubts: Doubts) -> tuple[Frontier, ...]:
    towns = {town_key(place.town) for place in places if place.town}
    frontiers = []
    town_lines: dict[str, int | None] = {}
    for element in root.children("frontier", MAX_STOPS):
        town = element.require("town", values.text)
        _claim(town_lines, town_key(town), element, f"the frontier of {town}")
        if town_key(town) not in towns:
            doubts.add(
                element.line, f"no place is in {town}, so its frontier is unused", town_key(town), towns
            )
        radius_m = element.require("radius", partial(values.number, least=1, most=100_000))
        frontiers.append(Frontier(town=town, radius_m=radius_m, **_position(element)))
    return tuple(frontiers)
