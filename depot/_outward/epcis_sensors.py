"""A route's temperatures as the sensor elements of EPCIS events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any

from depot._queries.temperatures import ColdChain

_MEASURE = {"type": "Temperature", "uom": "CEL"}


@dataclass(frozen=True)
class Sensed:
    time_s: float
    epcs: list[str]
    thermometer: str | None
    element: dict[str, Any]


def stretches(chain: ColdChain, until_s: float, iso: Callable[[float], str]) -> Iterator[Sensed]:
    """Each reading is given once, for the containers that its thermometer then spoke for.

    A stretch that goes on past `until_s` is left out: an event must not change once it is exported.
    """
    for series in chain.series:
        rides = [ride for ride in chain.rides.values() if any(own.name == series.name for own in ride.series)]
        edges_s = sorted(
            {edge for ride in rides for spell in ride.spells for edge in spell if edge <= until_s}
        )
        for start_s, end_s in pairwise(edges_s):
            epcs = [ride.epc for ride in rides if any(a <= start_s and end_s <= b for a, b in ride.spells)]
            readings = series.during([(start_s, end_s)]).readings
            if epcs and readings:
                degrees = [celsius for _, celsius in readings]
                summary = {
                    "minValue": min(degrees),
                    "maxValue": max(degrees),
                    "meanValue": round(fmean(degrees), 2),
                }
                each = [_MEASURE | {"time": iso(time_s), "value": celsius} for time_s, celsius in readings]
                metadata = {"startTime": iso(start_s), "endTime": iso(end_s)}
                element = {"sensorMetadata": metadata, "sensorReport": [_MEASURE | summary, *each]}
                yield Sensed(end_s, epcs, series.name, element)


def alarms(incidents: Sequence[Any]) -> Iterator[Sensed]:
    for incident in incidents:
        if incident.kind == "temperature" and incident.epc:
            report = {"type": "Temperature", "exception": "ALARM_CONDITION"}
            yield Sensed(incident.raised_s, [incident.epc], None, {"sensorReport": [report]})
