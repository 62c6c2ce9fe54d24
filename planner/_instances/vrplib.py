"""VRPLIB, as CVRPLIB and LKH-3 write it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from planner._instances.lines import Line, Rounding, customer, distances, first_words
from planner._problem import Floats, Problem, ProblemError, Van, check_size

_SPECIFICATION = re.compile(r"([A-Za-z_]+)\s*:\s*(.*)")
_TYPES = {"CVRP", "ACVRP", "DCVRP", "VRP", "OVRP", "MDVRP", "VRPTW", "CVRPTW", "VRPSPD", "VRPSPDTW"}
_ROUNDINGS: dict[str, Rounding] = {
    "EUC_2D": "nearest",
    "MAN_2D": "nearest",
    "CEIL_2D": "up",
    "FLOOR_2D": "down",
    "EXACT_2D": "none",
}
# Each section with a line for every node, and what follows the node's number.
_NODE_SECTIONS = {
    "NODE_COORD": ("x", "y"),
    "DEMAND": ("deliver",),
    "SERVICE_TIME": ("service",),
    "TIME_WINDOW": ("opens", "closes"),
    "PICKUP_AND_DELIVERY": ("demand", "opens", "closes", "service", "collect", "deliver"),
}
_OTHER_SECTIONS = {"DEPOT", "EDGE_WEIGHT", "DISPLAY_DATA"}
# Whether each triangle is the lower, and its offset from the diagonal.
_TRIANGLES = {
    "LOWER_ROW": (True, -1),
    "LOWER_DIAG_ROW": (True, 0),
    "UPPER_ROW": (False, 1),
    "UPPER_DIAG_ROW": (False, 0),
}


def recognises(head: Sequence[Line]) -> bool:
    return any(re.match(r"DIMENSION\s*:", line.text, re.IGNORECASE) for line in head)


class _File:
    def __init__(self, lines: Sequence[Line]) -> None:
        self.values: dict[str, Line] = {}
        self.sections: dict[str, list[Line]] = {}
        section = None
        for line in lines:
            first = line.text.split(maxsplit=1)[0].upper().rstrip(":")
            if first == "EOF":
                break
            if first.endswith("_SECTION"):
                name = first.removesuffix("_SECTION")
                if name not in _NODE_SECTIONS.keys() | _OTHER_SECTIONS:
                    raise line.error(f"{first[:40]} is not supported")
                section = self.sections.setdefault(name, [])
            elif match := _SPECIFICATION.fullmatch(line.text):
                self.values[match[1].upper()] = Line(line.number, match[2])
            elif section is None:
                raise line.error("expected KEY : VALUE, or a section's name")
            else:
                section.append(line)

    def word(self, key: str, default: str = "") -> str:
        return (self.values[key].words or [default])[0].upper() if key in self.values else default

    def number(self, key: str, default: float | None = None) -> float:
        if key in self.values:
            return self.values[key].numbers(1, f"a number after {key}")[0]
        if default is None:
            raise ProblemError(f"{key} is missing")
        return default

    def unsupported(self, key: str) -> ProblemError:
        if key not in self.values:
            return ProblemError(f"{key} is missing")
        return self.values[key].error(f"{key} {self.word(key)[:30]} is not supported")


def read(lines: Sequence[Line], rounding: Rounding | None) -> Problem:
    file = _File(lines)
    if file.word("TYPE", "CVRP") not in _TYPES:
        raise file.unsupported("TYPE")
    size = int(file.number("DIMENSION"))
    check_size(size - 1, 1)
    nodes = _nodes(file, size)
    depots = _depots(file, list(nodes))
    names = [*depots, *(name for name in nodes if name not in depots)]
    service = file.number("SERVICE_TIME", 0)
    longest = file.number("DISTANCE", 0) or file.number("VEHICLES_MAX_DURATION", 0) or math.inf
    count = int(file.number("VEHICLES", 0)) or None
    if count and len(depots) > 1:
        raise file.values["VEHICLES"].error("a fleet limit shared by several depots is not supported")
    return Problem(
        depots=tuple(depots),
        orders=tuple(
            customer(
                name,
                nodes[name].get("service", service),
                deliver=nodes[name]["deliver"],
                collect=nodes[name].get("collect", 0),
                opens_s=nodes[name].get("opens", 0),
                closes_s=nodes[name].get("closes", math.inf),
            )
            for name in names[len(depots) :]
        ),
        vans=tuple(
            Van(
                count=count,
                depot=index,
                capacity=file.number("CAPACITY"),
                start_s=nodes[name].get("opens", 0),
                longest_s=min(longest, nodes[name].get("closes", math.inf) - nodes[name].get("opens", 0)),
                is_open=file.word("TYPE") == "OVRP",
            )
            for index, name in enumerate(depots)
        ),
        travel_s=_travel(file, nodes, names, rounding),
        counts_service=False,
    )


def _nodes(file: _File, size: int) -> dict[str, dict[str, float]]:
    nodes: dict[str, dict[str, float]] = {}
    for section, columns in _NODE_SECTIONS.items():
        if (lines := file.sections.get(section)) is None:
            continue
        if len(lines) != size:
            raise ProblemError(
                f"{section}_SECTION has {len(lines)} lines, and DIMENSION is {size}",
                lines[-1].number if lines else None,
            )
        for name, line in zip(first_words(lines), lines, strict=True):
            if len(nodes) == size and name not in nodes:
                raise line.error(f"the earlier sections have no node {name}")
            signed = (1, 2) if section == "NODE_COORD" else ()
            numbers = line.numbers(len(columns) + 1, f"a node, {', '.join(columns)}", signed=signed)
            nodes.setdefault(name, {}).update(zip(columns, numbers[1:], strict=False))
    if not nodes or "deliver" not in next(iter(nodes.values())):
        raise ProblemError("DEMAND_SECTION is missing")
    return nodes


def _depots(file: _File, names: Sequence[str]) -> list[str]:
    listed = [(word, line) for line in file.sections.get("DEPOT", ()) for word in line.words if word != "-1"]
    for name, line in listed:
        if name not in names:
            raise line.error(f"the depot {name[:30]} is not a node")
    return list(dict.fromkeys(name for name, _ in listed)) or [names[0]]


def _travel(
    file: _File, nodes: dict[str, dict[str, float]], names: Sequence[str], rounding: Rounding | None
) -> Floats:
    kind = file.word("EDGE_WEIGHT_TYPE")
    if kind == "EXPLICIT":
        positions = {name: index for index, name in enumerate(nodes)}
        order = [positions[name] for name in names]
        return _explicit(file, len(names))[np.ix_(order, order)][None]
    if kind not in _ROUNDINGS:
        raise file.unsupported("EDGE_WEIGHT_TYPE")
    if "NODE_COORD" not in file.sections:
        raise ProblemError("NODE_COORD_SECTION is missing")
    # The CMT and Golden sets say EUC_2D, but their best known costs are unrounded. They write decimals.
    has_decimals = any("." in line.text for line in file.sections["NODE_COORD"])
    is_exact = has_decimals or file.word("NAME").startswith("CMT") or "TIME_WINDOW" in file.sections
    usual = "none" if kind == "EUC_2D" and is_exact else _ROUNDINGS[kind]
    points = [(nodes[name]["x"], nodes[name]["y"]) for name in names]
    return distances(points, rounding or usual, manhattan=kind == "MAN_2D")


def _explicit(file: _File, size: int) -> Floats:
    form = file.word("EDGE_WEIGHT_FORMAT")
    if form != "FULL_MATRIX" and form not in _TRIANGLES:
        raise file.unsupported("EDGE_WEIGHT_FORMAT")
    lines = file.sections.get("EDGE_WEIGHT", [])
    weights = np.concatenate([[], *(np.array(line.numbers(1, "weights")) for line in lines)])
    is_lower, offset = _TRIANGLES.get(form, (True, size))
    is_given = np.tri(size, k=offset, dtype=bool) if is_lower else ~np.tri(size, k=offset - 1, dtype=bool)
    if len(weights) != is_given.sum():
        raise ProblemError(
            f"EDGE_WEIGHT_SECTION has {len(weights)} numbers, and {form} takes {is_given.sum()}",
            lines[-1].number if lines else None,
        )
    matrix = np.zeros((size, size))
    matrix[is_given] = weights
    matrix = np.where(is_given, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    return matrix
