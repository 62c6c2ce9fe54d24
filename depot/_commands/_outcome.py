"""What `plan` and `pack` do with a planning: print it, write it, publish it."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from depot._planning.outcome import Outcome, Round
from depot._settings import add_data_argument, read_settings
from depot._words import LANGUAGES, REASONS, span

if TYPE_CHECKING:
    from depot._office import Office

_HEADINGS = ("Van", "Depot", "Leaves", "Ends", "Stops", "Load", "Late", "EPCs")


def add_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--language", choices=LANGUAGES, default="en", help="of the loading lists and the map"
    )
    parser.add_argument(
        "--publish", action="store_true", help="give the plans that have their EPCs to the vans"
    )
    add_data_argument(parser)


@contextmanager
def destinations(
    args: argparse.Namespace, folder: Path | None, name: str
) -> Iterator[Callable[[Outcome], int]]:
    """Checks them now. Gives a function that sends an outcome to them, and returns the exit status."""
    # The imports are late because each takes as long as a small plan.
    with ExitStack() as stack:
        if folder:
            from depot._planning.folder import prepare_folder, write_folder

            prepare_folder(folder)
        if args.publish:
            from depot._office import Office

            office = stack.enter_context(closing(Office.open(read_settings(args.data), create=False)))

        def deliver(outcome: Outcome) -> int:
            if folder:
                print(write_folder(folder, outcome, args.language), file=sys.stderr)
            elif not args.publish:
                print(
                    "Nothing was written: add --out DIR for the plans, loading lists and map.",
                    file=sys.stderr,
                )
            return _publish(office, outcome, name) if args.publish else 0

        yield deliver


def _publish(office: "Office", outcome: Outcome, name: str) -> int:
    from depot._planning import store

    with office.database.write() as db:
        number = store.keep(db, Path(name).name, "vandepot", {}, outcome)
    refusals = store.publish(office, number, {}, "vandepot")
    for refusal in refusals:
        print(f"vandepot: not published: {refusal}", file=sys.stderr)
    done = sum(not each.untagged for each in outcome.rounds) - len(refusals)
    print(
        f"Published {done} of {len(outcome.rounds)} plans: see /plan/{number} in the panel", file=sys.stderr
    )
    return 2 if refusals else 0


def print_outcome(outcome: Outcome) -> None:
    rows = [_HEADINGS, *map(_row, outcome.rounds)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if outcome.rounds else ():
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()
    for each in outcome.rounds:
        print(f"{each.plan.van}: {' > '.join(stop.id for stop in each.plan.stops)}")
    for order in outcome.left_out:
        name = order.id if order.name == order.id else f"{order.id} {order.name}"
        needs = f" ({order.needs})" if order.reason == "needs" else ""
        print(f"NOT SERVED: {name}. {REASONS[order.reason]}{needs}")
    served = sum(len(each.calls) for each in outcome.rounds)
    day = f" on {outcome.rounds[0].plan.departure:%Y-%m-%d}" if outcome.rounds else ""
    print(
        f"\n{served} of {served + len(outcome.left_out)} orders in {len(outcome.rounds)}"
        f" van{'s' * (len(outcome.rounds) != 1)}{day}."
        f" Cost {outcome.cost:,.0f} s ({span(outcome.cost, in_hours=True)})."
    )


def _row(each: Round) -> tuple[str, ...]:
    plan, late_s = each.plan, sum(call.late_s for call in each.calls.values())
    ends = plan.departure + timedelta(seconds=each.duration_s)
    days = (ends.date() - plan.departure.date()).days
    return (
        plan.van,
        plan.depot.name,
        f"{plan.departure:%H:%M}",
        f"{ends:%H:%M}" + (f" +{days} d" if days else ""),
        str(len(plan.stops)),
        f"{each.containers}/{each.capacity:g}",
        span(late_s) if late_s >= 1 else "-",
        f"{each.untagged} missing" if each.untagged else "all",
    )
