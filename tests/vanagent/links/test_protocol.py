import json
import zlib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vanagent._core.inputs import Report
from vanagent._phone.frames import Joiner, Splitter, frame_bytes
from vanagent._phone.protocol import Conversation, DriverReport, message, parse_request
from vanagent._wire import MessageError

pytestmark = pytest.mark.phone

TEXTS = st.binary(max_size=3000).map(bytes.hex) | st.text()


def frames_of(text, mtu=23, lane=0):
    splitter, frames = Splitter(text, lane), []
    while not splitter.is_done:
        frames.append(splitter.next_frame(frame_bytes(mtu)))
    return frames


def test_a_message_survives_every_mtu():
    text = bytes(range(256)).hex() + "".join(map(str, range(900))) + "ñ"
    for mtu in range(23, 600):
        joiner, frames = Joiner(10_000), frames_of(text, mtu)
        assert max(map(len, frames)) <= min(mtu - 3, 512)
        assert [joiner.take(frame) for frame in frames] == [None] * (len(frames) - 1) + [text.encode()]


@given(TEXTS, TEXTS, st.randoms())
def test_two_lanes_interleave_while_the_mtu_changes(first, second, random):
    joiner, splitters, arrived = Joiner(100_000), {0: Splitter(first, 0), 1: Splitter(second, 1)}, {}
    while splitters:
        lane = random.choice([*splitters])
        arrived[lane] = joiner.take(splitters[lane].next_frame(frame_bytes(random.randint(23, 517))))
        if splitters[lane].is_done:
            del splitters[lane]
    assert arrived == {0: first.encode(), 1: second.encode()}


@given(st.lists(st.binary(max_size=20), max_size=8))
def test_after_any_junk_the_next_message_gets_through(junk):
    joiner = Joiner(1000)
    for frame in junk:
        with suppress(MessageError):
            joiner.take(frame)
    assert [joiner.take(frame) for frame in frames_of("hello")] == [b"hello"]


def test_a_lost_frame_a_cut_message_and_a_bomb_are_refused():
    joiner, frames = Joiner(1000), frames_of(bytes(range(200)).hex())
    joiner.take(frames[0])
    with pytest.raises(MessageError, match="lost"):
        joiner.take(frames[2])
    with pytest.raises(MessageError, match="cut short"):
        joiner.take(b"\xc0" + zlib.compress(b"hello")[:-2])
    with pytest.raises(MessageError, match="limit of 1,000"):
        joiner.take(b"\xc0" + zlib.compress(bytes(400_000)))


def test_a_report_is_the_drivers_and_unknown_keys_are_ignored():
    text = message("report", id="r1", plan="monday", reason="loaded", epc="3376 029e", by="pharmacy", later=1)
    assert parse_request(text) == DriverReport(
        "r1", "monday", Report(None, "", "loaded", "3376029E", "driver")
    )


def test_an_answer_names_its_stop_and_may_name_its_visit():
    text = message("report", id="r1", plan="monday", reason="here", stop="A", visit=9000)
    assert parse_request(text) == DriverReport("r1", "monday", Report("A", "", "here", None, "driver"), 9000)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 2}, "version 2 is unknown"),
        ({"type": "reboot"}, "does not know messages of type 'reboot'"),
        ({"id": None}, '"id" is missing'),
        ({"reason": "bored"}, '"reason" must be one of'),
        ({"reason": "loaded"}, '"epc" is missing'),
        ({"reason": "here"}, '"stop" is missing'),
        ({"reason": "here", "stop": "A", "visit": "first"}, '"visit" has the wrong type'),
        ({"epc": "xyz"}, '"epc"'),
        ({"stop": 7}, '"stop" has the wrong type'),
        ({"text": "x" * 1001}, "limit of 1,000"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(change, cause):
    with pytest.raises(MessageError, match=cause):
        parse_request(json.dumps({"v": 1, "type": "report", "id": "r1", "reason": "problem"} | change))


def test_a_slow_phone_gets_the_latest_of_each_section_and_the_light_first():
    conversation = Conversation("hello")
    assert conversation.next_message({}) == "hello"
    sections = {"cargo": "cargo 1", "now": "now 1"}
    assert conversation.next_message(sections) == "now 1"
    sections = {"cargo": "cargo 3", "now": "now 3"}
    assert [conversation.next_message(sections) for _ in range(3)] == ["now 3", "cargo 3", None]
