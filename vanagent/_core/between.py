"""What the reader learns between visits, when cargo should not move."""

from vanagent._core.books import Books
from vanagent._core.cargo import Cargo
from vanagent._core.route import Visit
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._core.watch import Watch


class BetweenVisits:
    def __init__(self, state: State, rules: Rules, books: Books, watch: Watch, cargo: Cargo) -> None:
        self._state, self._rules, self._books, self._watch, self._cargo = state, rules, books, watch, cargo

    def cargo_changed(self, epcs: list[str]) -> None:
        presence, route, ledger = self._state.presence, self._state.route, self._books.ledger
        found = {epc for epc in epcs if epc in presence.inside and epc not in ledger.aboard}
        gone = set(epcs) - presence.inside
        arrivals = self._watch.came_through_shut_door(found)
        if not ledger.started:
            self._cargo.found(sorted(found))
            self._cargo.forget(gone)
            return
        if self._state.power_gap and all(visit.verified for visit in route.visits):
            arrivals = found
        # No visit can be blamed for what came in unseen, so it rides as empties do.
        strangers = arrivals - (self._books.plan.stop_by_epc.keys() if self._books.plan else set())
        route.carried |= strangers
        route.empties |= strangers
        self._cargo.found(sorted(found - strangers))
        for epc in gone:  # It had no way out.
            presence.place(epc, inside=True)
            presence.tags[epc].quiet = True

    def each_second(self) -> bool:
        """Returns whether the route's record changed."""
        if self._cargo.can_catch_up():
            self._cargo.catch_up()
            return True
        return bool(self._state.doors.stuck) and self._lose_through_open_door()

    def _lose_through_open_door(self) -> bool:
        state, presence, t = self._state, self._state.presence, self._state.clock.t
        if presence.hold != "driving" or not self._books.ledger.started:
            return False
        since_t, until_t = presence.hold_t, t - self._rules.gone_after_s
        lost = {epc for epc in presence.silent(surely=True) if since_t < presence.tags[epc].read_t <= until_t}
        if lost:
            visit = Visit(state.route.next_visit(), t, t, state.clock.utc_s, state.motion.point)
            visit.unloaded, visit.in_motion, visit.verified = lost, True, True
            state.route.visits.append(visit)
            presence.adopt(presence.inside - lost, sure=True)
        return bool(lost)
