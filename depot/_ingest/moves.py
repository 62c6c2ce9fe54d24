"""Works out each container's moves from a route's visits and reports. It is pure."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from depot._ingest.holds import Holds
from vanagent._plan.model import Place, Plan

Meaning = Literal[
    "dispatched",  # Loaded at the depot, as planned.
    "unplanned",  # Loaded at the depot, though the plan does not list it, or holds it.
    "delivered",
    "misplaced",  # Left anywhere but at its stop or the depot; if it is held, anywhere but the depot.
    "recovered",  # Picked up again after that.
    "collected",  # An empty.
    "returned",  # Unloaded at the depot.
    "unknown",  # The office does not have the plan.
]


@dataclass(frozen=True)
class Visit:
    arrived_s: float
    until_s: float  # When it was left, or its verdict.
    fields: dict[str, Any]

    @property
    def span_t(self) -> tuple[float, float]:
        """From arriving to leaving, in the van's own time."""
        arrived_t = self.fields["arrived"]
        return arrived_t, arrived_t + self.until_s - self.arrived_s


@dataclass(frozen=True)
class Report:
    time_s: float
    t: float
    fields: dict[str, Any]


@dataclass(frozen=True)
class Move:
    epc: str
    time_s: float
    event: Literal["loaded", "unloaded", "emptied"]
    meaning: Meaning
    evidence: Literal["reader", "presumed", "driver"]
    visit: int | None
    stop: str | None
    stop_name: str | None
    lat: float | None
    lon: float | None
    planned: bool


def moves_of(
    revisions: Sequence[Plan],
    visits: Sequence[Visit],
    reports: Sequence[Report],
    holds: Holds,
    aboard: Collection[str],
) -> list[Move]:
    """Oldest first.

    `revisions` and `visits` are in order too. `aboard` is the cargo after the first visit.
    """
    route = _Route(revisions, visits, reports, holds)
    moves = [move for visit in visits for move in route.seen_at(visit)]
    for report in reports:
        moves += route.vouched_for(report, visits, moves)
    moves = [*route.loaded_unseen(visits, moves, aboard), *moves]
    return sorted(moves, key=lambda move: move.time_s)


