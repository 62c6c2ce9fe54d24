"""The planner beside PyVRP and VROOM, with the same time on one core each: the table in docs/search.md.

It needs the extra `peers`. Every solution is checked and costed by the planner's evaluator.
"""

import argparse
import math
import statistics
import sys
import warnings
from dataclasses import replace
from functools import partial

from peers import with_pyvrp, with_vroom
from routing_sets import ROUTING, best_known, from_orders, instance, on_each_core

from depot._planning.cells import Source
from planner._effort import Effort
from planner._evaluator import evaluate
from planner._problem import Problem, Route
from planner._search import compile_kernel, search

BILBAO_TARGETS = {10: 0.2, 20: -1, 30: -1}
SETS = {"cordeau-mdvrp": "Cordeau", "solomon": "Solomon", "cmt": "CMT", "vrpspd": "Dethloff"}
# The published costs have two decimals.
TIE = 0.002


def with_ours(problem: Problem, seconds: float, seed: int) -> list[Route]:
    return list(search(problem, Effort(seconds=seconds, seed=seed, threads=1)).routes)


def cost(problem: Problem, routes: list[Route]) -> float:
    verdict = evaluate(problem, routes)
    return math.inf if verdict.faults or verdict.left_out else verdict.cost


def run_instance(seconds: float, seed: int, name: str) -> list[float]:
    warnings.simplefilter("ignore")
    problem = instance(name)
    costs = [cost(problem, solve(problem, seconds, seed)) for solve in (with_ours, with_pyvrp, with_vroom)]
    print(name, *(f"{each:.2f}" for each in costs), file=sys.stderr)
    return costs


def run_bilbao(seconds: float, seed: int, capacity: int) -> tuple[int, list[float]]:
    """Ours may use no more vans than the better peer did: more would finish before the shops' rush."""
    problem = from_orders(Source.read(ROUTING / "bilbao100.csv"), capacity=capacity)
    peers = [solve(problem, seconds, seed) for solve in (with_pyvrp, with_vroom)]
    vans = len(min(peers, key=partial(cost, problem)))
    limited = replace(problem, vans=(replace(problem.vans[0], count=vans),))
    return vans, [cost(problem, routes) for routes in (with_ours(limited, seconds, seed), *peers)]


def gaps_row(label: str, rows: list[list[float]], most: float | None, beat_peer: bool = False) -> bool:
    """A solver's mean is over the instances for which it served every order."""
    solved = [[gap for gap in column if gap < math.inf] for column in zip(*rows, strict=True)]
    means = [statistics.fmean(gaps or [math.inf]) for gaps in solved]
    cells = [
        (f"{round(mean, 2) + 0:.2f}%" if gaps else "")
        + f" ({len(rows) - len(gaps)} unsolved)" * (len(gaps) < len(rows))
        for mean, gaps in zip(means, solved, strict=True)
    ]
    is_met = len(solved[0]) == len(rows) and means[0] <= (most or math.inf)
    is_met &= not beat_peer or means[0] <= means[1] + TIE
    target = f"at most {most}%" + ", and PyVRP's" * beat_peer + ": **missed**" * (not is_met) if most else ""
    lost = sum(min(peers) < ours - TIE for ours, *peers in rows)
    print(f"| {label} | {' | '.join(cells)} | {lost} of {len(rows)} | {target} |")
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    compile_kernel()
    results = []

    print("| bilbao100.csv | Ours | PyVRP | VROOM | Against the better peer | Target |\n|" + "---|" * 6)
    runs = on_each_core(partial(run_bilbao, args.seconds, args.seed), BILBAO_TARGETS)
    for (capacity, target), (vans, costs) in zip(BILBAO_TARGETS.items(), runs, strict=True):
        gap = 100 * (costs[0] / min(costs[1:]) - 1)
        results.append(gap <= target)
        cells = " | ".join(f"{each:,.0f} s" for each in costs)
        missed = ": **missed**" * (gap > target)
        print(f"| Q={capacity}, {vans} vans | {cells} | {gap:+.2f}% | at most {target:+}%{missed} |")

    sets = best_known()
    best = {name: value for members in sets.values() for name, value in members.items()}
    costs_of = dict(
        zip(best, on_each_core(partial(run_instance, args.seconds, args.seed), best), strict=True)
    )
    gaps = {name: [100 * (each / best[name] - 1) for each in costs_of[name]] for name in best}
    print("\n| Mean gap to the best known | Ours | PyVRP | VROOM | Lost to a peer | Target |\n|" + "---|" * 6)
    small = [gaps[name] for name in sets["x"] if int(name.split("-")[1][1:]) <= 303]
    results.append(gaps_row("X, up to 303", small, 1))
    results.append(gaps_row("X-n502", [gaps["X-n502-k39"]], None))
    results.append(gaps_row("X-n1001", [gaps["X-n1001-k43"]], 2))
    for key, label in SETS.items():
        results.append(gaps_row(label, [gaps[name] for name in sets[key]], 1, beat_peer=True))
    lost = [
        f"{name} {ours - min(peers):.2f}%" for name, (ours, *peers) in gaps.items() if min(peers) < ours - TIE
    ]
    print(f"\nLost, and by how much: {', '.join(lost) or 'none'}.")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
