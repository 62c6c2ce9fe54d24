"""Turns a round into the likelihood of each tag's every state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from drivers._observations import Round, TagRead
from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.antennas import Antenna, Reception
from vanagent._core.sensing.model import MISSED, STATES, UNKNOWN, Array, Model

_MOST_PORTS = 64
_NEGLIGIBLE = 0.001  # A mode that is less likely than this, all told, is left out of a round's likelihoods.
# The rows of `Hearing.marks`, which has a column for each tag.
_SURVIVES, _WAS_MISSED = range(2)


@dataclass
class HearingState:
    round_t: float = 0.0  # The last complete one.
    antennas: list[Antenna] = field(default_factory=lambda: [Antenna()])
    receptions: dict[str, Reception] = field(default_factory=dict)  # By EPC, when there are several.


@dataclass(frozen=True, slots=True)
class Heard:
    """One round, for each row of the filter."""

    likelihoods: Array
    read_rows: list[int]
    unwatched_rows: list[int]  # Missed by an antenna that has failed.


class Hearing:
    def __init__(self, state: HearingState, model: Model, rules: Rules, tags: int) -> None:
        self._state, self._model, self._references = state, model, rules.reference_epcs
        self.marks = np.tile(np.array([[p.SURVIVOR_SHARE], [0]], np.float32), tags)

    @property
    def failed_ports(self) -> list[int | None]:
        return [antenna.port for antenna in self._state.antennas if antenna.has_failed]

    @property
    def is_deaf(self) -> bool:
        return all(antenna.has_failed for antenna in self._state.antennas)

    def take_rows(self, rows: list[int], epcs: Mapping[str, object]) -> None:
        """Follows the filter, which now has these of its former rows, for these tags."""
        state, self.marks = self._state, self.marks.take(rows, axis=1)
        state.receptions = {
            e: each for e, each in state.receptions.items() if e in epcs or e in self._references
        }

    def hear(
        self,
        t: float,
        round_: Round,
        rows: Mapping[str, int],
        sides: Array,
        is_witness: Array,
        *,
        shaken: bool,
    ) -> Heard:
        """`sides` is the filter before the round. A witness is a tag whose silence may blame its antenna."""
        state, table = self._state, self._model.readings[shaken]
        self._note_ports(round_.reads)
        codes, relayed = self._encode(round_, rows)
        read_rows, is_missed = [*np.flatnonzero(codes < MISSED).tolist(), *relayed], codes == MISSED
        unwatched_rows: list[int] = []
        if round_.complete and t - state.round_t <= p.RUN_S:
            codes += is_missed & (self.marks[_WAS_MISSED] > 0)
        likelihoods = table[codes, 0]
        if round_.complete:
            seconds, state.round_t, self.marks[_WAS_MISSED] = t - state.round_t, t, is_missed
            by_mode = _by_mode(table, codes, likelihoods, sides, np.flatnonzero(is_witness))
            weights = np.empty((len(codes), len(p.MODES)), np.float32)
            for antenna, its in self._tags_by_antenna(rows):
                weights[its], self.marks[_SURVIVES, its] = antenna.weigh(
                    seconds,
                    by_mode[its],
                    is_missed[its],
                    is_witness[its],
                    self.marks[_SURVIVES, its],
                    reference_heard=self._is_reference_heard(antenna, round_.reads),
                )
                if antenna.has_failed:
                    unwatched_rows += np.arange(len(codes))[its][is_missed[its]].tolist()
            likelihoods *= weights[:, :1]
            likelihoods += weights[:, -1:]
            for mode in range(1, len(p.MODES) - 1):
                if any(antenna.modes[mode] > _NEGLIGIBLE for antenna in state.antennas):
                    likelihoods += table[codes, mode] * weights[:, mode, None]
        for row, code in relayed.items():
            likelihoods[row] = self._model.readings[True][code, 0]  # An offset is known only roughly.
        return Heard(likelihoods, read_rows, [row for row in unwatched_rows if row not in relayed])

    def at_face_value(self, round_: Round, rows: Mapping[str, int]) -> Array:
        """A round's likelihoods, by each tag's strongest read and with its antenna taken to be normal."""
        codes = [MISSED if round_.complete else UNKNOWN] * len(rows)
        for epc, dbm, _, _ in sorted(round_.reads, key=lambda read: read[1] or 0):
            if row := rows.get(epc):
                codes[row] = self._model.codes[dbm]
        likelihoods: Array = self._model.readings[False][codes, 0]
        return likelihoods

    def _note_ports(self, reads: Sequence[TagRead]) -> None:
        antennas = self._state.antennas
        first = antennas[0]
        ports = {_port(read[3]) for read in reads if read[3] != first.port}
        for port in sorted(ports.difference(antenna.port for antenna in antennas)) if ports else ():
            if first.port is None:
                first.adopt(port)
            else:
                antennas.append(Antenna(port))

    def _encode(self, round_: Round, rows: Mapping[str, int]) -> tuple[Array, dict[int, int]]:
        """What its best antenna says of each tag; and of those that only another heard, what that says."""
        codes = [MISSED if round_.complete else UNKNOWN] * len(rows)
        code_of, relayed = self._model.codes, dict[int, int]()
        if len(self._state.antennas) == 1:
            for read in round_.reads:
                if row := rows.get(read[0]):
                    codes[row] = code_of[read[1]]
            return np.array(codes), {}
        for epc, by_port in self._by_tag(round_.reads, rows).items():
            reception = self._state.receptions.setdefault(epc, Reception())
            dbm, is_best = reception.learn(by_port, self._model.floor_dbm)
            if (row := rows.get(epc)) and is_best:
                codes[row] = code_of[dbm]
            elif row:
                relayed[row] = code_of[dbm]
        return np.array(codes), relayed

    def _by_tag(self, reads: Sequence[TagRead], rows: Mapping[str, int]) -> dict[str, dict[int, int | None]]:
        by_tag: dict[str, dict[int, int | None]] = {}
        for epc, dbm, _, port in reads:
            if epc in rows or epc in self._references:
                by_tag.setdefault(epc, {})[_port(port)] = dbm
        return by_tag

    def _best_port(self, epc: str) -> int | None:
        reception = self._state.receptions.get(epc)
        return reception.port if reception else self._state.antennas[0].port

    def _tags_by_antenna(self, rows: Mapping[str, int]) -> list[tuple[Antenna, Array | slice]]:
        antennas = self._state.antennas
        if len(antennas) == 1:
            return [(antennas[0], slice(None))]
        ports = np.array([self._best_port(epc) for epc in rows])
        return [(antenna, np.flatnonzero(ports == antenna.port)) for antenna in antennas]

    def _is_reference_heard(self, antenna: Antenna, reads: Sequence[TagRead]) -> bool | None:
        """None when it has no reference tag, or hears other tags without it."""
        if not self._references:
            return None
        heard = [read[0] for read in reads if _port(read[3]) == antenna.port]
        if any(epc in self._references for epc in heard):
            return True
        return False if not heard and antenna.port in map(self._best_port, self._references) else None


def _by_mode(table: Array, codes: Array, normal: Array, sides: Array, witnesses: Array) -> Array:
    """Each tag's likelihood under every living mode. Only that of a witness, and only aboard, differs."""
    by_side = (normal * sides).reshape(-1, 2, STATES).sum(axis=2)
    by_mode = by_side[:, :1].repeat(table.shape[1], axis=1)
    by_mode[witnesses] = (table[codes[witnesses], :, :STATES] @ sides[witnesses, :STATES, None])[:, :, 0]
    total: Array = by_mode + by_side[:, 1:]
    return total


def _port(port: object) -> int:
    """A read's antenna. A trace may hold anything there."""
    return port if type(port) is int and 0 <= port < _MOST_PORTS else 1
