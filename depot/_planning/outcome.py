"""What planning a day gives: each van's plan, packed or not yet, and the orders left out.

It is stored as JSON, in the database and as `planning.json`.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from depot._planning.packing import Packing, emptied
from vanagent._errors import InputError
from vanagent._plan.model import Plan, Stop
from vanagent._plan.reading import parse_plan
from vanagent._plan.writing import to_document

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Call:
    containers: int
    starts_s: float  # Its service, after the departure.
    late_s: float


@dataclass(frozen=True, kw_only=True)
class Round:
    """One van's share."""

    document: str
    calls: Mapping[str, Call]  # By stop.
    capacity: float
    duration_s: float
    is_open: bool

    @cached_property
    def plan(self) -> Plan:
        return parse_plan(self.document.encode(), "a van's plan")

    @property
    def containers(self) -> int:
        return sum(call.containers for call in self.calls.values())

    @property
    def untagged(self) -> int:
        """The containers whose EPCs are not known. A van would take each for a wrong one."""
        return sum(self.calls[stop.id].containers - len(stop.deliver) for stop in self.plan.stops)


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    id: str
    name: str
    lat: float
    lon: float
    reason: str  # A key of depot._words.REASONS.
    needs: str


@dataclass(frozen=True, kw_only=True)
class Outcome:
    cost: float
    rounds: tuple[Round, ...]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    def pharmacies(self) -> Iterator[tuple[str, str]]:
        """Ids and names."""
        yield from ((stop.id, stop.name) for each in self.rounds for stop in each.plan.stops)
        yield from ((order.id, order.name) for order in self.left_out)

    def packed(self, packing: Packing, source: str) -> "Outcome":
        """A pharmacy's containers in `packing` replace any that it had."""
        owners = {epc: name for name, cargo in packing.cargo.items() for epc in cargo.epcs}
        if unknown := packing.cargo.keys() - dict(self.pharmacies()).keys():
            raise InputError(f"{source}: no order is for {min(unknown)}")

        def pack(stop: Stop) -> Stop:
            if cargo := packing.cargo.get(stop.id):
                return cargo.added_to(emptied(stop))
            if taken := [epc for epc in stop.deliver if epc in owners]:
                raise InputError(
                    f"{source}: the EPC {taken[0]}, for {owners[taken[0]]}, is already {stop.id}'s"
                )
            return stop

        rounds = [_with_stops(each, tuple(map(pack, each.plan.stops)), source) for each in self.rounds]
        return replace(self, rounds=tuple(rounds))

    def to_json(self) -> str:
        return json.dumps({"version": VERSION, **asdict(self)}, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str, source: object) -> "Outcome":
        try:
            stored = json.loads(text)
            if stored["version"] != VERSION:
                raise InputError(f"{source}: a later release wrote this: it has version {stored['version']}")
            rounds = (
                Round(**each | {"calls": {stop: Call(**call) for stop, call in each["calls"].items()}})
                for each in stored["rounds"]
            )
            left_out = (LeftOut(**order) for order in stored["left_out"])
            return cls(
                cost=stored["cost"], rounds=(*rounds,), left_out=(*left_out,), notes=(*stored["notes"],)
            )
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{source}: this is not a planning, or it is damaged") from None


def _with_stops(before: Round, stops: tuple[Stop, ...], source: str) -> Round:
    """An order may fill more containers than it said, while the van has room."""
    if stops == before.plan.stops:
        return before
    calls = {
        stop.id: replace(call := before.calls[stop.id], containers=max(call.containers, len(stop.deliver)))
        for stop in stops
    }
    load = fullest = sum(call.containers for call in calls.values())
    for stop in stops:
        load += stop.collect - calls[stop.id].containers
        fullest = max(fullest, load)
    if fullest > before.capacity:
        grown = next(stop for stop in stops if calls[stop.id] != before.calls[stop.id])
        raise InputError(
            f"{source}: {grown.id} has {len(grown.deliver)} containers,"
            f" not the {before.calls[grown.id].containers}"
            f" that it ordered, and {before.plan.van} has no room for them: plan again with this packing"
        )
    document = to_document(replace(before.plan, stops=stops))
    parse_plan(document, f"{source}: the plan of {before.plan.van}")  # It may have passed a limit.
    return replace(before, document=document.decode(), calls=calls)
