"""Each route that a change may touch, as it stands now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, func, select

from depot._db.database import in_parts
from depot._db.tables import changes, plans, routes, vans
from depot._plans.store import parsed
from vanagent._core.geo import Point, away_m, covers
from vanagent._core.judging.ledger import LATE_S
from vanagent._core.rules import Rules
from vanagent._plan.calls import to_fetch, with_call
from vanagent._plan.model import Plan


@dataclass(frozen=True, kw_only=True)
class Underway:
    """A plan's latest revision, and how far its van has got with it."""

    plan: Plan
    number: int | None = None  # None for a spare van, whose plan is yet to be made.
    series: str = ""
    has_left: bool = False
    point: Point | None = None
    visited: tuple[str, ...] = ()
    # The stops still to come, with the depot's id where the van is to call there.
    ahead: tuple[str, ...] = ()
    fixed: int = 0  # How many of them it is at or driving to.
    unfetched: frozenset[str] = frozenset()
    aboard: int = 0
    cargo: frozenset[str] = frozenset()
    is_in_touch: bool = True
    is_broken: bool = False  # It was reported before, and still has orders that no van could take.

    @property
    def waiting(self) -> list[str]:
        """The stops that have had no visit."""
        return [stop for stop in self.ahead if stop != self.plan.depot.id and stop not in self.visited]

    @property
    def revisits(self) -> list[str]:
        return [stop for stop in self.ahead if stop in self.visited]


def underway(db: Connection, now_s: float) -> list[Underway]:
    """Those that leave within 12 hours of now, and are not over or cancelled."""
    latest = (
        select(func.max(plans.c.number))
        .where(plans.c.status == "published", plans.c.departure_s.between(now_s - LATE_S, now_s + LATE_S))
        .group_by(plans.c.series)
    )
    rows = db.execute(
        select(plans.c.number, plans.c.series, plans.c.document, vans.c.live, vans.c.online)
        .join(vans, vans.c.id == plans.c.van)
        .where(plans.c.number.in_(latest), plans.c.stops > 0, vans.c.key.is_not(None))
        .order_by(plans.c.van, plans.c.departure_s)
    ).all()
    same = (
        (plans.c.van == routes.c.van)
        & (plans.c.plan_id == routes.c.plan_id)
        & (plans.c.key == routes.c.plan_key)
    )
    driven = select(plans.c.series, routes).join(routes, same).order_by(routes.c.number)
    by_series = {
        route.series: route
        for part in in_parts([row.series for row in rows])
        for route in db.execute(driven.where(plans.c.series.in_(part)))
    }
    recent = select(changes.c.stranded).where(
        changes.c.at_s > now_s - 2 * LATE_S, changes.c.chosen.is_not(None)
    )
    stranded = {series for each in db.scalars(recent) for series in each}
    found = filter(None, (_underway(row, by_series.get(row.series)) for row in rows))
    return [
        replace(each, is_broken=True) if each.series in stranded else each
        for each in found
        if each.waiting or each.series not in stranded
    ]


def _underway(row: Any, route: Any | None) -> Underway | None:
    plan, live = parsed(row.document), row.live or {}
    common: dict[str, Any] = {"plan": plan, "number": row.number, "series": row.series}
    common["is_in_touch"] = bool(row.online)
    if route is not None and route.closed_s is not None and route.visited:
        return None
    position = live.get("position")
    point = (position["lat"], position["lon"]) if position else None
    visited = tuple(route.visited or ()) if route else ()
    is_current = route is not None and route.closed_s is None
    is_away = point is not None and not covers(plan.depot, point)
    cargo = set(live.get("inventory", {}).get("aboard", ()))
    # An empty van that is out has not left with this plan: it is on its way in, or on an errand.
    is_loaded = not cargo.isdisjoint(plan.stop_by_epc) or not plan.stop_by_epc or "inventory" not in live
    if not is_current or not (visited or (is_away and is_loaded)):
        return Underway(**common, ahead=tuple(stop.id for stop in plan.stops))

    assert route is not None
    stops = _stops_ahead(plan, visited, route.remaining or ())
    if not stops and not is_away:
        return None  # It is back, and its route is about to close.
    unfetched = to_fetch(plan, stops, visited, cargo)
    ahead = with_call(plan, stops, unfetched)
    # A van that is at a stop may have left for the next before a revision reaches it.
    first = plan.stop_by_id.get(ahead[0]) if ahead else None
    is_there = first and point and away_m(first, point) <= max(first.radius_m, Rules.near_m)
    due = sum(len(plan.stop_by_id[stop].deliver) for stop in stops if stop not in (*visited, *unfetched))
    return Underway(
        **common,
        has_left=True,
        point=point,
        visited=visited,
        ahead=tuple(ahead),
        fixed=min(len(ahead), 2 if is_there else 1),
        unfetched=frozenset(unfetched),
        aboard=max(len(cargo), due),
        cargo=frozenset(cargo),
    )


def _stops_ahead(plan: Plan, visited: Sequence[str], remaining: Sequence[str]) -> list[str]:
    """First visits go by the plan, since the van may not have this revision yet."""
    stops = [stop.id for stop in plan.stops if stop.id not in visited]
    for slot, stop in enumerate(stop for stop in remaining if stop in plan.stop_by_id):
        if stop in visited:
            stops.insert(slot, stop)
    return stops
