"""`vandepot plan`: from the day's orders, or a benchmark instance, to routes."""

import argparse
import json
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, get_args

from depot._commands import _outcome
from depot._commands._progress import ProgressLine
from depot._planning.cells import MAX_FILE_BYTES, Source
from depot._planning.day import Day
from depot._planning.drafting import draft, van_names
from depot._planning.options import FILES, OPTIONS, make_brief
from depot._planning.roads import MAX_MATRIX_BYTES
from depot._words import REASONS
from planner._effort import USUAL_SECONDS, Effort, all_cores
from planner._instances import is_instance, read_instance
from planner._instances.lines import Rounding
from planner._methods import DEFAULT, METHODS, solve
from planner._problem import Problem, ProblemError
from planner._solution import Solution
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._text import decode

_REPEATED = ("depot", "travel")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="orders as CSV or xlsx, or a VRPLIB, Solomon or Cordeau instance",
    )
    orders = parser.add_argument_group("for orders")
    for name, (_, value, meaning) in OPTIONS.items():
        how: dict[str, Any] = {"action": "append", "metavar": value}
        orders.add_argument(
            f"--{name}",
            dest=name,
            help=meaning,
            **how if value else {"action": "append_const", "const": "yes"},
        )
    for name, meaning in FILES.items():
        orders.add_argument(f"--{name}", dest=name, type=Path, metavar="FILE", help=meaning)
    orders.add_argument("--out", type=Path, metavar="DIR", help="write the plans, loading lists and map here")
    _outcome.add_arguments(orders)

    search = parser.add_argument_group("the search")
    whole = partial(_checked, values.whole_number)
    search.add_argument(
        "--seconds", type=_checked(values.number, 0, 10**6), metavar="S", help=f"default: {USUAL_SECONDS}"
    )
    search.add_argument(
        "--iterations", type=whole(1, 10**12), metavar="N", help="a limit that gives the same plan every time"
    )
    search.add_argument("--seed", type=whole(0, 2**53), default=0, metavar="N")
    search.add_argument("--threads", type=whole(1, 256), metavar="N", help="default: one for each core")
    search.add_argument(
        "--method", choices=METHODS, default=DEFAULT, metavar="NAME", help=f"one of {', '.join(METHODS)}"
    )
    search.add_argument("--rounding", choices=get_args(Rounding), help="of an instance's distances")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    with _stop_on_interrupt() as stop, ExitStack() as stack:
        source = Source.read(args.file, MAX_MATRIX_BYTES)
        try:
            if (text := _instance_text(source)) is not None:
                day, problem = None, _instance(text, args)
            else:
                day = _day(source, args)
                deliver = stack.enter_context(_outcome.destinations(args, args.out, source.name))
            with ProgressLine(is_time=day is not None, stop=stop) as line:
                if day is not None:
                    problem = day.problem(line.fetching)
                effort = Effort(
                    seconds=args.seconds, iterations=args.iterations, seed=args.seed,
                    threads=args.threads or all_cores(), tell=line.searching, stop=stop,
                )  # fmt: skip
                solution = solve(problem, args.method, effort, line.compiling)
        except ProblemError as error:
            raise InputError.at(source.name, error.line, str(error)) from None
        if args.json:
            print(json.dumps(_record(problem, solution, van_names(day, solution.routes) if day else None)))
        if day is None:
            if not args.json:
                _print_instance(problem, solution)
            return 0
        if args.json and not (args.out or args.publish):
            return 0
        outcome = draft(day, problem, solution)
        if not args.json:
            _outcome.print_outcome(outcome)
        return deliver(outcome)


def _checked(read: Callable[[str, int, int], float], least: int, most: int) -> Callable[[str], float]:
    def check(text: str) -> float:
        try:
            return read(text, least, most)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r} {error}") from None

    return check


@contextmanager
def _stop_on_interrupt() -> Iterator[Event]:
    """The first Ctrl-C ends the search with its best plan. A second ends the command."""
    stop = Event()

    def interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with ExitStack() as stack:
        with suppress(ValueError):  # Only the main thread has signals.
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        yield stop


def _instance_text(source: Source) -> str | None:
    with suppress(InputError):  # It is no text.
        if is_instance(text := decode(source.data, source.name)):
            return text
    return None


def _instance(text: str, args: argparse.Namespace) -> Problem:
    for name in (*OPTIONS, *FILES, "out", "publish"):
        if getattr(args, name):
            raise ProblemError(f"this is a benchmark instance, and --{name} is for orders")
    return read_instance(text, args.rounding)


def _day(source: Source, args: argparse.Namespace) -> Day:
    if len(source.data) > MAX_FILE_BYTES:
        raise InputError(f"{source.name}: the file passes the size limit of {MAX_FILE_BYTES:,} bytes")
    if args.rounding:
        raise InputError(f"{source.name}: this is no benchmark instance, and --rounding is for those")
    texts = {
        name: "\n".join(given) if name in _REPEATED else given[-1]
        for name in OPTIONS
        if (given := getattr(args, name))
    }
    files = {
        name: Source.read(path, MAX_MATRIX_BYTES if "matrix" in name else MAX_FILE_BYTES)
        for name in FILES
        if (path := getattr(args, name))
    }
    day = Day(make_brief(source, texts, files), datetime.now(UTC))
    for note in day.notes:
        print(note, file=sys.stderr)
    return day


def _record(problem: Problem, solution: Solution, vans: list[str] | None) -> dict[str, Any]:
    routes = [
        {
            "depot": problem.depots[problem.vans[route.van].depot],
            "stops": [problem.orders[order].id for order in route.orders],
        }
        | ({"van": vans[number]} if vans else {})
        for number, route in enumerate(solution.routes)
    ]
    unserved = [{"id": problem.orders[order].id, "reason": why} for order, why in solution.left_out.items()]
    return {"cost": solution.cost, "routes": routes, "unserved": unserved}


def _print_instance(problem: Problem, solution: Solution) -> None:
    record = _record(problem, solution, None)
    for number, route in enumerate(record["routes"], 1):
        print(f"Route {number}, from {route['depot']}: {' '.join(route['stops'])}")
    for order in record["unserved"]:
        print(f"Not served: {order['id']}. {REASONS[order['reason']]}")
    print(f"Cost {solution.cost:.2f}".removesuffix(".00"))
