"""The LLRP driver against llrpkit's emulator, on loopback."""

import asyncio
import json
import socket
import sys
import time
from contextlib import closing
from threading import Thread

import pytest
from llrpkit.emulator import EmulatedTag, LLRPEmulator
from llrpkit.inventory import TagReport
from llrpkit.protocol import messages

from drivers import _llrp
from drivers._mercury import ReaderSettings
from drivers._observations import Health, Round
from drivers._readers import open_reader
from tests.vanagent import conftest
from tests.vanagent.van import epc
from vanagent._commands._devices import follow

vanagent = conftest.vanagent

NEAR, FAR = epc("A1"), epc("B1")


class Emulator(LLRPEmulator):
    def __init__(self):
        tags = [EmulatedTag(bytes.fromhex(NEAR), (1,), -45), EmulatedTag(bytes.fromhex(FAR), (2,), -62)]
        super().__init__(tags=tags, reads_per_sec=300, antenna_count=2)
        self._own_loop = asyncio.new_event_loop()
        self._own_thread = Thread(target=self._own_loop.run_forever)
        self._own_thread.start()
        self.do(self.start())
        self.url = f"llrp://127.0.0.1:{self.port}"

    def do(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._own_loop).result(60)

    def close(self):
        self.do(self.stop())
        self.do(asyncio.sleep(0.05))
        self._own_loop.call_soon_threadsafe(self._own_loop.stop)
        self._own_thread.join()
        self._own_loop.close()


@pytest.fixture
def emulator():
    with closing(Emulator()) as emulator:
        yield emulator


def opened(url, **settings):
    reader = open_reader(ReaderSettings(url, **{"antennas": (1, 2), "search_s": 0.1} | settings))
    reader.period_s = 0.1
    return closing(reader)


def until(reader, condition):
    deadline_s = time.monotonic() + 60
    for seen in follow(reader):
        if seen is not None and condition(seen):
            return seen
        assert time.monotonic() < deadline_s
    raise AssertionError


def hears(*epcs):
    return lambda seen: isinstance(seen, Round) and seen.complete and {r[0] for r in seen.reads} == set(epcs)


def fault(reader):
    return until(reader, lambda seen: isinstance(seen, Health) and seen.fault).fault


def test_rounds_follow_the_tags(emulator):
    with opened(emulator.url) as reader:
        near, far = sorted(until(reader, hears(NEAR, FAR)).reads)
        assert (near[1], near[3], far[1], far[3]) == (
            pytest.approx(-45, abs=7),
            1,
            pytest.approx(-62, abs=7),
            2,
        )
        assert reader.description == "LLRP model 700, firmware llrpkit-emu 0.1, 27 dBm"
        emulator.tags = []
        until(reader, hears())
    assert emulator._rospecs == {}, "it is not left transmitting"


def test_the_power_is_set_and_held_within_the_readers_limits(emulator):
    with opened(emulator.url, power_dbm=0) as reader:
        assert hears(NEAR)(until(reader, lambda seen: isinstance(seen, Round) and seen.reads))
        assert reader.power_dbm == 10


def test_a_shorter_period_takes_effect_at_once(emulator):
    with opened(emulator.url) as reader:
        reader.period_s = 3600
        until(reader, lambda seen: isinstance(seen, Round))
        emulator.tags, reader.period_s = [], 0.1
        assert until(reader, hears())


def test_a_reader_that_restarts_is_a_fault_and_never_an_empty_van(emulator):
    with opened(emulator.url) as reader:
        until(reader, hears(NEAR, FAR))
        emulator.do(emulator.stop())
        assert fault(reader).startswith(f"no device at {emulator.url}")
        assert not any(isinstance(seen, Round) for seen in reader.poll(0))
        emulator.do(emulator.start())
        until(reader, lambda seen: seen == Health("reader", None))
        until(reader, hears(NEAR, FAR))


def test_a_round_with_an_unplugged_antenna_proves_no_absence(emulator):
    with opened(emulator.url) as reader:
        until(reader, hears(NEAR, FAR))
        emulator.do(emulator.set_antenna_connected(2, False))
        assert "no antenna is connected to port 2" in fault(reader)
        assert not until(reader, lambda seen: isinstance(seen, Round)).complete
        emulator.do(emulator.set_antenna_connected(2, True))
        until(reader, hears(NEAR, FAR))


def test_a_lost_answer_is_got_over(emulator, monkeypatch):
    monkeypatch.setattr(_llrp, "_PATIENCE_S", 1)
    emulator.drop_next(messages.STOP_ROSPEC)
    with opened(emulator.url) as reader:
        assert until(reader, hears(NEAR, FAR))


def test_each_refusal_is_named(emulator, monkeypatch):
    with opened(emulator.url, antennas=(3,)) as reader:
        assert fault(reader) == "the reader refuses the antenna ports: it has 2"
    with opened(emulator.url) as first:
        until(first, hears(NEAR, FAR))
        with opened(emulator.url) as second:
            assert "in use by another program" in fault(second)
    monkeypatch.setattr(_llrp, "_PATIENCE_S", 0.3)
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        opened(f"llrp://127.0.0.1:{mute.getsockname()[1]}") as reader,
    ):
        assert fault(reader).startswith("no data")


def test_a_field_that_is_left_out_is_the_last_one_given():
    one, two = bytes.fromhex(NEAR), bytes.fromhex(FAR)
    reports = [
        TagReport(epc=one, antenna=2, rssi_dbm=-60.4, seen_count=2),
        TagReport(epc=two),
        TagReport(epc=one, rssi_dbm=-51.6),
        TagReport(epc=b""),
    ]
    assert _llrp.merge_reports(reports, 1) == [(NEAR, -52, 3, 2), (FAR, -60, 1, 2)]


def test_a_reader_that_reports_no_strength_is_given_none():
    reports = [TagReport(epc=bytes.fromhex(epc)) for epc in (NEAR, FAR, NEAR)]
    assert _llrp.merge_reports(reports, 1) == [(NEAR, None, 2, 1), (FAR, None, 1, 1)]


def test_the_tags_command(emulator, vanagent, monkeypatch):
    result = vanagent("tags", emulator.url, "--rounds", "3", "--json")
    assert {read[0] for line in result.out.splitlines() for read in json.loads(line)["reads"]} == {NEAR}
    assert "must be llrp://HOST" in vanagent("tags", "llrp://").err
    monkeypatch.setitem(sys.modules, "drivers._llrp", None)
    refused = vanagent("tags", emulator.url)
    assert (refused.status, "needs the extra `llrp`" in refused.err) == (2, True)
