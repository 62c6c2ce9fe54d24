"""Holds what a van made of its days against what truly happened. docs/simulator.md defines each count."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

Document = Mapping[str, Any]

HEADINGS = (
    "Stops", "Days with a wrong record", "Incidents missed", "False, left standing", "Moves wrong",
    "Withdrawn, of stops", "Green over a deviation", "Red at a faultless stop", "No green at one",
    "Median to red", "Red later than 10 s",
)  # fmt: skip

# The kinds that a truth lists. It says nothing of reports, temperatures or devices.
_KINDS = ("missing_load", "wrong_load", "missing_delivery", "wrong_unload", "unplanned_stop", "skipped_stop")
_LATE_RED_S = 10
_NEVER_RED_S = 120  # A red after this long is for something else.
_LAST_LOOK_S = 1  # Before driving off.
_SETTLING_S = 5  # After arriving, while the light may still be the last visit's.


@dataclass
class Score:
    """The counts over every day that has been added."""

    days: int = 0
    wrong_days: int = 0
    stops: int = 0
    incidents: int = 0
    missed: int = 0
    false: int = 0
    unresolved: int = 0
    withdrawn: int = 0
    moves: int = 0
    wrong_moves: int = 0
    false_green: int = 0
    good_visits: int = 0  # Those that ended with no incident.
    no_green: int = 0
    clean_visits: int = 0  # Of those, the ones with no mistake that was put right either.
    false_red: int = 0
    red_delays_s: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, name: str, truth: Document, result: Document) -> None:
        """`result` is what `vanagent replay --json` prints. `name` begins each of the day's faults."""
        unsure, depot = set(truth.get("unsure", ())), truth["visits"][0]["stops"]
        record = self._check_incidents(truth["incidents"], result["incidents"], unsure)
        record += self._check_moves(truth["visits"], result["visits"], unsure)
        lights = self._check_lights(truth, _Lights(result["lights"]))
        self.days += 1
        self.wrong_days += bool(record)
        self.stops += sum(visit["stops"] not in ([], depot) for visit in truth["visits"])
        self.faults += [f"{name}: {fault}" for fault in (*record, *lights)]

    def cells(self) -> list[str]:
        """The figure for each of `HEADINGS`."""
        delays_s = self.red_delays_s
        return [
            f"{self.stops:,}",
            _share(self.wrong_days, self.days),
            f"{self.missed:,} of {self.incidents:,}",
            f"{self.false:,}",
            f"{self.wrong_moves:,} of {self.moves:,}",
            _share(self.withdrawn, self.stops),
            f"{self.false_green:,}",
            _share(self.false_red, self.clean_visits),
            _share(self.no_green, self.good_visits),
            f"{median(delays_s):.1f} s" if delays_s else "-",
            _share(sum(delay_s > _LATE_RED_S for delay_s in delays_s), len(delays_s)),
        ]

    def _check_incidents(
        self, true: Sequence[Document], raised: Sequence[Document], unsure: Collection[str]
    ) -> list[str]:
        true, raised = (
            [each for each in incidents if each["kind"] in _KINDS and each.get("epc") not in unsure]
            for incidents in (true, raised)
        )
        standing = Counter(_incident(each) for each in raised if each["status"] != "withdrawn")
        resolved = {_incident(each) for each in raised if each["status"] == "resolved"}
        wanted = Counter(map(_incident, true))
        missed, false = wanted - standing, standing - wanted
        unresolved = [
            _incident(each) for each in true if each["resolved"] and _incident(each) not in resolved
        ]
        self.incidents += len(true)
        self.missed += missed.total()
        self.false += false.total()
        self.unresolved += len(unresolved)
        self.withdrawn += len(raised) - standing.total()
        return [
            *(f"missed {words}" for words in missed),
            *(f"false {words}" for words in false),
            *(f"not resolved {words}" for words in unresolved if words not in missed),
        ]

    def _check_moves(
        self, true: Sequence[Document], recorded: Sequence[Document], unsure: Collection[str]
    ) -> list[str]:
        wanted, found = _moves(true, unsure), _moves(recorded, unsure)
        lacking, invented = wanted - found, found - wanted
        self.moves += wanted.total()
        self.wrong_moves += lacking.total() + invented.total()
        return [
            *(f"not recorded: {move}" for move in lacking),
            *(f"never happened: {move}" for move in invented),
        ]

    def _check_lights(self, truth: Document, lights: "_Lights") -> list[str]:
        excused = [visit for visit in truth["visits"] if visit.get("lights") is False]
        faults = []
        for t in truth["mistakes"]:
            if not any(visit["arrived"] <= t <= visit.get("left", t) for visit in excused):
                red_t = lights.first_red(t, t + _NEVER_RED_S)
                self.red_delays_s.append(_NEVER_RED_S if red_t is None else red_t - t)
        for visit in truth["visits"]:
            if "shut" in visit and "left" in visit and visit.get("lights") is not False:
                where = f"at {_place(visit)}, left at {visit['left']:.0f} s"
                faults += [f"{fault} {where}" for fault in self._check_visit(visit, lights)]
        return faults

    def _check_visit(self, visit: Document, lights: "_Lights") -> list[str]:
        is_green = lights.at(visit["left"] - _LAST_LOOK_S) == "green"
        if visit.get("incidents"):
            self.false_green += is_green
            return ["green over a deviation"] * is_green
        was_red = (
            visit["clean"] and lights.first_red(visit["arrived"] + _SETTLING_S, visit["left"]) is not None
        )
        self.good_visits += 1
        self.no_green += not is_green
        self.clean_visits += visit["clean"]
        self.false_red += was_red
        return ["no green"] * (not is_green) + ["needless red"] * was_red


class _Lights:
    """What the lights showed, at any time."""

    def __init__(self, changes: Sequence[Document]) -> None:
        self._times: list[float] = [change["t"] for change in changes]
        self._states: list[str] = [change["state"] for change in changes]

    def at(self, t: float) -> str:
        changes = bisect_right(self._times, t)
        return self._states[changes - 1] if changes else "off"

    def first_red(self, from_t: float, to_t: float) -> float | None:
        if self.at(from_t) == "red":
            return from_t
        between = range(bisect_right(self._times, from_t), bisect_right(self._times, to_t))
        return next((self._times[index] for index in between if self._states[index] == "red"), None)


def _incident(incident: Document) -> str:
    return (
        f"{incident['kind']} {incident.get('epc') or ''}".rstrip()
        + f" at {incident.get('stop') or 'no place'}"
    )


def _moves(visits: Sequence[Document], unsure: Collection[str]) -> Counter[str]:
    return Counter(
        f"{epc} {way} at {_place(visit)}"
        for visit in visits
        for way in ("loaded", "unloaded")
        for epc in visit[way]
        if epc not in unsure
    )


def _place(visit: Document) -> str:
    return "+".join(sorted(visit["stops"])) or "no place"


def _share(part: int, whole: int) -> str:
    return f"{part:,} ({part / whole:.1%})" if whole else "-"
