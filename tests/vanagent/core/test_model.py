"""The cargo model against radios that are far from perfect."""

from random import Random

import numpy as np
import pytest

from drivers._observations import Round
from tests.vanagent.van import Van, east, epc, loaded_van
from vanagent._core.rules import Rules
from vanagent._core.sensing import walls
from vanagent._core.sensing.model import MISSED, Model
from vanagent._core.sensing.parameters import Scene

REFERENCE = "E28011700000020F1B2C3D4E"
FAULTLESS = ["WH +A1 +A2 +B1 +B2 +C1 +C2 +D1", "A -A1 -A2", "B -B1 -B2", "C -C1 -C2", "D -D1"]


def strays(count, low_dbm, high_dbm):
    random = Random(count)
    return {epc(f"F{number:02}"): random.randint(low_dbm, high_dbm) for number in range(count)}


@pytest.mark.parametrize(
    "rules", [Rules(), Rules(inside_dbm=-90, hold_dbm=-30, floor_dbm=-40, wall_db=0), Rules(wall_db=60)]
)
def test_every_matrix_keeps_the_probability_whole(rules):
    model, guess = Model(rules), walls.first_guess(rules.wall_db)
    doors = [model.door(walls.shift(guess, guess), opens=opens) for opens in (False, True)]
    for matrices in (*doors, *(model.passage(scene, s) for scene in Scene for s in (0.1, 0.5, 64))):
        assert matrices.min() >= 0
        assert matrices.sum(axis=2) == pytest.approx(1, abs=1e-3)
    for readings in model.readings.values():
        assert np.delete(readings[: MISSED + 1], MISSED - 1, axis=0).sum(axis=0) == pytest.approx(1, abs=1e-5)


def test_a_container_forgotten_at_the_bumper_gets_no_green_and_is_never_delivered():
    van = loaded_van()
    van.wall_db = 8
    van.drive("A")
    van.open()
    van.outside = {epc("C1"): -68}
    van.take_out("A1 A2 C1")
    van.outside = {epc("C1"): -61}
    van.wait(10)
    van.shut()
    assert van.light != "green"
    van.serve("B", "C", "D")
    assert van.incidents == ["wrong_unload A C1", "missing_delivery C C1"]


@pytest.mark.parametrize("wall_db", [None, 3])
def test_a_plastic_van_does_not_collect_the_docks_containers(wall_db):
    van = Van(rules=Rules(wall_db=wall_db))
    van.wall_db, van.outside = 3, strays(15, -73, -63)
    van.wait(60)
    van.load()
    van.serve(*"ABCD")
    van.drive("WH")
    assert (van.visits, van.incidents, van.lights) == (FAULTLESS, [], {"off", "green"})


def test_the_van_learns_its_walls_from_its_doors():
    def thin_share(wall_db):
        van = Van()
        van.wall_db, van.outside = wall_db, strays(8, -70, -63)
        van.wait(30)
        van.load()
        return sum(van.core.snapshot().cargo.wall[:3])

    assert thin_share(25) < sum(walls.first_guess(None)[:3]) < 0.9 < thin_share(3)


def test_a_van_that_waits_alongside_and_drives_along_gives_none_of_its_cargo():
    van = loaded_van()
    van.serve("A")
    van.drive(east(1400))
    van.wall_db, van.outside = 3, (theirs := strays(6, -68, -62))
    van.wait(50)
    van.set_off("B")
    van.outside = theirs
    van.wait(12)
    van.outside = {}
    van.arrive()
    van.work(out="B1 B2")
    van.serve("C", "D")
    van.drive("WH")
    assert (van.visits, van.incidents) == (FAULTLESS, [])


def test_a_container_that_is_carried_past_the_door_is_not_loaded():
    van = Van()
    van.open()
    for dbm in (*range(-76, -52, 3), *range(-52, -78, -3)):
        van.outside = {epc("F1"): dbm}
        van.wait(0.5)
    assert (van.lights, van.of_kind("cargo")) == ({"off"}, [])


def test_one_read_of_a_garbled_epc_is_nothing():
    van = Van()
    van.open()
    van.radio = lambda reads: [*reads, (epc("F1"), -48, 1, 1)]
    van.wait(0.5)
    van.radio = lambda reads: reads
    van.wait(10)
    assert (van.lights, van.of_kind("cargo")) == ({"off"}, [])


def test_a_reader_that_gives_no_strength():
    van = Van()
    van.radio = lambda reads: [(e, None, count, port) for e, _, count, port in reads]
    van.load(but="D1")
    van.visit("A", out="A1 B1")
    assert van.light == "red"
    van.drive("B")
    assert sorted(van.incidents) == ["missing_delivery A A2", "missing_load WH D1", "wrong_unload A B1"]


def test_a_dip_of_every_tag_is_no_news_of_any():
    van = loaded_van()
    van.drive("A")
    van.open()
    van.radio = lambda reads: [(e, dbm - 12, count, port) for e, dbm, count, port in reads]
    van.wait(15)
    assert (van.of_kind("deviation"), van.core.view.whereabouts.aboard) == ([], set(van.cargo))


