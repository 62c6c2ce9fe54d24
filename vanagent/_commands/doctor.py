"""`vanagent doctor`: checks each device and link."""

import argparse
import json
from dataclasses import asdict

from vanagent._checkup import check_van
from vanagent._config import add_config_argument, read_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    checks = []
    for check in check_van(read_config(args.config)):
        checks.append(check)
        if not args.json:
            print(f"{'ok' if check.ok else 'FAULT':<7}{check.name:<9}{check.detail}", flush=True)
    ok = all(check.ok for check in checks)
    if args.json:
        print(json.dumps({"ok": ok, "checks": [asdict(check) for check in checks]}))
    return 0 if ok else 1
