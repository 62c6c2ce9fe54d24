"""Whose visit it was: by position where that is clear, and by the cargo that moved where it is not."""

from dataclasses import dataclass, field
from functools import partial

from vanagent._core.geo import Point, away_m, covers, distance_m
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan, Stop


@dataclass
class Progress:
    """How a route stands before a visit."""

    started: bool = False
    aboard: set[str] = field(default_factory=set)
    empties: set[str] = field(default_factory=set)
    collected_at: dict[str, set[str]] = field(default_factory=dict)
    delivered: set[str] = field(default_factory=set)
    astray: dict[str, str] = field(default_factory=dict)  # The stop where each was wrongly left, or "".
    visited: dict[str, int] = field(default_factory=dict)  # The number of each stop's latest visit.

    def is_undelivered(self, plan: Plan, epc: str) -> bool:
        return epc in plan.stop_by_epc and epc not in self.delivered

    def belongs(self, plan: Plan, epc: str, stops: list[Stop]) -> bool:
        """The container may be left here: it is for one of these stops, or an empty from one."""
        own = plan.stop_by_epc.get(epc)
        return any(stop is own or stop.id in self.collected_at.get(epc, ()) for stop in stops)


def places_of(visit: Visit, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    """The first is the visit's main place. None at all means a halt away from every place."""
    if visit.presumed_stop in plan.stop_by_id:
        return [plan.stop_by_id[visit.presumed_stop]]
    if visit.in_motion:
        return []
    if not visit.door_opened and visit.left_t is not None:
        return [plan.depot] if _is_in_depot(visit, plan, progress) else []
    if visit.point is None:
        return _by_cargo(visit, plan, progress, rules)
    return _by_position(visit, visit.point, plan, progress, rules)


def is_break(visit: Visit, plan: Plan, rules: Rules) -> bool:
    stood_s = (visit.left_t or visit.arrived_t) - visit.arrived_t
    for rest in plan.breaks:
        early_s = max(0, rest.start.timestamp() - (visit.utc_s - stood_s)) if rest.start else 0
        late_s = max(0, visit.utc_s - rest.end.timestamp()) if rest.end else 0
        in_time = early_s + late_s <= stood_s and max(early_s, late_s) <= rules.long_halt_s
        anywhere = rest.lat is None or rest.lon is None
        in_place = anywhere or (
            visit.point is not None
            and distance_m((rest.lat or 0, rest.lon or 0), visit.point) <= rest.radius_m
        )
        if in_time and in_place:
            return True
    return False


def is_in_reach(place: Place, visit: Visit, rules: Rules) -> bool:
    """A van with no fix could be at this place."""
    slack_m = max(place.radius_m, rules.near_m)
    return visit.last_point is None or away_m(place, visit.last_point) <= visit.reach_m + slack_m


def _is_in_depot(visit: Visit, plan: Plan, progress: Progress) -> bool:
    return covers(plan.depot, visit.point) if visit.point else not progress.started


def _work_done(stop: Stop, visit: Visit, progress: Progress) -> int:
    """How many of the visit's moves were this stop's work."""
    out = visit.unloaded | visit.returned if stop.empties_on_spot else visit.unloaded
    delivered = sum(epc in out and epc not in progress.delivered for epc in stop.deliver)
    return delivered + sum(progress.astray.get(epc) == stop.id for epc in visit.loaded)


def _by_position(visit: Visit, point: Point, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    near = [stop for stop in plan.stops if away_m(stop, point) <= max(stop.radius_m, rules.near_m)]
    covering = [stop for stop in near if covers(stop, point)]
    if covers(plan.depot, point):
        # Undelivered cargo comes off at the depot, so nearness alone makes no delivery here.
        served = [s for s in covering if s.id not in progress.visited and _work_done(s, visit, progress)]
        if not served or not progress.started:
            return [plan.depot]
        if all(progress.belongs(plan, epc, served) for epc in visit.unloaded):
            return [*served]
        return [plan.depot, *served]
    served = [stop for stop in near if _work_done(stop, visit, progress)]
    if any(not progress.is_undelivered(plan, epc) for epc in visit.loaded):
        # Empties name no stop, and a stop that only has some to give gets no visit but this.
        served += [s for s in covering if not s.deliver and s.id not in progress.visited and served]
    if not any(stop in served for stop in covering):
        waiting = [stop for stop in covering if stop.id not in progress.visited]
        # Carried to a shop that was shut, and back again.
        tried = [stop for stop in covering or near if not visit.returned.isdisjoint(stop.deliver)]
        likely = waiting if served else tried or waiting or covering
        served += [min(likely, key=lambda stop: away_m(stop, point))] if likely else []
    return sorted(served, key=lambda stop: not covers(stop, point))


def _by_cargo(visit: Visit, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    in_reach = partial(is_in_reach, visit=visit, rules=rules)
    if not progress.started and (in_reach(plan.depot) or not visit.unloaded):
        return [plan.depot]
    stops = [stop for stop in plan.stops if in_reach(stop)]
    waiting = [stop for stop in stops if stop.id not in progress.visited]
    worked = [stop for stop in stops if _work_done(stop, visit, progress)]
    # Empties come off, and forgotten containers go in, nowhere else.
    for_depot = sum(not progress.is_undelivered(plan, epc) for epc in visit.unloaded) + sum(
        progress.is_undelivered(plan, epc) and epc not in progress.astray for epc in visit.loaded
    )

    def likelihood(stop: Stop) -> tuple[int, bool]:
        left_aboard = sum(epc in progress.aboard and epc not in visit.unloaded for epc in stop.deliver)
        is_next = waiting[:1] == [stop]
        return 2 * _work_done(stop, visit, progress) - left_aboard + is_next, is_next

    best = max(worked, key=likelihood, default=None)
    most_work = _work_done(best, visit, progress) if best else 0
    all_served = len(progress.visited) >= len(plan.stops)
    emptied = visit.unloaded and not any(
        progress.is_undelivered(plan, e) for e in progress.aboard - visit.unloaded
    )
    if in_reach(plan.depot) and (
        for_depot >= max(1, most_work) or ((all_served or emptied) and best is None)
    ):
        return [plan.depot]
    if best is None:
        tried = [stop for stop in stops if not visit.returned.isdisjoint(stop.deliver)]
        return [*(tried or (waiting if visit.loaded or visit.unloaded else []))[:1]]
    beside = [s for s in worked if s is not best and away_m(s, (best.lat, best.lon)) <= rules.near_m]
    return [best, *beside]
