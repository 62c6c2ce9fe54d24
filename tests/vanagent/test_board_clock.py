import pytest

from vanagent._core.sensing.clock import Clock
from vanagent._daemon import board_clock
from vanagent._daemon.board_clock import BoardClock


class Kernel:
    CLOCK_REALTIME = 0

    def __init__(self):
        self.utc_s, self.settings = 0, []

    def time(self):
        return self.utc_s

    def clock_settime(self, _, utc_s):
        if utc_s > 2**31:
            raise OverflowError("too late for 32 bits")
        self.utc_s = utc_s
        self.settings.append(utc_s)


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.setattr(board_clock, "time", kernel := Kernel())
    return kernel


def test_it_is_set_when_the_core_takes_a_time_from_the_gps_and_not_in_between(kernel):
    board, clock = BoardClock(), Clock(t=10)
    clock.boot(5000)
    board.follow(clock, 10)
    clock.set(1_800_000_000)
    board.follow(clock, 10.5)
    kernel.utc_s += 600  # A time service disagrees.
    board.follow(clock, 11)
    clock.set(1_700_000_000)  # So does one sentence.
    board.follow(clock, 11)
    assert kernel.settings == [1_800_000_000.5]


def test_a_clock_that_is_right_is_left_and_a_refusal_is_logged_once(kernel, caplog):
    kernel.utc_s = 1_800_000_001
    for utc_s in (1_800_000_000, 2**32):
        board, clock = BoardClock(), Clock()
        clock.set(utc_s)
        board.follow(clock, 0)
        board.follow(clock, 0)
    assert (kernel.settings, len(caplog.records)) == ([], 1)
