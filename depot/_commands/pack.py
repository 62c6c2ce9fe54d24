"""`vandepot pack`: gives planned routes their containers' EPCs."""

import argparse
import sys
from pathlib import Path

from depot._commands import _outcome
from depot._planning.cells import Source
from depot._planning.folder import read_folder
from depot._planning.packing import read_packing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="written by `vandepot plan --out`")
    parser.add_argument(
        "packing", type=Path, metavar="PACKING", help="CSV or xlsx: a pharmacy and an EPC a row"
    )
    _outcome.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    outcome, source, notes = read_folder(args.folder), Source.read(args.packing), list[str]()
    outcome = outcome.packed(read_packing(source, outcome.pharmacies(), notes), source.name)
    for note in notes:
        print(note, file=sys.stderr)
    with _outcome.destinations(args, args.folder, str(args.folder)) as deliver:
        _outcome.print_outcome(outcome)
        return deliver(outcome)
