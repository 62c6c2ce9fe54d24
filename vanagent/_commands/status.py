"""`vanagent status`: what the van is doing."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from drivers._epc import describe
from vanagent._config import add_config_argument, read_config
from vanagent._status import read_status
from vanagent._summary import describe_incident, describe_temperature

_MOST_LISTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    status = read_status(read_config(args.config))
    if args.json:
        print(json.dumps(status))
    else:
        for label, text in _rows(status):
            print(f"{label:<11}{text}")
    return 0


def _rows(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    plan, position = status["plan"], status["position"]
    yield "Van", f"{status['van']}: the daemon is {'running' if status['running'] else 'NOT running'}"
    yield "As of", _time(status["time"]) + ("" if status["time_from_gps"] else " (by the board's clock)")
    yield "Plan", f"{plan['id']}, revision {plan['revision']}" if plan else "none"
    if status["plans_waiting"]:
        yield "Next", ", ".join(status["plans_waiting"])
    yield "Doing", " ".join([status["doing"], " + ".join(status["at"])]).strip()
    fix = "" if status["has_fix"] else " (no fix now)"
    yield "Position", f"{position[0]:.5f}, {position[1]:.5f}{fix}" if position else "no fix yet"
    yield "Doors", f"open: {', '.join(status['doors_open'])}" if status["doors_open"] else "shut"
    yield "Light", status["light"]
    yield from _listed("Cold chain", list(map(describe_temperature, status["temperatures"])))
    yield "Aboard", str(len(status["aboard"]))
    for label, key in (
        ("Put back", "wrong_out"),
        ("Take off", "wrong_in"),
        ("To load", "to_load"),
        ("To unload", "to_unload"),
    ):
        yield from _listed(label, [f"{epc}  {describe(epc) or ''}".rstrip() for epc in status[key]])
    yield from _listed("Held", [f"{epc}  {reason}" for epc, reason in status["held"].items()])
    yield from _listed("Presumed", [f"{epc}  delivered, but not seen to leave" for epc in status["presumed"]])
    if plan:
        yield "Remaining", " > ".join([*status["remaining"], "depot"])
    yield from _listed("Incidents", [describe_incident(incident) for incident in status["incidents"]])
    yield from _listed(
        "Faults", [f"{name.partition('/')[0]}: {cause}" for name, cause in status["faults"].items()]
    )
    if sync := status["sync"]:
        yield "Depot", f"{'answers' if sync['reached'] else 'does not answer'} (noted {_time(sync['time'])})"
        yield from _listed("", sync["problems"])
        yield from _listed("Refused", sync["refused"])
    for name, problem in status["links"].items() if status["running"] else ():
        yield name.capitalize(), problem or "working"
    if outbox := status["outbox"]:
        yield (
            "Outbox",
            f"{outbox['urgent']} urgent and {outbox['routine']} other events are not yet acknowledged",
        )
    yield "Logs", f"{status['logs_waiting']} waiting for upload"


def _listed(label: str, lines: list[str]) -> Iterator[tuple[str, str]]:
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    for index, line in enumerate(lines[:_MOST_LISTED] + more):
        yield "" if index else label, line


def _time(iso: str) -> str:
    return f"{iso[:10]} {iso[11:19]} UTC"
