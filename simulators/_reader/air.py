"""The tags in the field, and which of them answer a search."""

from collections.abc import Callable, Iterable, Sequence
from math import inf

from drivers._mercury.codes import SESSION, TARGET, TARGET_A, TARGET_B

# What one search on an antenna could hear at a time: EPC in hex, RSSI in dBm, read count.
Field = Callable[[int, float], Iterable[tuple[str, int, int]]]
# The same, then the transmitting and the receiving port.
Answer = tuple[str, int, int, int, int]

# How long a tag's flag stays at B in sessions 1 to 3. In 2 and 3, being powered renews it.
_PERSISTENCE_S = {1: 2.0, 2: 20.0, 3: 20.0}


class Air:
    """The flags are the tags' own, so they outlast a restart of the reader."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._at_b_until_s: dict[int, dict[str, float]] = {session: {} for session in _PERSISTENCE_S}

    def ask(
        self, antennas: Sequence[tuple[int, int]], gen2: dict[bytes, bytes], now_s: float
    ) -> list[Answer]:
        answers = [
            (epc, dbm, count, tx, rx) for tx, rx in antennas for epc, dbm, count in self._field(tx, now_s)
        ]
        session, target = gen2[SESSION][0], gen2[TARGET]
        if session == 0:  # Its flags fall back to A as soon as the field drops.
            return [] if target == TARGET_B else answers
        at_b = {epc: until_s for epc, until_s in self._at_b_until_s[session].items() if until_s > now_s}
        if session > 1:
            at_b.update(
                (answer[0], now_s + _PERSISTENCE_S[session]) for answer in answers if answer[0] in at_b
            )
        self._at_b_until_s[session] = at_b
        if target not in (TARGET_A, TARGET_B):
            return answers
        first: dict[str, Answer] = {}  # Once read, a tag is quiet, and for the other antennas too.
        for epc, dbm, _, tx, rx in answers:
            if (epc in at_b) == (target == TARGET_B):
                first.setdefault(epc, (epc, dbm, 1, tx, rx))
        return list(first.values())

    def acknowledge(self, answers: Iterable[Answer], gen2: dict[bytes, bytes], now_s: float) -> None:
        """These were read, and flip their flags."""
        session = gen2[SESSION][0]
        if session and gen2[TARGET] in (TARGET_A, TARGET_B):
            until_s = now_s + _PERSISTENCE_S[session] if gen2[TARGET] == TARGET_A else -inf
            self._at_b_until_s[session].update((answer[0], until_s) for answer in answers)
