import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers._epc import describe
from drivers._mercury.frames import Deframer, Frame, crc, encode_command, encode_reply
from drivers._mercury.models import identify
from drivers._mercury.records import MalformedError, parse_page, tag_count, tag_crc
from tests.drivers.bench import transcript

frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 0xFFFF), st.binary(max_size=248))


def round_trip(frame, *, is_reply):
    (found,) = Deframer(replies=is_reply).feed(frame)
    assert frame == (encode_reply(*found) if is_reply else encode_command(found.opcode, found.data))
    return found


def test_the_nano_captures_decode_as_the_vendor_decodes_them(shared):
    folder, total = shared / "data/mercury/m6e-nano", 0
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        found = [round_trip(frame, is_reply=bool(n % 2)) for n, frame in enumerate(transcript(folder / name))]
        assert len(found) == expected["frames"]
        reads = [read for frame in found[1::2] if frame.opcode == 0x29 for read in parse_page(frame.data)[0]]
        assert reads == [(t["epc"], t["rssi"], t["read_count"], t["antenna"]) for t in expected["tags"]]
        total += len(reads)
    assert total == 31


def test_the_other_captures(shared):
    lines = [line for path in shared.glob("data/mercury/*.frames") for line in path.read_text().splitlines()]
    found = [
        round_trip(bytes.fromhex(line[1:].partition("#")[0]), is_reply=line[0] == "<")
        for line in lines
        if line.startswith(("<", ">"))
    ]
    assert len(found) == 58
    assert {identify(frame.data).name for frame in found if len(frame.data) == 20} == {"M5e", "M5e-Compact"}


@given(st.binary(min_size=2))
def test_the_fast_crc_equals_the_shift_register(covered):
    register = 0xFFFF
    for bit in "".join(f"{byte:08b}" for byte in covered):
        register = (register << 1 & 0xFFFF | int(bit)) ^ (0x1021 if register & 0x8000 else 0)
    assert crc(covered) == register


@given(st.lists(st.tuples(st.lists(st.sampled_from(b"\xff\x00\xf0\x22")), frames)), st.integers(1, 300))
def test_frames_are_found_among_noise_in_pieces_of_any_size(parts, size):
    data = b"".join(bytes(noise) + encode_reply(*frame) for noise, frame in parts)
    deframer = Deframer()
    found = [frame for at in range(0, len(data), size) for frame in deframer.feed(data[at : at + size])]
    assert len(deframer.pending) < 255
    assert found + deframer.flush() == [frame for _, frame in parts]


@given(frames, st.data())
def test_a_frame_with_a_flipped_bit_is_not_believed(frame, data):
    damaged = bytearray(encode_reply(*frame))
    damaged[data.draw(st.integers(2, len(damaged) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    deframer = Deframer()
    assert deframer.feed(bytes(damaged)) + deframer.flush() == []
    assert deframer.junk == damaged


@given(st.integers(0, 0x1FFF), st.integers(0, 3), st.binary(max_size=244))
def test_any_page_is_parsed_or_called_malformed(flags, count, rest):
    with suppress(MalformedError):
        reads, records = parse_page(flags.to_bytes(2) + bytes((0, count)) + rest)
        assert len(reads) <= records == count


def page(answer, antenna=0x11):
    return bytes((0, 7, 0, 1, 2, 0xC4, antenna)) + (8 * len(answer)).to_bytes(2) + answer


@pytest.mark.parametrize("head", ["3000", "3A000001", "420080000001"])
def test_xpc_words_are_not_part_of_the_epc(head):
    covered = bytes.fromhex(head + "AB" * 12)
    assert parse_page(page(covered + tag_crc(covered))) == ([("AB" * 12, -60, 2, 1)], 1)


@pytest.mark.parametrize(
    ("byte", "antenna"), [(0x11, 1), (0x01, 1), (0x22, 2), (0x02, 2), (0x12, 1), (0, 16)]
)
def test_antennas_in_either_notation(byte, antenna):
    covered = bytes.fromhex("0800ABCD")
    assert parse_page(page(covered + tag_crc(covered), byte))[0][0][3] == antenna


def test_a_bad_tag_crc_is_counted_and_not_read():
    assert parse_page(page(bytes.fromhex("0800ABCD0000"))) == ([], 1)


@pytest.mark.parametrize("data", ["10", "00001310", "8800001310", "00001300000010", "8800001300000010"])
def test_every_layout_of_the_count(data):
    assert tag_count(bytes.fromhex(data)) == 16


@pytest.mark.parametrize(
    ("epc", "identity"),
    [
        ("3074257BF7194E4000001A85", "sgtin:0614141.812345.6789"),
        ("3174257BF4499602D2000000", "sscc:0614141.1234567890"),
        ("3374257bf40c0e400000162e", "grai:0614141.12345.5678"),
        ("E2000015860E01801080AFCF", None),
        ("30FFFFFFFFFFFFFFFFFFFFFF", None),
        ("3374257B", None),
        ("", None),
    ],
)
def test_gs1_identities(epc, identity):
    assert describe(epc) == identity


@given(st.sampled_from(["30", "31", "33", "36", "37"]), st.sampled_from([1, 7, 11, 21, 25]), st.data())
def test_no_tag_can_break_the_description(header, size, data):
    identity = describe(header + data.draw(st.binary(min_size=size, max_size=size)).hex())
    assert identity is None or identity.startswith(("sgtin:", "sscc:", "grai:"))
