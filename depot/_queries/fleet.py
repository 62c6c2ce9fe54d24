"""How each van stands now."""

import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import in_parts
from depot._db.tables import incidents, moves, plans, routes, vans
from depot._plans.store import parsed
from depot._queries.incidents import IN_INBOX
from vanagent._core.geo import Point
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.calls import to_fetch, with_call
from vanagent._plan.model import Plan

_QUIET_S = 120  # A van that is heard only by phone or by its logs counts as in touch for this long.


@dataclass
class VanNow:
    id: str
    is_enrolled: bool
    is_online: bool
    heard_s: float | None
    position: dict[str, Any] | None
    aboard: list[str] | None
    faults: list[str]
    has_fix: bool | None
    incidents: int
    route: Any | None = None
    plan: Plan | None = None
    done: int = 0
    presumed: int = 0  # Containers of this route that count as delivered, though the van did not see them go.
    etas: list[tuple[str, float]] = field(default_factory=list)  # The stops ahead, then the depot.


def fleet(db: Connection, only: str | None = None) -> list[VanNow]:
    rows = db.execute(
        select(vans).where(*([] if only is None else [vans.c.id == only])).order_by(vans.c.id)
    ).all()
    in_inbox = select(incidents.c.van, func.count()).where(IN_INBOX).group_by(incidents.c.van)
    counts = {van: count for van, count in db.execute(in_inbox)}  # noqa: C416
    with_plan = select(routes, plans.c.document).outerjoin(
        plans,
        (plans.c.van == routes.c.van)
        & (plans.c.plan_id == routes.c.plan_id)
        & (plans.c.key == routes.c.plan_key),
    )
    numbers = [row.live["route"]["number"] for row in rows if row.live and "route" in row.live]
    current = {
        r.van: r for part in in_parts(numbers) for r in db.execute(with_plan.where(routes.c.number.in_(part)))
    }
    unseen = select(moves.c.van).where(moves.c.meaning == "delivered", moves.c.evidence == "presumed")
    presumed = Counter(
        van for part in in_parts(numbers) for van in db.scalars(unseen.where(moves.c.route.in_(part)))
    )
    return [
        _van(row, current.get(row.id), counts.get(row.id, 0), presumed[row.id])
        for row in rows
        if row.key or row.live
    ]


def _van(row: Any, route: Any | None, incident_count: int, presumed: int) -> VanNow:
    live = row.live or {}
    health, position = live.get("health", {}), live.get("position")
    van = VanNow(
        id=row.id,
        is_enrolled=row.key is not None,
        is_online=bool(row.online) or (row.online is None and time.time() - (row.heard_s or 0) < _QUIET_S),
        heard_s=row.heard_s,
        position=position,
        aboard=live.get("inventory", {}).get("aboard"),
        faults=(row.faults or []) if row.online else health.get("faults", []),
        has_fix=health.get("fix"),
        incidents=incident_count,
        presumed=presumed,
        route=route if route and route.plan_id else None,
    )
    if route is not None and route.document is not None:
        plan = van.plan = parsed(route.document)
        visited = [stop for stop in route.visited or () if stop in plan.stop_by_id]
        van.done = len(set(visited))
        if route.closed_s is None:
            stops = [stop for stop in route.remaining or () if stop in plan.stop_by_id]
            unfetched = to_fetch(plan, stops, visited, set(van.aboard or ())) if visited else []
            ahead = tuple(with_call(plan, stops, unfetched))
            now_s = max(live["route"]["utc_s"], 0 if visited else plan.departure.timestamp())
            # Rounded, so that the answer can be kept from one look to the next.
            point = (round(position["lat"], 3), round(position["lon"], 3)) if position else None
            van.etas = _etas(
                route.document, ahead, [plan.depot.id, *visited][-1], point, -(-now_s // 30) * 30
            )
    return van


@lru_cache(maxsize=2048)
def _etas(
    document: bytes, ahead: tuple[str, ...], last: str, point: Point | None, now_s: float
) -> list[tuple[str, float]]:
    arrivals = _arrivals(document)
    times = arrivals.times(ahead, last, point, datetime.fromtimestamp(now_s, UTC))
    return [
        (place, eta.timestamp()) for place, eta in zip((*ahead, arrivals.plan.depot.id), times, strict=True)
    ]


@lru_cache(maxsize=1024)
def _arrivals(document: bytes) -> Arrivals:
    return Arrivals(parsed(document))
