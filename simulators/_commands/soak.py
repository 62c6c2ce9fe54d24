"""`vansim soak`: whole days with faults injected."""

import argparse
import json
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from simulators._soak.checks import Trial, run_trial
from simulators._soak.faults import KINDS
from vanagent._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seeds", type=int, metavar="N", help="run N seeds (default: one for each kind of fault)"
    )
    parser.add_argument(
        "--seed", type=int, metavar="S", help="begin at this seed; alone, replay it in detail"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), metavar="N", help="default: every core")
    parser.add_argument("--dir", type=Path, help="keep each day's journal and logs in this empty folder")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    count = args.seeds if args.seeds is not None else len(KINDS) if args.seed is None else 1
    first = args.seed or 0
    if not (1 <= count <= 100_000 and 0 <= first <= 2**31 and args.jobs >= 1):
        raise InputError(
            "--seeds must be from 1 to 100,000, --seed from 0 to 2,147,483,648, and --jobs at least 1"
        )
    if args.dir and args.dir.exists() and any(args.dir.iterdir()):
        raise InputError(f"{args.dir}: the folder is not empty")
    trials = []
    # Each day runs in a worker, because a full disk is a limit on the whole process.
    with ProcessPoolExecutor(min(args.jobs, count)) as pool:
        for trial in pool.map(partial(run_trial, keep=args.dir), range(first, first + count)):
            trials.append(trial)
            if not args.json and (trial.failures or count == 1):
                _print_trial(trial, in_detail=count == 1)
    failed = [trial.seed for trial in trials if trial.failures]
    if args.json:
        print(json.dumps({"seeds": count, "failed": failed, "trials": [asdict(trial) for trial in trials]}))
    else:
        _print_totals(trials)
    return 1 if failed else 0


def _print_trial(trial: Trial, *, in_detail: bool) -> None:
    if in_detail:
        print(trial.scenario, end="\n\n")
    print(f"seed {trial.seed}: {'; '.join(map(str, trial.faults))}")
    details = (
        [*trial.differences, *(f"device_fault {excuse}" for excuse in trial.excuses)] if in_detail else []
    )
    for line in (*details, *(f"FAILED: {failure}" for failure in trial.failures)):
        print(f"  {line}", flush=True)
    if trial.failures and not in_detail:
        print(f"  Replay it with: vansim soak --seed {trial.seed}")


def _print_totals(trials: list[Trial]) -> None:
    def outcome(trial: Trial) -> str:
        return "failed" if trial.failures else "explained" if trial.differences else "same"

    rows = {name: [t for t in trials if any(fault.name == name for fault in t.faults)] for name in KINDS}
    print(f"\n{'FAULT':<24}{'DAYS':>6}{'SAME VERDICTS':>15}{'EXPLAINED':>11}{'FAILED':>8}")
    for name, days in {**rows, "all days": trials}.items():
        if days:
            counts = Counter(map(outcome, days))
            print(
                f"{name:<24}{len(days):>6}{counts['same']:>15}{counts['explained']:>11}{counts['failed']:>8}"
            )
    events, in_damage = sum(t.events for t in trials), sum(t.events_in_damage for t in trials)
    print(
        f"\n{events:,} events committed; {in_damage:,} of them could not be read back from a damaged journal."
    )
