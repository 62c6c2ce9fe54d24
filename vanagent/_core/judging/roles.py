"""What the plan makes likely of each container at the present visit. These are the cargo model's priors."""

from collections.abc import Callable
from dataclasses import replace

from vanagent._core.geo import covers
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.ledger import Ledger
from vanagent._core.judging.places import is_in_reach, stops_in_reach
from vanagent._core.judging.work import Work
from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.parameters import Role
from vanagent._plan.model import Plan

RoleOf = Callable[[str], Role]

_RATES = ("leave", "leave_unheard", "back", "enter", "enter_unheard", "retract", "appear")


def roles_at(visit: Visit | None, work: Work, facts: Facts, ledger: Ledger, rules: Rules) -> RoleOf:
    """With no `visit` the van is on the road."""
    plan = facts.plan_for(visit) if visit else facts.plan
    if visit is None or (visit.in_motion and not visit.gaps):
        planned = plan.stop_by_epc if plan else {}
        return lambda epc: p.RIDING if epc in planned or epc in ledger.carried else p.PASSING
    if plan is None:
        return lambda epc: p.FREE
    if plan.depot in work.places:
        return _at_depot(visit, plan, facts, ledger)
    return _away(visit, work, plan, ledger, rules)


def roles_in_gap(role_of: RoleOf, plan: Plan | None) -> RoleOf:
    """While the van was off it may have served any stop, or called at the depot."""

    def in_gap(epc: str) -> Role:
        role = role_of(epc)
        if plan is None or epc not in plan.stop_by_epc:
            entering = max(role.enter_unheard, p.EMPTY.enter_unheard)
            return replace(role, leave=max(role.leave, p.ROADSIDE.leave), enter_unheard=entering)
        return replace(role, leave=max(role.leave, p.NEARBY.leave), back=p.TO_DELIVER.back)

    return in_gap


def either(one: RoleOf, other: RoleOf) -> RoleOf:
    """For a van that may be at either of two places."""

    def role_of(epc: str) -> Role:
        a, b = one(epc), other(epc)
        rates = {name: max(getattr(a, name), getattr(b, name)) for name in _RATES}
        return Role(**rates, wrong=a.wrong if a.wrong == b.wrong else None, due=a.due and b.due)

    return role_of


def _at_depot(visit: Visit, plan: Plan, facts: Facts, ledger: Ledger) -> RoleOf:
    held = visit.held(plan)
    due = set(ledger.due_aboard(plan, held))
    is_over = ledger.started and not due
    later = [later.stop_by_epc for later in facts.later_plans]
    # A stop may lie within the depot's radius.
    here = {
        e for s in plan.stops if visit.point and covers(s, visit.point) for e in s.deliver
    } & ledger.aboard

    def role_of(epc: str) -> Role:
        if epc in ledger.astray:
            return p.LOST
        if epc in due:
            return p.TO_CARRY_ON if epc in here or (ledger.started and epc in ledger.aboard) else p.TO_LOAD
        if ledger.is_undelivered(plan, epc) and epc not in ledger.aboard and epc not in held:
            return p.FREE
        if is_over:
            is_next = epc not in ledger.aboard and any(epc in each for each in later)
            return p.FREE if is_next else p.TO_UNLOAD
        may_ride = epc in ledger.empties or (
            ledger.started and epc in plan.stop_by_epc and epc in ledger.aboard
        )
        return p.FREE if may_ride or any(epc in each for each in later) else p.UNWANTED

    return role_of


def _away(visit: Visit, work: Work, plan: Plan, ledger: Ledger, rules: Rules) -> RoleOf:
    held, here = visit.held(plan), {place.id for place in work.places}
    near = {stop.id for stop in stops_in_reach(visit, plan, rules)}
    is_blind = visit.point is None and not work.stops
    if visit.point is None and work.stops:
        near = here
    may_be_depot = is_blind and is_in_reach(plan.depot, visit, rules)
    next_id = next((s.id for s in plan.stops if s.id in near and s.id not in ledger.visited), None)
    at_roadside = not near and visit.door_open_s > 0

    def role_of(epc: str) -> Role:
        own = plan.stop_by_epc.get(epc)
        if ledger.astray.get(epc) in here | near:
            return p.TO_FETCH
        if epc in ledger.aboard and epc in ledger.empties:
            return p.FREE if may_be_depot and next_id is None else p.EMPTY
        if own is None:
            return p.ROADSIDE if at_roadside else p.TO_KEEP if epc in ledger.astray else p.EMPTY
        if epc in ledger.delivered:
            return p.EMPTY if own.id in here | near else p.TO_KEEP
        if epc not in held and (own.id in here or (is_blind and own.id == next_id)):
            return p.TO_EMPTY if own.empties_on_spot else p.TO_DELIVER
        if own.id in near:
            return p.NEARBY
        return p.ROADSIDE if at_roadside else p.TO_KEEP

    return role_of
