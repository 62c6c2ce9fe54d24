"""`vanagent check-log`: checks that a log is whole, in order and signed."""

import argparse
import json
from pathlib import Path

from vanagent._log.reading import MAX_LOG_BYTES, parse_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument(
        "--key", help="the van's public key, from `vanagent key`: the log must be signed by it"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    with args.log.open("rb") as file:
        log = parse_log(file.read(MAX_LOG_BYTES + 1), str(args.log), args.key)
    van, plan = log.root.get("van"), log.root.get("plan")
    if args.json:
        print(
            json.dumps(
                {
                    "van": van,
                    "plan": plan,
                    "events": len(log.events),
                    "key": log.signer,
                    "damaged": log.damaged,
                }
            )
        )
    else:
        print(
            f"{args.log}: {len(log.events)} events from {van}, {f'plan {plan}' if plan else 'with no plan'}"
        )
        if log.signer is None:
            print("Not signed: the events chain up, but whoever edits a log can chain it again.")
        else:
            print(
                f"Signed by {log.signer}"
                + ("" if args.key else " (pass --key to check that this is the van's)")
            )
        for event_id in log.damaged:
            print(f"The van's journal was damaged at or just before event {event_id}.")
    return 1 if log.damaged else 0
