"""How right the verdicts and lights are under noise, as ../shared/tools/score.py counts.

Usage: python benchmarks/verdicts.py [--stops N] [--first-seed N] [--only ROW] [--faults]
"""

import argparse
import importlib.util
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random
from statistics import median

from simulators._day.driver import new_world
from simulators._day.language import parse_scenario
from simulators._day.observations import judge_day
from simulators._day.random_day import random_route
from vanagent._summary import summarise

SHARED = Path(__file__).resolve().parents[2] / "shared"
STOPS_A_ROUTE = 8
ROWS = {
    "noise 1": {},
    "noise 0": {"noise": 0},
    "noise 2": {"noise": 2},
    "read rate 80%": {"read_rate": 0.8},
    "read rate 65%": {"read_rate": 0.65},
    "read rate 50%": {"read_rate": 0.5},
    "a round in 1 s": {"round_s": 1},
    "a round in 2 s": {"round_s": 2},
    "150 containers": {"containers": 150},
}
HEADINGS = (
    "", "Stops", "Incidents missed", "False, left standing", "Moves wrong", "Withdrawn, of stops",
    "Green over a deviation", "Red at a faultless stop", "No green at one", "Median to red",
)  # fmt: skip


def new_score():
    spec = importlib.util.spec_from_file_location("score", SHARED / "tools" / "score.py")
    module = sys.modules["score"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Score()


def simulate(job):
    seed, settings = job
    lines = random_route(Random(seed), STOPS_A_ROUTE, settings.get("containers"))
    text = "\n".join([f"seed {seed}; noise {settings.get('noise', 1)}; ignore replans", *lines])
    world = new_world(parse_scenario(text, Path(f"seed-{seed}")), settings.get("read_rate"))
    result = summarise(judge_day(world, settings.get("round_s", 0.5)))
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


def row(label, runs, show_faults):
    score, stops = new_score(), 0
    for name, truth, result in runs:
        greens = score.counts["false_green"]
        score.add(name, truth, result)
        score.faults += [f"{name}: false green"] * (score.counts["false_green"] - greens)
        stops += sum(visit["stops"] not in ([], ["WH"]) for visit in truth["visits"])
    counts = score.counts

    def share(part, whole):
        return f"{counts[part]} ({counts[part] / whole:.1%})"

    cells = (
        label, f"{stops:,}", f"{counts['missed']} of {counts['incidents']:,}", counts["false"],
        f"{counts['wrong_moves']} of {counts['moves']:,}", share("withdrawn", stops), counts["false_green"],
        share("false_red", counts["clean_visits"]), share("no_green", counts["good_visits"]),
        f"{median(score.red_delays):.1f} s",
    )  # fmt: skip
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if show_faults:
        print(*score.faults, sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=2400, help="planned stops for each row")
    parser.add_argument("--first-seed", type=int, default=100_000, help="lower seeds are for tuning")
    parser.add_argument("--only", choices=ROWS)
    parser.add_argument("--faults", action="store_true", help="list what went wrong, by seed")
    args = parser.parse_args()
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    seeds = range(args.first_seed, args.first_seed + args.stops // STOPS_A_ROUTE)
    with ProcessPoolExecutor() as pool:
        for label, pattern in () if args.only else (("all samples", "*"), ("noisy samples", "noisy-*")):
            row(label, pool.map(sample, sorted(SHARED.glob(f"data/traces/{pattern}.plan.xml"))), args.faults)
        for label in [args.only] if args.only else ROWS:
            row(label, pool.map(simulate, [(seed, ROWS[label]) for seed in seeds], chunksize=4), args.faults)


if __name__ == "__main__":
    main()
