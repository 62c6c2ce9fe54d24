"""The reader's driver with readers that work, however they were left and whatever they refuse."""

from itertools import pairwise
from math import inf

import pytest

from drivers._mercury import ReaderSettings
from drivers._mercury.codes import Option
from drivers._mercury.frames import Deframer
from drivers._mercury.settings import BAUDS
from drivers._observations import Round
from tests.drivers.bench import MODELS, START_STREAM, Bench, epcs, reply, transcript


def reads_well(bench, seconds=8):
    rounds = bench.run(seconds)
    return len(rounds) > 2 and all(map(bench.is_whole, rounds)) and bench.faults == [None]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("tags", [0, 1, 25, 47])
def test_every_model_reads(model, tags):
    bench = Bench(model, tags)
    assert reads_well(bench)
    assert bench.rounds[-1] == Round([(epc, -50, 3, 1) for epc in bench.tags])


def test_an_m5e_is_booted_and_sped_up():
    bench = Bench("m5e")
    assert reads_well(bench)
    assert bench.reader.description == "M5e-EU, firmware 01.07.02.09, 115200 baud, region eu, 27 dBm"
    assert not any(text.startswith("2F") for text in bench.commands)


def test_an_m5e_that_cannot_give_dbm_gives_no_strength():
    bench = Bench("m5e", 2)
    del bench.device._settings.options[Option.RSSI_IN_DBM]
    assert reads_well(bench)
    assert bench.rounds[-1] == Round([(epc, None, 3, 1) for epc in bench.tags])


@pytest.mark.parametrize("baud", BAUDS)
def test_a_reader_is_found_at_any_rate(baud):
    bench = Bench(baud=57600)
    bench.tell(f"06 {baud:08X}")
    assert reads_well(bench)
    assert bench.device.baud == 57600


@pytest.mark.parametrize("tags", [0, 25])
@pytest.mark.parametrize("baud", [115200, 9600])
def test_a_stream_left_running_is_stopped(tags, baud):
    bench = Bench("m6e", tags)
    bench.tell(f"06 {baud:08X}", "97 08", "91 02 01 01", "9A 01 0C 00", "9B 05 00 02", START_STREAM)
    assert reads_well(bench)
    assert "9A 01 0C 01" in bench.commands


def test_a_stream_is_stopped_though_it_answers_the_probe():
    bench = Bench()
    bench.tell("97 08", "91 02 01 01", START_STREAM)
    answers = {"03": reply(3, 0, "1412080030000002201612130107010200000010"), "0C": reply(0x0C, 0, "52")}
    bench.meddle = answers.get
    assert reads_well(bench)


def test_reply_crcs_are_turned_back_on():
    bench = Bench("m6e")
    bench.mangle = lambda data: data if "9A 01 1B 01" in bench.commands else data[:-2]
    assert reads_well(bench)


def test_the_real_nano_capture_is_read(shared):
    frames = transcript(shared / "data/mercury/m6e-nano/read.transport")
    by_opcode = {frame[2]: frame for frame in frames[1::2]}
    pages = [frame for frame in frames[1::2] if frame[2] == 0x29]
    bench = Bench()
    bench.meddle = lambda text: pages.pop(0) if text[:4] == "29 0" else by_opcode.get(int(text[:2], 16))
    (round_,) = bench.run(0.4)
    assert round_.complete
    assert len(round_.reads) == 16
    assert round_.reads[0] == ("E2000015860E01801080AFCF", -44, 10, 1)


@pytest.mark.parametrize(
    "refused",
    [
        ("0C", "71", "62", "6A", "98", "2F"),
        ("9A 01 00", "9A 01 02", "9A 01 06", "9A 01 0C", "9B"),
        ("06",),
        ("29 00 07",),
        ("29 00 07", "29 01 FF"),
        ("22 00 00 13",),
        ("91 02", "91 82"),
        ("97 08",),
    ],
)
@pytest.mark.parametrize("model", ["m5e", "m6e"])
def test_what_a_reader_refuses_is_done_without(model, refused):
    bench = Bench(model, tags=12)
    bench.refuse(*refused)
    if (model, refused) == ("m6e", ("97 08",)):
        bench.run(5)
        assert bench.faults == ["the M6e refuses the region eu: it offers us"]
    else:
        assert reads_well(bench)


