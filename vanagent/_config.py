"""The van's configuration file. examples/vanagent.toml explains every option."""

import argparse
import os
import re
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

from drivers._address import split_address
from drivers._doors import DoorSettings
from drivers._gps import GpsSettings
from drivers._gpsd import SCHEME, gpsd_address
from drivers._lights import LightSettings
from drivers._mercury import REGIONS, ReaderSettings
from drivers._mercury.settings import BAUDS
from drivers._readers import LLRP_SCHEME
from drivers._thermometers import ThermometerSettings
from vanagent._config_links import a_topic_level, read_bluetooth, read_hotspot, read_uplink
from vanagent._core.rules import Rules
from vanagent._errors import InputError
from vanagent._ftp import FtpSettings
from vanagent._options import (
    Table,
    a_date,
    a_flag,
    a_number,
    a_password,
    a_pin,
    one_of,
    parse_toml,
    ports,
    some_text,
    whole,
)
from vanagent._phone.settings import BluetoothSettings, HotspotSettings
from vanagent._plan import values
from vanagent._text import read_text
from vanagent._uplink.settings import UplinkSettings

VERSION = 1
DEFAULT_PATH = "/etc/vanagent.toml"
MAX_CONFIG_BYTES = 2**20

# No receiver is right about a date before this release.
_DATE_FLOOR = date(2026, 1, 1)


@dataclass(frozen=True, kw_only=True)
class Config:
    van: str
    state_dir: Path
    keep_days: float
    reader: ReaderSettings
    gps: GpsSettings
    doors: tuple[DoorSettings, ...]
    lights: LightSettings
    depot: FtpSettings | None
    sync_every_s: float
    rules: Rules
    thermometers: tuple[ThermometerSettings, ...] = ()
    uplink: UplinkSettings | None = None
    bluetooth: BluetoothSettings | None = None
    hotspot: HotspotSettings | None = None


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", default=os.environ.get("VANAGENT_CONFIG", DEFAULT_PATH),
        help=f"the configuration (default: $VANAGENT_CONFIG, or {DEFAULT_PATH})",
    )  # fmt: skip


def read_config(path: Path) -> Config:
    text = read_text(path, MAX_CONFIG_BYTES)
    top = parse_toml(text, path)
    top.expect(
        "version", "van", "state_dir", "keep_days", "reader", "gps", "door", "lights", "depot", "rules",
        "thermometer", "uplink", "bluetooth", "hotspot",
    )  # fmt: skip
    top.take("version", one_of(VERSION), VERSION)
    folder = path.resolve().parent
    depot, uplink, bluetooth, hotspot = map(top.table, ("depot", "uplink", "bluetooth", "hotspot"))
    van = top.take("van", a_topic_level if uplink.given else some_text)
    config = Config(
        van=van,
        state_dir=folder / top.take("state_dir", some_text, "/var/lib/vanagent"),
        keep_days=top.take("keep_days", a_number(0, 3650), 30),
        reader=_reader(top.table("reader")),
        gps=_gps(top.table("gps")),
        doors=tuple(map(_door, top.tables("door"))),
        lights=_lights(top.table("lights")),
        thermometers=tuple(_thermometer(table, folder) for table in top.tables("thermometer")),
        depot=_depot(depot, folder) if depot.given else None,
        sync_every_s=depot.take("sync_every_s", a_number(1, 86_400), 30),
        rules=_rules(top.table("rules")),
        uplink=read_uplink(uplink, van, folder) if uplink.given else None,
        bluetooth=read_bluetooth(bluetooth) if bluetooth.given else None,
        hotspot=read_hotspot(hotspot) if hotspot.given else None,
    )
    _check_together(config, path)
    return config


def _reader(table: Table) -> ReaderSettings:
    return ReaderSettings(
        **table.read(
            required={"port": _a_readers_port},
            baud=one_of(*sorted(BAUDS)),
            region=one_of(*REGIONS),
            power_dbm=a_number(0, 33),
            antennas=ports,
            search_s=a_number(0.05, 5),
        )
    )


