"""How fast `vanagent replay` is, start-up included, and whether ten times the trace takes ten times as long.

Usage: python benchmarks/replay_speed.py
"""

import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BIN = Path(sys.executable).parent
RUNS = 15
LAP = "P01 P02 P03 P04 P05 P06 P07 P08 "
# The long route stays one route, so that whatever grows with a route's visits shows.
SCENARIOS = {
    "8 stops, 24 containers": f"order {LAP}",
    "the same, 14 laps": f"order {LAP * 14}",
    "8 stops, 150 containers": "containers 150",
}


def run_seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main():
    print("| Trace | Observations | Seconds | A second | A second, without start-up |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for number, (label, sentence) in enumerate(SCENARIOS.items()):
            stem = Path(scratch) / str(number)
            stem.write_text(f"stops 8; noise 1; ignore replans; {sentence}")
            subprocess.run(
                [BIN / "vansim", "trace", stem, "--dir", scratch], check=True, stdout=subprocess.DEVNULL
            )
            trace, one_line = Path(f"{stem}.trace.jsonl.gz"), Path(scratch) / "one-line"
            one_line.write_text('{"t": 0}\n')
            count = gzip.decompress(trace.read_bytes()).count(b"\n")
            replay = [BIN / "vanagent", "replay", "--json", f"{stem}.plan.xml"]
            # In turns, so that a slow spell of the machine falls on both.
            pairs = [(run_seconds([*replay, trace]), run_seconds([*replay, one_line])) for _ in range(RUNS)]
            seconds, start_up_s = map(min, zip(*pairs, strict=True))
            rates = count / seconds, count / (seconds - start_up_s)
            print(f"| {label} | {count:,} | {seconds:.2f} | {rates[0]:,.0f} | {rates[1]:,.0f} |")


if __name__ == "__main__":
    main()
