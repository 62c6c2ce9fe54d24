"""What the rest of the program may know of the core. Nothing that it gives out can change the core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

from vanagent._core.geo import Point
from vanagent._core.judging.cold import ColdChain
from vanagent._core.judging.devices import device_of
from vanagent._core.judging.facts import Facts
from vanagent._core.judging.incidents import Incident
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.work import Work
from vanagent._core.sensing.clock import Clock
from vanagent._core.state import State
from vanagent._core.visits.senses import Senses
from vanagent._core.visits.visits import Visits
from vanagent._plan.model import Plan, Stop

__all__ = ["Hold", "Incident", "View", "Whereabouts", "Work"]


@dataclass(frozen=True)
class Hold:
    cause: Literal["plan", "temperature"]
    reason: str  # The office's own words, or the reading that spoilt the goods.


@dataclass(frozen=True)
class Whereabouts:
    """The containers of this route, the present visit included."""

    aboard: frozenset[str]
    empties: frozenset[str]  # Of those aboard.
    by_word: frozenset[str]  # Aboard on the driver's word alone.
    delivered: frozenset[str]
    presumed: frozenset[str]  # Of those delivered: the reader did not see it.
    vouched: frozenset[str]  # The driver says that they are delivered.
    astray: frozenset[str]
    fetched: frozenset[str]  # All that has been loaded.


class View:
    def __init__(
        self, state: State, facts: Facts, senses: Senses, visits: Visits, judge: Judge, cold: ColdChain
    ) -> None:
        self._state, self._facts, self._senses = state, facts, senses
        self._visits, self._judge, self._cold = visits, judge, cold

    # The van.

    @property
    def t(self) -> float:
        return self._state.clock.t

    @property
    def utc_s(self) -> float:
        return self._state.clock.utc_s

    @property
    def clock(self) -> Clock:
        return replace(self._state.clock)

    @property
    def boot_id(self) -> str:
        return self._state.incidents.boot_id

    @property
    def light(self) -> str:
        return self._state.pace.light

    @property
    def moving(self) -> bool:
        return self._state.motion.moving

    @property
    def point(self) -> Point | None:
        return self._state.motion.point

    @property
    def has_fix(self) -> bool:
        return self._state.motion.has_fix(self.t)

    @property
    def since_round_s(self) -> float:
        """Since the last round that was evidence."""
        return self.t - self._state.devices.round_t

    @property
    def doors_open(self) -> list[str]:
        return sorted(self._state.doors.open)

    @property
    def temperatures(self) -> list[dict[str, Any]]:
        return self._cold.readings_now()

    @property
    def faults(self) -> dict[str, str]:
        """The cause of each, by a name that begins with its device."""
        return {name: fault.cause for name, fault in self._state.devices.faults.items()}

    @property
    def faulty_devices(self) -> list[str]:
        return sorted(set(map(device_of, self._state.devices.faults)))

    @property
    def failed_devices(self) -> list[str]:
        """Those that have been faulty for long enough to have an incident."""
        return sorted(
            {device_of(name) for name, fault in self._state.devices.faults.items() if fault.incident}
        )

    # The route.

    @property
    def route_number(self) -> int:
        return self._state.route.number

    @property
    def plan(self) -> Plan | None:
        return self._facts.plan

    @property
    def first_plan(self) -> Plan | None:
        """The revision with which the van left the depot."""
        plans = self._facts.plans
        return next((plans[v.plan_key] for v in self._state.visits.past if v.plan_key in plans), self.plan)

    @property
    def later_plans(self) -> list[Plan]:
        return self._facts.later_plans

    @property
    def plans(self) -> Mapping[str, Plan]:
        """All that the core needs to go on, by key."""
        return MappingProxyType(self._facts.plans)

    @property
    def started(self) -> bool:
        return self._judge.ledger.started

    @property
    def remaining(self) -> list[str]:
        """The stops still to be visited. One stays among them until the verdict on its visit."""
        return list(self._state.itinerary.remaining)

    @property
    def ahead(self) -> list[str]:
        """The same for the driver, who stands at one and wants to see the next."""
        visit, revisits = self._state.visits.present, self._state.itinerary.revisits
        if visit is None:
            return self.remaining
        again = {i.stop for i in self._state.incidents.raised if revisits.get(i.id, -1) >= visit.link}
        served = {place.id for place in self._visits.work.places} - again
        return [stop for stop in self._state.itinerary.remaining if stop not in served]

    @property
    def visited(self) -> list[str]:
        """The stops that have had their verdicts, in the order of their latest visits."""
        visited = self._judge.ledger.visited
        return sorted(visited, key=visited.__getitem__)

    @property
    def serving(self) -> list[Stop]:
        """The stops of the visit that awaits its verdict."""
        return self._visits.work.stops

    @property
    def incidents(self) -> tuple[Incident, ...]:
        return tuple(self._state.incidents.raised)

    @property
    def revisited_for(self) -> list[Incident]:
        """The incidents for which a revisit is planned."""
        return [each for each in self._state.incidents.raised if each.id in self._state.itinerary.revisits]

    # The visit and the cargo.

    @property
    def visit_s(self) -> float | None:
        """How long the van has stood at the visit that it is working at."""
        visit = self._state.visits.present
        return self.t - visit.arrived_t if visit and visit.phase == "working" else None

    @property
    def work(self) -> Work:
        """Nothing once the van has moved off, though the visit's verdict is yet to come."""
        return Work() if self.visit_s is None else self._visits.work

    @property
    def holds(self) -> dict[str, Hold]:
        plan, holds = self.plan, self._state.cold.holds
        held = {epc: Hold("temperature", hold.reading) for epc, hold in holds.items()}
        return held | {epc: Hold("plan", reason) for epc, reason in (plan.holds if plan else {}).items()}

    @property
    def whereabouts(self) -> Whereabouts:
        ledger, word, plan, work = self._judge.ledger, self._state.word, self.plan, self._visits.work
        aboard, visit = frozenset(self._senses.cargo.aboard), self._state.visits.present
        empties, delivered, presumed = (
            ledger.empties | self._state.route.empties,
            set(ledger.delivered),
            set(),
        )
        if plan and visit and work.stops:
            empties |= {epc for epc in visit.moves.loaded if not ledger.is_undelivered(plan, epc)}
            own = {epc for stop in work.stops for epc in stop.deliver}
            delivered |= own & visit.moves.unloaded - work.wrong_out
            presumed = own & visit.moves.unseen
        by_word = word.delivered.keys() - delivered
        delivered |= by_word
        return Whereabouts(
            aboard=aboard,
            empties=aboard & empties - (plan.stop_by_epc.keys() - delivered if plan else set()),
            by_word=frozenset(word.aboard.keys() - word.delivered.keys() - delivered - aboard),
            delivered=frozenset(delivered),
            presumed=frozenset((presumed | by_word | ledger.presumed) & delivered),
            vouched=frozenset(word.delivered),
            astray=frozenset({*ledger.astray, *work.wrong_out} - aboard),
            fetched=aboard.union(ledger.aboard, ledger.astray, word.aboard),
        )
