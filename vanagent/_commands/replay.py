"""`vanagent replay`: runs a trace through the core."""

import argparse
import hashlib
import json
import secrets
import sqlite3
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from zlib import crc32

from vanagent._core.events import Event
from vanagent._core.inputs import Boot, End, Tick
from vanagent._core.routes.schedule import plan_key
from vanagent._core.rules import Rules
from vanagent._errors import InputError
from vanagent._journal.entry import Entry
from vanagent._journal.files import locked, memory_journal, open_journal
from vanagent._journal.keeper import Keeper
from vanagent._log.files import write_log_files
from vanagent._plan.model import Plan
from vanagent._plan.reading import read_plan
from vanagent._summary import summarise, summary_lines
from vanagent._trace import read_trace

_COMMIT_EVERY_S = 60  # Of the trace's time. A commit holds the whole filter, and a kill loses only work.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument("trace", type=Path, metavar="TRACE", help="JSON Lines, plain or gzipped")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--log", type=Path, metavar="FILE", help="write the route's XML log, unsigned")
    parser.add_argument("--state", type=Path, metavar="DIR", help="keep the journal here, and resume from it")
    parser.add_argument("--config", type=Path, metavar="FILE", help="take [rules] from this configuration")


def run(args: argparse.Namespace) -> int:
    plan, rules = read_plan(args.plan), _rules(args.config)
    with ExitStack() as stack:
        if args.state:
            stack.enter_context(locked(args.state))
        journal = stack.enter_context(
            closing(open_journal(args.state)[0] if args.state else memory_journal())
        )
        try:
            keeper = Keeper(journal, rules, exact=args.state is not None)
            _feed(keeper, plan, args.trace, args.state)
            # The end is never committed, so the same command can go on with a trace that has grown.
            journal.db.execute("BEGIN")
            keeper.observe(keeper.core.view.t, End())
            events: list[Entry | Event] = [*journal.entries(), *keeper.pending]
            if args.log:
                keeper.write_events()
        except sqlite3.Error as error:
            raise InputError(f"{args.state}: cannot write the journal: {error}") from None
        summary = summarise(events)
        if args.log:
            for path in write_log_files(journal, plan.van, args.log)[1:]:
                print(f"vanagent: the log of a further route is in {path}", file=sys.stderr)
    print(json.dumps(summary) if args.json else "\n".join(summary_lines(summary)))
    return 0


def _rules(config: Path | None) -> Rules:
    if config is None:
        return Rules()
    from vanagent._config import read_config  # Late, because it imports the drivers.

    return read_config(config).rules


def _feed(keeper: Keeper, plan: Plan, trace: Path, folder: Path | None) -> None:
    mark = {"plan": plan_key(plan), "lines": 0, "checksum": 0}
    done = keeper.journal.note("replay") if keeper.resumed else None
    if (keeper.journal.routes() and done is None) or (done and done["plan"] != mark["plan"]):
        raise InputError(f"{folder}: this journal is not from a replay of this plan: name an empty folder")
    lines, checksum, boot_id = 0, 0, _boot_id(plan, trace)
    for line, t, observations in read_trace(trace, boot_id):
        boots = bool(observations) and isinstance(observations[0], Boot)
        # Events take the id of the boot that commits them.
        if boots and lines >= (done["lines"] if done else 1):
            keeper.commit({"replay": mark | {"lines": lines, "checksum": checksum}})
        lines += 1
        checksum = crc32(line.encode(), checksum) if folder else 0
        if done and lines <= done["lines"]:
            if lines == done["lines"] and checksum != done["checksum"]:
                raise InputError(f"{folder}: this journal is from another trace: name an empty folder")
            continue
        if lines == 1:
            # Until a fix tells the time, a trace with no boot is taken to begin at the planned departure.
            boot = observations.pop(0) if boots else Boot(boot_id, plan.departure.timestamp())
            observations = [boot, plan, *observations]
        for observation in observations or [Tick()]:
            keeper.observe(t, observation)
        if folder and keeper.is_due and t - keeper.committed_t >= _COMMIT_EVERY_S:
            keeper.commit({"replay": mark | {"lines": lines, "checksum": checksum}})
    if not lines:
        raise InputError.at(trace, None, "the trace is empty")
    if done and lines < done["lines"]:
        raise InputError(f"{folder}: this journal is from a longer trace: name an empty folder")
    if folder:
        keeper.commit({"replay": mark | {"lines": lines, "checksum": checksum}})


def _boot_id(plan: Plan, trace: Path) -> str:
    """The same for the same files, so that the depot knows a log that it already has."""
    if not trace.is_file():
        return secrets.token_hex(6)
    with trace.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha256(plan.document)).hexdigest()[:12]
