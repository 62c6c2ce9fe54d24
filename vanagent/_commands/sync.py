"""`vanagent sync`: fetches plans and uploads logs now, through the daemon if it is running."""

import argparse
import json
import time
from contextlib import closing
from typing import Any

from vanagent._config import Config, add_config_argument, read_config
from vanagent._daemon.agent import Agent
from vanagent._daemon.bell import SYNC, ring
from vanagent._daemon.clock import SystemClock
from vanagent._daemon.sync import sync
from vanagent._errors import InputError
from vanagent._ftp import FtpSettings
from vanagent._journal.files import locked, read_journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    config = read_config(args.config)
    if config.depot is None:
        raise InputError.at(args.config, None, "there is no [depot] to sync with")
    outcome = (
        _through_daemon(config, config.depot) if ring(config.state_dir) else _directly(config, config.depot)
    )
    outcome.pop("asked", None)
    if args.json:
        print(json.dumps(outcome))
    else:
        labels = {
            "plans": "Received plan",
            "uploaded": "Uploaded",
            "refused": "Refused",
            "problems": "Failed:",
        }
        lines = [f"{label} {item}" for key, label in labels.items() for item in outcome[key]]
        print("\n".join(lines) or "Nothing new to fetch or upload.")
    return 1 if outcome["problems"] else 2 if outcome["refused"] else 0


def _directly(config: Config, depot: FtpSettings) -> dict[str, Any]:
    with locked(config.state_dir), closing(Agent(config, SystemClock(), lambda entries: None)) as agent:
        agent.take_sync(sync(config, depot, agent.seen), asked=True)
        agent.commit()
        if fault := agent.core.view.faults.get("journal"):
            raise InputError(f"{config.state_dir}: {fault}")
        return _last_outcome(config)


def _through_daemon(config: Config, depot: FtpSettings) -> dict[str, Any]:
    asked = _last_outcome(config).get("asked", 0)
    ring(config.state_dir, SYNC)
    deadline_s = time.monotonic() + 2 * depot.deadline_s + 10  # One sync may already be under way.
    while time.monotonic() < deadline_s and ring(config.state_dir):
        if (outcome := _last_outcome(config)).get("asked", 0) > asked:
            return outcome
        time.sleep(0.1)
    problem = "the daemon did not answer: see `vanagent status`"
    return {"reached": False, "plans": [], "uploaded": [], "refused": [], "problems": [problem]}


def _last_outcome(config: Config) -> dict[str, Any]:
    with closing(read_journal(config.state_dir)) as journal:
        return journal.note("sync") or {}
