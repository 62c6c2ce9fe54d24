"""The simulated reader, as a real Nano answers and as the vendor's two libraries drive it."""

from math import inf

import pytest

from drivers._mercury.frames import Deframer, encode_reply
from drivers._mercury.records import parse_page, tag_count
from simulators._reader import SimulatedReader
from tests.drivers.bench import START_STREAM, command, epcs, transcript

SET_UP = ("97 08", "92 08 98", "9B 05 00 01")
SEARCH = "22 00 00 13 00 C8"


class Host:
    def __init__(self, model, tags=16):
        self.device = SimulatedReader(model, lambda *_: [(epc, -44, 10) for epc in epcs(tags)])
        self.baud, self.now_s = self.device.baud, 0.0

    def send(self, data):
        self.device.receive(data, self.baud, self.now_s)
        return self.wait(1)

    def wait(self, seconds):
        data, end_s = b"", self.now_s + seconds
        while self.device.wake_s <= end_s:
            data += self.device.transmit(self.device.wake_s)
        self.now_s = end_s
        return Deframer().feed(data)

    def ask(self, text):
        (frame,) = self.send(command(text))
        assert frame.opcode == int(text[:2], 16)
        return frame

    def do(self, *texts):
        frames = [self.ask(text) for text in texts]
        assert [frame.status for frame in frames] == [0] * len(frames)
        return frames[-1].data

    def fetch(self, request, count):
        pages = []
        while sum(map(len, pages)) < count:
            pages.append([read[0] for read in parse_page(self.do(request))[0]])
        assert [epc for page in pages for epc in page] == epcs(count)
        return [len(page) for page in pages]


def ready(model, tags=16):
    host = Host(model, tags)
    host.do("04", "93 00 05", "97 08", "91 82 01" if model == "m7e" else "91 02 01 01")
    return host


def test_it_answers_byte_for_byte_as_a_real_nano_did(shared):
    host, frames = Host("nano"), transcript(shared / "data/mercury/m6e-nano/read.transport")
    for request, real in zip(frames[::2], frames[1::2], strict=True):
        (frame,) = host.send(request) or host.wait(1)
        if frame.opcode == 0x29:  # The tags differ.
            assert (len(frame.data), frame.data[:4]) == (real[1], real[5:9])
        elif frame.opcode != 0x61:  # The real antenna was not detected.
            assert encode_reply(*frame) == real


def test_the_older_library_with_an_m5e():
    host = Host("m5e")
    host.baud = 115200
    assert host.send(command("03")) == []
    host.baud = 9600
    assert host.do("03")[4:8] == b"\x02\x00\x00\x01"
    assert host.do("0C") == b"\x11"
    host.do("04", "68", "06 00 01 C2 00")
    assert host.send(command("03")) == []
    host.baud = 115200
    assert host.ask("6A 01 12").status == 0x0105
    assert (host.do("63"), host.do("70")) == (b"\x00\x00", b"\x00\x05")
    assert host.do("93 00 05", "61 05") == bytes.fromhex("05 0101 0201")
    host.do("9A 01 02 01", "9A 01 09 01", *SET_UP)
    assert host.do("2A", "91 02 01 01", SEARCH) == bytes.fromhex("00 0013 10")
    assert host.fetch("29 01 FF 00", 16) == [7, 7, 2]
    assert host.do("29 01 FF 01").startswith(bytes.fromhex("00FF 01 02 01 D4 11"))


@pytest.mark.parametrize("model", ["nano", "m6e"])
def test_the_older_library_with_an_m6e(model):
    host = Host(model)
    host.do("03", "0C")
    assert [frame.data for frame in host.send(b"\xff" * 2320 + command("68"))] == [b"\x00"]
    host.do("6A 01 0E", "6A 01 12", "63", "61 05", "6A 01 0C", "6A 01 0D", *SET_UP)
    assert tag_count(host.do("6C 01 9F 41", "2A", "91 02 01 01", SEARCH)) == 16
    assert host.fetch("29 01 FF 00", 16) == [7, 7, 2]


@pytest.mark.parametrize("model", ["nano", "m6e", "m7e"])
def test_the_newer_library(model):
    host = Host(model)
    assert host.do("03").endswith(b"\x10")  # Without a protocol it would send a boot command.
    host.do(*SET_UP, "93 00 05", "61 05", "91 82 01" if model == "m7e" else "91 02 01 01")
    assert host.do("22 88 10 00 13 00 C8 2F FF") == bytes.fromhex("88 00 0013 00000010")
    assert host.fetch("29 2F FF 00", 16) == [6, 6, 4]
    page = host.do("29 0F FF 01")
    assert (page[:2], page[6]) == (b"\x0f\xff", 0x01 if model == "m7e" else 0x11)
    assert host.do("2A", "29") == bytes(4)


