"""Runs the papers' methods beside the default search, and writes docs/method-results.md."""

import argparse
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, stdev

import paper_figures as printed
from paper_problems import exact_optimum, quito_problem
from paper_runs import PAPERS, WEIGHTED, Results, run_task
from routing_sets import best_known, on_each_core

from planner._methods import DEFAULT

ROOT = Path(__file__).resolve().parents[1]
PAGE, KEPT = ROOT / "docs/method-results.md", ROOT / "build/papers"
TIE = 1e-6

Lines = Iterator[str]
Runs = dict[str, Results]  # By instance.

INTRODUCTION = """# The papers' methods: results

`.venv/bin/python benchmarks/papers.py` writes this page.
[The methods](methods.md) says how each paper was read. Every run had one core of a shared AMD EPYC virtual
machine. Each section states its number of runs.
*Default* is [the default search](search.md), given the time of the quickest method on that instance, or less.
"""


def keys() -> dict[str, list[str]]:
    circuits = [
        f"{route}/{metric}/closed"
        for route in printed.quito_routes()
        for metric in ("euclidean", "manhattan")
    ]
    return {
        "van": list(printed.van_means()),
        "bat": list(printed.bat_means()),
        "quito": [*circuits, "north/euclidean/open"],
        "imols": list(printed.imols_results()),
        "mdvrp": list(printed.mdvrp_results(False)),
        "grasp": list(printed.grasp_results()),
    }


def kept_or_run(task: tuple[str, str]) -> Results:
    path = KEPT / f"{'-'.join(task).replace('/', '-')}.json"
    if not path.exists():
        path.write_text(json.dumps(run_task(task)))
    return json.loads(path.read_text())


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Lines:
    yield ""
    for row in (headings, ["---"] * len(headings), *rows):
        yield f"| {' | '.join(map(str, row))} |"
    yield ""


def mean(results: Results, method: str, field: str = "cost") -> float:
    return fmean(run[field] for run in results[method])


def pair(ours: float, theirs: float, form: str = ",.0f") -> str:
    return f"{ours:{form}} *({theirs:{form}})*"


def mean_ranks(runs: Runs, methods: Sequence[str]) -> list[float]:
    def rank(means: list[float], own: float) -> float:
        return 0.5 + sum(other < own for other in means) + 0.5 * means.count(own)

    rows = [[mean(results, method) for method in methods] for results in runs.values()]
    return [fmean(rank(means, means[at]) for means in rows) for at in range(len(methods))]


def friedman(ranks: Sequence[float], instances: int) -> float:
    count = len(ranks)
    return 12 * instances / (count * (count + 1)) * sum(rank**2 for rank in ranks) - 3 * instances * (
        count + 1
    )


def holm(ranks: Sequence[float], instances: int) -> list[float]:
    """The adjusted p of each method against the first."""
    error = math.sqrt(len(ranks) * (len(ranks) + 1) / (6 * instances))
    plain = [math.erfc(abs(rank - ranks[0]) / error / math.sqrt(2)) for rank in ranks[1:]]
    steps = [(len(plain) - at) * p for at, p in enumerate(sorted(plain))]
    return [min(1, max(steps[: sorted(plain).index(p) + 1])) for p in plain]


def z_score(results: Results, first: str, other: str) -> float:
    """Positive when the first is better."""
    spread = sum(
        stdev(run["cost"] for run in results[name]) ** 2 / len(results[name]) for name in (first, other)
    )
    return (mean(results, other) - mean(results, first)) / math.sqrt(spread)


def ranking(methods: Sequence[str], ours: Sequence[float], theirs: Sequence[float]) -> str:
    orders = [
        ", ".join(f"`{name}`" for _, name in sorted(zip(ranks, methods, strict=False)))
        for ranks in (ours, theirs)
    ]
    verdict = (
        "as in the paper" if orders[0] == orders[1] else f"which **disagrees** with the paper's {orders[1]}"
    )
    return f"From the best down, the ranking is {orders[0]}, {verdict}."


