"""A route as it was driven, beside its plan."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, select

from depot._db.database import storable
from depot._db.tables import incidents, moves, plans, routes
from depot._ingest.moves import Visit
from depot._ingest.routes import Story, events_of, read_story
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.model import Place, Plan

_MOST_POINTS = 3000


@dataclass(frozen=True)
class Call:
    """One row of the route's table: a visit, or a planned stop that had none."""

    places: list[Place]
    planned: datetime | None
    visit: Visit | None = None
    expected: int = 0
    handed: int = 0  # Of those expected, how many were loaded at the depot or delivered at the stop.
    collected: int = 0
    wrong: int = 0  # Containers that came in or went out here and should not have.
    held: int = 0  # The place's containers that were not due, because they were held.
    presumed: int = 0  # Moves of any kind that the van did not see.
    vouched: int = 0  # Moves that rest on the driver's word.

    @property
    def stood_s(self) -> float | None:
        return (
            self.visit.until_s - self.visit.arrived_s if self.visit and "left" in self.visit.fields else None
        )


@dataclass(frozen=True)
class Driven:
    route: Any
    story: Story
    plan_number: int | None
    calls: list[Call]
    moves: Sequence[Any]
    incidents: Sequence[Any]
    track: list[tuple[float, float]]
    distance_m: float


def list_routes(db: Connection, van: str | None, before_s: float | None, most: int) -> Sequence[Any]:
    """Newest first. A van that only stood has nothing to show."""
    conditions = [routes.c.began_s < (before_s or 1e12), *([routes.c.van == storable(van)] if van else [])]
    return db.execute(select(routes).where(*conditions).order_by(routes.c.began_s.desc()).limit(most)).all()


def driven(db: Connection, number: int) -> Driven | None:
    route = db.execute(select(routes).where(routes.c.number == number)).first()
    if route is None:
        return None
    story = read_story(db, route.van, number)
    moved = db.execute(select(moves).where(moves.c.route == number).order_by(moves.c.position)).all()
    positions = [fields for _, fields in events_of(db, number, ["position"])]
    track = [(fields["lat"], fields["lon"]) for fields in positions]
    same_plan = select(plans.c.number).where(
        plans.c.van == route.van, plans.c.key == route.plan_key, plans.c.status != "draft"
    )
    return Driven(
        route=route,
        story=story,
        plan_number=db.scalar(same_plan),
        calls=_calls(story, moved),
        moves=moved,
        incidents=db.execute(
            select(incidents).where(incidents.c.route == number).order_by(incidents.c.number)
        ).all(),
        track=track[:: len(track) // _MOST_POINTS + 1] + track[-1:],
        distance_m=max(0, positions[-1]["odometer_m"] - positions[0]["odometer_m"]) if positions else 0,
    )


def planned_times(plan: Plan) -> dict[str, datetime]:
    """When each stop is reached, and the depot again."""
    ids = [stop.id for stop in plan.stops]
    times = Arrivals(plan).times(ids, plan.depot.id, None, plan.departure)
    return dict(zip([*ids, plan.depot.id], times, strict=True))


def _calls(story: Story, moved: Sequence[Any]) -> list[Call]:
    plan = story.plan
    known = {place.id: place for each in story.revisions for place in (each.depot, *each.stops)}
    due = planned_times(story.revisions[0]) if plan else {}
    calls, done = [], {"dispatched": set[str](), "delivered": set[str]()}
    for index, visit in enumerate(story.visits):
        places = [
            known.get(stop) or Place(id=stop, name=stop, lat=0, lon=0, radius_m=0)
            for stop in visit.fields["stops"]
        ]
        here = [move for move in moved if move.visit == visit.fields["number"]]
        at_depot = plan is not None and plan.depot.id in visit.fields["stops"]
        meaning = "dispatched" if at_depot else "delivered"
        handed = {move.epc for move in here if move.meaning == meaning}
        if plan is not None and at_depot:
            is_start, is_end = index == 0 or not done["dispatched"], "left" not in visit.fields
            expected = plan.stop_by_epc.keys() - done[meaning] if is_start or handed else set()
            planned = plan.departure if is_start else due[plan.depot.id] if is_end else None
        else:
            expected = {epc for place in places for epc in getattr(place, "deliver", ())} - done[meaning]
            planned = due.pop(places[0].id, None) if places else None
        held = {epc for epc in expected - handed if story.holds.reason(epc, visit.span_t[1])}
        done[meaning] |= handed
        collected = sum(move.meaning in ("collected", "recovered", "returned") for move in here)
        wrong = sum(move.meaning in ("misplaced", "unplanned") for move in here)
        evidence = Counter(move.evidence for move in here)
        calls.append(
            Call(
                places,
                planned,
                visit,
                len((expected - held) | handed),
                len(handed),
                collected,
                wrong,
                held=len(held),
                presumed=evidence["presumed"],
                vouched=evidence["driver"],
            )
        )
    visited = {stop for visit in story.visits for stop in visit.fields["stops"]}
    waiting = [stop for stop in plan.stops if stop.id not in visited] if plan else []
    for stop in waiting:
        held = {epc for epc in stop.deliver if story.holds.reason(epc)}
        calls.append(Call([stop], due.get(stop.id), expected=len(stop.deliver) - len(held), held=len(held)))
    return calls
