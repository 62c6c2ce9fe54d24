"""How long `vanagent replay` takes over an 8-hour day of 40 stops, and whether time is linear in length.

Each day is one noisy route with 150 containers, so that whatever grows with a route's visits shows.
It exits with 1 if a target is missed.

Usage: python benchmarks/replay_speed.py [--runs N]
"""

import argparse
import gzip
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

BIN = Path(sys.executable).parent
CONTAINERS = 150
DAY_STOPS, SHORT_STOPS = 40, 10
HOURS = 8
STAY_S = 650  # With the driving and the loading, it makes 40 stops last 8 hours.
MOST_S = 20
MOST_GROWTH = 1.5  # In the time for an hour of trace. Were time quadratic in length, it would be about 4.


@dataclass
class Day:
    """A trace with its plan, and how long each replay of it took."""

    stops: int
    plan: Path
    trace: Path
    hours: float = 0
    reads: int = 0
    times_s: list[float] = field(default_factory=list)

    def replay(self):
        start_s = time.perf_counter()
        command = [BIN / "vanagent", "replay", "--json", self.plan, self.trace]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        self.times_s.append(time.perf_counter() - start_s)
        served = {
            stop for visit in json.loads(output)["visits"] if visit["unloaded"] for stop in visit["stops"]
        }
        if len(served) < self.stops:
            raise SystemExit(f"FAILED: the replay found cargo left at {len(served)} of {self.stops} stops")


def write_day(folder, stops):
    stem = folder / f"day-{stops}"
    stays = "".join(f"at P{number:02} stay {STAY_S} s\n" for number in range(1, stops + 1))
    stem.write_text(f"stops {stops}; containers {CONTAINERS}; noise 1; ignore replans\n{stays}")
    subprocess.run([BIN / "vansim", "trace", stem, "--dir", folder], check=True, stdout=subprocess.DEVNULL)
    day = Day(stops, Path(f"{stem}.plan.xml"), Path(f"{stem}.trace.jsonl.gz"))
    with gzip.open(day.trace) as lines:
        for line in map(json.loads, lines):
            day.hours = line.get("t", 0) / 3600
            day.reads += len(line.get("reads", ()))
    return day


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=3, help="the best of this many counts (default: 3)")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as scratch:
        short, whole = (write_day(Path(scratch), stops) for stops in (SHORT_STOPS, DAY_STOPS))
        if whole.hours < HOURS:
            raise SystemExit(f"FAILED: the day lasts only {whole.hours:.1f} hours")
        empty = Day(0, whole.plan, Path(scratch) / "one-line")
        empty.trace.write_text('{"t": 0}\n')
        for day in (
            empty,
            short,
            whole,
        ) * runs:  # In turns, so that a slow spell of the machine falls on all.
            day.replay()
    start_up_s, short_s, whole_s = (min(day.times_s) for day in (empty, short, whole))
    growth = ((whole_s - start_up_s) / whole.hours) / ((short_s - start_up_s) / short.hours)
    print("| Measure | Figure | Target | |\n|---|---|---|---|")
    print(f"| start-up | {start_up_s:.1f} s | | |")
    print(f"| {_label(short)} | {short_s:.1f} s | | |")
    print(f"| {_label(whole)} | {whole_s:.1f} s | under {MOST_S} s | {_verdict(whole_s < MOST_S)} |")
    print(
        f"| time for an hour of trace, long day over short | {growth:.2f} | under {MOST_GROWTH} "
        f"| {_verdict(growth < MOST_GROWTH)} |"
    )
    return whole_s >= MOST_S or growth >= MOST_GROWTH


def _label(day):
    return f"{day.stops} stops, {day.hours:.1f} hours, {day.reads:,} tag reads"


def _verdict(is_met):
    return "met" if is_met else "MISSED"


if __name__ == "__main__":
    sys.exit(main())
