"""How fast logs are imported, and how fast a history is found among a million events.

The logs are copies of one simulated route, each moved to its own van and day, with its containers drawn from
a pool that is used again and again. Each lot is in one route's containers a day, for a week.

Usage: python benchmarks/depot_history.py [--events N] [--postgresql]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from datetime import date, timedelta
from pathlib import Path
from random import Random
from statistics import median

from lxml import etree

sys.path.insert(0, str(Path(__file__).parents[1]))

from depot_load import serve, stop

from depot._office import Office
from depot._settings import read_settings
from simulators._day.plans import EPC_PREFIX
from tests.depot.running import Depot
from tests.depot.servers import postgresql
from vanagent._journal.entry import chain_hash
from vanagent._log.reading import _DERIVED

BIN = Path(sys.executable).parent
VANS, POOL = 20, 5000


def one_log(folder):
    (folder / "day").write_text("stops 20; containers 60")
    subprocess.run(
        [BIN / "vansim", "trace", folder / "day", "--dir", folder], check=True, stdout=subprocess.DEVNULL
    )
    replay = [BIN / "vanagent", "replay", folder / "day.plan.xml", folder / "day.trace.jsonl.gz"]
    subprocess.run([*replay, "--log", folder / "day.xml"], check=True, stdout=subprocess.DEVNULL)
    return (folder / "day.xml").read_text()


def copy_of(log, number):
    day, van = divmod(number, VANS)
    epcs = sorted(set(re.findall(EPC_PREFIX + "[0-9A-F]{9}", log)))
    drawn = Random(day).sample(range(POOL), len(epcs) * VANS)[van::VANS]
    names = {old: f"{EPC_PREFIX}{new:09X}" for old, new in zip(epcs, drawn, strict=True)}
    log = re.sub(EPC_PREFIX + "[0-9A-F]{9}", lambda match: names[match[0]], log)
    log = log.replace("2026-03-02", str(date(2026, 3, 2) + timedelta(day))).replace("van07", f"van{van}")
    log = log.replace(' lot="', f' lot="{day // 7}-{van}-').replace(
        re.search(r' id="(\w+)-1"', log)[1], f"boot{number}"
    )
    root = etree.fromstring(log.encode())
    last = root.get("previous")
    for event in root.find("events"):
        attributes = {name: value for name, value in event.items() if name not in _DERIVED}
        attributes["time"] = event.get("board-time") or attributes["time"]
        event.set(
            "hash", last := chain_hash(last, event.tag, attributes, [(c.tag, c.text or "") for c in event])
        )
    root.set("last", last)
    return etree.tostring(root)


def timed_ms(client, paths):
    times_ms = []
    for path in paths:
        began_s = time.perf_counter()
        client.get(path).raise_for_status()
        times_ms.append((time.perf_counter() - began_s) * 1000)
    return f"{median(times_ms):.1f} ms | {max(times_ms[1:]):.1f} ms"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--postgresql", action="store_true")
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        depot = stack.enter_context(
            closing(Depot(folder, stack.enter_context(postgresql())() if args.postgresql else None))
        )
        log = one_log(folder)
        paths = [
            folder / f"{number}.xml"
            for number in range(-(-args.events // int(re.search(r'events="(\d+)"', log)[1])))
        ]
        for number, path in enumerate(paths):
            path.write_bytes(copy_of(log, number))
        began_s = time.perf_counter()
        subprocess.run(
            [BIN / "vandepot", "import", *paths, "--data", depot.data], check=True, stdout=subprocess.DEVNULL
        )
        seconds = time.perf_counter() - began_s
        depot.prepare()
        depot.office = stack.enter_context(closing(Office.open(read_settings(depot.data), create=False)))
        stack.callback(stop, serve(depot))
        api, manager, count = depot.program("viewer"), depot.person("ane", "viewer"), depot.count("events")
        depot.api = api
        print(f"{len(paths):,} logs, {count:,} events, {depot.count('moves'):,} moves")
        print(f"imported at {count / seconds:,.0f} events a second")
        random, weeks = Random(1), max(1, len(paths) // VANS // 7)
        epcs = [f"{EPC_PREFIX}{random.randrange(POOL):09X}" for _ in range(100)]
        lots = [f"{random.randrange(weeks)}-{random.randrange(VANS)}-L2604A" for _ in range(100)]
        sizes = (
            median(len(depot.get(f"containers/{e}")) for e in epcs),
            median(len(depot.get("items", lot=lot)) for lot in lots),
        )
        print(f"A container has {sizes[0]:.0f} moves, and a lot {sizes[1]:.0f} containers.")
        print("| By HTTP | Median | Slowest |\n|---|---|---|")
        for label, client, asked in (
            ("a container, API", api, [f"/api/v1/containers/{epc}" for epc in epcs]),
            ("a lot, API", api, [f"/api/v1/items?lot={lot}" for lot in lots]),
            ("a container, page", manager, [f"/trace?q={epc}" for epc in epcs]),
            ("a lot, page", manager, [f"/trace?q={lot}" for lot in lots]),
            ("the empties, page", manager, ["/empties"] * 3),
        ):
            print(f"| {label} | {timed_ms(client, asked)} |", flush=True)


if __name__ == "__main__":
    main()
