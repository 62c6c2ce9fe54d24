"""`vandepot trace`: a container's history."""

import argparse
import json
from contextlib import closing

from depot._office import Office
from depot._queries.records import move_record
from depot._queries.tracing import ending_in, history
from depot._settings import add_data_argument, read_settings
from depot._words import EVIDENCE, MEANINGS
from vanagent._errors import InputError
from vanagent._plan import values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("epc", metavar="EPC", help="hex, or a GS1 tag URI")
    add_data_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON list")


def run(args: argparse.Namespace) -> int:
    try:
        epc = values.epc(args.epc.strip())
    except ValueError as error:
        raise InputError(f"the EPC {args.epc[:130]!r} {error}") from None
    with closing(Office.open(read_settings(args.data), create=False)) as office, office.database.read() as db:
        moves = history(db, epc)
        alike = [] if moves or args.json else ending_in(db, epc, 10)
    if args.json:
        print(json.dumps([move_record(move) for move in moves]))
        return 0
    for move in moves:
        place = (
            f"{move.stop} {move.stop_name}" if move.stop != move.stop_name else move.stop or "off the plan"
        )
        doubt = "" if move.evidence == "reader" else f" ({EVIDENCE[move.evidence].lower()})"
        line = f"{move.van}  {move.event:<9} {place}: {MEANINGS[move.meaning].lower()}{doubt}"
        print(f"{office.local(move.time_s):%Y-%m-%d %H:%M:%S}  {''.join(filter(str.isprintable, line))}")
    if not moves:
        print(f"No van has moved {epc}.", *(f"Did you mean {other}?" for other in alike), sep="\n")
    return 0
