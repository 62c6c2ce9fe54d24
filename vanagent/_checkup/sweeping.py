"""Leads the technician through a survey of the van's radio."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

from drivers._errors import DeviceError
from drivers._mercury import ReaderSettings
from drivers._observations import Health, Round, stronger
from drivers._readers import TagReader, open_reader
from vanagent._checkup.radio import Sweep, load_of
from vanagent._checkup.survey import Advice, advise
from vanagent._commands._devices import follow
from vanagent._config import Config
from vanagent._daemon.bell import ring
from vanagent._errors import InputError

_LOWEST_DBM, _HIGHEST_DBM, _STEP_DB = 12, 27, 3


def survey(config: Config, rounds: int, containers: int | None, prefix: str) -> Advice:
    """Talks on standard error, and waits for Enter on standard input."""
    if ring(config.state_dir):
        raise InputError("the daemon holds the reader: run `systemctl stop vanagent` first")

    def sweep() -> Sweep:
        return _sweep(
            config.reader,
            rounds,
            lambda epc: epc.startswith(prefix) and epc not in config.rules.reference_epcs,
        )

    _insist("Load the van as on a full day, move every other tag 10 m away, and shut the doors.")
    shut = sweep()
    if not load_of(shut):
        raise DeviceError("no tag was heard at any power: check the antenna, and try `vanagent tags`")
    _insist("Open the doors. Stand three more containers on the ground, 1 m behind the van.")
    opened, shut_again = sweep(), None
    # A script that presses Enter only twice still gets all but the walls.
    if load_of(opened) - load_of(shut) and _ask(
        "Leave those containers where they stand, and shut the doors."
    ):
        shut_again = sweep()
    round_s = max(config.rules.fast_round_s, config.reader.search_s)
    return advise(shut, opened, round_s, containers, shut_again)


def _ask(instruction: str) -> bool:
    """Whether somebody pressed Enter."""
    print(f"{instruction} Then press Enter.", file=sys.stderr, flush=True)
    return bool(sys.stdin.readline())


def _insist(instruction: str) -> None:
    if not _ask(instruction):
        raise InputError("the survey needs somebody to press Enter")


def _sweep(settings: ReaderSettings, rounds: int, is_cargo: Callable[[str], bool]) -> Sweep:
    """It goes no higher than the usual power, or the one that the technician has already found lawful."""
    highest_dbm = max(_HIGHEST_DBM, settings.power_dbm or 0)
    sweep: dict[float, list[dict[str, int | None]]] = {}
    for power_dbm in (*range(_LOWEST_DBM, int(highest_dbm), _STEP_DB), highest_dbm):
        with closing(open_reader(replace(settings, power_dbm=power_dbm))) as reader:
            reader.period_s = 0
            heard = _rounds(reader, is_cargo)
            first = next(heard)
            assert reader.power_dbm is not None
            if reader.power_dbm not in sweep:  # The model may not reach it.
                taken = sweep[reader.power_dbm] = [first, *islice(heard, rounds - 1)]
                print(
                    f"  {reader.power_dbm:g} dBm: {len(set().union(*taken))} tags",
                    file=sys.stderr,
                    flush=True,
                )
    return sweep


def _rounds(reader: TagReader, is_cargo: Callable[[str], bool]) -> Iterator[dict[str, int | None]]:
    for seen in follow(reader):
        if isinstance(seen, Health) and seen.fault:
            raise DeviceError(seen.fault)
        if isinstance(seen, Round) and seen.complete:
            strongest: dict[str, int | None] = {}
            for epc, dbm, _, _ in seen.reads:
                if is_cargo(epc):
                    strongest[epc] = stronger(strongest.get(epc), dbm)
            yield strongest
