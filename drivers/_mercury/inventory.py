"""One read round, however many tags there are.

While the tags fit the reader's buffer, a round is one search in session S0, where every tag answers.

When they do not, the round uses session S2. There a tag has a flag, A or B, answers only searches for its
own flag, and flips it once read. A sweep repeats a search until the buffer no longer fills, so each search
hears tags that the last did not. A flag can last for minutes, so one sweep proves no absence. A round
sweeps A and then B: every tag is asked under both flags, and is left at A. The second sweep should hear
the tags of the first again, which shows that this reader and these tags do behave so.
"""

from collections.abc import Iterable, Sequence

from drivers._mercury import faults
from drivers._mercury.codes import SESSION, TARGET, TARGET_A, TARGET_B, Op
from drivers._mercury.link import Link, Steps
from drivers._mercury.search import Haul, Searcher
from drivers._mercury.startup import Setup
from drivers._observations import TagRead, stronger

_MOST_SEARCHES = 8  # In a sweep. More would make a round too old to judge a door by.
_MOST_REMEMBERED = 1000


class Inventory:
    def __init__(self, link: Link, setup: Setup, search_s: float) -> None:
        self._link, self._antenna_by_port = link, setup.antenna_by_port
        self._gives_dbm = setup.gives_dbm
        self._searcher = Searcher(link, search_s, has_search_list=setup.has_search_list, is_m5e=setup.is_m5e)
        self._hauls: list[Haul] = []
        self._sweeping = False
        self._left_at_b: set[str] = set()  # Read by a first sweep, and by no second one since.

    def take_round(self) -> Steps[str | None]:
        """Returns why the round is incomplete, or None."""
        self._hauls = []
        if self._sweeping:
            fault = yield from self._sweep_twice()
            if any(haul.full or haul.fault for haul in self._hauls):
                return fault
            yield from self._stop_sweeping()  # The tags may fit again, and S0 leaves no doubt.
        haul = yield from self._search()
        if haul.fault or not haul.full:
            return haul.fault
        if (yield from self._set(SESSION + b"\x02")):
            self._sweeping = True
            return (yield from self._sweep_twice())
        return faults.OVERFLOW

    def reads(self) -> list[TagRead]:
        """What the latest round has heard so far: one read for each tag and antenna."""
        merged: dict[tuple[str, int], TagRead] = {}
        for haul in self._hauls:
            for read in haul.reads:
                key = read[0], read[3]
                old = merged.get(key)
                merged[key] = (
                    read if old is None else (read[0], stronger(old[1], read[1]), old[2] + read[2], read[3])
                )
        if not self._gives_dbm:  # A figure with no unit would pass for a very strong read.
            merged = {key: (epc, None, count, port) for key, (epc, _, count, port) in merged.items()}
        if antennas := self._antenna_by_port:
            return [(epc, dbm, count, antennas.get(port, port)) for epc, dbm, count, port in merged.values()]
        return list(merged.values())

    def bad_tag_crcs(self) -> int:
        return sum(haul.records - len(haul.reads) for haul in self._hauls)

    def _search(self) -> Steps[Haul]:
        self._hauls.append(haul := Haul())
        yield from self._searcher.search(haul)
        return haul

    def _set(self, gen2_setting: bytes) -> Steps[bool]:
        return not (yield from self._link.insist(Op.SET_GEN2, gen2_setting)).status

    def _stop_sweeping(self) -> Steps[None]:
        yield from self._link.require(Op.SET_GEN2, SESSION + b"\x00")
        yield from self._set(TARGET + TARGET_A)  # If this is refused, so was B.
        self._sweeping = False

    def _sweep_twice(self) -> Steps[str | None]:
        sweeps = []
        for target in (TARGET_A, TARGET_B):
            if not (yield from self._set(TARGET + target)):
                yield from self._stop_sweeping()
                return faults.OVERFLOW
            sweeps.append((yield from self._sweep()))
            if sweeps[-1][-1].fault not in (None, faults.CORRUPT):
                break
        fault = next((haul.fault for sweep in reversed(sweeps) for haul in sweep if haul.fault), None)
        if fault is None and not _heard_all(sweeps[0], sweeps[1], self._left_at_b):
            fault = faults.OVERFLOW
        if len(self._left_at_b) > _MOST_REMEMBERED:
            self._left_at_b.clear()
        self._left_at_b = (self._left_at_b | _epcs(sweeps[0])) - _epcs(sweeps[-1])
        return fault

    def _sweep(self) -> Steps[list[Haul]]:
        hauls: list[Haul] = []
        heard: set[str] = set()
        while len(hauls) < _MOST_SEARCHES:
            hauls.append(haul := (yield from self._search()))
            epcs = _epcs([haul])
            if not haul.full or epcs <= heard:  # Done, or the tags do not keep quiet.
                break
            heard |= epcs
        return hauls


def _epcs(hauls: Iterable[Haul]) -> set[str]:
    return {read[0] for haul in hauls for read in haul.reads}


def _heard_all(first: Sequence[Haul], second: Sequence[Haul], left_at_b: set[str]) -> bool:
    """Whether two sweeps leave no tag that was only keeping quiet."""
    a, b = _epcs(first), _epcs(second)
    if first[-1].full or second[-1].full or 4 * len(a & b) <= len(a | b):
        return False
    # A reader that searches on with a full buffer silences tags that it has no room for. Then a tag was
    # turned away and never turns up, or tags are found at B that were never read at A.
    if first[0].turned_away and not first[1].records:
        return False
    return 20 * len(b - a - left_at_b) <= len(b)
