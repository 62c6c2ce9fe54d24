import pytest

from drivers._observations import Health, Temperature, Temperatures
from drivers._thermometers import ThermometerError, Thermometers, ThermometerSettings, decode, read_celsius
from simulators._day.climate import w1_slave

ID = "28-0316a2795aff"
ZEROS, ONES = "00 " * 9, "ff " * 9


@pytest.fixture
def fridge(tmp_path):
    (tmp_path / ID).mkdir()
    return ThermometerSettings("fridge", ID, set_c=5, offset_c=-0.25, folder=tmp_path)


def say(settings, text):
    (settings.folder / settings.id / "w1_slave").write_text(text)


def test_the_simulated_file_is_the_kernels():
    assert w1_slave(85) == "50 05 4b 46 7f ff 0c 10 1c : crc=1c YES\n50 05 4b 46 7f ff 0c 10 1c t=85000\n"


@pytest.mark.parametrize("celsius", [-55, -10.125, -0.5, 0, 4.5, 25, 84.875, 125])
def test_a_reading(celsius):
    assert decode(w1_slave(celsius)) == celsius


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (w1_slave(4, is_whole=False), "fail their CRC"),
        (w1_slave(85), "loses power"),
        (w1_slave(127.9375), "loses power"),
        (w1_slave(-100), "cannot measure"),
        (f"{ZEROS}: crc=00 YES\n{ZEROS}t=0\n", "held low"),
        (f"{ONES}: crc=c9 NO\n{ZEROS}t=-62\n", "no data"),
        ("", "no data"),
        (w1_slave(4)[:50], "no data"),
    ],
)
def test_what_is_no_reading_is_named(text, cause):
    with pytest.raises(ThermometerError, match=cause):
        decode(text)


def test_a_bad_reading_is_tried_again_at_once(fridge, monkeypatch):
    answers = iter([w1_slave(85), w1_slave(4, is_whole=False), w1_slave(4.5)])
    monkeypatch.setattr("pathlib.Path.read_text", lambda *_: next(answers))
    assert read_celsius(fridge) == 4.25


def test_a_fault_is_reported_after_three_periods_and_when_it_ends(fridge):
    thermometers = Thermometers([fridge], lambda job: job(), lambda: None)

    def period(number):
        return thermometers.poll(10 * number) + thermometers.poll(10 * number + 1)

    unread = Temperatures((Temperature("fridge", None, 5),))
    say(fridge, w1_slave(85))
    assert period(0) == [unread]
    say(fridge, w1_slave(4.5))
    assert period(1) == [Health("thermometer/fridge", None), Temperatures((Temperature("fridge", 4.25, 5),))]
    (fridge.folder / ID / "w1_slave").unlink()
    assert period(2) + period(3) == [unread, unread]
    assert period(4)[0].fault.startswith(f"fridge: no device {ID}")
    say(fridge, w1_slave(4.5))
    assert period(5)[0] == Health("thermometer/fridge", None)


def test_a_bus_that_hangs_is_a_fault_and_is_not_asked_twice(fridge):
    jobs = []
    thermometers = Thermometers([fridge], jobs.append, lambda: None)
    seen = [each for now_s in range(0, 100, 10) for each in thermometers.poll(now_s)]
    assert [each.fault for each in seen if isinstance(each, Health)] == [
        "fridge: no data: the 1-Wire bus does not answer"
    ]
    assert len(jobs) == 1
