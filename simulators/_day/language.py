"""Reads a scenario file: one plain sentence a line. docs/simulator.md lists the sentences."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

from simulators._day.condition_forms import day_forms, place_forms, road_forms
from simulators._day.forms import Forms, apply_form, as_count, as_number, as_seconds
from simulators._day.plans import make_plan, stop_ids
from simulators._day.scenario import DEPOT, AtPlace, OnTheWay, Scenario, Trip
from vanagent._errors import InputError
from vanagent._plan.model import Plan
from vanagent._plan.ranges import Range
from vanagent._plan.reading import read_plan
from vanagent._text import read_text

BUNDLED = Path(__file__).parents[1] / "scenarios"
MAX_SCENARIO_BYTES = 64 * 1024

_ZONE = ZoneInfo("Europe/Madrid")
_START = datetime(2026, 3, 2, 7, 55, tzinfo=_ZONE)
_LOADING = timedelta(minutes=5)
_SENTENCE = re.compile(r'(?:"[^"]*"|[^;#])+|#.*')


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.scenario"))


def read_scenario(name: str) -> Scenario:
    """`name` is a file, or one of the bundled scenarios."""
    path = Path(name) if Path(name).is_file() or name not in bundled_names() else BUNDLED / f"{name}.scenario"
    if not path.exists():
        raise InputError(f"{name}: no such file; the bundled scenarios are {', '.join(bundled_names())}")
    return parse_scenario(read_text(path, MAX_SCENARIO_BYTES), path)


def parse_scenario(text: str, path: Path) -> Scenario:
    routes: list[list[tuple[int, str]]] = [[]]
    for number, line in enumerate(text.translate({0x2019: "'", 0x201C: '"', 0x201D: '"'}).split("\n"), 1):
        for sentence in (" ".join(s.split()).removesuffix(".") for s in _SENTENCE.findall(line)):
            if sentence.lower() == "next route":
                routes.append([])
            elif sentence and not sentence.startswith("#"):
                routes[-1].append((number, sentence))
    if not any(routes):
        raise InputError.at(path, None, "the scenario is empty: begin with a line such as `stops 5`")
    scenario = Scenario(path.stem, _START, [])
    for sentences in routes:
        setting = _Setting(scenario, path)
        rest = [
            (n, sentence) for n, sentence in sentences if not apply_form(setting.forms(), sentence, path, n)
        ]
        story = _Story(setting.trip(sentences[0][0] if sentences else None), scenario.conditions.antennas)
        for number, sentence in rest:
            if not apply_form(story.forms(), sentence, path, number):
                raise InputError.at(path, number, f"cannot understand {sentence!r}: see docs/simulator.md")
        scenario.trips.append(story.trip)
    return scenario


@dataclass
class _Setting:
    """The sentences that say what the route and the van are. Their order does not matter."""

    scenario: Scenario
    path: Path
    plan: Plan | None = None
    stops: int | None = None
    containers: int | None = None
    high: set[str] = field(default_factory=set)
    beside: dict[str, str] = field(default_factory=dict)
    ranges: dict[str, Range | None] = field(default_factory=dict)

    def forms(self) -> Forms:
        scenario = self.scenario
        return {
            r"plan (.+)": lambda name: setattr(self, "plan", self._read_plan(name)),
            r"stops N": lambda n: setattr(self, "stops", as_count(n, 1, 99)),
            r"containers N": lambda n: setattr(self, "containers", as_count(n, 1, 500)),
            r"STOP has high priority": lambda stop: self.high.add(stop.upper()),
            r"STOP is beside STOP": lambda stop, other: self.beside.update({stop.upper(): other.upper()}),
            r"STOP needs DEGREES to DEGREES(?: ?[°º]?C)?": lambda stop, low, high: self.ranges.update(
                {stop.upper(): Range.between(as_number(low, -100, 100), as_number(high, -100, 100))}
            ),
            r"reader (m5e|m6e|nano|m7e)": lambda model: setattr(scenario, "reader", model.lower()),
            r"noise N": lambda n: setattr(scenario, "noise", as_number(n, 0, 5)),
            r"seed N": lambda n: setattr(scenario, "seed", as_count(n, 0, 2**32)),
            r"start (.+)": lambda when: setattr(scenario, "start", _start(when)),
            r"ignore replans": lambda: setattr(scenario, "follows_replans", False),
            r"vouch for dead tags": lambda: setattr(scenario, "vouches", True),
            **day_forms(scenario.conditions),
        }

    def trip(self, line: int | None) -> Trip:
        scenario, plan = self.scenario, self.plan
        if plan is not None and (self.stops or self.containers or self.high or self.beside or self.ranges):
            raise InputError.at(self.path, line, "a route with a plan file cannot also describe its stops")
        if plan is None:
            stops, number = self.stops or 8, len(scenario.trips) + 1
            if unknown := {*self.high, *self.beside, *self.beside.values(), *self.ranges} - set(
                stop_ids(stops)
            ):
                raise InputError.at(
                    self.path, line, f"there is no stop {min(unknown)} among the {stops} stops"
                )
            # Each route is reckoned at 3 minutes a stop.
            earlier = timedelta(minutes=sum(3 * len(trip.plan.stops) + 5 for trip in scenario.trips))
            departure = (scenario.start + _LOADING + earlier).astimezone(_ZONE)
            random = Random(f"plan {scenario.seed} {number}")
            plan_id = f"{scenario.start:%Y-%m-%d}-{number}"
            plan = make_plan(
                plan_id, departure, stops, self.containers, random, self.high, self.beside, self.ranges
            )
        elif not scenario.trips and scenario.start is _START:
            scenario.start = plan.departure - _LOADING
        return Trip(plan, [stop.id for stop in plan.stops])

    def _read_plan(self, name: str) -> Plan:
        plan = read_plan(self.path.parent / name.strip('"'))
        if not plan.stops:
            raise ValueError(f"plan {plan.id} has no stops")
        return plan


def _start(when: str) -> datetime:
    try:
        start = datetime.fromisoformat(f"{_START:%Y-%m-%d} {when:0>5}" if len(when) <= 5 else when)
    except ValueError:
        raise ValueError(f"{when!r} is not a time such as 07:55 or 2026-03-02 07:55") from None
    if not 2026 <= start.year < 2068:
        raise ValueError("the start must be from 2026 to 2067, which a GPS date can express")
    start = start if start.tzinfo else start.replace(tzinfo=_ZONE)
    return datetime.fromisoformat(start.isoformat())  # A fixed offset, so that sums hold across summer time.


class _Story:
    """The sentences that say what the driver does."""

    def __init__(self, trip: Trip, antennas: int) -> None:
        self.trip, self._antennas = trip, antennas
        self._last = DEPOT

    def forms(self) -> Forms:
        depot = self.trip.at[DEPOT]
        return {
            r"load all": lambda: None,
            r"load all but STOP's container": lambda stop: depot.leave_out.append(self._stop(stop)),
            r"load all but N(?: containers?)?": self._leave_out,
            r"load a wrong container": lambda: setattr(depot, "strangers", depot.strangers + 1),
            r"load a wrong container and take it back": lambda: setattr(
                depot, "strangers_taken_back", depot.strangers_taken_back + 1
            ),
            r"at (?:the )?depot,? stay TIME": lambda time: setattr(depot, "stay_s", as_seconds(time)),
            r"at (?:the )?depot,? (.+)": lambda rest: self._part(place_forms(depot, self._antennas), rest),
            r"STOP has N dead tags?": self._kill_tags,
            r"skip STOP": self._skip,
            r"order (.+)": self._order,
            r"swap STOP and STOP": self._swap,
            r"at STOP,? (.+)": lambda stop, rest: self._part(self._at_forms(self._mention(stop)), rest),
            r"after (?:the )?STOP,? (.+)": lambda stop, rest: self._part(
                self._way_forms(self._mention(stop, DEPOT)), rest
            ),
            **self._way_forms(self._last),
        }

    def _at_forms(self, stop: str) -> Forms:
        twist = self.trip.at[stop]
        return {
            r"unload STOP's container": lambda other: twist.wrong.append(self._other(other, stop)),
            r"unload STOP's container instead": lambda other: self._instead(twist, self._other(other, stop)),
            r"unload STOP's container and put it back": lambda other: twist.put_back.append(
                self._other(other, stop)
            ),
            r"forget N(?: containers?)?": lambda n: setattr(
                twist, "forget", twist.forget + as_count(n, 1, 500)
            ),
            r"find the shop shut": lambda: setattr(twist, "shop_shut", True),
            r"collect N empt(?:y|ies)": lambda n: setattr(twist, "empties", as_count(n, 0, 100)),
            r"park (\d+) ?m away": lambda n: setattr(twist, "park_m", as_number(n, 0, 240)),
            r"lose GPS": lambda: setattr(twist, "no_gps", True),
            r"shut the doors for TIME": lambda time: setattr(twist, "shut_doors_s", as_seconds(time)),
            r"stay TIME": lambda time: setattr(twist, "stay_s", as_seconds(time)),
            r"also serve STOP": lambda other: twist.also_serve.append(self._other(other, stop)),
            r"report TEXT": lambda text: setattr(twist, "report", text),
            **place_forms(twist, self._antennas),
        }

    def _way_forms(self, place: str) -> Forms:
        add = self.trip.after[place].append
        return {
            r"rest (?:for )?TIME": lambda time: add(OnTheWay("rest", as_seconds(time))),
            r"lose STOP's container": lambda stop: add(OnTheWay("theft", 50, self._stop(stop))),
            r"wait TIME beside STOP": lambda time, stop: add(
                OnTheWay("red_light", as_seconds(time), self._stop(stop))
            ),
            r"STOP reports TEXT": lambda stop, text: add(OnTheWay("report", 0, self._stop(stop), text)),
            r"STOP orders N containers?(?: within TIME)?": lambda stop, n, time: add(
                OnTheWay("order", as_seconds(time) if time else 0, self._stop(stop), count=as_count(n, 1, 50))
            ),
            r"STOP asks to have N empt(?:y|ies) collected": lambda stop, n: add(
                OnTheWay("collection", 0, self._stop(stop), count=as_count(n, 1, 50))
            ),
            r"STOP cancels": lambda stop: add(OnTheWay("cancel", 0, self._stop(stop))),
            r"(?:the )?fridge fails(?: for TIME)?": lambda time: add(
                OnTheWay("fridge", as_seconds(time) if time else math.inf)
            ),
            r"call at the depot": lambda: add(OnTheWay("depot")),
            r"STOP's tag dies": lambda stop: add(OnTheWay("dead_tag", 0, self._stop(stop))),
            **road_forms(add, self._antennas),
        }

    def _part(self, forms: Forms, words: str) -> None:
        try:
            if apply_form(forms, words, Path(), None):
                return
        except InputError as error:
            raise ValueError(str(error).partition(": ")[2]) from None
        raise ValueError(f"cannot understand {words!r}: see docs/simulator.md")

    def _stop(self, word: str) -> str:
        ids = self.trip.plan.stop_by_id
        for stop in ids:
            if stop.casefold() == word.rstrip(",").casefold():
                return stop
        raise ValueError(f"there is no stop {word}: the stops are {', '.join(ids)}")

    def _other(self, word: str, here: str) -> str:
        if self._stop(word) == here:
            raise ValueError(f"this needs a stop other than {here}")
        return self._stop(word)

    def _mention(self, word: str, *also: str) -> str:
        self._last = word.rstrip(",").lower() if word.rstrip(",").lower() in also else self._stop(word)
        return self._last

    def _leave_out(self, word: str) -> None:
        """The last to be loaded, which are the first stop's."""
        owners = [stop.id for stop in self.trip.plan.stops for _ in stop.deliver]
        self.trip.at[DEPOT].leave_out += owners[: as_count(word, 1, len(owners))]

    def _kill_tags(self, word: str, count: str) -> None:
        """A stop's last containers, because the driver's mistakes are made with its first."""
        stop = self.trip.plan.stop_by_id[self._stop(word)]
        alive = [epc for epc in stop.deliver if epc not in self.trip.dead_tags]
        if (wanted := as_count(count, 1, 500)) > len(alive):
            raise ValueError(f"{stop.id} has too few containers for that: {len(stop.deliver)}")
        self.trip.dead_tags += alive[-wanted:]

    def _skip(self, word: str) -> None:
        self.trip.order = [stop for stop in self.trip.order if stop != self._stop(word)]

    def _order(self, words: str) -> None:
        self.trip.order = [self._stop(word) for word in words.split()]

    def _swap(self, first: str, second: str) -> None:
        first, second = self._stop(first), self._other(second, self._stop(first))
        self._instead(self.trip.at[first], second)
        # The first stop's container is the one that was left aboard for it.
        self.trip.at[second].wrong.append(first)

    def _instead(self, twist: AtPlace, other: str) -> None:
        twist.wrong.append(other)
        twist.forget += 1
