"""Leads the technician through a survey of the van's radio."""

import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

from drivers._errors import DeviceError
from drivers._mercury import ReaderSettings
from drivers._observations import Health, Round
from drivers._readers import TagReader, open_reader
from vanagent._checkup.survey import Advice, Sweep, advise, load_of
from vanagent._commands._devices import follow
from vanagent._config import Config
from vanagent._daemon.bell import ring
from vanagent._errors import InputError

_LOWEST_DBM, _HIGHEST_DBM, _STEP_DB = 12, 27, 3


def survey(config: Config, rounds: int, containers: int | None, prefix: str) -> Advice:
    """Talks on standard error, and waits for Enter on standard input."""
    if ring(config.state_dir):
        raise InputError("the daemon holds the reader: run `systemctl stop vanagent` first")
    _ask("Load the van as on a full day, move every other tag 10 m away, and shut the doors.")
    shut = _sweep(config.reader, rounds, prefix)
    if not load_of(shut):
        raise DeviceError("no tag was heard at any power: check the antenna, and try `vanagent tags`")
    _ask("Open the doors. Stand three more containers on the ground, 1 m behind the van.")
    opened = _sweep(config.reader, rounds, prefix)
    return advise(shut, opened, max(config.rules.fast_round_s, config.reader.search_s), containers)


def _ask(instruction: str) -> None:
    print(f"{instruction} Then press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise InputError("the survey needs somebody to press Enter")


def _sweep(settings: ReaderSettings, rounds: int, prefix: str) -> Sweep:
    """It goes no higher than the usual power, or the one that the technician has already found lawful."""
    highest_dbm = max(_HIGHEST_DBM, settings.power_dbm or 0)
    sweep: dict[float, list[dict[str, int]]] = {}
    for power_dbm in (*range(_LOWEST_DBM, int(highest_dbm), _STEP_DB), highest_dbm):
        with closing(open_reader(replace(settings, power_dbm=power_dbm))) as reader:
            reader.period_s = 0
            heard = _rounds(reader, prefix)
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


def _rounds(reader: TagReader, prefix: str) -> Iterator[dict[str, int]]:
    for seen in follow(reader):
        if isinstance(seen, Health) and seen.fault:
            raise DeviceError(seen.fault)
        if isinstance(seen, Round) and seen.complete:
            weakest_first = sorted(seen.reads, key=lambda read: read[1])
            yield {epc: dbm for epc, dbm, _, _ in weakest_first if epc.startswith(prefix)}
