"""`vanagent tags` and `vanagent gps`, on real pseudo-terminals."""

import json
import subprocess
import sys
from contextlib import closing

import pytest

from drivers._port import open_serial
from simulators._pty import Pty
from tests.drivers.bench import MODELS, epcs, vansim
from vanagent.cli import main


@pytest.mark.parametrize("model", MODELS)
def test_tags_finds_the_model_and_the_rate(model, capsys):
    with vansim("reader", "--model", model, "--tags", "20") as port:
        assert main(["tags", port, "--rounds", "1", "--json"]) == 0
    ((key, reads),) = json.loads(capsys.readouterr().out).items()
    assert (key, [read[0] for read in reads]) == ("reads", epcs(20))
    assert reads[0][1:] == [-52, 2, 1]


def test_tags_for_people_and_a_second_client(capsys):
    with vansim("reader", "--tags", "1") as port:
        assert main(["tags", port, "--rounds", "1", "--json"]) == 0
        assert main(["tags", port, "--rounds", "2", "--power", "20"]) == 0
    out, err = capsys.readouterr()
    assert out.endswith(f"Round 2: 1 tag\n  {epcs(1)[0]}   -52 dBm    2x  antenna 1  grai:0614141.12345.1\n")
    assert "M5e-EU, firmware 01.07.02.09, 115200 baud, region eu, 20 dBm" in err


def test_tags_from_a_reader_that_gives_no_strength(capsys, monkeypatch):
    monkeypatch.setattr("drivers._mercury.startup._set_option", refuse)
    with vansim("reader", "--model", "m5e", "--tags", "1") as port:
        assert main(["tags", port, "--rounds", "1", "--json"]) == 0
        assert main(["tags", port, "--rounds", "1"]) == 0
    as_json, _, as_text = capsys.readouterr().out.splitlines()
    assert json.loads(as_json) == {"reads": [[epcs(1)[0], None, 2, 1]]}
    assert as_text.startswith(f"  {epcs(1)[0]}   no RSSI    2x  antenna 1")


def refuse(link, key, value):
    yield from ()
    return False


def test_tags_on_a_port_with_no_reader(capsys, monkeypatch):
    monkeypatch.setattr("drivers._mercury.startup._PROBE_S", 0.01)
    with closing(Pty()) as pty:
        assert main(["tags", pty.path]) == 2
    assert capsys.readouterr() == (
        "",
        f"vanagent: {pty.path}: no data from the reader: check its power and cable\n",
    )


def test_tags_on_what_is_no_port(tmp_path, capsys):
    (tmp_path / "file").touch()
    for name, words in (("absent", "no device at"), ("file", "is not a serial port")):
        assert main(["tags", str(tmp_path / name)]) == 2
        assert words in capsys.readouterr().err


@pytest.mark.parametrize("name", ["tags", "gps"])
def test_a_port_that_the_daemon_holds(name, capsys):
    with closing(Pty()) as pty, closing(open_serial(pty.path, 57600)):
        assert main([name, pty.path]) == 2
        assert pty.baud == 57600
    assert "in use by another program" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["tags", "x", "--rounds", "0"], ["gps", "x", "--date-floor", "May"]])
def test_bad_options(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert f"{words[2]}: '{words[3]}' is not" in capsys.readouterr().err


def test_gps_file(shared, capsys):
    path = str(shared / "data/nmea/garmin48.nmea")
    assert main(["gps", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[0]) == {
        "time": "2001-06-06T22:53:08.000Z",
        "time_of_day": "22:53:08.000",
        "lat": -45.457633333,
        "lon": 167.15275,
        "speed": 0,
        "hdop": 2.1,
    }
    assert main(["gps", path, "--date-floor", "2020-01-01"]) == 0
    assert capsys.readouterr().out.startswith("2021-01-20 22:53:08.000 UTC  -45.457633  167.152750")


@pytest.mark.parametrize(
    ("name", "status", "words"), [("tn200", 0, "no fix"), ("hp58534a", 0, "checksum"), ("x", 2, "No such")]
)
def test_gps_file_with_no_fix(shared, capsys, name, status, words):
    assert main(["gps", str(shared / f"data/nmea/{name}.nmea"), "--json"]) == status
    out, err = capsys.readouterr()
    assert not out
    assert words in err


def test_gps_port():
    code = "import sys; from vanagent.cli import main; sys.exit(main())"
    with (
        vansim("gps", "--lat", "-33.5", "--lon", "151.25") as port,
        subprocess.Popen(
            [sys.executable, "-c", code, "gps", port, "--json"], stdout=subprocess.PIPE
        ) as process,
    ):
        try:
            fix = json.loads(process.stdout.readline())
        finally:
            process.terminate()
    assert (fix["lat"], fix["lon"], fix["speed"], fix["hdop"]) == (-33.5, 151.25, 0, 0.9)
