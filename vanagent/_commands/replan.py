"""`vanagent replan`: puts a revisit into the rest of a route."""

import argparse
import json
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from difflib import get_close_matches
from pathlib import Path

from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.model import Plan, moment_on_route
from vanagent._plan.reading import read_plan
from vanagent._plan.routing import Router


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", type=Path, help="the plan's XML file")
    parser.add_argument(
        "--next",
        metavar="ID",
        required=True,
        help="the stop that the van is heading for; earlier ones are done",
    )
    parser.add_argument("--at", metavar="HH:MM", required=True, help="the local time at which it gets there")
    parser.add_argument("--revisit", metavar="ID", required=True, help="the stop to visit again")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args.plan)
    heading_for = _stop_id(plan, args.plan, "--next", args.next)
    revisit = _stop_id(plan, args.plan, "--revisit", args.revisit)
    try:
        arrive = moment_on_route(values.time_of_day(args.at), plan.departure, plan.timezone)
    except ValueError as error:
        raise InputError(f"--at {args.at} {error}") from None

    ids = list(plan.stop_by_id)
    ahead = ids[ids.index(heading_for) :]
    if revisit in ahead:
        print(f"vanagent: {revisit} is still ahead, so it gets no second visit", file=sys.stderr)
    router = Router(plan)
    remaining = router.reinsert(ahead, revisit, arrive)
    seconds = router.seconds(remaining, arrive)
    if args.json:
        print(json.dumps({"remaining": remaining, "seconds": round(seconds, 3)}))
    else:
        print("\n".join(_stop_lines(plan, remaining, None if revisit in ahead else revisit)))
        print(_return_line(plan, arrive, seconds, seconds - router.seconds(ahead, arrive)))
    return 0


def _stop_id(plan: Plan, source: Path, option: str, typed: str) -> str:
    typed = typed.strip()
    if typed in plan.stop_by_id:
        return typed
    if typed == plan.depot.id:
        raise InputError.at(source, None, f"{option} {typed} is the depot, not a stop")
    ids = {stop_id.casefold(): stop_id for stop_id in plan.stop_by_id}
    close = [ids[match] for match in get_close_matches(typed.casefold(), ids)]
    hint = f"; the closest ids are {', '.join(close)}" if close else ""
    raise InputError.at(source, None, f"{option} {typed} is not a stop of this plan{hint}")


def _stop_lines(plan: Plan, remaining: list[str], revisit: str | None) -> Iterator[str]:
    width = max(map(len, remaining))
    for number, stop_id in enumerate(remaining, 1):
        stop = plan.stop_by_id[stop_id]
        note = f"  (revisit, {stop.priority} priority)" if stop_id == revisit else ""
        yield f"{number:3}. {stop_id:{width}}  {stop.name}{note}"


def _return_line(plan: Plan, arrive: datetime, seconds: float, added_s: float) -> str:
    back = (arrive + timedelta(seconds=seconds)).astimezone(plan.timezone)
    added = f" ({added_s:+.0f} s for the revisit)" if added_s else ""
    return f"Back at {plan.depot.name} at {back:%H:%M}, {seconds:.0f} s after {arrive:%H:%M}{added}."