def _gps(table: Table) -> GpsSettings:
    options = table.read(required={"port": _a_gps_port}, baud=whole(300, 921_600), date_floor=a_date)
    return GpsSettings(**{"date_floor": _DATE_FLOOR, **options})


def _a_readers_port(value: Any) -> str:
    if "://" in (text := some_text(value)):
        if not text.startswith(LLRP_SCHEME):
            raise ValueError(f"must be a serial port or {LLRP_SCHEME}HOST, not {value!r}")
        split_address(text, 0)
    return text


def _a_gps_port(value: Any) -> str:
    if "://" in (text := some_text(value)):
        if not text.startswith(SCHEME):
            raise ValueError(f"must be a serial port or {SCHEME}HOST, not {value!r}")
        gpsd_address(text)
    return text


def _thermometer(table: Table, folder: Path) -> ThermometerSettings:
    return ThermometerSettings(
        **table.read(
            required={"name": some_text, "id": _a_thermometers_id},
            set_c=a_number(-55, 60),
            offset_c=a_number(-5, 5),
            folder=lambda value: folder / some_text(value),
        )
    )


def _a_thermometers_id(value: Any) -> str:
    if not re.fullmatch(r"[0-9a-f]{2}-[0-9a-f]{12}", text := some_text(value).lower()):
        raise ValueError(f'must be as `vanagent doctor` lists it, such as "28-0316a2795aff", not {value!r}')
    return text


def _door(table: Table) -> DoorSettings:
    return DoorSettings(
        **table.read(
            required={"name": some_text, "pin": a_pin},
            open_when=one_of("high", "low"),
            pull=one_of("up", "down", "none"),
            debounce_s=a_number(0, 2),
        )
    )


def _lights(table: Table) -> LightSettings:
    return LightSettings(**table.read(required={"red_pin": a_pin, "green_pin": a_pin}, active_high=a_flag))


def _depot(table: Table, folder: Path) -> FtpSettings:
    options = table.read(
        required={"host": some_text},
        port=whole(1, 65_535),
        user=some_text,
        password=a_password,
        tls=a_flag,
        ca_file=lambda value: folder / some_text(value),
        plans_dir=some_text,
        logs_dir=some_text,
        timeout_s=a_number(1, 600),
        deadline_s=a_number(1, 3600),
        sync_every_s=lambda value: value,
    )
    options.pop("sync_every_s", None)
    return FtpSettings(**options)


def _rules(table: Table) -> Rules:
    figures = {rule.name: a_number(*rule.metadata["range"]) for rule in fields(Rules) if rule.metadata}
    return Rules(**table.read(required={}, **figures, reference_epcs=_some_epcs))


def _some_epcs(value: Any) -> tuple[str, ...]:
    epcs = []
    for given in value if isinstance(value, list) else [value]:
        if not isinstance(given, str):
            raise ValueError(f'must list EPCs in quotes, such as ["E28011700000020F1A2B3C4D"], not {given!r}')
        try:
            epcs.append(values.epc(given.strip()))
        except ValueError as error:
            raise ValueError(f"has {given!r}, which {error}") from None
    return tuple(dict.fromkeys(epcs))


def _check_together(config: Config, path: Path) -> None:
    if not config.doors:
        raise InputError.at(path, None, "there is no [[door]]: the van needs at least one door contact")
    pins = [(f"door {door.name}", door.pin) for door in config.doors]
    pins += [("lights.red_pin", config.lights.red_pin), ("lights.green_pin", config.lights.green_pin)]
    shared = {
        "door name": [("a door", door.name) for door in config.doors],
        "thermometer name": [("a thermometer", each.name) for each in config.thermometers],
        "thermometer id": [(each.name, each.id) for each in config.thermometers],
        "pin": [(user, str(pin).upper().removeprefix("GPIO")) for user, pin in pins],
        "port": [("reader.port", config.reader.port), ("gps.port", config.gps.port)],
    }
    for what, uses in shared.items():
        first: dict[str, str] = {}
        for user, value in uses:
            if value in first:
                raise InputError.at(
                    path, None, f"{what} {value} is used twice: by {first[value]} and by {user}"
                )
            first[value] = user
