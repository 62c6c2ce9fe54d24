"""Times the API's answer to a change during the day, on fleets of several sizes, against the real service."""

import random
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import select

from depot._db.tables import plans, routes, vans
from depot._office import Office
from depot._plans import sending
from depot._plans.store import parsed
from depot._vans import enrol
from simulators._served import Enrolled, serving
from vanagent._plan.model import Place, Plan, Stop
from vanagent._plan.writing import to_document

TARGET_S = 1
STOPS, DONE, RUNS = 30, 5, 10
NOW = datetime.now(UTC).replace(hour=9, minute=0, second=0, microsecond=0)


def make_plan(number: int, chance: random.Random) -> Plan:
    lat, lon = chance.uniform(43.1, 43.4), chance.uniform(-3.2, -2.7)
    stops = tuple(
        Stop(
            id=f"P{number}-{at}",
            lat=lat + at / 400 + chance.gauss(0, 0.003),
            lon=chance.gauss(lon, 0.005),
            radius_m=50,
            town=f"T{number}-{at // 10}",
            deliver=(f"{number:012X}{at:012X}",),
            closes=NOW + timedelta(minutes=9 * at),
        )
        for at in range(STOPS)
    )
    depot = Place(id="WH", lat=43.25, lon=-2.9, radius_m=100)
    return Plan(
        id="day",
        van=f"van{number}",
        departure=NOW - timedelta(hours=1),
        depot=depot,
        stops=stops,
        capacity=40,
    )


def send_out(office: Office, plan: Plan) -> None:
    """Writes what the van's events would have left in the database."""
    number = sending.give(office, to_document(plan), None, "benchmark")
    with office.database.write() as db:
        row = db.execute(select(plans).where(plans.c.number == number)).one()
        ids = [stop.id for stop in plan.stops]
        route = {"van": plan.van, "id": "1", "plan_key": row.key, "plan_id": plan.id, "events": 0}
        db.execute(routes.insert(), route | {"visited": ids[:DONE], "remaining": ids[DONE:]})
        position = {"lat": plan.stops[DONE].lat - 0.004, "lon": plan.stops[DONE].lon}
        db.execute(
            vans.update().where(vans.c.id == plan.van), {"live": {"position": position}, "online": True}
        )


def main() -> int:
    chance, slowest_s, out = random.Random(1), 0.0, 0
    first = make_plan(0, chance)
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "office"), first) as service:
        api = Enrolled.at(service, "client", Path(folder))
        print("| Vans | One delivery | Ten orders | A breakdown | The first request |\n|" + "---|" * 5)
        for size in (10, 50, 200):
            for number in range(out, size):
                enrol(service.office, f"van{number}")
                send_out(service.office, make_plan(number, chance))
            out = size

            def order(number: int, size: int = size) -> dict[str, object]:
                work = {"collect": 2} if number % 2 else {"containers": 2, "closes": "11:00"}
                return {"id": f"P{chance.randrange(size)}-{number}", **work}

            def answer_s(change: dict[str, object]) -> float:
                began_s = time.perf_counter()
                assert api.post("changes", change | {"at": NOW.isoformat()})["choices"]
                return time.perf_counter() - began_s

            parsed.cache_clear()  # As after a restart.
            cold_s = answer_s({"orders": [order(0)]})
            times_s = [
                [answer_s({"orders": [order(0)]}) for _ in range(RUNS)],
                [answer_s({"orders": [order(number) for number in range(10)]}) for _ in range(RUNS)],
                [answer_s({"broken": [f"van{number}"]}) for number in range(RUNS)],
            ]
            slowest_s = max(slowest_s, cold_s, *map(max, times_s))
            cells = " | ".join(f"{statistics.median(each):.2f} s, {max(each):.2f} s" for each in times_s)
            print(f"| {size} | {cells} | {cold_s:.2f} s |")
    print(f"Median and slowest of {RUNS}. Slowest of all: {slowest_s:.2f} s. Target: under {TARGET_S} s.")
    return 0 if slowest_s < TARGET_S else 1


if __name__ == "__main__":
    sys.exit(main())
