"""Whose visit it was: by position where that is clear, and by the cargo that moved where it is not."""

from dataclasses import dataclass, field

from vanagent._core.geo import Point, away_m, covers, distance_m, off_m
from vanagent._core.judging.facts import Visit
from vanagent._core.rules import Rules
from vanagent._plan.model import Place, Plan, Stop


@dataclass
class Progress:
    """How a route stands before a visit."""

    started: bool = False
    aboard: set[str] = field(default_factory=set)
    by_word: set[str] = field(default_factory=set)  # Aboard on the driver's word, whatever is heard.
    empties: set[str] = field(default_factory=set)
    collected_at: dict[str, set[str]] = field(default_factory=dict)
    delivered: set[str] = field(default_factory=set)
    astray: dict[str, str] = field(default_factory=dict)  # The stop where each was wrongly left, or "".
    visited: dict[str, int] = field(default_factory=dict)  # The link of each stop's latest visit.

    def is_undelivered(self, plan: Plan, epc: str) -> bool:
        return epc in plan.stop_by_epc and epc not in self.delivered

    def belongs(self, plan: Plan, epc: str, stops: list[Stop]) -> bool:
        """The container is for one of these stops, or is an empty from one."""
        own = plan.stop_by_epc.get(epc)
        return any(stop is own or stop.id in self.collected_at.get(epc, ()) for stop in stops)


def places_of(visit: Visit, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    """The first is the visit's main place. None at all means a halt away from every place."""
    if visit.presumed_stop in plan.stop_by_id:
        return [plan.stop_by_id[visit.presumed_stop]]
    named: list[Place] = [stop for stop in plan.stops if stop.id in visit.named]
    if visit.in_motion and not visit.gaps:
        return []
    if not visit.door_opened and visit.left_t is not None:
        return [plan.depot] if _is_in_depot(visit, plan, progress) else named
    if visit.point is None:
        found = _by_cargo(visit, plan, progress, rules)
    else:
        found = _by_position(visit, visit.point, plan, progress, rules)
    if not named:
        return found
    # The driver's word replaces a guess, and adds to what the cargo shows.
    worked = [place for place in found if isinstance(place, Stop) and work_done(place, visit, progress)]
    return [*worked, *(stop for stop in named if stop not in worked)]


def stops_in_reach(visit: Visit, plan: Plan, rules: Rules) -> list[Stop]:
    """The stops that the visit could be for, by its position alone."""
    point = visit.point
    if point is None:
        return [stop for stop in plan.stops if is_in_reach(stop, visit, rules)]
    return [stop for stop in plan.stops if off_m(stop, point) <= max(stop.radius_m, rules.near_m)]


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
    return visit.last_point is None or off_m(place, visit.last_point) <= visit.reach_m + slack_m


def _is_in_depot(visit: Visit, plan: Plan, progress: Progress) -> bool:
    return covers(plan.depot, visit.point) if visit.point else not progress.started


def work_done(stop: Stop, visit: Visit, progress: Progress) -> int:
    """How many of the visit's moves were this stop's work."""
    moves = visit.moves
    out = moves.unloaded | moves.returned if stop.empties_on_spot else moves.unloaded
    delivered = sum(epc in out and epc not in progress.delivered for epc in stop.deliver)
    return delivered + sum(progress.astray.get(epc) == stop.id for epc in moves.loaded)


def _by_position(visit: Visit, point: Point, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    moves, near = visit.moves, stops_in_reach(visit, plan, rules)
    covering = [stop for stop in near if covers(stop, point)]
    if covers(plan.depot, point):
        # Undelivered cargo comes off at the depot, so nearness alone makes no delivery here.
        served = [s for s in covering if s.id not in progress.visited and work_done(s, visit, progress)]
        if not served or not progress.started:
            return [plan.depot]
        if all(progress.belongs(plan, epc, served) for epc in moves.unloaded):
            return [*served]
        return [plan.depot, *served]
    served = [stop for stop in near if work_done(stop, visit, progress)]
    if covering and visit.left_t is not None:
        # At another stop's door, part of a delivery is a mistake. Until the van leaves, more may follow.
        served = [stop for stop in served if stop in covering or not _kept_back(stop, visit, plan, progress)]
    if any(not progress.is_undelivered(plan, epc) for epc in moves.loaded):
        # Empties name no stop, and a stop that only has some to give gets no visit but this.
        served += [s for s in covering if not s.deliver and s.id not in progress.visited and served]
    if not any(stop in served for stop in covering):
        waiting = [stop for stop in covering if stop.id not in progress.visited]
        # Carried to a shop that was shut, and back again.
        tried = [stop for stop in covering if not moves.returned.isdisjoint(stop.deliver)]
        likely = waiting if served else tried or waiting or covering
        served += [min(likely, key=lambda stop: off_m(stop, point))] if likely else []
    return sorted(served, key=lambda stop: not covers(stop, point))


def _kept_back(stop: Stop, visit: Visit, plan: Plan, progress: Progress) -> set[str]:
    """The containers due at a stop that stayed aboard."""
    gone = visit.moves.unloaded | (visit.moves.returned if stop.empties_on_spot else set())
    return (
        (progress.aboard | progress.by_word).intersection(stop.deliver)
        - progress.delivered
        - gone
        - visit.held(plan)
    )


def _by_cargo(visit: Visit, plan: Plan, progress: Progress, rules: Rules) -> list[Place]:
    moves, depot_in_reach = visit.moves, is_in_reach(plan.depot, visit, rules)
    if not progress.started and (depot_in_reach or not moves.unloaded):
        return [plan.depot]
    stops = stops_in_reach(visit, plan, rules)
    waiting = [stop for stop in stops if stop.id not in progress.visited]
    worked = [stop for stop in stops if work_done(stop, visit, progress)]
    # Empties come off, and forgotten containers go in, nowhere else.
    for_depot = sum(not progress.is_undelivered(plan, epc) for epc in moves.unloaded) + sum(
        progress.is_undelivered(plan, epc) and epc not in progress.astray for epc in moves.loaded
    )

    def likelihood(stop: Stop) -> tuple[int, bool]:
        left_aboard = len(_kept_back(stop, visit, plan, progress))
        is_next = waiting[:1] == [stop]
        return 2 * work_done(stop, visit, progress) - left_aboard + is_next, is_next

    best = max(worked, key=likelihood, default=None)
    most_work = work_done(best, visit, progress) if best else 0
    all_served = len(progress.visited) >= len(plan.stops)
    emptied = moves.unloaded and not any(
        progress.is_undelivered(plan, e) for e in progress.aboard - moves.unloaded
    )
    if depot_in_reach and (for_depot >= max(1, most_work) or ((all_served or emptied) and best is None)):
        return [plan.depot]
    if best is None and visit.in_motion:
        return []
    if best is None:
        tried = [stop for stop in stops if not moves.returned.isdisjoint(stop.deliver)]
        return [*(tried or (waiting if moves.loaded or moves.unloaded else []))[:1]]
    beside = [s for s in worked if s is not best and away_m(s, (best.lat, best.lon)) <= rules.near_m]
    return [best, *beside]
