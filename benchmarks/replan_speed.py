"""Times a low-priority replan of a 100-stop route, and the travel matrices of a large fleet."""

import random
import statistics
import sys
import time
from collections.abc import Callable
from datetime import datetime
from zoneinfo import ZoneInfo

import replan
from vanagent._plan.model import Place, Plan, Stop
from vanagent._plan.routing import Router

TARGET_MS = 5
ZONE = ZoneInfo("Europe/Madrid")


def make_plan(count: int) -> Plan:
    """Stops in 31 towns, as in the paper, spread over some 40 km."""
    chance = random.Random(1)
    towns = [(chance.uniform(43.1, 43.4), chance.uniform(-3.2, -2.7)) for _ in range(31)]
    stops = []
    for number in range(count):
        town = chance.randrange(len(towns))
        lat, lon = (chance.gauss(centre, 0.01) for centre in towns[town])
        stops.append(
            Stop(id=f"P{number}", lat=lat, lon=lon, town=f"T{town}", radius_m=50, service_rush_s=500)
        )
    depot = Place(id="WH", lat=43.25, lon=-2.9, radius_m=100)
    departure = datetime(2026, 5, 11, 8, tzinfo=ZONE)
    return Plan(id="speed", van="van", departure=departure, timezone=ZONE, depot=depot, stops=tuple(stops))


def measure(label: str, work: Callable[[], object], runs: int) -> float:
    work()  # The first call imports numpy.
    times_ms = []
    for _ in range(runs):
        started = time.perf_counter()
        work()
        times_ms.append((time.perf_counter() - started) * 1000)
    median_ms = statistics.median(times_ms)
    print(f"{label:58} median {median_ms:7.2f} ms of {runs} runs")
    return median_ms


def measure_matrices(count: int, runs: int) -> None:
    places = [replan.Place(lat=stop.lat, lon=stop.lon, town=stop.town) for stop in make_plan(count).stops]
    measure(f"both full matrices of {count} places", lambda: replan.Network(places).matrices_s(), runs)


def main() -> int:
    plan = make_plan(101)
    revisit, *ahead = plan.stop_by_id

    def from_the_plan() -> float:
        router = Router(plan)
        return router.seconds(router.reinsert(ahead, revisit, plan.departure), plan.departure)

    replan_ms = measure("replan of 100 stops, frontiers and travel times included", from_the_plan, 500)
    measure_matrices(102, 200)
    measure_matrices(3000, 3)
    return 0 if replan_ms < TARGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
