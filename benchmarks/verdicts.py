"""How right the verdicts and lights are under noise, as `vansim score` counts.

Usage: python benchmarks/verdicts.py [--stops N] [--first-seed N] [--only ROW ...] [--faults]
"""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from simulators._day.driver import new_world
from simulators._day.language import parse_scenario
from simulators._day.observations import judge_day
from simulators._day.random_day import CONDITIONS, random_route
from simulators._score import HEADINGS, Score
from vanagent._summary import summarise

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "data" / "traces"
STOPS_A_ROUTE = 8


@dataclass(frozen=True)
class Days:
    """How a row's random days are made."""

    noise: float = 1
    read_rate: float | None = None
    round_s: float = 0.5
    containers: int | None = None
    conditions: tuple[str, ...] = ()
    chance: float = 1  # Of each condition.


SAMPLE_ROWS = {"all samples": "*", "noisy samples": "noisy-*"}
ROWS = {
    "noise 1": Days(),
    "noise 0": Days(noise=0),
    "noise 2": Days(noise=2),
    "read rate 80%": Days(read_rate=0.8),
    "read rate 65%": Days(read_rate=0.65),
    "read rate 50%": Days(read_rate=0.5),
    "a round in 1 s": Days(round_s=1),
    "a round in 2 s": Days(round_s=2),
    "150 containers": Days(containers=150),
    **{name: Days(conditions=(name,)) for name in CONDITIONS},
    "mixed": Days(conditions=tuple(CONDITIONS), chance=0.3),
}


def simulate(days, seed):
    lines = random_route(Random(seed), STOPS_A_ROUTE, days.containers, days.conditions, days.chance)
    text = "\n".join([f"seed {seed}; noise {days.noise}; ignore replans", *lines])
    world = new_world(parse_scenario(text, Path(f"seed-{seed}")), days.read_rate)
    result = summarise(judge_day(world, days.round_s))
    return f"seed {seed}", world.truth.as_json(), result


def sample(plan):
    name = plan.name.removesuffix(".plan.xml")
    command = [
        Path(sys.executable).with_name("vanagent"),
        "replay",
        plan,
        plan.with_name(f"{name}.trace.jsonl.gz"),
    ]
    result = subprocess.run([*command, "--json"], capture_output=True, check=True).stdout
    return name, json.loads(plan.with_name(f"{name}.truth.json").read_text()), json.loads(result)


def print_row(label, runs, show_faults):
    score = Score()
    for run in runs:
        score.add(*run)
    print("|", " | ".join([label, *score.cells()]), "|", flush=True)
    if show_faults and score.faults:
        print(*score.faults, sep="\n", flush=True)


def main():
    names = [*SAMPLE_ROWS, *ROWS]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--stops", type=int, default=2400, help="planned stops for each row")
    parser.add_argument("--first-seed", type=int, default=100_000, help="lower seeds are for tuning")
    parser.add_argument(
        "--only", choices=names, nargs="+", action="extend", metavar="ROW",
        help="any of: " + ", ".join(names).replace("%", "%%"),
    )  # fmt: skip
    parser.add_argument("--faults", action="store_true", help="list what went wrong, by seed")
    args = parser.parse_args()
    if args.stops < STOPS_A_ROUTE:
        parser.error(f"--stops must be at least {STOPS_A_ROUTE}, which is one route")
    labels = args.only or names
    if not SAMPLES.is_dir() and SAMPLE_ROWS.keys() & labels:
        print("The rows of the sample traces are left out: ../shared/data/traces is absent.\n")
        labels = [label for label in labels if label in ROWS]
    print("|", " | ".join(["", *HEADINGS]), "|\n" + "|---" * (1 + len(HEADINGS)) + "|")
    seeds = range(args.first_seed, args.first_seed + args.stops // STOPS_A_ROUTE)
    with ProcessPoolExecutor() as pool:
        for label in labels:
            if label in SAMPLE_ROWS:
                runs = pool.map(sample, sorted(SAMPLES.glob(f"{SAMPLE_ROWS[label]}.plan.xml")))
            else:
                runs = pool.map(partial(simulate, ROWS[label]), seeds, chunksize=4)
            print_row(label, runs, args.faults)


if __name__ == "__main__":
    main()
