import csv
from datetime import UTC, date, datetime
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers._nmea import NmeaDecoder

RMC = "GPRMC,120000,A,4314.430,N,00253.340,W,10.0,0,020326,,,A"
GGA = "GPGGA,120000,4314.430,N,00253.340,W,1,08,0.9,50,M,50,M,,"
GLL = "GPGLL,4314.430,N,00253.340,W,120000,A,A"
GNS = "GNGNS,120000,4314.430,N,00253.340,W,NA,08,0.9,50,50,,"


def sealed(*texts):
    return b"".join(b"$%s*%02X\r\n" % (text.encode(), reduce(xor, text.encode())) for text in texts)


def decode(data, size=4096, floor=None):
    decoder = NmeaDecoder(floor)
    return [
        fix for at in range(0, len(data), size) for fix in decoder.feed(data[at : at + size])
    ] + decoder.flush()


def at(clock, text):
    return text.replace("120000", clock)


def test_all_the_captures(shared):
    folder = shared / "data/nmea"
    optional = set(map(tuple, csv.reader((folder / "optional_epochs.csv").read_text().splitlines())))
    captures = sorted(folder.glob("*.nmea"))
    assert len(captures) == 25
    for path in captures:
        fixes = decode(path.read_bytes())
        assert decode(path.read_bytes(), 7) == fixes
        by_clock = {fix.time_of_day.isoformat("milliseconds"): fix for fix in fixes}
        assert len(by_clock) == len(fixes), path.stem
        for row in csv.DictReader(path.with_suffix(".fixes.csv").read_text().splitlines()):
            fix = by_clock.pop(row["time_of_day"])
            assert (fix.lat, fix.lon) == pytest.approx((float(row["lat"]), float(row["lon"])), abs=6e-6)
            if row["time"]:
                assert fix.time == datetime.fromisoformat(row["time"]), path.stem
        assert {(path.stem, clock) for clock in by_clock} <= optional


def test_the_drive_across_midnight(shared):
    times = [fix.time for fix in decode((shared / "data/nmea/drives/reno-tahoe.nmea").read_bytes())]
    assert len(times) == 4469
    assert times == sorted(times)
    assert (times[-1].date() - times[0].date()).days == 1


def test_an_epoch_is_one_fix_given_as_soon_as_it_is_whole():
    decoder = NmeaDecoder()
    assert decoder.feed(sealed(GGA)) == []
    (fix,) = decoder.feed(sealed(RMC))
    assert fix.time == datetime(2026, 3, 2, 12, tzinfo=UTC)
    assert (fix.lat, fix.lon, fix.speed_mps, fix.hdop) == pytest.approx((43.2405, -2.889, 5.14444, 0.9))
    assert decoder.feed(sealed(GLL, GNS, RMC)) + decoder.flush() == []


@pytest.mark.parametrize("text", [RMC, GGA, GLL, GNS])
def test_a_receiver_with_one_sentence_is_waited_for_only_once(text):
    decoder = NmeaDecoder()
    assert [len(decoder.feed(sealed(at(f"12000{n}", text)))) for n in range(4)] == [0, 2, 1, 1]


@pytest.mark.parametrize("text", [RMC + ",V", RMC[:-2], GGA.replace("W,1", "W,9"), GLL[:-2], "BD" + RMC[2:]])
def test_good_fixes(text):
    assert len(decode(sealed(text))) == 1


@pytest.mark.parametrize(
    "text",
    [
        *(RMC[:-1] + mode for mode in "EMSN"),
        *(GGA.replace("W,1", f"W,{quality}") for quality in ("", 0, 6, 7, 8)),
        RMC.replace(",A,", ",V,"),
        GLL[:-1] + "E",
        GNS.replace("NA", "NE"),
        *(RMC.replace("4314.430", lat) for lat in ("", "9100.000", "4375.000", "43x4.4", "nan", "-4314.4")),
        RMC.replace(",W,", ",,"),
        RMC.replace("4314.430", "0000.000").replace("00253.340", "00000.000"),
        RMC[:30],
        at("250000", RMC),
        at("", RMC),
        "P" + RMC[1:],
        "PUBX",
        "PASHR,",
    ],
)
def test_no_fix_is_invented(text):
    assert decode(sealed(text)) == []


def test_checksums_are_needed():
    assert decode(b"$" + RMC.encode() + b"\r\n" + sealed(GGA).replace(b"4314", b"4315")) == []


def test_a_bad_field_costs_only_itself():
    (fix,) = decode(sealed(RMC.replace("10.0", "1e9").replace("020326", "000000"), GGA.replace("0.9", "")))
    assert (fix.time, fix.speed_mps, fix.hdop, fix.lat) == (None, None, None, pytest.approx(43.2405))


def test_the_leap_second():
    assert decode(sealed(at("235960", RMC)))[0].time == datetime(2026, 3, 2, 23, 59, 59, 999_000, UTC)


def test_the_date_follows_midnight_either_way():
    clocks = ("235959", "000001", "235958", "000002")
    fixes = decode(sealed("GPZDA,235959,31,12,2025,,", *(at(clock, GGA) for clock in clocks)))
    assert [fix.time.year for fix in fixes] == [2025, 2026, 2025, 2026]


def test_a_cold_receivers_date_is_not_believed():
    void = RMC.replace(",A,", ",V,").replace("020326", "060180")
    assert decode(sealed("GPZDA,235950,05,01,1980,,", void, GGA))[0].time is None


@pytest.mark.parametrize("stamp", ["020326", "170706", "011286"])
def test_week_rollover(stamp):
    (fix,) = decode(sealed(RMC.replace("020326", stamp)), floor=date(2026, 1, 1))
    assert fix.time.date() == date(2026, 3, 2)
    assert f"{fix.sent_date:%d%m%y}" == stamp


@given(st.lists(st.binary(max_size=400), min_size=1, max_size=9), st.integers(1, 200))
def test_noise_between_sentences_changes_nothing(noises, size):
    epochs = [sealed(at(f"12000{n}", RMC)) for n in range(len(noises))]
    noisy = b"".join(noise + epoch for noise, epoch in zip(noises, epochs, strict=True))
    assert decode(noisy, size) == decode(b"".join(epochs))


@st.composite
def damaged(draw):
    fields = draw(st.sampled_from([RMC, GGA, GLL, GNS, "GPZDA,120000,02,03,2026,,"])).split(",")
    for index in draw(st.lists(st.integers(1, len(fields) - 1), max_size=3)):
        fields[index] = draw(st.text("0123456789.-eNSAV ", max_size=24))
    return ",".join(fields[: draw(st.integers(2, 30))])


@given(st.lists(damaged(), max_size=20), st.none() | st.dates())
def test_damaged_fields_never_give_an_impossible_fix(texts, floor):
    for fix in decode(sealed(*texts), floor=floor):
        assert abs(fix.lat) <= 90
        assert abs(fix.lon) <= 180
        assert 0 <= (fix.speed_mps or 0) < 1e6
        assert fix.time is None or fix.time.date() >= (floor or date.min)