def van_section(runs: Runs) -> Lines:
    methods, means, bests, z = (
        PAPERS["van"].methods,
        printed.van_means(),
        printed.van_bests(),
        printed.van_z(),
    )
    yield "## AMCEA and its three GAs\n"
    yield (
        f"{PAPERS['van'].runs} runs each, to the paper's own stopping rule. Costs are seconds. The "
        "paper's figures, in"
    )
    yield (
        "italics, are for other pharmacies, so compare the rankings and not the totals.\n\nTable I, mean "
        "cost:"
    )
    yield from table(
        ["Instance/Q", *methods, "Default", "Seconds: amcea, default"],
        (
            [
                key,
                *(
                    pair(mean(results, name), theirs)
                    for name, theirs in zip(methods, means[key], strict=True)
                ),
                f"{mean(results, DEFAULT):,.0f}",
                ", ".join(f"{mean(results, name, 'seconds'):.1f}" for name in ("amcea", DEFAULT)),
            ]
            for key, results in runs.items()
        ),
    )
    yield "Tables II and III, the best solution of the four methods, and z for AMCEA against each GA:"
    rows, significant = [], 0
    for key, results in runs.items():
        cost, vans, finder = min(
            (run["cost"], run["vans"], name) for name in methods for run in results[name]
        )
        scores = [z_score(results, "amcea", name) for name in methods[1:]]
        significant += sum(score >= 1.96 for score in scores)
        cells = (pair(ours, theirs, ".1f") for ours, theirs in zip(scores, z[key], strict=True))
        rows.append([key, pair(cost, bests[key][0]), pair(vans, bests[key][1]), finder, *cells])
    yield from table(
        ["Instance/Q", "Best", "Vans", "Found by", *(f"z, {name}" for name in methods[1:])], rows
    )
    yield (
        f"AMCEA is significantly better (z of 1.96 or more) in {significant} of {3 * len(runs)} pairs; in "
        "the paper, in all."
    )
    yield (
        f"It found the best solution of {sum(row[3] == 'amcea' for row in rows)} of {len(runs)} "
        "instances; in the paper, of all."
    )
    ranks, theirs = mean_ranks(runs, methods), printed.van_ranks()
    yield "\nTable IV, mean ranks and Friedman's statistic, which is significant at 99% from 11.345:"
    figures = zip([*ranks, friedman(ranks, len(runs))], theirs, strict=True)
    yield from table([*methods, "Friedman"], [[pair(*each, ".2f") for each in figures]])
    yield ranking(methods, ranks, theirs)


def bat_section(runs: Runs) -> Lines:
    paper, means = PAPERS["bat"], printed.bat_means()
    yield "## DaIBA, ESA, EA and the firefly algorithm\n"
    yield (
        f"{paper.runs} runs each, to the paper's stopping rule or for {paper.most_s} s, whichever came "
        "first. The paper's runs"
    )
    yield (
        "took 50 to 430 s in all, on pharmacies that are not public. Its figures are in "
        "italics.\n\nTable 3, mean cost:"
    )
    yield from table(
        ["Instance", *paper.methods, "Default"],
        (
            [
                key,
                *(
                    pair(mean(results, name), theirs)
                    for name, theirs in zip(paper.methods, means[key], strict=True)
                ),
                f"{mean(results, DEFAULT):,.0f}",
            ]
            for key, results in runs.items()
        ),
    )
    ranks, theirs = mean_ranks(runs, paper.methods), printed.bat_ranks()
    adjusted = zip(holm(ranks, len(runs)), printed.bat_holm(), strict=True)
    yield "Tables 5 and 6:"
    yield from table(
        ["", *paper.methods],
        [
            ["Mean rank", *(pair(*each, ".2f") for each in zip(ranks, theirs, strict=True))],
            ["Holm's adjusted p, against `daiba`", "", *(pair(*each, ".2g") for each in adjusted)],
        ],
    )
    yield (
        f"Friedman's statistic is {friedman(ranks, len(runs)):.1f}, and {friedman(theirs, len(runs)):.1f} "
        "by the paper's ranks."
    )
    yield ranking(paper.methods, ranks, theirs)


def quito_section(runs: Runs) -> Lines:
    theirs_m, optimum_m = printed.quito_runs_m()
    yield (
        f"## The Quito GA\n\n{PAPERS['quito'].runs} runs each, of a few milliseconds. Costs are metres, "
        "with the excess over the exact optimum."
    )
    rows = []
    for key, results in runs.items():
        least = exact_optimum(quito_problem(key))
        costs = (min(run["cost"] for run in results["ga-nn"]), mean(results, "ga-nn"), mean(results, DEFAULT))
        rows.append(
            [
                key.replace("/", ", "),
                f"{least:,.0f}",
                *(f"{c:,.0f} ({max(c / least - 1, 0):.1%})" for c in costs),
            ]
        )
    costs = (f"*{cost:,.0f} ({cost / optimum_m - 1:.1%})*" for cost in (min(theirs_m), fmean(theirs_m)))
    rows.insert(0, ["*six nodes, the paper's Table 3*", f"*{optimum_m:,.0f}*", *costs, ""])
    yield from table(["Route", "Optimum", "ga-nn, best", "ga-nn, mean", "Default, mean"], rows)
    yield "The paper measured its optimum's legs in Google Earth. Its GA never reached that optimum."


def imols_section(runs: Runs) -> Lines:
    figures = printed.imols_results()

    def both(results: Results, name: str) -> tuple[float, float]:
        return mean(results, name) - mean(results, name, "late"), mean(results, name, "late") / 100

    yield (
        "## IMOLS\n\nOne run each, with ten vans. Table 3 is in italics. Delay is the mean over the "
        "customers. The default search"
    )
    yield "plans all the orders afresh, which IMOLS by design does not."
    rows = [(key, both(results, "imols"), both(results, DEFAULT)) for key, results in runs.items()]
    yield from table(
        ["Instance/dynamism %", "Distance", "Delay", "Default: distance", "Delay"],
        (
            [
                key,
                pair(ours[0], figures[key][0]),
                pair(ours[1], figures[key][1], ".2f"),
                f"{usual[0]:,.0f}",
                f"{usual[1]:.2f}",
            ]
            for key, ours, usual in rows
        ),
    )
    distance, delay = (
        (fmean(row[1][at] for row in rows), fmean(each[at] for each in figures.values())) for at in (0, 1)
    )
    yield f"The mean distance is {pair(*distance)}, and the mean delay {pair(*delay, '.2f')}."


