"""The pin factory on a stand-in for the kernel. tests/board runs it on a real GPIO character device."""

import errno
import os
import threading
from contextlib import closing, nullcontext
from types import SimpleNamespace

import gpiod
import pytest
from gpiod.line import Bias, Direction, Edge, Value

from drivers._doors import Doors, DoorSettings
from drivers._errors import DeviceError
from drivers._gpiod import GpiodFactory
from drivers._lights import Lights, LightSettings
from drivers._observations import Door

CHIPS = {
    "gpiochip0": ("gpio-brcmstb", ["", "WL_ON", "GPIO2"]),
    "gpiochip4": ("pinctrl-rp1", ["ID_SDA", "ID_SCL", "GPIO2", ""]),
    "gpiochip10": ("expander", ["P8_11"]),
}


class Request:
    def __init__(self, kernel, key, settings):
        self._kernel, self._key, self.history = kernel, key, [settings]
        self.value, self.fd = settings.output_value, os.eventfd(0)

    def reconfigure_lines(self, config):
        self.history += config.values()

    def get_value(self, line):
        return self.value

    def set_value(self, line, value):
        self.value = value

    def drive(self, value):
        self.value = value
        os.eventfd_write(self.fd, 1)

    def read_edge_events(self):
        os.eventfd_read(self.fd)
        return [gpiod.EdgeEvent(gpiod.EdgeEvent.Type.RISING_EDGE.value, 0, 0, 1, 1)]

    def release(self):
        os.close(self.fd)
        del self._kernel[self._key]


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The lines that are taken, by chip and offset."""
    taken = {}

    def chip(path):
        label, names = CHIPS[path.rpartition("/")[2]]
        return nullcontext(
            SimpleNamespace(
                get_info=lambda: SimpleNamespace(label=label, num_lines=len(names)),
                get_line_info=lambda line: SimpleNamespace(name=names[line]),
            )
        )

    def request_lines(path, config, consumer):
        ((line, settings),) = config.items()
        if (key := f"{path.rpartition('/')[2]}:{line}") in taken:
            raise OSError(errno.EBUSY, "busy")
        taken[key] = Request(taken, key, settings)
        return taken[key]

    for name in CHIPS:
        (tmp_path / name).touch()
    monkeypatch.setattr(gpiod, "Chip", chip)
    monkeypatch.setattr(gpiod, "request_lines", request_lines)
    return taken


@pytest.mark.parametrize(
    ("pin", "line"),
    [
        (1, "gpiochip4:1"),
        ("3", "gpiochip4:3"),
        ("GPIO3", "gpiochip4:3"),
        ("GPIO2", "gpiochip4:2"),
        ("WL_ON", "gpiochip0:1"),
        ("P8_11", "gpiochip10:0"),
        ("gpiochip0:2", "gpiochip0:2"),
    ],
)
def test_each_way_to_name_a_pin(kernel, tmp_path, pin, line):
    with closing(Doors([DoorSettings("rear", pin)], GpiodFactory(tmp_path), lambda: None)):
        assert list(kernel) == [line]
    assert kernel == {}


def test_a_door_is_pulled_up_and_its_edges_wake_the_caller(kernel, tmp_path):
    woken, threads = threading.Event(), set(threading.enumerate())
    with closing(Doors([DoorSettings("rear", 2)], GpiodFactory(tmp_path), woken.set)) as doors:
        line = kernel["gpiochip4:2"]
        assert (line.history[-1].bias, line.history[-1].edge_detection) == (Bias.PULL_UP, Edge.BOTH)
        assert doors.poll(0) == [Door("rear", False)]
        line.drive(Value.ACTIVE)
        assert woken.wait(60)
        assert doors.poll(1) + doors.poll(2) == [Door("rear", True)]
    assert set(threading.enumerate()) <= threads


def test_a_relay_that_switches_on_low_does_not_flash_at_the_start(kernel, tmp_path):
    with closing(Lights(LightSettings(0, 1, active_high=False), GpiodFactory(tmp_path))) as lights:
        red, green = kernel["gpiochip4:0"], kernel["gpiochip4:1"]
        assert [(each.direction, each.output_value) for each in red.history] == [
            (Direction.OUTPUT, Value.ACTIVE)
        ]
        lights.show("green", 0)
        assert (red.value, green.value) == (Value.ACTIVE, Value.INACTIVE)


def test_a_pin_that_cannot_be_had_says_why(kernel, tmp_path):
    def refusal(red, green, folder=tmp_path):
        with pytest.raises(DeviceError) as caught:
            Lights(LightSettings(red, green), GpiodFactory(folder))
        return str(caught.value)

    assert "no such pin" in refusal(0, 4)
    assert "already in use" in refusal(2, "gpiochip4:2")
    assert "no device" in refusal(0, 1, tmp_path / "absent")
    with closing(Lights(LightSettings(0, 1), GpiodFactory(tmp_path))):
        assert "by another program" in refusal(2, 1)
    assert kernel == {}