def test_the_oldest_form_of_search():
    bench = Bench("m5e", tags=12)
    bench.refuse("22 00 00", status=0x0100)
    assert reads_well(bench)


def test_optional_commands_may_go_unanswered():
    bench = Bench()
    bench.meddle = lambda text: b"" if text.startswith(("71", "62", "6A", "98", "2F", "9A")) else None
    assert reads_well(bench, 12)


@pytest.mark.parametrize(("model", "code"), [("nano", "0D"), ("m7e", "01")])
def test_the_region_is_chosen_from_those_offered(model, code):
    bench = Bench(model, region="us")
    assert reads_well(bench)
    assert [text for text in bench.commands if text.startswith("97")] == [f"97 {code}"]


@pytest.mark.parametrize(("model", "asked", "used"), [("nano", 33, 27), ("m5e", 0, 5), ("m6e", 21.5, 21.5)])
def test_power_is_held_within_the_limits(model, asked, used):
    bench = Bench(model, power_dbm=asked)
    assert reads_well(bench)
    assert bench.reader.description.endswith(f" {used} dBm")


def test_power_comes_down_until_it_is_accepted():
    bench = Bench(power_dbm=27)
    bench.refuse("92 0A", status=0x0103)
    assert reads_well(bench)
    assert bench.reader.description.endswith(" 25 dBm")


def test_several_antennas():
    a, b = epcs(2)
    heard = {1: [(a, -50, 1)], 3: [(a, -60, 2), (b, -55, 1)]}
    bench = Bench("m6e", field=lambda antenna, _: heard[antenna], antennas=(1, 3))
    assert bench.run(2)[-1] == Round([(a, -50, 1, 1), (a, -60, 2, 3), (b, -55, 1, 3)])


def test_a_vega_numbers_its_antennas_differently():
    bench = Bench("m5e")
    bench.meddle = {"6A 01 12": reply(0x6A, 0, "01120001")}.get
    assert reads_well(bench)
    assert {"9A 01 03 01", "91 02 02 02"} <= set(bench.commands)
    assert bench.rounds[-1].reads[0][3] == 1


def test_an_antenna_that_the_model_lacks():
    bench = Bench(antennas=(1, 2))
    assert bench.run(20) == []
    assert bench.faults == ["the M6e Nano refuses the antenna ports 1, 2: check the antennas option"]


def test_the_period_runs_from_start_to_start_and_shortens_at_once():
    bench = Bench()
    bench.run(3)
    assert [b - a for a, b in pairwise(bench.round_times[1:])] == pytest.approx([0.5] * 4)
    bench.reader.period_s = 10
    assert len(bench.run(25)) == 2
    assert bench.reader.wake_s > bench.now_s + 4
    bench.reader.period_s = 0.5
    assert bench.reader.wake_s < bench.now_s
    assert len(bench.run(0.4)) == 1


def test_a_round_takes_five_commands():
    bench = Bench()
    bench.reader.period_s = 10
    bench.run(5)
    bench.commands.clear()
    bench.run(10)
    assert bench.commands == ["2A", "22 00 00 13 00 FA", *["29 00 07 00"] * 3]


def test_noise_before_every_reply():
    bench = Bench()
    bench.mangle = lambda data: b"\x00\xff\xf0" + data if Deframer().feed(data) else data
    assert reads_well(bench, 15)


def test_closing():
    bench = Bench()
    bench.run(1)
    assert bench.reader.fileno() == 99
    bench.reader.close()
    assert (bench.reader.poll(5), bench.reader.fileno(), bench.reader.wake_s) == ([], None, inf)
    assert not bench.line.is_open


@pytest.mark.parametrize("bad", [{"region": "open"}, {"antennas": ()}, {"search_s": 70}, {"power_dbm": inf}])
def test_impossible_settings(bad):
    with pytest.raises(ValueError, match=r"must|from"):
        ReaderSettings("/dev/reader", **bad)
