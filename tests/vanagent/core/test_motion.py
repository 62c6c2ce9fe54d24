import csv
from datetime import datetime
from random import Random

import pytest

from drivers._nmea import NmeaDecoder
from drivers._observations import Fix
from simulators._day.roads import moved
from simulators._day.sky import Sky
from vanagent._core.sensing.motion import Motion

HERE = (43.0, -3.0)


def follow(fixes):
    """The halts as (since, until), and the motion at the end."""
    motion, halts = Motion(), []
    for t, fix in fixes:
        halt = motion.halt
        motion.observe(t, fix, 1.0, None)
        if halt and motion.moving:
            halts.append((halt.since_t, motion.drove_t))
    return halts, motion


@pytest.mark.parametrize("seed", range(4))
def test_a_parked_van_never_leaves_and_gains_no_distance(seed):
    sky = Sky(2, seed)
    readings = ((t, sky.read(t, HERE, 0)) for t in range(3 * 3600))
    halts, motion = follow((t, Fix(None, *seen.point, seen.speed_mps)) for t, seen in readings if seen)
    assert (halts, motion.odometer_m) == ([], 0)


def test_a_speed_that_sticks_after_stopping_is_still_a_halt():
    random = Random(1)
    fixes = [
        (t, Fix(None, *moved(HERE, min(t, 30) * 10 + random.gauss(0, 1), 0), 10 if t < 30 else 1.5))
        for t in range(200)
    ]
    halts, motion = follow(fixes)
    assert len(halts) == 1
    assert motion.halt.since_t == pytest.approx(30, abs=2)


def test_a_receiver_that_sends_no_speed():
    halts, motion = follow((t, Fix(None, *moved(HERE, min(max(t - 20, 0), 50) * 8, 0))) for t in range(120))
    assert halts == [(0, pytest.approx(20, abs=5))]
    assert motion.halt.since_t == pytest.approx(70, abs=8)


def test_a_jump_just_after_stopping_does_not_become_the_place():
    def fix(t):
        return Fix(None, *moved(HERE, min(t, 30) * 10, 190 * (35 <= t < 41)), 10 * (t < 30))

    halts, motion = follow((t, fix(t)) for t in range(60))
    assert (len(halts), motion.halt.spot) == (1, pytest.approx(moved(HERE, 300, 0)))


def test_a_van_that_creeps_has_left_in_the_end():
    halts, _ = follow(
        (t, Fix(None, *moved(HERE, max(t - 100, 0) * 0.8, 0), 0.8 * (t > 100))) for t in range(260)
    )
    assert len(halts) == 1


@pytest.mark.parametrize(("gap_m", "halts_in_gap"), [(30, 1), (5000, 0)])
def test_an_outage_is_a_halt_only_if_it_ends_where_it_began(gap_m, halts_in_gap):
    before = [(t, Fix(None, *moved(HERE, t * 10, 0), 10)) for t in range(30)]
    after = [(600 + t, Fix(None, *moved(HERE, 290 + gap_m + t * 10, 0), 10)) for t in range(30)]
    halts, _ = follow(before + after)
    assert sum(until_t - since_t > 500 for since_t, until_t in halts) == halts_in_gap


def test_the_real_drive(shared):
    drives = shared / "data" / "nmea" / "drives"
    decoder = NmeaDecoder()
    fixes = [
        f for f in decoder.feed((drives / "reno-tahoe.nmea").read_bytes()) if isinstance(f, Fix) and f.time
    ]
    start = fixes[0].time
    timed = [((fix.time - start).total_seconds(), fix) for fix in fixes]
    halts, motion = follow(timed)
    halts.append((motion.halt.since_t, timed[-1][0]) if motion.halt else (0, 0))
    with (drives / "reno-tahoe.halts.csv").open() as file:
        listed = [
            ((datetime.fromisoformat(r["start"]) - start).total_seconds(), float(r["seconds"]))
            for r in csv.DictReader(file)
        ]
    for since_s, seconds in listed:
        shared_s = sum(
            max(0, min(until_t, since_s + seconds) - max(since_t, since_s)) for since_t, until_t in halts
        )
        assert shared_s >= 0.8 * seconds - 2
    assert sum(until_t - since_t > 300 for since_t, until_t in halts) == sum(
        seconds > 300 for _, seconds in listed
    )
    assert motion.odometer_m == pytest.approx(138_000, rel=0.01)
    for since_s, seconds in (halt for halt in listed if halt[1] >= 100):
        before, after = (
            follow(f for f in timed if f[0] <= s)[1].odometer_m for s in (since_s + 4, since_s + seconds)
        )
        assert after == before
