from datetime import UTC, date, datetime, timedelta
from math import inf

import pytest

from drivers._gps import Gps, GpsSettings
from drivers._observations import Fix, Health, NoFix
from simulators._nmea import sentences
from tests.drivers.bench import Line

START = datetime(2026, 3, 2, 8, tzinfo=UTC)


class Receiver:
    """Speaks once a second. At a wrong rate the driver hears `noise`."""

    def __init__(self, true_baud=9600, **settings):
        self.line, self.true_baud = Line(), true_baud
        self.gps = Gps(GpsSettings("/dev/gps", **settings), self.line.open)
        self.position, self.noise, self.edit = (43.2405, -2.889), b"\x80\xf8$\x00" * 30, lambda data: data
        self.second, self.faults = 0, []

    def run(self, seconds):
        seen = []
        for self.second in range(self.second + 1, self.second + seconds + 1):  # noqa: B020
            data = sentences(START + timedelta(seconds=self.second), self.position, 0, 0.9)
            self.line.arrived += self.edit(data) if self.line.baud == self.true_baud else self.noise
            now_s = self.second
            while now_s < self.second + 1:
                seen += self.gps.poll(now_s)
                assert self.gps.wake_s > now_s, "the daemon would spin"
                now_s = self.gps.wake_s
        self.faults += [item.fault for item in seen if isinstance(item, Health)]
        return [item for item in seen if not isinstance(item, Health)]


def kinds(observations):
    return "".join("F" if isinstance(item, Fix) else "-" for item in observations)


@pytest.mark.parametrize("baud", [4800, 9600, 38400, 115200, 460800])
def test_the_rate_is_found_with_no_fault_on_the_way(baud):
    receiver = Receiver(baud)
    receiver.run(20)
    assert kinds(receiver.run(5)) == "FFFFF"
    assert receiver.faults == [None]


def test_a_lost_fix_is_no_fault():
    receiver = Receiver()
    receiver.run(3)
    position, receiver.position = receiver.position, None
    assert receiver.run(30) == [NoFix()] * 30
    receiver.position = position
    assert kinds(receiver.run(2)) == "FF"
    assert receiver.faults == [None]


def test_a_receiver_that_does_not_know_the_time_yet():
    receiver = Receiver()
    receiver.edit = lambda data: b"$GPRMC,,V,,,,,,,,,,N*53\r\n"
    assert kinds(receiver.run(10)) == "-" * 6
    assert receiver.faults == [None]


def test_a_fix_is_given_when_the_line_falls_quiet():
    receiver = Receiver()
    receiver.edit = lambda data: data.splitlines()[0]
    assert kinds(receiver.run(2)) == "F"


def test_the_date_floor():
    assert Receiver(date_floor=date(2030, 1, 1)).run(2)[0].time.year == 2045


@pytest.mark.parametrize("baud", [None, 9600])
def test_each_fault_has_its_own_cause_and_is_recovered_from(baud):
    receiver = Receiver(baud=baud)
    receiver.run(3)
    receiver.line.plugged = False
    assert receiver.run(60) == []
    receiver.line.plugged, receiver.true_baud, noise, receiver.noise = True, 1200, receiver.noise, b""
    assert receiver.run(60) == []
    receiver.noise = noise
    assert receiver.run(60) == []
    receiver.true_baud = 9600
    assert kinds(receiver.run(7)).endswith("FFF")
    first, unplugged, silent, garbled, last = receiver.faults
    assert first is last is None
    assert "no device" in unplugged
    assert "no data" in silent
    assert garbled.startswith("wrong baud rate" if baud else "corrupt bytes")


def test_a_receiver_that_comes_back_at_another_rate():
    receiver = Receiver()
    receiver.run(3)
    receiver.true_baud = 115200
    assert kinds(receiver.run(40)).endswith("F" * 10)
    assert receiver.faults[-1] is None


def test_closing():
    receiver = Receiver()
    receiver.run(2)
    receiver.gps.close()
    assert (receiver.run(5), receiver.gps.fileno(), receiver.gps.wake_s) == ([], None, inf)
