"""Cordeau's format for several depots, each with its own vans."""

import math
from collections.abc import Sequence

from planner._instances.lines import Line, Rounding, customer, distances, first_words
from planner._problem import Problem, ProblemError, Van, check_size

_SEVERAL_DEPOTS = 2


def recognises(head: Sequence[Line]) -> bool:
    return len(head) > 1 and [len(line.words) for line in head[:2] if line.is_numbers()] == [4, 2]


def read(lines: Sequence[Line], rounding: Rounding | None) -> Problem:
    kind, count, customers, depots = (int(number) for number in lines[0].numbers(4, "four numbers"))
    if kind != _SEVERAL_DEPOTS:
        raise lines[0].error(f"this is Cordeau's problem type {kind}; only type 2, several depots, is read")
    check_size(customers, depots)
    # DOS ended a file with Ctrl-Z.
    lines = [line for line in lines if line.text != "\x1a"]
    if len(lines) != (expected := 1 + depots + customers + depots):
        raise ProblemError(
            f"{customers} customers and {depots} depots take {expected} lines, and the file has {len(lines)}",
            lines[-1].number,
        )
    limits = [
        line.numbers(2, "a route's longest duration and its capacity") for line in lines[1 : 1 + depots]
    ]
    places = [*lines[-depots:], *lines[1 + depots : -depots]]
    rows = [line.numbers(5, "a number, x, y, service time and demand", signed=(1, 2)) for line in places]
    names = first_words(places)
    return Problem(
        depots=tuple(names[:depots]),
        orders=tuple(
            customer(name, row[3], deliver=row[4])
            for name, row in zip(names[depots:], rows[depots:], strict=True)
        ),
        vans=tuple(
            Van(count=count, depot=depot, capacity=limit[1], longest_s=limit[0] or math.inf)
            for depot, limit in enumerate(limits)
        ),
        travel_s=distances([row[1:3] for row in rows], rounding),
        counts_service=False,
    )
