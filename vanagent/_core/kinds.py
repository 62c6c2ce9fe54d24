"""The kinds of incident, with what each means to the office and to the driver."""

from typing import Literal, NamedTuple

IncidentKind = Literal[
    "missing_load", "wrong_load", "missing_delivery", "wrong_unload", "unplanned_stop", "skipped_stop",
    "reported", "door_open_moving", "device_fault", "temperature",
]  # fmt: skip
Severity = Literal["info", "warning", "critical"]
Status = Literal["open", "resolved", "withdrawn"]
Light = Literal["off", "green", "red", "undone", "fault"]


class Kind(NamedTuple):
    severity: Severity
    light: Light  # Shown at a visit that would end in one. "off" leaves the lights to other things.
    words: str


KINDS: dict[IncidentKind, Kind] = {
    "missing_load": Kind("critical", "undone", "Container left at the depot"),
    "wrong_load": Kind("critical", "red", "Wrong container loaded"),
    "missing_delivery": Kind("critical", "undone", "Container not delivered"),
    "wrong_unload": Kind("critical", "red", "Container left in the wrong place"),
    "unplanned_stop": Kind("warning", "off", "Unplanned stop"),
    "skipped_stop": Kind("critical", "off", "Stop not visited"),
    "reported": Kind("warning", "off", "Problem reported"),
    "door_open_moving": Kind("critical", "off", "Drove with a door open"),
    "device_fault": Kind("warning", "fault", "Equipment fault"),
    "temperature": Kind("critical", "off", "Out of its temperature range"),
}

# The cases that are more or less severe than the rest of their kind.
CASES: dict[tuple[IncidentKind, str], Severity] = {
    ("wrong_unload", "empty"): "warning",
    ("unplanned_stop", "doors shut"): "info",
    ("device_fault", "reader"): "critical",
    ("device_fault", "journal"): "critical",
    ("device_fault", "journal/mended"): "warning",
    ("device_fault", "power/mended"): "info",
}


def severity_of(kind: IncidentKind, case: str = "") -> Severity:
    return CASES.get((kind, case), KINDS[kind].severity)
