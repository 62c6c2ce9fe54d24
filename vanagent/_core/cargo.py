"""Turns beliefs about tags into the route's record of what moved at each visit."""

from dataclasses import replace

from vanagent._core.books import Books
from vanagent._core.corrections import found_aboard, found_gone
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import State, Stay
from vanagent._plan.model import Place

_CLEAR_S = 6  # After this much driving, what stands on the pavement is out of range.
_ROUNDS_TO_VERIFY = 4
_ROUNDS_TO_CHECK = 8


class Cargo:
    def __init__(self, state: State, rules: Rules, books: Books) -> None:
        self._state, self._rules, self._books = state, rules, books

    def so_far(self, stay: Stay) -> Visit:
        """The visit in progress, with the moves that are believed now."""
        return self.with_moves(stay.visit, self._books.ledger.aboard, self._state.presence.inside)

    def with_moves(self, visit: Visit, before: set[str], after: set[str]) -> Visit:
        return replace(
            visit,
            loaded=after - before,
            unloaded=before - after,
            returned=visit.returned & after & before,
            utc_s=self._state.clock.utc_s,
        )

    def settle(self, stay: Stay, places: list[Place], *, can_read: bool) -> Visit:
        """The visit that the van has driven away from, or the one that closes the route."""
        state, presence, plan = self._state, self._state.presence, self._books.plan
        before, closing = self._books.ledger.aboard, stay.visit.closing
        after = presence.verdict(
            driving_t=None if stay.moved_t is None else stay.moved_t + _CLEAR_S,
            settled=before - stay.out_t.keys() - stay.visit.returned,
            expected=before | (plan.stop_by_epc.keys() if plan else set()),
            rules=self._rules,
        )
        verified = can_read and (closing or presence.shut_rounds >= _ROUNDS_TO_VERIFY)
        unseen: set[str] = set()
        if self.so_far(stay).door_opened:
            unseen = self._presumed_gone(after & presence.quiet(), places, closing) if verified else unseen
            after -= unseen
            # An empty that lay in a shadow as the last route closed was never unloaded.
            rode_on = (after - before) & state.route.empties
            rode_on = {epc for epc in rode_on if presence.tags[epc].open_read_t < stay.visit.arrived_t}
            state.route.carried |= rode_on
            before = before | rode_on
        elif self._books.ledger.started:
            after, verified = before, True
        else:
            self.found(sorted(after - before))
            self.forget(before - after)
            before = after
        visit = self.with_moves(stay.visit, before, after)
        visit.left_t, visit.unseen, visit.planless = stay.moved_t, unseen & before, plan is None
        # What went while nobody watched is told from a shadow only after more driving.
        visit.verified = verified and (visit.watched or closing or not after & presence.quiet())
        presence.adopt(after, sure=verified)
        if not visit.verified:
            self.lose_track()
        return visit

    def _presumed_gone(self, quiet: set[str], places: list[Place], closing: bool) -> set[str]:
        """A tag that cannot be heard is taken to have left where it should."""
        plan, ledger = self._books.plan, self._books.ledger
        if closing:
            return quiet
        if plan is None:
            return set()
        if plan.depot in places:
            return set() if ledger.started else quiet - plan.stop_by_epc.keys()
        return {epc for epc in quiet if plan.stop_by_epc.get(epc) in places}

    def found(self, epcs: list[str]) -> None:
        """These are aboard, though no door let them in just now."""
        state, books = self._state, self._books
        for epc in epcs:
            found_aboard(epc, state.presence.tags[epc].open_read_t, state.route, books.ledger, books.plan)

    def forget(self, epcs: set[str]) -> None:
        """These are not aboard, and no route has started that could say where they went."""
        self._state.route.carried -= epcs
        for visit in self._state.route.visits:
            visit.loaded -= epcs

    def lose_track(self) -> None:
        self._state.unchecked_t = self._state.clock.t
        self._state.unchecked_rounds = self._state.presence.rounds

    def can_catch_up(self) -> bool:
        """Enough has been heard on the road since cargo moved unwatched."""
        state, presence = self._state, self._state.presence
        if state.unchecked_t is None or presence.hold != "driving":
            return False
        rounds = min(presence.shut_rounds, presence.rounds - state.unchecked_rounds)
        heard_s = state.clock.t - max(state.unchecked_t, state.reading_t, presence.hold_t)
        return rounds >= _ROUNDS_TO_CHECK and heard_s >= self._rules.verdict_after_s / 2

    def catch_up(self) -> None:
        """Books what moved unwatched. The moves of a visit in progress stay that visit's."""
        state, books = self._state, self._books
        gone = state.presence.quiet()
        if state.stay is None:
            self.found(sorted(state.presence.inside - books.ledger.aboard))
        gap_t = state.unchecked_t if state.power_gap else None
        found_gone(gone, state.route, books.ledger_with(), books.plan, gap_t)
        state.unchecked_t, state.power_gap = None, False
        for epc in gone - books.ledger_with().aboard:
            state.presence.place(epc, inside=False)
