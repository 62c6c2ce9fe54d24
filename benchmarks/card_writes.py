"""How many bytes the daemon writes to the card for a route of 40 stops and 137 containers.

The production daemon plays the route under the simulator's clock, and Linux counts what its thread writes.
It exits with 1 if the target is missed.

Usage: python benchmarks/card_writes.py
"""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from simulators._day.language import parse_scenario
from simulators._play import play

STOPS, CONTAINERS = 40, 137
MOST_MB = 46


def thread_io():
    """The depot's server has another thread, so its files are left out."""
    lines = Path("/proc/thread-self/io").read_text().splitlines()
    return Counter({name: int(count) for name, count in (line.split(":") for line in lines)})


class SerialMeter:
    """`os.write`, counting what goes to the reader's and the GPS's lines, which `wchar` includes."""

    def __init__(self):
        self.count_bytes, self._write = 0, os.write

    def __call__(self, fd, data):
        written = self._write(fd, data)
        self.count_bytes += written * os.isatty(fd)
        return written


def main():
    scenario = parse_scenario(f"stops {STOPS}; containers {CONTAINERS}; noise 1", Path("card"))
    with tempfile.TemporaryDirectory() as scratch, patch("os.write", SerialMeter()) as serial:
        before = thread_io()
        played = play(scenario, Path(scratch))
        counts = thread_io() - before
        if not played.logs:
            raise SystemExit("FAILED: no log reached the depot")
    visits = [entry.fields for entry in played.entries if entry.kind == "visit"]
    unloaded = {epc for visit in visits for epc in visit["unloaded"]}
    if unseen := scenario.trips[0].plan.stop_by_epc.keys() - unloaded:
        raise SystemExit(f"FAILED: {len(unseen)} containers were never seen to leave")
    written_mb = (counts["wchar"] - serial.count_bytes) / 1e6
    verdict = "met" if written_mb <= MOST_MB else "MISSED"
    hours = played.rig.world.now_s / 3600
    print(f"{STOPS} stops and {CONTAINERS} containers: {hours:.1f} hours, {len(played.entries):,} events\n")
    print("| Measure | Figure | Target | |\n|---|---|---|---|")
    print(f"| written to files (`wchar`) | {written_mb:.1f} MB | at most {MOST_MB} MB | {verdict} |")
    print(f"| in whole pages (`write_bytes`; 0 on a tmpfs) | {counts['write_bytes'] / 1e6:.1f} MB | | |")
    return written_mb > MOST_MB


if __name__ == "__main__":
    sys.exit(main())
