from datetime import UTC, datetime, timedelta, timezone

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators._nmea import sentences

TIME = datetime(2026, 3, 2, 0, 30, 5, 250_000, timezone(timedelta(hours=1)))


def parsed(*args):
    return [pynmea2.parse(line, check=True) for line in sentences(TIME, *args).decode().splitlines()]


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 60))
def test_another_parser_reads_what_was_meant(lat, lon, speed_mps):
    rmc, gga = parsed((lat, lon), speed_mps, 1.25)
    assert rmc.datetime == datetime(2026, 3, 1, 23, 30, 5, 250_000, UTC)
    for sentence in (rmc, gga):
        assert sentence.is_valid
        assert (sentence.latitude, sentence.longitude) == pytest.approx((lat, lon), abs=1e-7)
    assert rmc.spd_over_grnd * 1852 / 3600 == pytest.approx(speed_mps, abs=1e-3)
    assert gga.horizontal_dil == "1.25"


def test_minutes_never_read_sixty():
    assert parsed((42.99999999, 0), 0, 1)[0].lat == "4300.00000"


def test_no_position_is_void():
    rmc, gga = parsed(None, 0, 99)
    assert (rmc.status, rmc.lat, gga.gps_qual) == ("V", "", 0)
