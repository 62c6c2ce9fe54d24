"""Solomon's format: one depot, a fleet limit and hard time windows."""

from collections.abc import Sequence

from planner._instances.lines import Line, Rounding, customer, distances, first_words
from planner._problem import Problem, ProblemError, Van, check_size

_COLUMNS = "a number, x, y, demand, ready time, due date and service time"


def recognises(head: Sequence[Line]) -> bool:
    words = [line.text.upper().split() for line in head[:6]]
    return ["VEHICLE"] in words and ["NUMBER", "CAPACITY"] in words


def read(lines: Sequence[Line], rounding: Rounding | None) -> Problem:
    heading = next(index for index, line in enumerate(lines) if line.words[0].upper() == "NUMBER")
    rest = [line for line in lines[heading + 1 :] if not line.text.upper().startswith(("CUST", "EOF"))]
    if len(rest) < 3:
        raise ProblemError("the file ends before its first customer", lines[-1].number)
    count, capacity, *_ = rest[0].numbers(2, "the number of vehicles and their capacity")
    check_size(len(rest) - 2, 1)
    rows = [line.numbers(7, _COLUMNS, signed=(1, 2)) for line in rest[1:]]
    depot, *names = first_words(rest[1:])
    opens, closes = rows[0][4:6]
    return Problem(
        depots=(depot,),
        orders=tuple(
            customer(name, row[6], deliver=row[3], opens_s=row[4], closes_s=row[5])
            for name, row in zip(names, rows[1:], strict=True)
        ),
        vans=(Van(count=int(count), capacity=capacity, start_s=opens, longest_s=closes - opens),),
        travel_s=distances([row[1:3] for row in rows], rounding),
        counts_service=False,
    )
