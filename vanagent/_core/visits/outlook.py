"""What is to be done at the present visit, and so what the cargo model should expect."""

from dataclasses import replace

from vanagent._core.judging import roles
from vanagent._core.judging.facts import Facts, Visit
from vanagent._core.judging.judge import Judge
from vanagent._core.judging.work import MOST_CANDIDATES, Work, assess
from vanagent._core.rules import Rules
from vanagent._core.sensing.cargo import Cargo
from vanagent._core.visits.blind import Blind


class Outlook:
    """It follows from the facts, and so is not stored. `work` is empty for a mere halt."""

    def __init__(self, cargo: Cargo, facts: Facts, judge: Judge, blind: Blind, rules: Rules) -> None:
        self._cargo, self._facts, self._judge, self._blind, self._rules = cargo, facts, judge, blind, rules
        self.update()

    def update(self) -> None:
        facts, ledger, rules = self._facts, self._judge.ledger, self._rules
        visit, pause = facts.visits.present, facts.visits.pause
        work = assess(visit, facts, ledger, rules) if visit else Work()
        role_of = roles.roles_at(facts.visits.standing, work, facts, ledger, rules)
        if visit is not None and pause is not None:
            halves = self._blind.halves(visit, pause)
            work = halves.work if halves.are_two else work
            if visit.left_t is None and not pause.has_fix:
                there = roles.roles_at(halves.second, halves.work, facts, halves.between, rules)
                role_of = there if halves.are_two else roles.either(role_of, there)
                moves = halves.second.moves
                if work.done and halves.work.candidates and not (moves.loaded or moves.unloaded):
                    # The green was for the last door that opened. This one may be at the next stop.
                    work = replace(work, candidates=(*work.stops, *halves.work.candidates)[:MOST_CANDIDATES])
        self.work = work if visit and visit.phase != "halted" else Work()
        self._expect(role_of)

    def expect_gap(self, visit: Visit) -> None:
        """Sets the roles for a time in which the van was off, at this visit or after it."""
        facts, ledger = self._facts, self._judge.ledger
        role_of = self._role_of
        if visit is not facts.visits.present:
            role_of = roles.roles_at(visit, Work(), facts, ledger, self._rules)
        self._expect(roles.roles_in_gap(role_of, facts.plan))

    def _expect(self, role_of: roles.RoleOf) -> None:
        self._role_of, plan = role_of, self._facts.plan
        self._cargo.expect(role_of, plan.stop_by_epc if plan else ())
