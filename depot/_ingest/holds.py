"""Which of a route's containers were held, and when. It is pure, and its times are the van's `t`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from vanagent._plan.model import Plan

# The move that each of these incidents is about.
WRONG_MOVES = {"wrong_load": "loaded", "wrong_unload": "unloaded"}


@dataclass
class _Incident:
    kind: str
    stop: str | None
    raised_t: float
    ended_t: float = inf
    is_withdrawn: bool = False


class Holds:
    """Give it the route's incidents, and its plan's revisions, each in order."""

    def __init__(self) -> None:
        self._revisions: list[tuple[float, Mapping[str, str]]] = []
        self._incidents: dict[str, dict[str, _Incident]] = {}  # By EPC, and then by id.

    def take_plan(self, t: float, plan: Plan) -> None:
        self._revisions.append((t, plan.holds))

    def take_incident(self, t: float, fields: Mapping[str, Any]) -> None:
        if "epc" in fields:
            own = self._incidents.setdefault(fields["epc"], {})
            incident = own.setdefault(fields["incident"], _Incident(fields["kind"], fields.get("stop"), t))
            incident.ended_t = inf if fields["status"] == "open" else t
            incident.is_withdrawn = fields["status"] == "withdrawn"

    def was_ever_held(self, epc: str) -> bool:
        return any(epc in holds for _, holds in self._revisions) or bool(self._excursions(epc))

    def reason(self, epc: str, from_t: float = inf, until_t: float | None = None) -> str | None:
        """The plan's words or "temperature", if it was held for all this span, or with none is now."""
        until_t = from_t if until_t is None else until_t
        # The first plan also speaks for what was loaded before it came.
        first = max((at for at, (t, _) in enumerate(self._revisions) if t <= from_t), default=0)
        in_force = [
            holds for at, (t, holds) in enumerate(self._revisions) if at == first or from_t < t <= until_t
        ]
        if in_force and all(epc in holds for holds in in_force):
            return in_force[-1][epc]
        is_spoilt = any(each.raised_t <= from_t and until_t <= each.ended_t for each in self._excursions(epc))
        return "temperature" if is_spoilt else None

    def was_faulted(
        self, epc: str, way: str, stops: Collection[str], from_t: float, until_t: float
    ) -> bool | None:
        """Whether the van holds this move to be wrong. None if it raised no incident of it in this span."""
        raised = [
            each
            for each in self._incidents.get(epc, {}).values()
            if WRONG_MOVES.get(each.kind) == way and each.stop in stops and from_t <= each.raised_t < until_t
        ]
        return not all(each.is_withdrawn for each in raised) if raised else None

    def _excursions(self, epc: str) -> list[_Incident]:
        own = self._incidents.get(epc, {}).values()
        return [each for each in own if each.kind == "temperature" and not each.is_withdrawn]
