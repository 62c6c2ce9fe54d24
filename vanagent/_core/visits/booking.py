"""Turns each tag's path into the moves of each visit."""

from bisect import bisect_right
from collections.abc import Sequence

from vanagent._core.judging.facts import Facts, Moves, Visit
from vanagent._core.rules import Rules
from vanagent._core.sensing.cargo import Cargo
from vanagent._core.sensing.tags import NEVER_T


def book(visits: Sequence[Visit], cargo: Cargo, facts: Facts, rules: Rules) -> tuple[set[str], list[Moves]]:
    """What was aboard before the first of these visits, and the moves of each."""
    carried: set[str] = set()
    moves = [Moves() for _ in visits]
    owners = [index for index, visit in enumerate(visits) if visit.presumed_stop is None]
    links = [visits[index].link for index in owners]
    gaps = {gap.link for visit in visits for gap in visit.gaps}
    claims = {
        (visit.link, epc): index
        for index, visit in enumerate(visits)
        if visit.presumed_stop and (plan := facts.plan_for(visit)) and visit.presumed_stop in plan.stop_by_id
        for epc in plan.stop_by_id[visit.presumed_stop].deliver
    }
    for epc, path in cargo.paths():
        heard_t = cargo.heard_t(epc)
        for count, (link, seen) in enumerate(path):
            if not (place := bisect_right(links, link)):
                carried ^= {epc}
                continue
            goes_out = bool(count % 2)
            index = claims.get((link, epc), owners[place - 1]) if goes_out else owners[place - 1]
            if goes_out:
                unheard = heard_t < visits[index].arrived_t - 1.5 * rules.slow_round_s
                _go_out(moves[index], epc, seen=seen, unheard=unheard)
            else:
                _come_in(moves[index], epc, seen=heard_t > NEVER_T and link not in gaps)
            if link in gaps:
                moves[index].in_gap.add(epc)
    for visit, its in zip(visits, moves, strict=True):
        if visit.closing:  # What came in is loaded for the next route.
            its.loaded, its.unseen = set(), its.unseen - its.loaded
    return carried, moves


def _go_out(moves: Moves, epc: str, *, seen: bool, unheard: bool) -> None:
    moves.returned.discard(epc)
    moves.unseen.discard(epc)
    if epc in moves.loaded:
        moves.loaded.remove(epc)
        return
    moves.unloaded.add(epc)
    if not seen:
        moves.unseen.add(epc)
    if unheard:
        moves.unheard.add(epc)


def _come_in(moves: Moves, epc: str, *, seen: bool) -> None:
    if epc in moves.unloaded:
        for listed in (moves.unloaded, moves.unseen, moves.unheard):
            listed.discard(epc)
        moves.returned.add(epc)
        return
    moves.loaded.add(epc)
    if not seen:
        moves.unseen.add(epc)
