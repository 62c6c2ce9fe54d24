"""The GPS driver through the real gpsd, on loopback, fed from a receiver's capture."""

import os
import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from itertools import cycle, islice

import pytest

from drivers import _gps
from drivers._gps import Gps, GpsSettings
from drivers._nmea import NmeaDecoder
from drivers._observations import Fix, Health
from simulators._pty import Pty
from tests.ports import free_port
from vanagent._commands._devices import follow


@pytest.fixture
def port():
    return free_port()


@contextmanager
def gpsd(port, *arguments):
    if (program := shutil.which("gpsd", path=f"{os.defpath}:/usr/sbin")) is None:
        pytest.skip("gpsd is not installed")
    # -b: it must not try to set the receiver up. The key keeps its shared memory apart from any real gpsd's.
    command = [program, "-N", "-n", "-b", "-S", str(port), *arguments]
    with subprocess.Popen(command, env={"GPSD_SHM_KEY": hex(0x56410000 + port)}) as process:
        try:
            yield
        finally:
            process.terminate()


def until(gps, condition, meanwhile=lambda: None):
    deadline_s = time.monotonic() + 60
    for seen in follow(gps):
        if condition(seen):
            return seen
        assert time.monotonic() < deadline_s
        if seen is None:
            meanwhile()
    raise AssertionError


def is_fault(words):
    return lambda seen: isinstance(seen, Health) and words in (seen.fault or "")


@pytest.mark.parametrize("name", ["neo-m8n.nmea", "et-332.nmea"])
def test_a_captures_fixes_come_through_and_again_after_gpsd_restarts(shared, port, name):
    capture = (shared / "data/nmea" / name).read_bytes()
    decoder = NmeaDecoder(None)
    direct = {(fix.time_of_day, fix.lat, fix.lon) for fix in (*decoder.feed(capture), *decoder.flush())}
    with closing(Pty()) as line, closing(Gps(GpsSettings(f"gpsd://localhost:{port}"))) as gps:
        sentences = cycle(capture.splitlines(keepends=True))

        def feed():
            line.write(b"".join(islice(sentences, 12)))
            time.sleep(0.05)

        for _ in range(2):
            until(gps, is_fault("no device at gpsd://"))
            with gpsd(port, line.path):
                fixes = [until(gps, lambda seen: isinstance(seen, Fix), feed) for _ in range(3)]
            assert {(fix.time_of_day, fix.lat, fix.lon) for fix in fixes} <= direct


def test_gpsd_with_no_receiver_is_no_data(port, monkeypatch, tmp_path):
    monkeypatch.setattr(_gps, "_SILENCE_S", 1.5)
    with gpsd(port, "-F", tmp_path / "control"), closing(Gps(GpsSettings(f"gpsd://127.0.0.1:{port}"))) as gps:
        assert until(gps, is_fault("no data from gpsd"))
