"""`vandepot import`: takes in route logs."""

import argparse
import gc
import json
import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from depot._ingest.logs import take_log
from depot._office import Office
from depot._settings import add_data_argument, read_settings
from vanagent._errors import InputError
from vanagent._log.reading import MAX_LOG_BYTES

_MARKS = {
    "signed": "",
    "unsigned": "; it is unsigned",
    "unverified": "; its van is not enrolled, so its key is unverified",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG")
    add_data_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON list")


def run(args: argparse.Namespace) -> int:
    """One bad log does not stop the others."""
    results, status = [], 0
    with closing(Office.open(read_settings(args.data), create=True)) as office:
        gc.freeze()  # Spares the collector all that is loaded.
        for path in args.logs:
            try:
                taken = take_log(office, _read(path), str(path), None)
            except InputError as error:
                print(f"vandepot: {error}", file=sys.stderr)
                status = 2
                continue
            results.append({"log": str(path), **asdict(taken)})
            if not args.json:
                news = (
                    f"{taken.new_events:,} of its {taken.events:,} events are new"
                    if taken.new_events
                    else "nothing new"
                )
                print(f"{path}: {news}{_MARKS[taken.trust]}")
    if args.json:
        print(json.dumps(results))
    return status


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_LOG_BYTES + 1)
    except OSError as error:
        raise InputError.at(path, None, error.strerror or str(error)) from None
    if len(data) > MAX_LOG_BYTES:
        raise InputError.at(path, None, f"the log is larger than the limit of {MAX_LOG_BYTES >> 20} MiB")
    return data
