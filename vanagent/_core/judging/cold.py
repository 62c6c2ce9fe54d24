"""The cold chain: logs the thermometers, times each container's excursion, and holds what has spoilt."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from drivers._observations import Temperature, Temperatures
from vanagent._core.events import Recorder
from vanagent._core.judging.facts import Facts
from vanagent._core.judging.incidents import Incidents
from vanagent._core.judging.ledger import Finding, Ledger
from vanagent._core.rules import Rules
from vanagent._core.sensing.clock import Clock
from vanagent._plan.ranges import Range

_LONGEST_GAP_S = 60  # Between two readings. Nothing is known of a longer one, so it does not count.
_RECOVERY_S = 120  # Goods do not recover in less, so a fridge that hovers at the limit is one excursion.


@dataclass
class Exposure:
    """How a container aboard, whose goods have a temperature range, is faring."""

    range: Range
    read_t: float = 0.0
    is_out: bool = False
    out_t: float = 0.0  # When it was last out of range.
    out_s: float = 0.0  # How long it has been, in this excursion.


@dataclass
class TemperatureHold:
    since_utc_s: float
    route: int
    reading: str = ""
    incident: str | None = None


@dataclass
class ColdState:
    exposures: dict[str, Exposure] = field(default_factory=dict)
    holds: dict[str, TemperatureHold] = field(default_factory=dict)
    readings: list[Temperature] = field(default_factory=list)
    read_t: float = 0.0
    logged_t: float | None = None


class ColdChain:
    def __init__(
        self,
        state: ColdState,
        clock: Clock,
        facts: Facts,
        incidents: Incidents,
        rules: Rules,
        record: Recorder,
    ) -> None:
        self._state, self._clock, self._facts = state, clock, facts
        self._incidents, self._rules, self._record = incidents, rules, record

    @property
    def spoilt(self) -> set[str]:
        return set(self._state.holds)

    def readings_now(self) -> list[dict[str, Any]]:
        """Each thermometer, and whether it is out of range for something aboard."""
        state = self._state
        set_points_c = {each.name: each.set_c for each in state.readings}
        is_fresh = self._clock.t - state.read_t <= _LONGEST_GAP_S
        ranges = {exposure.range for exposure in state.exposures.values()}

        def row(name: str, celsius: float | None) -> dict[str, Any]:
            judged = [limits for limits in ranges if name in limits.thermometers(set_points_c)]
            is_out = celsius is not None and any(limits.excess_c(celsius) for limits in judged)
            return {"name": name, "celsius": None if celsius is None else round(celsius, 1), "out": is_out}

        return [row(each.name, each.celsius if is_fresh else None) for each in state.readings]

    def restart(self) -> None:
        self._state.readings = []

    def observe(self, temperatures: Temperatures, aboard: Collection[str], ledger: Ledger) -> None:
        state, t = self._state, self._clock.t
        state.readings, state.read_t = list(temperatures.readings), t
        self._follow_cargo(aboard, ledger)
        set_points_c = {reading.name: reading.set_c for reading in state.readings}
        must_log = False
        for epc, exposure in state.exposures.items():
            names = exposure.range.thermometers(set_points_c)
            must_log |= self._judge(epc, exposure, [each for each in state.readings if each.name in names])
        is_working = state.exposures or ledger.started
        period_s = self._rules.temperature_every_s if is_working else self._rules.idle_every_s
        if must_log or state.logged_t is None or t - state.logged_t >= period_s:
            state.logged_t = t // 1
            for each in state.readings:
                self._record("temperature", thermometer=each.name, celsius=each.celsius, set_c=each.set_c)

    def lift_holds(self, aboard: Collection[str]) -> None:
        """Ends those that the plan releases, and those whose goods came off after their route."""
        state, plan = self._state, self._facts.plan
        for epc, hold in list(state.holds.items()):
            release = plan.releases.get(epc) if plan else None
            if release is not None and hold.since_utc_s < release.timestamp():
                self._incidents.set_status(hold.incident, "resolved")
            elif hold.route == self._facts.route.number or epc in aboard:
                continue
            del state.holds[epc]
            state.exposures.pop(epc, None)

    def _follow_cargo(self, aboard: Collection[str], ledger: Ledger) -> None:
        """A container keeps its range while its goods are aboard, even once no plan names it."""
        state, plan, word = self._state, self._facts.plan, self._facts.word
        full = {*aboard, *word.aboard} - ledger.delivered - word.delivered.keys()
        planned = plan.stop_by_epc.keys() - plan.range_by_epc.keys() if plan else set()
        state.exposures = {epc: each for epc, each in state.exposures.items() if epc in full - planned}
        for epc, limits in plan.range_by_epc.items() if plan else ():
            if epc in full and (epc not in state.exposures or state.exposures[epc].range != limits):
                state.exposures[epc] = Exposure(limits)

    def _judge(self, epc: str, exposure: Exposure, readings: list[Temperature]) -> bool:
        """Returns whether it raised an incident."""
        t, known = self._clock.t, [(each.celsius, each.name) for each in readings if each.celsius is not None]
        if not known:
            return False
        celsius, name = max(known, key=lambda reading: exposure.range.excess_c(reading[0]))
        was_out, exposure.is_out = exposure.is_out, exposure.range.excess_c(celsius) > 0
        gap_s, exposure.read_t = t - exposure.read_t, t
        if not exposure.is_out:
            if t - exposure.out_t >= _RECOVERY_S:
                exposure.out_s = 0
            return False
        exposure.out_t = t
        exposure.out_s += gap_s if was_out and gap_s <= _LONGEST_GAP_S else 0
        if epc in self._state.holds or exposure.out_s <= self._rules.out_of_range_s:
            return False
        plan = self._facts.plan
        stop = plan.stop_by_epc.get(epc) if plan else None
        # Cooling the goods again does not put them right: a pharmacist decides.
        reading = f"{name}: {celsius:.1f} °C ({exposure.range})"
        incident = self._incidents.open(Finding("temperature", stop.id if stop else None, epc), text=reading)
        self._state.holds[epc] = TemperatureHold(
            self._clock.utc_s, self._facts.route.number, reading, incident
        )
        return True
