"""The routing instances in ../shared, and a way to run many solves with one core each."""

import csv
import multiprocessing
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from depot._planning.cells import Source
from depot._planning.day import Day
from depot._planning.options import make_brief
from planner._effort import all_cores
from planner._instances import read_instance
from planner._problem import Problem

ROUTING = Path(__file__).resolve().parents[2] / "shared/data/routing"
BILBAO_DEPOT = "43.288655,-3.011211"

Task = TypeVar("Task")
Result = TypeVar("Result")


def best_known() -> dict[str, dict[str, float]]:
    """By set and instance, for total distance, in the instance's own unit."""
    sets: dict[str, dict[str, float]] = {}
    for row in csv.DictReader((ROUTING / "best-known.csv").read_text().splitlines()):
        if row["objective"].startswith("total distance"):
            scale = 10_000 if row["set"] == "vrpspd" else 1
            sets.setdefault(row["set"], {})[row["instance"]] = float(row["best_known"]) * scale
    return sets


def instance(name: str) -> Problem:
    (path,) = (path for path in ROUTING.glob(f"*/{name}*") if path.stem == name and path.suffix != ".sol")
    return read_instance(path.read_text())


def from_orders(orders: Source, **options: object) -> Problem:
    texts = {"depot": BILBAO_DEPOT} | {name: str(value) for name, value in options.items()}
    return Day(make_brief(orders, texts, {}), datetime.now(UTC)).problem()


def on_each_core(work: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(all_cores(), multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(work, tasks))