def mdvrp_section(runs: Runs) -> Lines:
    weighted, pareto = printed.mdvrp_results(False), printed.mdvrp_results(True)

    def cell(results: Results, name: str, theirs: Sequence[float] = ()) -> str:
        ours = f"{mean(results, name):,.1f} [{mean(results, name, 'vans'):.0f}]"
        return f"{ours} *({theirs[0]:,.1f} [{theirs[1]:.0f}])*" if theirs else ours

    yield (
        "## The multi-depot GA\n\nOne run each: distance, and [vans]. Tables 3 and 4, in italics, are "
        "the best of ten runs."
    )
    yield "*Vans first* is the default search with the weighted GA's price on a van."
    yield from table(
        ["Instance", "mdvrp-ga", "mdvrp-ga-pareto", "Default", "Default, vans first"],
        (
            [
                key,
                cell(r, "mdvrp-ga", weighted[key]),
                cell(r, "mdvrp-ga-pareto", pareto[key]),
                cell(r, DEFAULT),
                cell(r, WEIGHTED),
            ]
            for key, r in runs.items()
        ),
    )
    for name, figures in (("mdvrp-ga", weighted), ("mdvrp-ga-pareto", pareto)):
        gap = fmean(mean(results, name) / figures[key][0] - 1 for key, results in runs.items())
        yield f"On average, the distance of `{name}` differs from the chapter's by {gap:+.1%}."


def grasp_section(runs: Runs) -> Lines:
    figures, best = printed.grasp_results(), best_known()["cmt"]
    yield "## GRASP x ELS\n\nOne run each, of 20,000 local searches. Table 2 is in italics."
    rows = [
        [
            key,
            f"{best[key]:.2f}",
            pair(mean(r, "grasp-els"), figures[key][1], ".2f"),
            f"{mean(r, DEFAULT):.2f}",
            f"{mean(r, DEFAULT, 'seconds'):.0f}",
        ]
        for key, r in runs.items()
    ]
    ours, usual = (
        fmean(mean(r, name) / best[key] - 1 for key, r in runs.items()) for name in ("grasp-els", DEFAULT)
    )
    theirs = fmean(figures[key][1] / best[key] - 1 for key in runs)
    rows.append(["Mean gap", "", pair(ours, theirs, ".3%"), f"{usual:.3%}", ""])
    yield from table(["Instance", "Best known", "grasp-els", "Default", "Seconds"], rows)


def comparison(everything: dict[str, Runs]) -> tuple[list[str], bool]:
    """By the mean over a paper's instances, each method on its own objective."""
    rows, is_met = [], True
    for paper, runs in everything.items():
        for method in PAPERS[paper].methods:
            rival, van = (WEIGHTED, 1e5) if method == "mdvrp-ga" else (DEFAULT, 0)
            worths = {
                key: [mean(r, name) + van * mean(r, name, "vans") for name in (rival, method)]
                for key, r in runs.items()
            }
            gap = fmean(1 - ours / theirs for ours, theirs in worths.values())
            lost = [key for key, (ours, theirs) in worths.items() if ours > theirs * (1 + TIE)]
            is_met &= gap >= -TIE
            rows.append(
                [
                    f"`{method}`",
                    f"{gap:.2%}" + " **missed**" * (gap < -TIE),
                    len(runs),
                    ", ".join(lost) or "none",
                ]
            )
    headings = ["Method", "The default's cost is lower by", "Instances", "The default lost"]
    return ["## The default search against each method", *table(headings, rows)], is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--resume", action="store_true", help="keep the runs that are already in build/papers"
    )
    KEPT.mkdir(parents=True, exist_ok=True)
    for path in () if parser.parse_args().resume else KEPT.glob("*.json"):
        path.unlink()
    tasks = [(paper, key) for paper, its_keys in keys().items() for key in its_keys]
    everything: dict[str, Runs] = {paper: {} for paper in PAPERS}
    for (paper, key), results in zip(tasks, on_each_core(kept_or_run, tasks), strict=True):
        everything[paper][key] = results
    summary, is_met = comparison(everything)
    sections = (van_section, bat_section, quito_section, imols_section, mdvrp_section, grasp_section)
    parts = [
        "\n".join(section(runs)).strip() for section, runs in zip(sections, everything.values(), strict=True)
    ]
    PAGE.write_text("\n\n".join([INTRODUCTION.strip(), "\n".join(summary).strip(), *parts]) + "\n")
    print("\n".join(summary))
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
