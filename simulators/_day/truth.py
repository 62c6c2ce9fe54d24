"""What truly happened, in the form of a trace's truth file.

It is told where the driver is and what is moved, so it infers nothing and shares no code with the core.
"""

from collections.abc import Collection
from typing import Any

from vanagent._plan.model import Plan, Stop


class Truth:
    def __init__(self) -> None:
        self.visits: list[dict[str, Any]] = []
        self.incidents: list[dict[str, Any]] = []
        self.mistakes: list[float] = []
        self.empties: set[str] = set()
        self.delivered: set[str] = set()
        self.visited: set[str] = set()
        self.left_at: dict[str, str | None] = {}
        self.unsure: set[str] = set()  # Moved while no reader could follow them.
        self._unaccounted: set[str] = set()  # Of those, the ones at this visit that nobody has vouched for.
        self._first_incident = 0

    def as_json(self) -> dict[str, Any]:
        truth = {"visits": self.visits, "incidents": self.incidents, "mistakes": self.mistakes}
        return {**truth, "unsure": sorted(self.unsure)} if self.unsure else truth

    def arrive(self, now_s: float, stops: list[str]) -> None:
        self.visits.append({"stops": stops, "arrived": now_s, "loaded": [], "unloaded": [], "clean": True})
        self._unaccounted = set()

    def move(self, epc: str, *, inward: bool) -> None:
        way, back = ("loaded", "unloaded") if inward else ("unloaded", "loaded")
        visit = self.visits[-1]
        if epc in visit[back]:
            visit[back].remove(epc)
        else:
            visit[way].append(epc)

    def lose_sight(self, epc: str) -> None:
        """No reader could follow this move, so no van could know what its lights should show."""
        self.unsure.add(epc)
        self._unaccounted.add(epc)
        self.excuse_lights()

    def vouch(self, epc: str) -> None:
        """The driver's word makes up for the move that was not seen."""
        self._unaccounted.discard(epc)
        if not self._unaccounted:
            self.visits[-1].pop("lights", None)

    def excuse_lights(self) -> None:
        self.visits[-1]["lights"] = False

    def mistake(self, now_s: float) -> None:
        self.mistakes.append(now_s)
        self.visits[-1]["clean"] = False

    def leave_depot(self, plan: Plan, aboard: set[str]) -> None:
        for epc in self.visits[-1]["loaded"]:
            self._resolve("missing_load", epc)
        for epc in self.visits[-1]["unloaded"]:
            self._resolve("wrong_load", epc)
        for epc in sorted(aboard - self.empties - plan.stop_by_epc.keys()):
            self._raise("wrong_load", plan.depot.id, epc)
        for epc, stop in plan.stop_by_epc.items():
            if epc not in aboard and stop.id not in self.visited and epc not in self.left_at:
                self._raise("missing_load", plan.depot.id, epc)

    def leave_stops(self, stops: list[Stop], held: Collection[str] = ()) -> None:
        """With no stops, the van was away from every place."""
        visit = self.visits[-1]
        own = {epc: stop for stop in stops for epc in stop.deliver if epc not in held}
        if not stops:
            self._raise("unplanned_stop", None, None)
        for epc in visit["loaded"]:
            if self.left_at.pop(epc, None):
                self._resolve("wrong_unload", epc)
        for epc in visit["unloaded"]:
            if epc in own:
                self.delivered.add(epc)
                self._resolve("missing_delivery", epc)
            else:
                self.left_at[epc] = stops[0].id if stops else None
                self._raise("wrong_unload", self.left_at[epc], epc)
        for epc in sorted(own.keys() - self.delivered):
            self._raise("missing_delivery", own[epc].id, epc)
        self.visited.update(stop.id for stop in stops)

    def close(self, plan: Plan) -> None:
        self.incidents += [
            {"kind": "skipped_stop", "stop": stop.id, "epc": None, "resolved": False}
            for stop in plan.stops
            if stop.id not in self.visited
        ]
        self.delivered, self.visited, self.left_at = set(), set(), {}
        self._first_incident = len(self.incidents)

    def _raise(self, kind: str, stop: str | None, epc: str | None) -> None:
        visit = self.visits[-1]
        visit["clean"] = False
        earlier = [(i["kind"], i["stop"], i["epc"]) for i in self.incidents[self._first_incident :]]
        if epc is None or (kind, stop, epc) not in earlier:
            visit.setdefault("incidents", []).append(len(self.incidents))
            self.incidents.append({"kind": kind, "stop": stop, "epc": epc, "resolved": False})

    def _resolve(self, kind: str, epc: str) -> None:
        for incident in self.incidents[self._first_incident :]:
            if (incident["kind"], incident["epc"]) == (kind, epc):
                incident["resolved"] = True
