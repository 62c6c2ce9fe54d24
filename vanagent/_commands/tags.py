"""`vanagent tags`: shows the tags that a reader sees."""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from operator import itemgetter

from drivers._epc import describe
from drivers._mercury import REGIONS, ReaderSettings
from drivers._observations import Health, Round
from drivers._readers import TagReader, open_reader
from vanagent._commands._devices import between, follow
from vanagent._errors import InputError

_PATIENCE_S = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="the reader's serial port, or llrp://HOST")
    parser.add_argument("--rounds", metavar="N", type=between(1, 10**9), help="stop after N rounds")
    parser.add_argument("--region", choices=REGIONS, default="eu", help="the radio rules (default: eu)")
    parser.add_argument("--power", metavar="DBM", type=between(0, 33, float), help="the read power")
    parser.add_argument(
        "--antenna", metavar="N", type=between(1, 16), action="append", help="may be repeated (default: 1)"
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each round")


def run(args: argparse.Namespace) -> int:
    antennas = tuple(dict.fromkeys(args.antenna or [1]))
    settings = ReaderSettings(args.port, region=args.region, power_dbm=args.power, antennas=antennas)
    with closing(open_reader(settings)) as reader:
        for number, round_ in enumerate(islice(_rounds(reader, args), args.rounds), 1):
            print(_as_json(round_) if args.json else _as_text(number, round_), flush=True)
        if reader.bad_tag_crcs:
            print(f"vanagent: dropped {reader.bad_tag_crcs} reads with a bad tag CRC", file=sys.stderr)
    return 0


def _rounds(reader: TagReader, args: argparse.Namespace) -> Iterator[Round]:
    """Sits out the faults of a reader that was found, but not for ever when a number of rounds is awaited."""
    description, fault, read_s = None, None, time.monotonic()
    for observation in follow(reader):
        if reader.description != description:
            description = reader.description
            print(description, file=sys.stderr)
        if isinstance(observation, Health):
            if observation.fault and description is None:
                raise _failure(args.port, observation.fault)
            if observation.fault or fault:
                print(f"vanagent: {observation.fault or 'the reader works again'}", file=sys.stderr)
            fault = observation.fault
        elif observation and (observation.reads or observation.complete):  # A failure is not an empty round.
            yield observation
            read_s = time.monotonic()
        if fault and args.rounds and time.monotonic() > read_s + _PATIENCE_S:
            raise _failure(args.port, fault)


def _failure(port: str, fault: str) -> InputError:
    return InputError(fault) if port in fault else InputError.at(port, None, fault)


def _as_json(round_: Round) -> str:
    return json.dumps({"reads": round_.reads} | ({} if round_.complete else {"complete": False}))


def _as_text(number: int, round_: Round) -> str:
    tags = len({read[0] for read in round_.reads})
    lines = [f"Round {number}: {tags} tag{'s' * (tags != 1)}{'' if round_.complete else ', incomplete'}"]
    for epc, dbm, count, antenna in sorted(round_.reads, key=itemgetter(0, 3)):
        strength = "no RSSI" if dbm is None else f"{dbm} dBm"
        lines.append(f"  {epc}  {strength:>8}  {count:3}x  antenna {antenna}  {describe(epc) or ''}".rstrip())
    return "\n".join(lines)
