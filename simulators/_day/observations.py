"""A day's observations, straight from the world with no driver between: quick enough for statistics."""

from collections.abc import Iterator
from itertools import count

from drivers._observations import Door, Fix, NoFix, Round
from simulators._day.world import World
from vanagent._core.core import Core
from vanagent._core.events import Event
from vanagent._core.inputs import Boot, End, Observation
from vanagent._core.rules import Rules

_STEP_S = 0.5
_SLOW_S = 10


def observations(world: World, round_s: float = _STEP_S) -> Iterator[tuple[float, Observation]]:
    """At a trace's pace: a round each `round_s` while cargo may move or the van has just left."""
    door_open, round_t = None, -_SLOW_S - 1.0
    for step in count():
        t = step * _STEP_S
        world.advance(t)
        if world.is_over:
            return
        while world.published:
            yield t, world.published.pop(0)
        while world.reports:
            yield t, world.reports.pop(0)
        if not step % 2:
            seen = world.locate()
            yield t, Fix(world.time, *seen.point, seen.speed_mps, seen.hdop) if seen else NoFix()
        if world.door_open != door_open:
            door_open = world.door_open
            yield t, Door("rear", door_open)
        busy = door_open or t - world.shut_s <= 10 or (world.leg and t - world.leg.start_s <= 30)
        if t - round_t >= (round_s if busy else _SLOW_S):
            round_t = t
            yield t, _round(world)


def _round(world: World) -> Round:
    conditions = world.radio.conditions
    return Round(
        [
            (epc, dbm if conditions.gives_strength else None, reads, antenna)
            for antenna in range(1, conditions.antennas + 1)
            for epc, dbm, reads in world.hear(antenna)
        ]
    )


def judge_day(world: World, round_s: float = _STEP_S) -> list[Event]:
    """The core's events for the whole day."""
    core = Core(Rules(reference_epcs=world.radio.reference_epcs))
    world.advice = lambda: core.view.remaining
    events = core.observe(0, Boot("simulated", world.time.timestamp()))
    for t, observation in observations(world, round_s):
        events += core.observe(t, observation)
    return events + core.observe(world.now_s, End())