def test_a_tag_that_misses_in_runs_is_allowed_longer_ones():
    van = Van()
    van.radio = lambda reads: [read for read in reads if read[0] != epc("D1") or van.t % 15 >= 5]
    van.load()
    van.serve(*"ABC")
    assert "red" not in van.lights


def two_antennas(van, hidden, dead=()):
    """The second hears every tag 15 dB weaker. `hidden` are those that the first cannot hear."""
    van.radio = lambda reads: [
        (e, dbm - 15 * (port - 1), count, port)
        for e, dbm, count, _ in reads
        for port in (1, 2)
        if port not in dead and (port == 2 or e not in hidden)
    ]


def test_a_tag_that_only_its_second_antenna_still_hears_has_not_moved():
    van, hidden = Van(), set()
    two_antennas(van, hidden)
    van.load()
    van.drive("A")
    van.open()
    hidden.add(epc("C1"))
    van.wait(12)
    van.take_out("A1 A2")
    assert (van.light, "red" in van.lights) == ("green", False)
    van.take_out("C1")
    assert van.light == "red"


def test_one_dead_antenna_of_two_is_a_fault_and_its_deliveries_are_presumed():
    van, fridge = Van(), {epc(name) for name in ("B1", "C1", "C2", "D1")}
    van.radio = lambda reads: [(e, dbm, count, 1 + (e in fridge)) for e, dbm, count, _ in reads]
    van.load()
    van.drive("A")
    van.radio = lambda reads: [read for read in reads if read[0] not in fridge]
    van.work(out="A1 A2")
    van.visit("B", out="B1 B2")
    assert van.light != "green"
    van.drive("C")
    assert (van.incidents, "red" in van.lights) == (["device_fault reader"], False)
    assert (van.visits[2], van.summary["visits"][2]["unseen"]) == ("B -B1 -B2", [epc("B1")])


@pytest.mark.parametrize(("cause", "light"), [("theft", "red"), ("antenna", "fault")])
def test_a_reference_tag_tells_an_emptied_van_from_a_dead_antenna(cause, light):
    van = Van(rules=Rules(reference_epcs=(REFERENCE,)))
    van.cargo[REFERENCE] = -55
    van.load()
    van.drive("A")
    van.open()
    van.cargo = {REFERENCE: -55} if cause == "theft" else {}
    van.wait(20)
    assert van.light == light
    assert REFERENCE not in str(van.events)


@pytest.mark.parametrize(("references", "incidents"), [((REFERENCE,), ["device_fault reader"]), ((), [])])
def test_with_a_reference_tag_even_an_empty_van_knows_that_its_antenna_is_dead(references, incidents):
    van = Van(rules=Rules(reference_epcs=references))
    van.wait(180)
    assert van.incidents == incidents


def test_a_container_in_a_foil_box_is_aboard_from_when_it_was_heard_going_in():
    van = Van()
    van.open()
    van.put_in("A1 A2 B1 B2 C1 C2 D1")
    van.shadowed = {epc("C1")}
    van.shut()
    van.serve("A", "B")
    van.drive("C")
    van.open()
    van.shadowed = set()
    van.wait(2)
    van.take_out("C1 C2")
    assert van.light == "green"
    van.shut()
    van.serve("D")
    van.drive("WH")
    assert (van.visits, [i for i in van.incidents if not i.endswith("withdrawn")]) == (FAULTLESS, [])


def test_a_container_that_is_heard_being_handed_in_was_away():
    van = loaded_van()
    van.visit("A", out="A1 A2 C1")
    van.drive("B")
    van.open()
    van.outside = {epc("C1"): -66}
    van.wait(2)
    van.outside = {}
    van.put_in("C1")
    van.take_out("B1 B2")
    van.shut()
    van.serve("C", "D")
    assert (van.incidents, van.visits[2]) == (["wrong_unload A C1 resolved"], "B +C1 -B1 -B2")


def test_an_hour_with_the_doors_open_moves_nothing():
    van = Van()
    van.outside, van.round_s = strays(5, -72, -65), 2
    van.load(but="D1")
    van.open()
    van.wait(3600)
    assert (van.core.view.whereabouts.aboard, van.lights) == (set(van.cargo), {"off", "undone"})


def test_strangers_that_have_gone_by_are_forgotten():
    van = loaded_van()
    van.open()
    for number in range(100):
        van.outside = {epc(f"F{number:02}"): -70}
        van.wait(1)
    van.outside = {}
    van.shut()
    van.wait(180)
    assert len(van.core.snapshot().cargo.tags) == 1 + len(van.cargo)


@pytest.mark.parametrize(
    "read", [(-1e8, 1, 1), (1e8, 0, None), (-50.4, 1, "2"), (None, 1, [1]), (-50, 1, -7)]
)
def test_a_read_that_no_reader_would_give_does_no_harm(read):
    van = loaded_van()
    van.tell(Round([(e, *read) for e in van.cargo]))
    van.serve("A")
    assert (van.light, van.incidents) == ("green", [])
