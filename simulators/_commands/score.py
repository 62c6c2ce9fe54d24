"""`vansim score`: holds a replay's result against what truly happened."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from simulators._score import HEADINGS, Score
from vanagent._errors import InputError
from vanagent._text import decode, read_text

_MAX_BYTES = 64 * 1024 * 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "truth", metavar="TRUTH", help="a truth from `vansim trace`, or the output of `vansim run --json`"
    )
    parser.add_argument(
        "result", metavar="RESULT", help="the output of `vanagent replay --json`, or - for standard input"
    )


def run(args: argparse.Namespace) -> int:
    truth = _read_object(args.truth)
    truth = _having(truth.get("truth", truth), ("visits", "incidents", "mistakes"), args.truth, "a truth")
    result = _having(_read_object(args.result), ("visits", "incidents", "lights"), args.result, "a result")
    score = Score()
    try:
        score.add(Path(args.truth).name.partition(".")[0], truth, result)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{args.truth} or {args.result}: an entry is malformed: {cause}") from None
    for fault in score.faults:
        print(fault)
    for heading, cell in zip(HEADINGS, score.cells(), strict=True):
        print(f"{heading:<26}{cell}")
    return 1 if score.wrong_days else 0


def _read_object(name: str) -> dict[str, Any]:
    text = (
        decode(sys.stdin.buffer.read(_MAX_BYTES), name) if name == "-" else read_text(Path(name), _MAX_BYTES)
    )
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError.at(name, error.lineno, f"not JSON ({error.msg})") from None
    except (ValueError, RecursionError) as error:
        raise InputError.at(name, None, f"not JSON that can be read ({error})") from None
    if not isinstance(document, dict):
        raise InputError.at(name, None, "the file must hold one JSON object")
    return document


def _having(document: Any, lists: tuple[str, ...], name: str, what: str) -> Any:
    for key in lists:
        if not isinstance(document, dict) or not isinstance(document.get(key), list):
            raise InputError.at(name, None, f'this is not {what}: it has no list "{key}"')
    return document
