"""Makes up a plan: a ring of pharmacies beside a depot near Bilbao."""

from collections.abc import Mapping
from datetime import datetime
from math import cos, pi, sin
from random import Random

from lxml import etree

from simulators._day.roads import moved
from vanagent._core.geo import Point
from vanagent._plan.model import Plan
from vanagent._plan.ranges import Range
from vanagent._plan.reading import parse_plan

VAN = "van07"
# GRAI-96 under the company prefix that GS1 keeps for examples, 0614141, with asset type 12345.
EPC_PREFIX = "3374257BF40C0E4"

_DEPOT: Point = (43.2620, -2.9350)
_SPACING_M = 650
_NAMES = (
    "del Puente", "de la Plaza", "del Mercado", "de la Estación", "del Parque", "de la Ría",
    "del Puerto", "de la Fuente", "del Ensanche", "del Mirador", "de la Ermita", "del Frontón",
)  # fmt: skip
_PRODUCTS = (
    ("00614141000012", "Ibuprofeno 600 mg", ("L2604A", "L2604B")),
    ("00614141000029", "Amoxicilina 500 mg", ("AX1187", "AX1190")),
    ("00614141000036", "Omeprazol 20 mg", ("OM0412", "OM0413")),
)


def new_epc(prefix: str, random: Random) -> str:
    digits = max(24 - len(prefix), 0)
    return prefix + "".join(random.choices("0123456789ABCDEF", k=digits))


def stop_ids(count: int) -> list[str]:
    return [f"P{number:02}" for number in range(1, count + 1)]


def make_plan(
    plan_id: str, departure: datetime, stops: int, containers: int | None, random: Random,
    high: set[str], beside: Mapping[str, str], ranges: Mapping[str, Range | None] | None = None,
) -> Plan:  # fmt: skip
    """`beside` puts a stop next door to another."""
    root = etree.Element("plan", version="1", id=plan_id, van=VAN, departure=departure.isoformat())
    root.attrib.update({"timezone": "Europe/Madrid", "epc-prefix": EPC_PREFIX})
    etree.SubElement(root, "depot", _place("WH", "Almacén", _DEPOT), radius="100")
    ring_m = _SPACING_M / 2 / sin(pi / (stops + 1))
    points = {}
    for index, stop_id in enumerate(stop_ids(stops), 1):
        angle = 2 * pi * index / (stops + 1)
        east_m, north_m = ring_m * sin(angle), ring_m * (1 - cos(angle))
        points[stop_id] = moved(_DEPOT, east_m + random.uniform(-60, 60), north_m + random.uniform(-60, 60))
    for index, stop_id in enumerate(points):
        point = moved(points[beside[stop_id]], 25, 10) if stop_id in beside else points[stop_id]
        name = f"Farmacia {_NAMES[index]}" if index < len(_NAMES) else f"Farmacia {index + 1}"
        priority = "high" if stop_id in high else "low"
        stop = etree.SubElement(root, "stop", _place(stop_id, name, point), radius="50", priority=priority)
        if limits := (ranges or {}).get(stop_id):
            stop.attrib.update({"min-c": f"{limits.min_c:g}", "max-c": f"{limits.max_c:g}"})
        count = random.randint(2, 4) if containers is None else (containers + stops - 1 - index) // stops
        for number in range(count):
            container = etree.SubElement(stop, "deliver", epc=new_epc(EPC_PREFIX + "0", random))
            gtin, product, lots = _PRODUCTS[(index + number) % len(_PRODUCTS)]
            item = {"gtin": gtin, "lot": lots[index % 2], "name": product, "quantity": str(6 * (number + 1))}
            etree.SubElement(container, "item", item, expiry=f"{departure.year + 2}-04-30")
    document = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return parse_plan(document, plan_id)


def _place(place_id: str, name: str, point: Point) -> dict[str, str]:
    return {
        "id": place_id,
        "name": name,
        "town": "Bilbao",
        "lat": f"{point[0]:.6f}",
        "lon": f"{point[1]:.6f}",
    }
