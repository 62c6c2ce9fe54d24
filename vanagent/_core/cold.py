"""The cold chain: logs the thermometers, and times each container's spell out of its range."""

from typing import Any

from drivers._observations import Temperature, Temperatures
from vanagent._core.books import Books
from vanagent._core.events import Recorder
from vanagent._core.rules import Rules
from vanagent._core.state import Kept, State

_LONGEST_GAP_S = 60  # Between two readings. Nothing is known of a longer one, so it does not count.
_RECOVERY_S = 120  # Goods do not recover in less, so a fridge that hovers at the limit is one spell.


def readings_now(state: State) -> list[dict[str, Any]]:
    """Each thermometer, and whether it is out of range for something aboard."""
    set_points_c = {each.name: each.set_c for each in state.temperatures}
    is_fresh = state.clock.t - state.temperatures_t <= _LONGEST_GAP_S
    ranges = {kept.range for kept in state.kept.values()}

    def row(name: str, celsius: float | None) -> dict[str, Any]:
        judged = [limits for limits in ranges if name in limits.thermometers(set_points_c)]
        is_out = celsius is not None and any(limits.excess_c(celsius) for limits in judged)
        return {"name": name, "celsius": None if celsius is None else round(celsius, 1), "out": is_out}

    return [row(each.name, each.celsius if is_fresh else None) for each in state.temperatures]


class ColdChain:
    def __init__(self, state: State, rules: Rules, books: Books, record: Recorder) -> None:
        self._state, self._rules, self._books, self._record = state, rules, books, record

    def observe(self, t: float, temperatures: Temperatures) -> None:
        state = self._state
        state.temperatures, state.temperatures_t = list(temperatures.readings), t
        self._follow_cargo()
        set_points_c = {reading.name: reading.set_c for reading in state.temperatures}
        must_log = False
        for epc, kept in state.kept.items():
            names = kept.range.thermometers(set_points_c)
            must_log |= self._judge(t, epc, kept, [each for each in state.temperatures if each.name in names])
        is_working = state.kept or self._books.ledger.started
        period_s = self._rules.temperature_every_s if is_working else self._rules.idle_every_s
        if must_log or state.temperatures_logged_t is None or t - state.temperatures_logged_t >= period_s:
            state.temperatures_logged_t = t // 1
            for each in state.temperatures:
                self._record("temperature", thermometer=each.name, celsius=each.celsius, set_c=each.set_c)

    def _follow_cargo(self) -> None:
        """A container keeps its range while its goods are aboard, even once no plan names it."""
        state, plan, route = self._state, self._books.plan, self._state.route
        aboard = state.presence.inside | route.vouched_aboard.keys()
        full = aboard - self._books.ledger.delivered - route.vouched
        planned = plan.stop_by_epc.keys() - plan.range_by_epc.keys() if plan else set()
        state.kept = {epc: kept for epc, kept in state.kept.items() if epc in full and epc not in planned}
        for epc, limits in plan.range_by_epc.items() if plan else ():
            if epc in full and (epc not in state.kept or state.kept[epc].range != limits):
                is_raised = any(each.kind == "temperature" and each.epc == epc for each in route.incidents)
                state.kept[epc] = Kept(limits, is_raised=is_raised)

    def _judge(self, t: float, epc: str, kept: Kept, readings: list[Temperature]) -> bool:
        """Returns whether it raised an incident."""
        known = [(each.celsius, each.name) for each in readings if each.celsius is not None]
        if not known:
            return False
        celsius, name = max(known, key=lambda reading: kept.range.excess_c(reading[0]))
        was_out, kept.is_out = kept.is_out, kept.range.excess_c(celsius) > 0
        gap_s, kept.read_t = t - kept.read_t, t
        if not kept.is_out:
            if t - kept.out_t >= _RECOVERY_S:
                kept.out_s = 0
            return False
        kept.out_t, kept.out_s = t, kept.out_s + (gap_s if was_out and gap_s <= _LONGEST_GAP_S else 0)
        if kept.is_raised or kept.out_s <= self._rules.out_of_range_s:
            return False
        kept.is_raised, plan = True, self._books.plan
        stop = plan.stop_by_epc.get(epc) if plan else None
        # It stays open. Cooling the goods again does not put them right: a pharmacist decides.
        self._books.open_incident(
            "temperature", "critical", stop=stop.id if stop else None, epc=epc,
            text=f"{name}: {celsius:.1f} °C ({kept.range})",
        )  # fmt: skip
        return True
