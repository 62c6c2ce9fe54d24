"""Checks that the tags fixed in the hold are heard. It is pure."""

from collections.abc import Iterator, Sequence
from statistics import median

from drivers._observations import Round
from vanagent._checkup.check import Check

_ENOUGH_RATE = 0.8  # One that is missed more often would make a sound antenna look dead.


def check_references(
    epcs: Sequence[str], antennas: Sequence[int], rounds: Sequence[Round]
) -> Iterator[Check]:
    yield from (_reference(epc, rounds) for epc in epcs)
    hearing = {antenna for round_ in rounds for epc, _, _, antenna in round_.reads if epc in epcs}
    # With fewer tags than antennas, the fitter meant some to have none.
    for antenna in antennas if hearing and len(epcs) >= len(antennas) else ():
        if antenna not in hearing:
            cure = "check its cable, and that a reference tag faces it"
            yield Check("reference", False, f"antenna {antenna} hears no reference tag: {cure}")


def _reference(epc: str, rounds: Sequence[Round]) -> Check:
    by_round = [[read for read in round_.reads if read[0] == epc] for round_ in rounds]
    reads, count = [read for each in by_round for read in each], sum(map(bool, by_round))
    if not reads:
        cure = "check its antenna's cable, that nothing covers it, and reference_epcs"
        return Check("reference", False, f"{epc} is not heard: {cure}")
    antennas = " and ".join(map(str, sorted({read[3] for read in reads})))
    detail = f"{epc} is heard in {count} of {len(rounds)} rounds, by antenna {antennas}"
    if known := [dbm for _, dbm, _, _ in reads if dbm is not None]:
        detail += f", at {median(known):.0f} dBm"
    is_steady = count >= _ENOUGH_RATE * len(rounds)
    return Check("reference", is_steady, detail if is_steady else f"{detail}: move it nearer its antenna")
