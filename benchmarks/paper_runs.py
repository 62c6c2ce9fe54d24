"""Runs a paper's methods on one instance, and then the default search for no longer than the quickest."""

import math
import random
import sys
import time
from functools import partial
from importlib import import_module
from statistics import fmean
from typing import NamedTuple

import paper_problems
from routing_sets import instance

from planner._effort import Effort
from planner._evaluator import evaluate
from planner._methods import _MODULES, DEFAULT
from planner._methods.lab import Lab, Steps, run_method
from planner._methods.mdvrp_ga import COST_WEIGHT, VAN_WEIGHT
from planner._problem import Problem
from planner._search import compile_kernel, search
from planner._solution import Solution

WEIGHTED = "sisr, vans first"


class Paper(NamedTuple):
    methods: tuple[str, ...]
    runs: int
    most_s: float  # For a run of a method.
    most_default_s: float


PAPERS = {
    "van": Paper(("amcea", "ga-sr", "ga-rr", "ga-lr"), 3, 60, 0.5),
    "bat": Paper(("daiba", "esa", "ea", "firefly"), 2, 2, 1),
    "quito": Paper(("ga-nn",), 30, 60, 60),
    "imols": Paper(("imols",), 1, 60, 1),
    "mdvrp": Paper(("mdvrp-ga", "mdvrp-ga-pareto"), 1, 60, 4),
    "grasp": Paper(("grasp-els",), 1, 60, 60),
}
_PROBLEMS = {
    "van": paper_problems.van_problem,
    "bat": paper_problems.bat_problem,
    "quito": paper_problems.quito_problem,
    "imols": lambda key: paper_problems.imols_problem(key.split("/")[0]),
    "mdvrp": paper_problems.mdvrp_problem,
    "grasp": instance,
}

# For each method, its runs: cost, vans, lateness and seconds. The cost is infinite if an order was left out.
Results = dict[str, list[dict[str, float]]]


def _record(problem: Problem, solution: Solution, seconds: float) -> dict[str, float]:
    verdict = evaluate(problem, solution.routes)
    return {
        "cost": math.inf if verdict.left_out else verdict.cost,
        "vans": len(solution.routes),
        "late": sum(timing.late_s for timing in verdict.timings),
        "seconds": seconds,
    }


def _run(problem: Problem, name: str, seed: int, most_s: float, dynamism: int) -> dict[str, float]:
    method = getattr(import_module(f"planner._methods.{_MODULES[name]}"), name.replace("-", "_"))
    began_s = 0.0

    def timed(lab: Lab) -> Steps:
        nonlocal began_s
        began_s = time.monotonic()  # The last call is the real run. An earlier one only compiles.
        size = len(lab.problem.orders)
        dynamic = random.Random(seed).sample(range(size), size * dynamism // 100)
        dynamic.sort(key=lambda order: lab.problem.orders[order].closes_s)
        return (partial(method, dynamic=dynamic) if dynamism else method)(lab)

    solution = run_method(problem, timed, Effort(seconds=most_s, seed=seed))
    Lab(problem, seed)  # The default search's time includes its setting up, so this does too.
    return _record(problem, solution, time.monotonic() - began_s)


def run_task(task: tuple[str, str]) -> Results:
    name, key = task
    paper, problem = PAPERS[name], _PROBLEMS[name](key)
    compile_kernel()
    dynamism = int(key.split("/")[1]) if name == "imols" else 0
    results = {
        method: [_run(problem, method, seed, paper.most_s, dynamism) for seed in range(paper.runs)]
        for method in paper.methods
    }
    seconds = min(paper.most_default_s, *(fmean(run["seconds"] for run in runs) for runs in results.values()))
    searched = {DEFAULT: problem}
    if name == "mdvrp":
        searched[WEIGHTED] = paper_problems.mdvrp_problem(key, VAN_WEIGHT / COST_WEIGHT)
    for label, its_problem in searched.items():
        results[label] = [
            _record(problem, search(its_problem, Effort(seconds=seconds, seed=seed, threads=1)), seconds)
            for seed in range(paper.runs)
        ]
    print(
        name,
        key,
        *(f"{m} {r[0]['cost']:.1f}/{r[0]['vans']} {r[0]['seconds']:.3f}s" for m, r in results.items()),
        file=sys.stderr,
    )
    return results
