"""A van that is upgraded in mid-visit goes on with the right verdicts, from a released journal."""

import gzip
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.vanagent.formats.upgrades import RULES, van_after
from tests.vanagent.van import epc
from vanagent._journal.files import open_journal
from vanagent._journal.keeper import Keeper
from vanagent._log.reading import parse_log
from vanagent._log.writing import write_log

ONE = Path(__file__).parent / "formats" / "1"
LOADED = "WH +A1 +A2 +B1 +B2 +C1 +C2 +D1"


@pytest.fixture
def upgraded(tmp_path):
    with ExitStack() as stack:

        def upgrade(name):
            (tmp_path / "journal.db").write_bytes(
                gzip.decompress((ONE / f"journal-{name}.db.gz").read_bytes())
            )
            journal = stack.enter_context(closing(open_journal(tmp_path)[0]))
            van, keeper = van_after(name), Keeper(journal, RULES)
            assert keeper.resumed
            van.keeper, van.core, van.events = keeper, keeper.core, list(journal.entries())
            van.powered = False
            van.wait(5)
            van.reboot()
            van.wait(12)
            return van

        yield upgrade


def verdicts(van):
    return [incident for incident in van.incidents if not incident.startswith("device_fault power")]


def test_in_mid_loading(upgraded):
    van = upgraded("loading")
    assert van.light == "red"
    van.take_out("F1")
    van.put_in("B2 C1 C2 D1")
    van.shut()
    assert van.light == "green"
    van.drive("A")
    assert (van.visits, verdicts(van)) == ([LOADED], [])


@pytest.mark.parametrize(("into", "light"), [("", "red"), ("C1", "green")])
def test_in_mid_delivery_with_a_wrong_container_out_and_a_revisit_planned(upgraded, into, light):
    van = upgraded("unloading")
    assert van.light == "red"
    van.take_out("B2")
    van.put_in(into)
    van.shut()
    assert van.light == light
    van.visit("A", out="A2")
    van.drive("C")
    assert van.visits[1:] == ["A +E1 -A1", "B -B1 -B2" + " -C1" * (not into), "A -A2"]
    assert verdicts(van) == ["missing_delivery A A2 resolved", *["wrong_unload B C1"] * (not into)]
    assert not any(visit["unseen"] for visit in van.summary["visits"])


def test_between_moving_off_and_the_verdict(upgraded):
    van = upgraded("leaving")
    van.arrive()
    assert (verdicts(van), van.remaining) == (["missing_delivery A A2", "wrong_unload A C1"], "BACD")


def test_at_the_second_stop_of_an_outage(upgraded):
    van = upgraded("blind")
    van.take_out("B2")
    van.shut()
    assert van.light == "green"
    van.has_gps = True
    van.serve("C")
    van.drive("D")
    assert (van.visits[1:], verdicts(van)) == (["A -A1 -A2", "B -B1 -B2", "C -C1 -C2"], [])


def test_the_drivers_word_a_shadow_and_spoilt_goods_carry_over(upgraded):
    van = upgraded("troubled")
    van.take_out("A2")
    van.shut()
    assert (van.light, [*van.core.view.holds]) == ("green", [epc("D1")])
    van.serve("B")
    assert van.core.view.work.to_unload == {epc("B2")}
    van.serve("C", "D")
    assert van.light == "red"
    van.drive("WH")
    assert verdicts(van) == ["temperature D D1", "missing_delivery B B2", "wrong_unload D D1"]


def test_the_log_goes_on_unbroken_and_the_older_state_is_not_left_to_mislead(upgraded):
    van = upgraded("unloading")
    keeper, journal = van.keeper, van.keeper.journal
    keeper.pending = van.events[len(list(journal.entries())) :]
    keeper.commit({})
    assert len(parse_log(write_log(journal, journal.routes()[0], "van07")[1], "log").events) == len(
        van.events
    )
    assert journal.note("core") is None
    assert Keeper(journal, RULES).core.view.work == van.core.view.work
