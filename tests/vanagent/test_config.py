import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

from vanagent._config import read_config
from vanagent._core.rules import Rules
from vanagent._errors import InputError

EXAMPLE = (Path(__file__).parents[2] / "examples" / "vanagent.toml").read_text()
LINKED = re.sub(r"(?m)^##", "", EXAMPLE)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "van.toml").write_bytes(text.encode(encoding))
    return read_config(tmp_path / "van.toml")


def test_the_example_shows_every_rule_and_each_true_default(tmp_path):
    plain, spelt_out = read(tmp_path, LINKED), read(tmp_path, re.sub(r"(?m)^#(?=\w)", "", LINKED))
    assert all(f"#{rule.name} = " in EXAMPLE for rule in fields(Rules))
    assert spelt_out.depot.ca_file == tmp_path / "depot-ca.pem"
    # These have no default that can be written down.
    assert plain == replace(
        spelt_out,
        reader=replace(spelt_out.reader, power_dbm=None),
        gps=replace(spelt_out.gps, baud=None),
        rules=replace(spelt_out.rules, hold_dbm=None, floor_dbm=None, wall_db=None),
        depot=replace(spelt_out.depot, ca_file=None),
        uplink=replace(spelt_out.uplink, broker=replace(spelt_out.uplink.broker, ca_file=None)),
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_like_the_clean_one(tmp_path, encoding):
    text = EXAMPLE.replace("change me", "contraseña")
    assert read(tmp_path, text.replace("\n", "\r\n"), encoding) == read(tmp_path, text)


@pytest.mark.parametrize(
    "given",
    [
        '"3374257bf40c0e4000000190"',
        '["3374 257B F40C 0E40 0000 0190", "urn:epc:tag:grai-96:3.0614141.12345.400"]',
    ],
)
def test_a_reference_tag_is_spelt_as_in_a_plan(tmp_path, given):
    config = read(tmp_path, EXAMPLE.replace("#reference_epcs = []", f"reference_epcs = {given}"))
    assert config.rules.reference_epcs == ("3374257BF40C0E4000000190",)


def test_a_file_that_mixes_encodings_is_refused(tmp_path):
    (tmp_path / "van.toml").write_bytes("# año\n".encode() + "# año\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: the text is damaged or mixes encodings"):
        read_config(tmp_path / "van.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#near_m = 250", "naer_m = 250", "rules.naer_m is not an option: did you mean near_m?"),
        ("#near_m = 250", "near_m = -1", "rules.near_m must be a number from 0 to 2000, not -1"),
        ("#near_m = 250", "near_m = nan", "rules.near_m must be a number"),
        ("#near_m = 250", "near_m = true", "rules.near_m must be a number"),
        ("#wall_db = 25", "wall_db = -25", "rules.wall_db must be a number from 0 to 80, not -25"),
        ("#reference_epcs = []", "reference_epcs = [3376]", "rules.reference_epcs must list EPCs in quotes"),
        ("#reference_epcs = []", 'reference_epcs = "x"', "rules.reference_epcs has 'x', which is not hex"),
        ("#power_dbm = 27", "power_dbm = 2700", "reader.power_dbm must be a number from 0 to 33"),
        ('#region = "eu"', 'region = "mars"', "reader.region must be 'eu' or"),
        ("#antennas = [1]", "antennas = [1, 1]", "reader.antennas must list different ports"),
        ("#port = 21", "port = 70000", "depot.port must be a whole number from 1 to 65535"),
        ("#tls = true", 'tls = "no"', "depot.tls must be true or false"),
        ('password = "change me"', "password = 0", "depot.password must be"),
        ("#sync_every_s = 30", "sync_every_s = 0", "depot.sync_every_s must be a number from 1"),
        ("#date_floor = 2026-01-01", 'date_floor = "soon"', "gps.date_floor must be a date"),
        ('#pull = "up"', 'pull = "left"', "door.pull must be"),
        ("[rules]", "[rulez]", "rulez is not an option: did you mean rules?"),
        ("[[door]]", "[door]", "door must be one table for each, written [[door]]"),
        ("version = 1", "version = 2", "version must be 1, not 2"),
    ],
)
def test_a_bad_option_is_named_with_its_line(tmp_path, old, new, message):
    line = EXAMPLE[: EXAMPLE.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=re.escape(f"van.toml: line {line}: {message}")):
        read(tmp_path, EXAMPLE.replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('van = "van07"', "", "van is missing"),
        ("red_pin = 23", "", "lights.red_pin is missing"),
        ("red_pin = 23", 'red_pin = "GPIO17"', "pin 17 is used twice: by door rear and by lights.red_pin"),
        ("vanagent/gps", "vanagent/reader", "used twice: by reader.port and by gps.port"),
        ('[[door]]\nname = "rear"\npin = 17', "", "there is no [[door]]"),
        ("/dev/vanagent/reader", "tmr://x", "reader.port must be a serial port or llrp://HOST"),
        ("/dev/vanagent/reader", "llrp://x:99999", "reader.port must be llrp://HOST or llrp://HOST:PORT"),
        ("/dev/vanagent/gps", "gpsd://gps.example", "gps.port must name gpsd by localhost or an IP address"),
        ("red_pin = 23", "red_pin 23", "not valid TOML"),
    ],
)
def test_an_unusable_configuration_is_refused(vanagent, tmp_path, old, new, message):
    (tmp_path / "van.toml").write_text(EXAMPLE.replace(old, new))
    result = vanagent("status", "--config", tmp_path / "van.toml")
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('van = "van07"', 'van = "van/#"', "van names the van's MQTT topics"),
        ('depot_key = "O2on', 'depot_key = "', "uplink.depot_key must be the office's public key"),
        ("https://depot", "http://depot", "uplink.relay_url must be an address that begins with https://"),
        ('host = "depot.example"  ', "", "uplink.host is missing"),
        ('"28-0316a2795aff"', '"../../x"', "thermometer.id must be as `vanagent doctor` lists it"),
        ('#adapter = "hci0"', 'adapter = "../x"', "bluetooth.adapter must be an adapter's name"),
        ('"10.42.0.1"', '"0.0.0.0"', "hotspot.address must be the van's own address"),
    ],
)
def test_a_bad_link_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, LINKED.replace(old, new))


def test_every_link_is_off_in_the_example(tmp_path):
    config = read(tmp_path, EXAMPLE)
    assert (config.uplink, config.bluetooth, config.hotspot) == (None, None, None)
