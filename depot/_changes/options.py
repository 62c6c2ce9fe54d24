"""Puts a situation to the planner, and turns its choices into revisions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from depot._changes.state import Underway
from depot._changes.trouble import Situation, Wanted, free_id
from planner._disruption import Choice, Standing, choices
from planner._distance import distances_m
from planner._evaluator import Timing
from planner._problem import Order, Problem, Van
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.calls import CALL_S
from vanagent._plan.model import Plan, Stop
from vanagent._plan.routing import Router
from vanagent._plan.writing import to_document

# Of a large fleet, each order is offered to the vans that pass nearest. With many orders, to fewer.
_PAIRS, _FEWEST_VANS, _MOST_VANS = 60, 2, 12

Record = dict[str, Any]


@dataclass(frozen=True)
class _Van:
    underway: Underway
    stops: list[Stop]  # By their index in its problem.
    wanted: dict[int, Wanted]  # Likewise.
    standing: Standing
    midnight_s: float


def offer(situation: Situation, now: datetime) -> list[Record]:
    """As they are stored."""
    wanted, fleet = situation.wanted, situation.fleet
    by_urgency = sorted(range(len(wanted)), key=lambda at: _urgency(wanted[at].stop))
    counts = [min(max(_PAIRS // max(1, len(wanted)), _FEWEST_VANS), _MOST_VANS)] * len(wanted)
    shares = _shares(fleet, wanted, counts)
    for _ in range(2):
        vans = [
            _van(each, {number: wanted[number] for number in share}, situation.cancelled, now)
            for each, share in zip(fleet, shares, strict=True)
            if share or any(series == each.series for series, _ in situation.cancelled)
        ]
        found = choices([van.standing for van in vans], by_urgency)
        # The nearest vans may be full.
        counts = [2 * _MOST_VANS if at in found[0].left_out else count for at, count in enumerate(counts)]
        if shares == (shares := _shares(fleet, wanted, counts)):
            break
    return [_record(choice, vans, situation) for choice in found]


def _urgency(stop: Stop) -> tuple[bool, float]:
    return stop.priority != "high", stop.closes.timestamp() if stop.closes else math.inf


def _may_take(van: Underway, wanted: Wanted) -> bool:
    plan = van.plan
    if wanted.holder not in (None, plan.van):
        return False
    is_at_hand = not wanted.containers or wanted.depot in ("", plan.depot.id)
    fits = max(wanted.containers, wanted.stop.collect) <= (plan.capacity or math.inf)
    is_known = all(epc.startswith(plan.epc_prefix) for epc in wanted.stop.deliver)
    return is_at_hand and fits and is_known and set(wanted.stop.needs) <= set(plan.has)


def _shares(fleet: Sequence[Underway], wanted: Sequence[Wanted], counts: Sequence[int]) -> list[list[int]]:
    """For each van, the orders that it is offered. Spare vans, and two that have not left, get all."""
    shares: list[list[int]] = [[] for _ in fleet]
    if not wanted or not fleet:
        return shares
    courses = [[each.plan.depot, *(each.plan.stop_by_id[stop] for stop in each.waiting)] for each in fleet]
    points = [(place.lat, place.lon) for course in courses for place in course]
    apart_m = distances_m([(each.stop.lat, each.stop.lon) for each in wanted], points)
    nearest_m = np.minimum.reduceat(apart_m, np.cumsum([0, *map(len, courses[:-1])]), axis=1)
    for number, (order, count) in enumerate(zip(wanted, counts, strict=True)):
        # Of those as near, the one with least to do has most room.
        ranked = np.lexsort(([len(course) for course in courses], nearest_m[number])).tolist()
        able = [at for at in ranked if _may_take(fleet[at], order)]
        at_home = [at for at in able if not fleet[at].has_left and fleet[at].number][:2]
        for at in {*able[:count], *at_home, *(at for at in able if fleet[at].number is None)}:
            shares[at].append(number)
    return shares


def _van(van: Underway, share: dict[int, Wanted], cancelled: set[tuple[str, str]], now: datetime) -> _Van:
    plan, depot = van.plan, van.plan.depot.id
    stops = [plan.stop_by_id[stop] for stop in van.ahead if stop != depot]
    new = {number: len(stops) + at for at, number in enumerate(share)}
    for wanted in share.values():
        stops.append(
            replace(
                wanted.stop, id=free_id(wanted.stop.id, [depot, *plan.stop_by_id, *(s.id for s in stops)])
            )
        )
    wanted_at = {new[number]: wanted for number, wanted in share.items()}
    start = now if van.has_left else max(now, plan.departure)
    local = start.astimezone(plan.timezone)
    midnight_s = start.timestamp() - (
        local.hour * 3600 + local.minute * 60 + local.second + local.microsecond / 1e6
    )

    def time_s(moment: datetime | None, otherwise: float) -> float:
        return moment.timestamp() - midnight_s if moment else otherwise

    orders = [
        Order(
            id=stop.id,
            deliver=wanted_at[at].containers * (wanted_at[at].holder is None)
            if at in wanted_at
            else len(stop.deliver) * (stop.id not in van.visited),
            collect=stop.collect * (stop.id not in van.visited),
            service_s=stop.service_s,
            service_rush_s=stop.service_rush_s,
            opens_s=time_s(stop.opens, 0),
            closes_s=time_s(stop.closes, math.inf),
            late_cost=1,
        )
        for at, stop in enumerate(stops)
    ]
    orders.append(Order(id=depot, service_s=CALL_S, service_rush_s=CALL_S))
    orders.append(Order(id=depot, closes_s=time_s(plan.back_by, math.inf), late_cost=1))

    # The van's own model, so that the office and the phone give the same times.
    whole = replace(plan, stops=(*plan.stops, *stops[len(stops) - len(share) :]))
    last = next((stop for stop in reversed(van.visited) if stop in plan.stop_by_id), depot)
    travel_s = Router(whole).matrices_s([last, *(order.id for order in orders)])
    index = {order.id: at for at, order in enumerate(orders[:-1])}
    dropped = frozenset(index[stop] for series, stop in cancelled if series == van.series)
    if van.point is not None:
        arrivals, is_bound = Arrivals(whole), van.fixed and index[van.ahead[0]] not in dropped
        for at in [index[van.ahead[0]]] if is_bound else range(len(orders)):
            travel_s[:, 0, 1 + at] = arrivals.first_leg_s(last, orders[at].id, van.point, start)
    problem = Problem(
        depots=(last,),
        orders=tuple(orders),
        vans=(Van(start_s=time_s(start, 0), is_open=True),),
        travel_s=travel_s,
        rush_periods=plan.travel.rush_periods,
        service_rush_periods=plan.travel.service_rush_periods,
    )
    standing = Standing(
        problem=problem,
        ahead=tuple(index[stop] for stop in van.ahead),
        fixed=van.fixed,
        cancelled=dropped,
        new=new,
        call=len(stops),
        home=len(stops) + 1,
        has_left=van.has_left,
        aboard=van.aboard,
        at_depot=frozenset(index[stop] for stop in van.unfetched),
        capacity=plan.capacity or math.inf,
    )
    return _Van(van, stops, wanted_at, standing, midnight_s)


def _record(choice: Choice, vans: Sequence[_Van], situation: Situation) -> Record:
    unserved = [situation.wanted[at] for at in choice.left_out]
    return {
        "added_travel_s": round(choice.added.travel_s),
        "added_late_s": round(choice.added.late_s),
        "changes": choice.added.changes,
        "vans": [
            *(_changed(vans[at], stops, choice.timings[at]) for at, stops in choice.routes.items()),
            *(_broken(van, unserved) for van in situation.broken),
        ],
        "unserved": [{"id": each.stop.id, "name": each.stop.name} for each in unserved],
        "notes": situation.notes,
    }


def _broken(van: Underway, unserved: Sequence[Wanted]) -> Record:
    """It keeps the orders that no other van takes, so that they can be offered again, or end as incidents."""
    kept = [stop for stop in van.waiting if any(each.origin == (van.series, stop) for each in unserved)]
    plan = replace(van.plan, stops=(*_done(van), *(van.plan.stop_by_id[stop] for stop in kept)))
    dropped = _names(van, [stop for stop in van.waiting if stop not in kept])
    return _revision(van, plan, ()) | {"is_broken": True, "dropped": dropped}


def _changed(van: _Van, order: Sequence[int], timing: Timing) -> Record:
    underway, standing = van.underway, van.standing
    # A van that leaves without a new container is then told to go back for it.
    is_due = False
    stops = []
    for at in order:
        is_due |= at == standing.call
        if at != standing.call and van.stops[at].id not in underway.visited:
            is_new_load = not underway.has_left and at in van.wanted and bool(van.wanted[at].containers)
            stops.append(replace(van.stops[at], via_depot=is_due or is_new_load))
            is_due = False
    calls = [
        {
            "stop": standing.problem.orders[at].id,
            "name": van.stops[at].name if at < standing.call else underway.plan.depot.name,
            "kind": "new"
            if at in van.wanted
            else "call"
            if at == standing.call
            else "back"
            if at == standing.home
            else "stop",
            "time_s": round(van.midnight_s + call.starts_s),
            "late_s": round(call.late_s),
        }
        | (
            {"order": van.wanted[at].stop.id, "containers": van.wanted[at].containers}
            if at in van.wanted
            else {}
        )
        | ({"untagged": van.wanted[at].containers - len(van.stops[at].deliver)} if at in van.wanted else {})
        for at, call in zip((*order, standing.home), timing.calls, strict=True)
    ]
    revised = replace(underway.plan, stops=(*_done(underway), *stops))
    return _revision(underway, revised, calls) | {
        "dropped": _names(underway, [van.stops[at].id for at in sorted(standing.cancelled)])
    }


def _done(van: Underway) -> tuple[Stop, ...]:
    return tuple(replace(stop, via_depot=False) for stop in van.plan.stops if stop.id in van.visited)


def _names(van: Underway, stops: Sequence[str]) -> list[Record]:
    return [{"stop": stop, "name": van.plan.stop_by_id[stop].name} for stop in stops]


def _revision(van: Underway, plan: Plan, calls: Sequence[Record]) -> Record:
    return {
        "van": plan.van,
        "revises": van.number,
        "has_left": van.has_left,
        "is_in_touch": van.is_in_touch,
        "is_broken": False,
        "ahead": list(calls),
        "visited": list(van.visited),
        "document": to_document(plan).decode(),
    }
