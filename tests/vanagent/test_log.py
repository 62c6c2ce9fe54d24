import re
from base64 import b64decode
from datetime import timedelta
from functools import cache
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

import vanagent as package
from tests.vanagent.van import START, Van, make_plan
from vanagent._core.inputs import Report
from vanagent._core.rules import Rules
from vanagent._errors import InputError
from vanagent._journal.files import memory_journal
from vanagent._journal.keeper import Keeper
from vanagent._log.reading import parse_log
from vanagent._log.signing import VanKey
from vanagent._log.writing import write_log
from vanagent._plan.reading import parse_plan, read_plan


def log_of(van, sign=None, name="van07"):
    keeper = Keeper(memory_journal(), Rules())
    for t, observation in van.seen:
        keeper.observe(t, observation)
    keeper.commit({})
    return write_log(keeper.journal, keeper.journal.routes()[0], name, sign)


@pytest.fixture(scope="module")
def key(tmp_path_factory):
    return VanKey(tmp_path_factory.mktemp("key"))


@pytest.fixture(scope="module")
def van():
    van = Van()
    van.load(but="A1")
    van.serve("A")
    van.go_home()
    van.end()
    return van


def test_replay_writes_a_valid_log_with_all_that_happened(vanagent, route, tmp_path):
    vanagent("replay", route.plan, route.trace, "--log", tmp_path / "log.xml")
    log = etree.parse(tmp_path / "log.xml")
    etree.XMLSchema(file=Path(package.__file__).with_name("schemas") / "log.xsd").assertValid(log)
    kinds = {event.tag for event in log.find("events")}
    assert kinds >= {"position", "inventory", "visit", "cargo", "incident", "remaining", "report", "closed"}
    assert parse_plan(etree.tostring(log.find("plan")), "log") == read_plan(route.plan)
    assert log.find("events/report").get("text") == "una caja rota: <sí> & más"
    ids = log.xpath("events/*/@id")
    assert len(set(ids)) == len(ids)
    assert "Not signed" in vanagent("check-log", tmp_path / "log.xml").out


def test_the_same_replay_writes_the_same_log(vanagent, route, tmp_path):
    for name in "ab":
        vanagent("replay", route.plan, route.trace, "--log", tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def swap_events(log):
    lines = log.split(b"\n")
    at = next(index for index, line in enumerate(lines) if b"<cargo" in line)
    lines[at], lines[at + 1] = lines[at + 1], lines[at]
    return b"\n".join(lines)


CHANGES = {
    "edited": lambda log: log.replace(b'kind="missing_load"', b'kind="wrong_load"'),
    "retimed": lambda log: log.replace(b'time="2026-03-02T06:51', b'time="2026-03-02T06:52', 1),
    "an EPC changed": lambda log: log.replace(b"A2</loaded>", b"A1</loaded>"),
    "an event removed": lambda log: re.sub(rb"  <incident.*\n", b"", log, count=1),
    "the last event removed": lambda log: re.sub(rb"  <closed.*\n", b"", log),
    "the first event removed": lambda log: re.sub(rb"  <boot.*\n", b"", log),
    "reordered": swap_events,
    "cut": lambda log: log[: len(log) // 2],
    "a doctype": lambda log: log.replace(b"<log ", b"<!DOCTYPE log><log "),
    "a later version": lambda log: log.replace(b'<log version="1"', b'<log version="2"'),
}


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_log_is_detected(van, key, change, signed):
    log = log_of(van, key.sign if signed else None)[1]
    assert parse_log(log, "log").signer == (key.public if signed else None)
    assert CHANGES[change](log) != log
    with pytest.raises(InputError, match=r"^log: "):
        parse_log(CHANGES[change](log), "log")


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log.replace(b'van="van07"', b'van="van08"', 1),
        lambda log: log.replace(b'radius="50"', b'radius="500"', 1),
        lambda log: log.replace(b'kind="missing_load"', b'kind="wrong_load" damaged="true"'),
        lambda log: log + b"<!-- more -->",
    ],
)
def test_the_signature_covers_what_the_chain_does_not(van, key, change):
    with pytest.raises(InputError, match="signature does not match"):
        parse_log(change(log_of(van, key.sign)[1]), "log")


def test_a_log_must_be_signed_by_the_key_that_is_asked_for(vanagent, van, key, tmp_path):
    for sign, status, words in (
        (key.sign, 0, "Signed by"),
        (None, 2, "not signed"),
        (VanKey(tmp_path).sign, 2, "another key"),
    ):
        (tmp_path / "log.xml").write_bytes(log_of(van, sign)[1])
        result = vanagent("check-log", tmp_path / "log.xml", "--key", key.public)
        assert (result.status, words in result.out + result.err) == (status, True)


def test_another_library_reads_the_key_and_accepts_the_signature(van, tmp_path):
    log = log_of(van, VanKey(tmp_path).sign)[1]
    public = load_pem_private_key((tmp_path / "van.key").read_bytes(), None).public_key()
    signature = b64decode(etree.fromstring(log).findtext("signature"))
    assert public.verify(signature, log[: log.index(b"<signature")]) is None


def test_the_key_is_private_and_lasts_and_a_damaged_one_is_kept(tmp_path):
    public = VanKey(tmp_path).public
    assert (VanKey(tmp_path).public, (tmp_path / "van.key").stat().st_mode & 0o077) == (public, 0)
    (tmp_path / "van.key").write_bytes(b"\0" * 100)
    assert VanKey(tmp_path).public != public
    assert (tmp_path / "damaged-1.key").read_bytes() == b"\0" * 100


def test_events_before_the_first_fix_get_their_true_time():
    van = Van()
    van.has_gps, van.powered = False, False
    van.t += 40_000
    van.reboot()
    van.seen[-2:] = [(6, observation) for _, observation in van.seen[-2:]]  # The core's time stood still.
    first = len(van.seen)
    van.open()
    van.has_gps = True
    van.wait(2)
    van.seen[first:] = [(t - 39_999, observation) for t, observation in van.seen[first:]]
    door = parse_log(log_of(van)[1], "log").root.find("events/door")
    assert door.get("time") == f"{START + timedelta(seconds=40_005):%Y-%m-%dT%H:%M:%S}.000Z"
    assert door.get("board-time") == f"{START + timedelta(seconds=5):%Y-%m-%dT%H:%M:%S}.000Z"


def test_users_text_stays_text_in_the_log_and_its_name():
    van = Van(plan=make_plan(plan_id="../ñ &quot;x&quot; &lt;/log&gt;"))
    van.tell(Report("A", 'a\x1db\n<signature key="">'))
    name, log = log_of(van, name='van "7" <')
    root = parse_log(log, name).root
    assert re.fullmatch(r"van-7_x-log_[0-9a-f]{12}\.xml", name)
    assert (root.get("van"), root.get("plan")) == ('van "7" <', '../ñ "x" </log>')
    assert root.find("events/report").get("text") == 'a\ufffdb\n<signature key="">'


@given(st.data())
def test_a_signed_log_with_any_byte_changed_is_refused(van, key, data):
    log = bytearray(signed_log(van, key))
    log[data.draw(st.integers(0, len(log) - 1))] ^= data.draw(st.integers(1, 255))
    with pytest.raises(InputError):
        parse_log(bytes(log), "log", key.public)


@cache
def signed_log(van, key):
    return log_of(van, key.sign)[1]
