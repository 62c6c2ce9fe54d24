"""Whatever goes wrong, a complete round has every tag in it, and the reader comes back by itself."""

from random import Random

import pytest

from drivers._mercury import faults
from drivers._mercury.frames import Deframer, encode_reply
from simulators._reader.air import Air
from tests.drivers.bench import MODELS, Bench, epcs, reply


def running(model="nano", tags=25, **settings):
    bench = Bench(model, tags, **settings)
    bench.run(5)
    assert bench.faults == [None]
    return bench


def recovers(bench, seconds=15):
    bench.run(seconds)
    return bench.is_whole(bench.rounds[-1]) and bench.faults[-1] is None and bench.never_lied()


def once(bench, is_wanted, change):
    """Changes the next frame that is wanted."""

    def mangle(data):
        (frame,) = Deframer().feed(data)
        if not is_wanted(frame):
            return data
        bench.mangle = lambda data: data
        return change(frame)

    bench.mangle = mangle


def is_page(frame):
    return frame.opcode == 0x29 and len(frame.data) > 4


@pytest.mark.parametrize("model", MODELS)
def test_a_corrupt_page_is_fetched_again(model):
    bench = running(model)
    bench.device.corrupt_next_page()
    assert all(map(bench.is_whole, bench.run(3)))
    assert bench.commands.count("29 00 07 01") == 1


def test_a_page_that_cannot_be_repeated_spoils_one_round():
    bench = running()
    bench.refuse("29 00 07 01")
    bench.device.corrupt_next_page()
    assert [len(round_.reads) for round_ in bench.run(3) if not round_.complete] == [14]
    assert recovers(bench)
    assert bench.faults == [None]


@pytest.mark.parametrize("is_wanted", [is_page, lambda frame: frame.opcode == 0x22])
def test_a_lost_reply_spoils_one_round(is_wanted):
    bench = running()
    once(bench, is_wanted, lambda frame: b"")
    assert sum(not round_.complete for round_ in bench.run(5)) == 1
    assert recovers(bench)
    assert bench.faults == [None]


def test_a_bad_tag_crc_is_a_missed_read():
    bench = running()
    once(bench, is_page, lambda frame: encode_reply(0x29, 0, frame.data[:-3] + b"\xee" + frame.data[-2:]))
    assert sorted(len(round_.reads) for round_ in bench.run(1)) == [24, 25]
    assert bench.reader.bad_tag_crcs == 1
    assert {read[0] for round_ in bench.rounds for read in round_.reads} == set(bench.tags)


def test_nothing_but_bad_tag_crcs_is_no_empty_van():
    bench = running(tags=1)
    bench.meddle = {"29 00 07 00": reply(0x29, 0, "0007 00 01 01C411 0030 0800ABCD0000")}.get
    assert not any(round_.complete for round_ in bench.run(5))
    assert bench.faults == [None, faults.TAG_CRC]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("after_s", [0, 0.1, 0.2, 0.3, 0.4])
def test_a_brown_out_is_cured_without_a_report(model, after_s):
    bench = running(model)
    bench.run(after_s)
    bench.device.brown_out()
    assert recovers(bench, 6)
    assert bench.faults == [None]


def test_a_restart_that_is_not_announced():
    bench = running()
    bench.device.brown_out()
    once(bench, lambda frame: frame.opcode == 4, lambda frame: b"")
    assert recovers(bench, 3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("overheated", True, "too hot"), ("silent", True, "no data"), ("antenna_connected", False, "antenna")],
)
def test_a_lasting_fault_is_reported_once(model, name, value, words):
    bench = running(model)
    setattr(bench.device, name, value)
    bench.run(1)
    assert not any(round_.complete for round_ in bench.run(120))
    setattr(bench.device, name, not value)
    assert recovers(bench)
    assert len(bench.faults) == 3
    assert words in bench.faults[1]


def test_a_hot_reader_is_given_rest():
    bench = running()
    bench.device.overheated = True
    assert len(bench.run(30)) <= 11
    bench.device.overheated = False
    assert 10 < len(bench.run(20)) < 20
    bench.run(20)
    assert len(bench.run(20)) == 40


def test_the_cause_follows_the_fault():
    bench = running()
    bench.line.plugged = False
    bench.run(30)
    assert bench.reader.fileno() is None
    bench.line.plugged = bench.device.silent = True
    bench.run(30)
    bench.meddle = lambda text: b"\x80\xf8\x00\x78" * 5
    bench.run(30)
    bench.meddle, bench.device.silent = lambda text: None, False
    assert recovers(bench)
    assert "no device at /dev/reader" in bench.faults[1]
    assert bench.faults[2:] == [faults.NO_DATA, faults.CORRUPT, None]


