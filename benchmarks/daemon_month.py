"""Whether the daemon grows: its memory and its journal over 30 simulated days of three noisy routes each.

The simulated van shares the daemon's process, so the memory is an upper bound. The depot, on FTPS, does not.

Usage: python benchmarks/daemon_month.py [--days N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from random import Random
from types import SimpleNamespace

DAY_S = 86_400


def van(folder, days):
    from simulators._day.driver import new_world, work_day
    from simulators._day.language import parse_scenario
    from simulators._day.random_day import random_route
    from simulators._day.truth import Truth
    from simulators._rig import DOOR_PIN, GREEN_PIN, RED_PIN, Rig
    from simulators._soak.wires import Wire
    from vanagent._config import read_config
    from vanagent._daemon.loop import Daemon

    def scenario(day, start):
        routes = ["\n".join(random_route(Random(f"{day} {number}"), 8)) for number in range(3)]
        text = f"seed {day}; noise 1; ignore replans; start {start}\n" + "\nnext route\n".join(routes)
        return parse_scenario(text, Path("month"))

    def resident_mb():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def month():
        for day in range(days):
            world.truth = Truth()
            yield from work_day(scenario(day, (world.start + timedelta(days=day)).isoformat()), world)
            yield (day + 1) * DAY_S - world.now_s
            for pin in (DOOR_PIN, RED_PIN, GREEN_PIN):
                rig.pins.pin(pin).clear_states()  # A mock pin keeps its history.
            for plan in server.plans.iterdir():
                plan.unlink()
            journal_mb = sum(path.stat().st_size for path in config.state_dir.glob("journal.db*")) / 1e6
            logs = len(list((folder / "depot" / "logs").iterdir()))
            print(f"| {day + 1} | {resident_mb():.1f} MB | {journal_mb:.1f} MB | {logs} |", flush=True)

    world = new_world(scenario(0, "2026-03-02T07:55+01:00"))
    world.steps = month()
    wires = {name: Wire(name) for name in ("reader", "gps")}
    # The server is in the parent process, and is always up.
    server = SimpleNamespace(
        plans=folder / "depot" / "plans", table=(folder / "depot.toml").read_text(),
        publish=lambda plan, path: path.write_bytes(plan.document), set_reachable=lambda is_reachable: None,
    )  # fmt: skip
    rig = Rig(world, "m6e", wires["reader"], wires["gps"], server)
    rig.configure(folder, "van07")
    config = replace(read_config(folder / "vanagent.toml"), keep_days=7, sync_every_s=600)
    daemon = Daemon(config, rig, rig.pins, open_port=lambda path, baud: wires[path].open(baud))
    world.advance(0)
    rig.set_door()
    while not world.is_over:
        world.reports.clear()
        daemon.step()
    daemon.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--van", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.van:
        van(args.van, args.days)
        return
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from bench_peers import ftps_depot

    print("| Day | Resident | Journal, keeping 7 days | Logs at the depot |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch, ftps_depot(Path(scratch)) as (_, depot):
        (Path(scratch) / "depot.toml").write_text(depot)
        subprocess.run([sys.executable, __file__, "--days", str(args.days), "--van", scratch], check=True)


if __name__ == "__main__":
    main()
