"""`vansim trace`: writes a scenario as the files that `vanagent replay` takes, with what truly happened."""

import argparse
import json
from contextlib import closing
from pathlib import Path

from simulators._day.driver import new_world
from simulators._day.language import read_scenario
from simulators._day.observations import observations
from simulators._rig import van_configuration
from vanagent._errors import InputError
from vanagent._trace import TraceWriter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario of one route")
    parser.add_argument("--dir", type=Path, default=Path(), help="where to write (default: here)")


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    if len(scenario.trips) > 1:
        raise InputError(
            f"{args.scenario}: a trace goes with one plan, and this has {len(scenario.trips)} routes"
        )
    if scenario.needs_office:
        raise InputError(f"{args.scenario}: a trace goes with one plan, and the office revises this one")
    endings = ["plan.xml", "trace.jsonl.gz", "truth.json"]
    if scenario.conditions.has_reference_tag:
        endings.append("toml")  # Only a configuration can tell a replay of the tag.
    paths = [args.dir / f"{scenario.name}.{ending}" for ending in endings]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: the file is already there")
    args.dir.mkdir(parents=True, exist_ok=True)
    world = new_world(scenario)
    paths[0].write_bytes(scenario.trips[0].plan.document)
    with closing(TraceWriter(paths[1])) as trace:
        for t, observation in observations(world):
            trace.write(t, observation)
    paths[2].write_text(json.dumps(world.truth.as_json(), indent=1))
    if scenario.conditions.has_reference_tag:
        text = van_configuration(scenario.trips[0].plan.van, world.radio, "/dev/ttyUSB0", "/dev/ttyUSB1")
        paths[3].write_text(text, encoding="utf-8")
    print(*paths, sep="\n")
    return 0