@pytest.mark.parametrize(
    ("prefix", "status", "words"),
    [
        ("04", 0x0200, "firmware"),
        ("22", 0x7F01, "7F01"),
        ("22", 0x0509, "voltage"),
        ("22", 0x0501, "occupied"),
    ],
)
def test_other_statuses(prefix, status, words):
    bench = Bench("m5e")
    bench.refuse(prefix, status=status)
    bench.run(30)
    (fault,) = bench.faults
    assert words in fault
    bench.refuse()
    assert recovers(bench)


@pytest.mark.parametrize(
    ("model", "tags"), [("nano", 48), ("nano", 49), ("nano", 96), ("nano", 150), ("m7e", 150), ("m5e", 250)]
)
def test_a_load_above_the_buffer_gives_complete_rounds(model, tags):
    bench = Bench(model, tags)
    rounds = bench.run(30)
    assert len(rounds) >= 10
    assert all(map(bench.is_whole, rounds))
    bench.reader.period_s = 10
    assert all(map(bench.is_whole, bench.run(60)))
    assert bench.faults == [None]


def test_tags_that_come_and_go_in_a_large_load():
    bench = running(tags=150)
    for tags in (epcs(170)[30:], epcs(20), [], epcs(150)):
        bench.tags = tags
        rounds = bench.run(12)
        assert all(map(bench.is_whole, rounds[1:]))
        assert len(rounds) > (20 if len(tags) < 48 else 4)


@pytest.mark.parametrize("tags", [60, 80, 150])
def test_a_large_load_under_missed_reads(tags):
    chance = Random(1).random
    bench = Bench(field=lambda *_: [(epc, -50, 1) for epc in epcs(tags) if chance() < 0.7])
    rounds = bench.run(120)
    counts = [len(round_.reads) for round_ in rounds if round_.complete]
    assert len(counts) >= 0.95 * len(rounds)
    assert sum(counts) >= 0.68 * tags * len(counts)
    assert bench.faults == [None]


@pytest.mark.parametrize("model", MODELS)
def test_a_buffer_that_always_overflows_is_a_fault(model):
    bench = running(model)
    capacity, bench.device.buffer_capacity = bench.device.buffer_capacity, 2
    bench.run(20)
    assert bench.faults == [None, faults.OVERFLOW]
    bench.device.buffer_capacity = capacity
    assert recovers(bench)
    assert [text for text in bench.commands if text.startswith("9B 05 00")][-1] == "9B 05 00 00"


@pytest.mark.parametrize("status", [0, 0x0105])
@pytest.mark.parametrize("setting", ["9B 05 00 02", "9B 05 01 01 01"])
def test_quiet_tags_never_look_absent_when_a_setting_is_ignored_or_refused(setting, status):
    bench = Bench(tags=150)
    bench.refuse(setting, status=status)
    assert not any(round_.complete for round_ in bench.run(90))
    assert bench.faults == [faults.OVERFLOW]


@pytest.mark.parametrize("read_rate", [1, 0.9])
def test_a_reader_that_silences_tags_it_has_no_room_for(monkeypatch, read_rate):
    random, ask = Random(2), Air.ask

    def ask_and_flip_all(air, antennas, gen2, now_s):
        answers = ask(air, antennas, gen2, now_s)
        air.acknowledge(answers, gen2, now_s)
        return answers

    monkeypatch.setattr(Air, "ask", ask_and_flip_all)
    heard = round(150 * read_rate)
    bench = Bench(field=lambda *_: [(epc, -50, 1) for epc in random.sample(epcs(150), heard)])
    assert not any(round_.complete for round_ in bench.run(60))


@pytest.mark.parametrize("seed", range(24))
def test_no_complete_round_lacks_a_tag_on_a_bad_line(seed):
    random = Random(seed)
    bench = Bench(MODELS[seed % 4], random.choice([5, 25, 60, 150]))

    def mangle(data):
        at = random.randrange(len(data))
        damaged = [b"", data[:at], data[:at] + data[at + 1 :], random.randbytes(9) + data, data + data]
        return random.choice(damaged) if random.random() < 0.04 else data

    bench.mangle, bench.meddle = mangle, lambda text: b"" if random.random() < 0.02 else None
    for _ in range(6):
        bench.run(random.uniform(5, 25))
        bench.device.brown_out()
    bench.mangle, bench.meddle = lambda data: data, lambda text: None
    assert recovers(bench)