@pytest.mark.parametrize(
    ("start", "header", "cycle_end"),
    [
        (START_STREAM, "10 001B 01FF 01", ""),
        (
            "2F 00 00 01 22 00 00 05 0A 22 88 10 04 1B 00 FA 00 00 2F FF",
            "88 10 041B 0FFF 01",
            "88 10 041B 0010 01 000000FA",
        ),
    ],
)
def test_streaming(start, header, cycle_end):
    host, header = ready("m6e", tags=2), bytes.fromhex(header)
    host.do("9A 01 0C 00")
    started, tag, _, end, *more = host.send(command(start))
    assert (started.opcode, started.data[0], len(more)) == (0x2F, 1, 9)
    assert tag.data.startswith(header)
    assert parse_page(header[-3:-1] + b"\x00\x01" + tag.data[len(header) :])[0] == [(epcs(1)[0], -44, 10, 1)]
    assert end == (0x22, 0x0400, bytes.fromhex(cycle_end))
    assert {frame.opcode for frame in host.send(command("03"))} == {0x22}
    assert encode_reply(*host.send(command("2F 00 00 02"))[-1]) == bytes.fromhex("FF 01 2F 00 00 02 30 E6")
    assert host.device.wake_s == inf
    assert host.ask("2F 00 00 02").status == 0x0100


def test_a_search_takes_its_time():
    host = ready("nano")
    host.device.receive(command(SEARCH), host.baud, 100)
    assert 100.2 < host.device.wake_s < 100.23
    assert host.device.transmit(100.2) == b""


def test_a_full_buffer():
    nano, m5e = ready("nano", 60), ready("m5e", 200)
    assert nano.ask(SEARCH)[1:] == (0x0601, bytes.fromhex("00 0013 00000030"))
    assert nano.do("29") == bytes.fromhex("0000 0030")
    assert tag_count(m5e.do(SEARCH)) == 190
    assert m5e.ask(SEARCH).status == 0x0601
    assert m5e.fetch("29 00 00 00", 190)[0] == 13


@pytest.mark.parametrize(("session", "later"), [(1, 0), (2, 0x0400)])
def test_tags_keep_quiet_in_the_higher_sessions(session, later):
    host = ready("nano")
    host.do(f"9B 05 00 0{session}", SEARCH)
    assert host.ask(SEARCH).status == 0x0400
    host.wait(5)
    assert host.ask(SEARCH).status == later


def test_target_b_wakes_quiet_tags():
    host = ready("nano")
    host.do("9B 05 00 02", SEARCH)
    for target in ("01 01", "01 00"):
        assert tag_count(host.do(f"9B 05 01 {target}", "2A", SEARCH)) == 16
        assert host.ask(SEARCH).status == 0x0400


@pytest.mark.parametrize(
    ("model", "text", "status"),
    [
        ("nano", "97 01", 0x010B),
        ("nano", "92 0B B8", 0x0103),
        ("m5e", "92 00 64", 0x0106),
        ("nano", "06 00 00 30 39", 0x010A),
        ("nano", "93 00 03", 0x0402),
        ("nano", "91 02 02 02", 0x0105),
        ("nano", "91 82 01", 0x0105),
        ("m7e", "91 02 01 01", 0x0105),
        ("nano", "9A 01 77 01", 0x0105),
        ("nano", "9B 05 00 04", 0x0105),
        ("nano", "03 00", 0x0100),
        ("nano", "EE", 0x0101),
        ("nano", "29 01 FF 00", 0x0600),
        ("m5e", "04", 0x0101),
        ("m5e", START_STREAM, 0x0101),
        ("m5e", "22 88 10 00 13 00 C8 2F FF", 0x0109),
    ],
)
def test_refusals(model, text, status):
    assert ready(model).ask(text).status == status


def test_an_m5e_does_nothing_until_it_is_booted_and_set_up():
    host = ready("m5e")
    host.device.brown_out()
    for needed, status in (("04", 0x0101), ("93 00 05", 0x0401), ("97 02", 0x0500), ("91 02 01 01", 0x0507)):
        assert host.ask(SEARCH).status == status
        host.do(needed)
    assert parse_page(host.do(SEARCH, "29 00 02 00"))[0][0][1] > 0  # RSSI in dBm was not asked for.


def test_a_bad_crc_and_half_a_command_get_no_answer():
    host = Host("nano")
    assert host.send(command("03")[:-1] + b"\x00") + host.send(b"\xff\xf0\x03") == []
    assert host.do("0C") == b"\x52"


@pytest.mark.parametrize("model", ["m5e", "m7e"])
def test_every_opcode_at_every_short_length_is_answered(model):
    host = ready(model)
    for opcode in range(256):
        for data in ("", "01", "0101", "020101", "82010101", "8810001300", "00" * 14):
            assert host.ask(f"{opcode:02X}{data}").opcode == opcode