class _Route:
    def __init__(
        self, revisions: Sequence[Plan], visits: Sequence[Visit], reports: Sequence[Report], holds: Holds
    ) -> None:
        # A container that a revision dropped may have been delivered before it.
        self._stops = {epc: stop for plan in revisions for epc, stop in plan.stop_by_epc.items()}
        self._places = {place.id: place for plan in revisions for place in (plan.depot, *plan.stops)}
        self._depot = revisions[-1].depot.id if revisions else None
        self._found_s = {r.fields.get("epc"): r.time_s for r in reports if r.fields["reason"] == "loaded"}
        self._holds, self._visits = holds, visits
        self._last: dict[str, Meaning] = {}
        self._delivered: set[str] = set()

    def seen_at(self, visit: Visit) -> Iterator[Move]:
        fields, here = visit.fields, visit.fields["stops"]
        for epc in fields["unloaded"]:
            meaning, stop = self._unloading(epc, visit)
            if meaning != "misplaced" or self._found_s.get(epc, -1) < visit.arrived_s:  # Else its tag died.
                yield self._move(
                    epc, visit.arrived_s, "unloaded", meaning, _evidence(epc, visit), visit, stop
                )
        for epc in fields["returned"]:
            own = self._stops.get(epc)
            is_due = epc not in self._delivered and not self._holds.reason(epc, *visit.span_t)
            if own and own.empties_on_spot and own.id in here and is_due:
                yield self._move(epc, visit.arrived_s, "emptied", "delivered", "reader", visit, own.id)
        for epc in fields["loaded"]:
            meaning, stop = self._loading(epc, visit)
            yield self._move(epc, visit.until_s, "loaded", meaning, _evidence(epc, visit), visit, stop)

    def vouched_for(self, report: Report, visits: Sequence[Visit], moves: Sequence[Move]) -> list[Move]:
        """What the driver's word adds to the reader's."""
        reason, named = report.fields["reason"], report.fields.get("epc")
        if reason == "loaded" and named in self._stops:
            if any(move.epc == named and move.event == "loaded" for move in moves):
                return []
            visit = _last_at(self._depot, report.time_s, visits)
            time_s = visit.until_s if visit else report.time_s
            return [self._move(named, time_s, "loaded", "dispatched", "driver", visit, self._depot)]
        if reason != "delivered":
            return []
        aboard = {move.epc for move in moves if move.meaning == "dispatched"}
        epcs = (
            [named]
            if named
            else [e for e, s in self._stops.items() if s.id == report.fields.get("stop") and e in aboard]
        )
        found = []
        for epc in epcs:
            if epc in self._stops and epc not in self._delivered:
                stop = self._stops[epc].id
                visit = _last_at(stop, report.time_s, visits)
                event = "emptied" if visit and epc in visit.fields["returned"] else "unloaded"
                time_s = visit.arrived_s if visit else report.time_s
                is_there = any(m.epc == epc and m.stop == stop and m.event != "loaded" for m in moves)
                if not self._holds.reason(epc, report.t, report.t):
                    found.append(self._move(epc, time_s, event, "delivered", "driver", visit, stop))
                elif named and not is_there:  # A word for the whole stop is for what was due there.
                    found.append(self._move(epc, time_s, event, "misplaced", "driver", visit, stop))
        return found

    def loaded_unseen(
        self, visits: Sequence[Visit], moves: Sequence[Move], aboard: Collection[str]
    ) -> Iterator[Move]:
        """A van may be loaded while it is switched off."""
        firsts = {move.epc: move for move in sorted(moves, key=lambda move: move.time_s, reverse=True)}
        for epc in self._stops if visits else ():
            first, visit = firsts.get(epc), visits[0]
            if epc in aboard if first is None else first.event != "loaded" and first.evidence != "driver":
                if self._depot in visit.fields["stops"] and (first is None or first.time_s >= visit.until_s):
                    yield self._move(
                        epc, visit.until_s, "loaded", "dispatched", "presumed", visit, self._depot
                    )
                else:
                    yield self._move(
                        epc, visit.arrived_s, "loaded", "dispatched", "presumed", None, self._depot
                    )

    def _unloading(self, epc: str, visit: Visit) -> tuple[Meaning, str | None]:
        own, here = self._stops.get(epc), visit.fields["stops"]
        if own is not None and own.id in here:
            return "misplaced" if self._broke_hold(epc, "unloaded", visit) else "delivered", own.id
        if self._depot in here:
            return "returned", self._depot
        return "misplaced" if self._depot else "unknown", next(iter(here), None)

    def _loading(self, epc: str, visit: Visit) -> tuple[Meaning, str | None]:
        here = visit.fields["stops"]
        if self._depot in here:
            is_due = epc in self._stops and not self._broke_hold(epc, "loaded", visit)
            return "dispatched" if is_due else "unplanned", self._depot
        is_recovered = self._last.get(epc) == "misplaced" or epc in self._stops.keys() - self._delivered
        return "recovered" if is_recovered else "collected" if self._depot else "unknown", next(
            iter(here), None
        )

    def _broke_hold(self, epc: str, way: str, visit: Visit) -> bool:
        """Whether a planned container was held when it moved this way at its own place."""
        if not self._holds.was_ever_held(epc):
            return False
        arrived_t, left_t = visit.span_t
        again = (v.span_t[0] for v in self._visits if epc in v.fields[way] and v.span_t[0] > arrived_t)
        # A hold may begin or end in mid-visit, and then only the van knows which came first.
        verdict = self._holds.was_faulted(epc, way, visit.fields["stops"], arrived_t, min(again, default=inf))
        return bool(self._holds.reason(epc, arrived_t, left_t)) if verdict is None else verdict

    def _move(
        self,
        epc: str,
        time_s: float,
        event: Any,
        meaning: Meaning,
        evidence: Any,
        visit: Visit | None,
        stop: str | None,
    ) -> Move:
        self._last[epc] = meaning
        if meaning == "delivered":
            self._delivered.add(epc)
        place: Place | None = self._places.get(stop or "")
        fields = visit.fields if visit else {}
        lat, lon = fields.get("lat", place and place.lat), fields.get("lon", place and place.lon)
        name = place.name if place else stop
        return Move(
            epc,
            time_s,
            event,
            meaning,
            evidence,
            fields.get("number"),
            stop,
            name,
            lat,
            lon,
            epc in self._stops,
        )


def _evidence(epc: str, visit: Visit) -> str:
    return "presumed" if epc in visit.fields["unseen"] else "reader"


def _last_at(place: str | None, time_s: float, visits: Sequence[Visit]) -> Visit | None:
    return next((v for v in reversed(visits) if place in v.fields["stops"] and v.arrived_s <= time_s), None)
