"""The faults, and the day and faults that a seed stands for."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from simulators._day.language import parse_scenario
from simulators._day.random_day import random_route
from simulators._day.scenario import Scenario


@dataclass(frozen=True)
class Kind:
    shortest_s: float
    longest_s: float
    # The devices whose `device_fault` may excuse a different verdict. With none, the verdicts must match.
    excuses: tuple[str, ...] = ()


KINDS = {
    "power cut": Kind(2, 300, ("power",)),
    "power cut in a commit": Kind(2, 60, ("power",)),
    "damaged database": Kind(2, 20, ("power", "journal")),
    "full disk": Kind(20, 600),
    "reader unplugged": Kind(2, 300, ("reader",)),
    "reader browns out": Kind(0, 0, ("reader",)),
    "reader overheats": Kind(10, 200, ("reader",)),
    "reader overflows": Kind(10, 200, ("reader",)),
    "reader falls silent": Kind(2, 300, ("reader",)),
    "reader corrupts a page": Kind(0, 0),
    "GPS unplugged": Kind(5, 400, ("gps",)),
    "GPS falls silent": Kind(5, 400, ("gps",)),
    "door bounces": Kind(60, 600),
    "door chatters": Kind(10, 120, ("door",)),
    "door stuck open": Kind(120, 500, ("door",)),
    "door stuck shut": Kind(120, 500, ("door",)),
    "clock starts in 1970": Kind(0, 0),
    "clock steps": Kind(1, 200),
    "FTP down": Kind(30, 900, ("depot",)),
    "FTP slow": Kind(30, 900),
    "FTP cuts a transfer": Kind(0, 0),
    "half a plan": Kind(0, 0),
}

_STOPS_A_ROUTE = 4
_STARTS = (
    "2026-03-02 07:55",
    "2026-03-02 23:45",  # Local midnight.
    "2026-12-31 00:45",  # Midnight by GPS.
    "2026-03-29 01:45",  # The change to summer time.
    "2026-10-25 02:45",  # And back.
)


@dataclass(frozen=True)
class Fault:
    name: str
    start_s: float
    end_s: float

    def __str__(self) -> str:
        span = f" for {self.end_s - self.start_s:.0f} s" if self.end_s > self.start_s else ""
        return f"{self.name} at {self.start_s:.0f} s{span}"


def day_of(seed: int) -> tuple[str, Scenario]:
    """The radio is clean, so that any change in a verdict comes from a fault."""
    random = Random(f"day {seed}")
    lines = [
        f"seed {seed}; ignore replans",
        f"start {random.choice(_STARTS)}",
        f"reader {random.choice(('m5e', 'm6e', 'nano', 'm7e'))}",
        *random_route(random, _STOPS_A_ROUTE),
        "next route",
        *random_route(random, _STOPS_A_ROUTE),
    ]
    text = "\n".join(lines)
    return text, parse_scenario(text, Path(f"seed-{seed}"))


def faults_of(seed: int, last_door_s: float) -> list[Fault]:
    """One to three, which may overlap. They are over by `last_door_s`, so that recovery can be checked."""
    random = Random(f"faults {seed}")
    names = [list(KINDS)[seed % len(KINDS)], *random.sample(list(KINDS), random.choice((0, 0, 1, 2)))]
    faults = []
    for name in dict.fromkeys(names):
        kind = KINDS[name]
        seconds = kind.shortest_s + (kind.longest_s - kind.shortest_s) * random.random() ** 2
        start_s = round(random.uniform(0, max(0, last_door_s - seconds)), 2)
        start_s = 0 if name in ("clock starts in 1970", "half a plan") else start_s
        faults.append(Fault(name, start_s, round(start_s + seconds, 2)))
    return sorted(faults, key=lambda fault: fault.start_s)
