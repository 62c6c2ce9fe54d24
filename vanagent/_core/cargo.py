"""Turns beliefs about tags into the route's record of what moved at each visit."""

from dataclasses import replace

from vanagent._core.books import Books
from vanagent._core.corrections import found_aboard, found_gone, presume_stops, rode_here
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import State, Stay
from vanagent._plan.model import Place

_CLEAR_S = 6  # After this much driving, what stands on the pavement is out of range.
_CARRIED_OFF_S = 8  # A shorter absence is a container lifted and put down.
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
        presence, books, plan = self._state.presence, self._books, self._books.plan
        before, closing = books.ledger.aboard, stay.visit.closing
        after = presence.verdict(
            driving_t=None if stay.moved_t is None else stay.moved_t + _CLEAR_S,
            settled=before - stay.out_t.keys() - stay.visit.returned,
            expected=before | (plan.stop_by_epc.keys() if plan else set()),
            rules=self._rules,
        )
        verified = can_read and (closing or presence.shut_rounds >= _ROUNDS_TO_VERIFY)
        unseen: set[str] = set()
        if self.so_far(stay).door_opened:
            unseen = self._presumed_gone(stay, after, places) if verified else unseen
            after -= unseen
            # A container thought to be astray elsewhere was aboard even if it is only heard on its way out.
            astray = books.ledger.astray.keys() & presence.tags.keys()
            heard = (after - before) | {
                e for e in astray if presence.tags[e].open_read_t > stay.visit.arrived_t
            }
            self.found([epc for epc in sorted(heard) if self.was_aboard(epc, stay, places)])
        elif books.ledger.started:
            after, verified = before, True
        else:
            self.found(sorted(after - before))
            self.forget(before - after)
        stay.visit.returned |= {
            e for e, t in stay.out_t.items() if e in after and self.has_returned(e, t, places)
        }
        visit = self.with_moves(stay.visit, books.ledger.aboard, after)
        visit.left_t, visit.unseen, visit.planless = stay.moved_t, unseen & before, plan is None
        # What went while nobody watched is told from a shadow only after more driving.
        visit.verified = verified and (visit.watched or closing or not after & presence.quiet())
        presence.adopt(after, sure=verified)
        if not visit.verified:
            self.lose_track()
        return visit

    def has_returned(self, epc: str, out_t: float, places: list[Place]) -> bool:
        """One that shows only behind shut doors was in a shadow, unless its stop would send it back."""
        plan, state = self._books.plan, self._state
        stop = plan.stop_by_epc.get(epc) if plan else None
        is_expected = stop is not None and stop.empties_on_spot and stop in places
        return (is_expected or state.presence.hold == "open") and state.clock.t - out_t >= _CARRIED_OFF_S

    def was_aboard(self, epc: str, stay: Stay, places: list[Place]) -> bool:
        """A container that seems to have come in at this visit rode here in a shadow."""
        route, ledger, plan = self._state.route, self._books.ledger, self._books.plan
        if epc in route.empties and not route.visits:  # It lay in one as the last route closed.
            return self._state.presence.tags[epc].open_read_t < stay.visit.arrived_t
        return plan is not None and rode_here(epc, stay.visit, places, route, ledger, plan, self._rules)

    def _presumed_gone(self, stay: Stay, aboard: set[str], places: list[Place]) -> set[str]:
        """A tag that cannot be heard is taken to have left where it should."""
        plan, ledger, presence = self._books.plan, self._books.ledger, self._state.presence
        # A contact can read shut while the driver still works, and seal in a container that then goes.
        left_t = stay.moved_t or self._state.clock.t
        silent = {epc for epc in presence.silent(surely=True) if presence.tags[epc].read_t < left_t - 1}
        quiet = aboard & (presence.quiet() | silent)
        if stay.visit.closing:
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
        if epcs:
            books.rejudge()

    def forget(self, epcs: set[str]) -> None:
        """These are not aboard, and no route has started that could say where they went."""
        self._state.route.carried -= epcs
        for visit in self._state.route.visits:
            visit.loaded -= epcs
        self._books.rejudge()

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

    def catch_up(self, *, at_depot: bool = False) -> None:
        """Books what moved unwatched. The moves of a visit in progress stay that visit's."""
        state, books, plan = self._state, self._books, self._books.plan
        quiet = state.presence.quiet()
        if state.stay is None:
            self.found(sorted(state.presence.inside - books.ledger.aboard))
        # What the van did not see leave may have left here, where anything may.
        excused = at_depot and (state.stay is None or not state.stay.visit.watched)
        if plan and state.power_gap and state.unchecked_t is not None:
            presume_stops(quiet, state.unchecked_t, state.route, books.ledger_with(), plan)
        ledger = books.ledger_with()
        found_gone(quiet & ledger.aboard, state.route, ledger, plan, self._rules, excused=excused)
        state.unchecked_t, state.power_gap = None, False
        for epc in quiet - books.ledger_with().aboard:
            state.presence.place(epc, inside=False)
