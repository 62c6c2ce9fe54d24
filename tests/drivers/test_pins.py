from itertools import groupby
from math import inf

import pytest
from gpiozero.pins.mock import MockFactory, MockPin

from drivers._doors import Doors, DoorSettings
from drivers._errors import DeviceError
from drivers._lights import Lights, LightSettings
from drivers._observations import Door, Health


@pytest.fixture
def pins():
    factory = MockFactory()
    yield factory
    factory.reset()


def test_the_first_poll_reports_every_door_by_its_polarity(pins):
    settings = [
        DoorSettings("rear", 17),
        DoorSettings("side", "GPIO27", "low"),
        DoorSettings("cab", 22, pull="down"),
    ]
    doors = Doors(settings, pins, lambda: None)
    assert doors.wake_s == 0
    assert doors.poll(100) == [Door("rear", True), Door("side", False), Door("cab", False)]
    assert (doors.poll(101), doors.wake_s, doors.fileno()) == ([], inf, None)


def test_a_bouncing_contact_is_one_event_and_a_glitch_is_none(pins):
    edges = []
    doors, pin = Doors([DoorSettings("rear", 17)], pins, lambda: edges.append(1)), pins.pin(17)
    doors.poll(0)
    for n in range(11):
        (pin.drive_high if n % 2 else pin.drive_low)()
        assert doors.wake_s == 0
        assert doors.poll(1 + n * 0.02) == []
    assert len(edges) == 11
    assert doors.wake_s == pytest.approx(1.25)
    assert doors.poll(1.24) == []
    assert doors.poll(doors.wake_s) == [Door("rear", False)]
    pin.drive_high()
    assert doors.poll(2) == []
    pin.drive_low()
    assert doors.poll(2.01) + doors.poll(3) == []
    assert doors.wake_s == inf


def test_a_lost_edge_is_made_up_for(pins):
    doors = Doors([DoorSettings("rear", 17, pull="none")], pins, lambda: None)
    assert doors.poll(0) == [Door("rear", False)]
    pins.pin(17).when_changed = None
    pins.pin(17).drive_high()
    assert doors.poll(1) + doors.poll(doors.wake_s) == [Door("rear", True)]


def test_a_pin_that_stops_answering(pins, monkeypatch):
    def fail(pin):
        raise OSError("gone")

    doors = Doors([DoorSettings("rear", 17)], pins, lambda: None)
    doors.poll(0)
    with monkeypatch.context() as patch:
        patch.setattr(MockPin, "_get_state", fail)
        assert doors.poll(1) + doors.poll(2) == [
            Health("door/pin/rear", "cannot read door rear on pin 17: gone")
        ]
    assert doors.poll(doors.wake_s) == [Health("door/pin/rear", None)]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (DoorSettings("side", 17), "already in use"),
        (DoorSettings("side", 999), "no such pin"),
        (DoorSettings("side", 2, pull="down"), "fixed pull-up"),
    ],
)
def test_a_door_pin_that_cannot_be_had_frees_the_others(pins, second, cause):
    with pytest.raises(DeviceError, match=f"pin {second.pin} for the side door: .*{cause}"):
        Doors([DoorSettings("rear", 17), second], pins, lambda: None)
    Doors([DoorSettings("rear", 17)], pins, lambda: None).close()


def test_a_light_pin_that_cannot_be_had_frees_the_other(pins):
    with pytest.raises(DeviceError, match="pin nowhere for the green light"):
        Lights(LightSettings(23, "nowhere"), pins)
    Lights(LightSettings(23, 24), pins).close()


@pytest.mark.parametrize("active_high", [True, False])
def test_steady_lights(pins, active_high):
    lights = Lights(LightSettings(23, 24, active_high), pins)

    def lit():
        return [pin for pin in (23, 24) if pins.pin(pin).state == active_high]

    assert lit() == []
    for state, expected in (("red", [23]), ("green", [24]), ("off", []), ("green", [24])):
        lights.show(state, 5)
        assert (lit(), lights.wake_s) == (expected, inf)
    lights.close()
    assert pins.pin(24).states[-1].state != active_high


@pytest.mark.parametrize(("state", "eighths"), [("undone", [4, 4] * 6), ("fault", [1, 1, 1, 1, 1, 19] * 2)])
def test_blink_patterns(pins, state, eighths):
    lights, reds = Lights(LightSettings(23, 24), pins), []
    lights.show("green", 0)
    for n in range(48):
        lights.show(state, 7 + n / 8)
        assert lights.wake_s > 7 + n / 8
        assert not pins.pin(24).state
        reds.append(pins.pin(23).state)
    assert reds[0]
    assert [len(list(run)) for _, run in groupby(reds)] == eighths
