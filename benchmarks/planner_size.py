"""`vandepot plan` from a cold cache, and on 5,000 orders; and what each feature costs the search."""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from routing_sets import BILBAO_DEPOT, instance

from planner._effort import Effort
from planner._search import search

ORDERS = 5000
TARGET_S = 30
TARGET_MB = 2000
ITERATIONS = 300_000


def write_orders(path: Path, count: int, *, every_rule: bool) -> None:
    chance = random.Random(1)
    towns = [(chance.uniform(42.9, 43.4), chance.uniform(-3.3, -2.4)) for _ in range(120)]
    rows = ["id,town,lat,lon,containers,service,service_rush,collect,opens,closes"]
    for number in range(count):
        town = chance.randrange(len(towns))
        lat, lon = (chance.gauss(centre, 0.01) for centre in towns[town])
        opens = chance.randint(8, 12)
        rules = f"{chance.randint(0, 3)},{opens}:00,{opens + 3}:00" if every_rule else ",,"
        rows.append(f"P{number},T{town},{lat:.6f},{lon:.6f},{chance.randint(1, 3)},300,500,{rules}")
    path.write_text("\n".join(rows))


def plan(label: str, *words: object, cache: str) -> bool:
    command = [Path(sys.executable).with_name("vandepot"), "plan", *map(str, words), "--depot", BILBAO_DEPOT]
    began_s = time.monotonic()
    with subprocess.Popen(
        [*command, "--capacity", "30", "--json"],
        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": cache},
    ) as process:  # fmt: skip
        result = json.load(process.stdout)
        peak_mb = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    took_s, unserved = time.monotonic() - began_s, len(result["unserved"])
    print(f"{label}: {took_s:.1f} s, {peak_mb:.0f} MB, {len(result['routes'])} vans, {unserved} unserved")
    return took_s < TARGET_S and peak_mb < TARGET_MB and not unserved


def compare_features() -> None:
    """Each rule is there but never binds, so the search is otherwise the same."""
    plain = instance("CMT3")

    def with_orders(**changes: object) -> object:
        return replace(plain, orders=tuple(replace(order, **changes) for order in plain.orders))

    problems = {
        "capacity alone": plain,
        "collections": with_orders(collect=0.01),
        "hard windows": with_orders(closes_s=1e9),
        "rush hours": replace(plain, travel_s=plain.travel_s[[0, 0]], rush_periods=((40, 80),)),
    }
    first_s = math.nan
    for label, problem in problems.items():
        search(problem, Effort(iterations=1, threads=1))
        began_s = time.process_time()
        search(problem, Effort(iterations=ITERATIONS, threads=1))
        took_s = time.process_time() - began_s
        first_s = took_s if math.isnan(first_s) else first_s
        print(f"{label}: {ITERATIONS / took_s:,.0f} iterations/s, {took_s / first_s:.1f} times as long")


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        small, large, ruled = (Path(folder, f"{name}.csv") for name in ("small", "large", "ruled"))
        write_orders(small, 10, every_rule=False)
        write_orders(large, ORDERS, every_rule=False)
        write_orders(ruled, ORDERS, every_rule=True)
        results = [
            plan("first run, with the compile", small, "--seconds", 0, cache=folder),
            plan("second run", small, "--seconds", 0, cache=folder),
            plan(f"{ORDERS:,} orders", large, cache=folder),
            plan(
                "the same with windows, collections and a longest route",
                ruled,
                "--longest",
                "8h",
                cache=folder,
            ),
        ]
    compare_features()
    print(f"Targets: under {TARGET_S} s and {TARGET_MB} MB each: {'met' if all(results) else 'MISSED'}")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
