"""The office's settings, from `depot.toml` in its data folder.

The template beside this file explains each.
"""

import argparse
import os
import re
from dataclasses import dataclass, field
from datetime import tzinfo
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from vanagent._errors import InputError
from vanagent._options import Check, a_flag, a_password, one_of, parse_toml, some_text, whole
from vanagent._plan import values
from vanagent._text import read_text
from vanagent._uplink.settings import BrokerSettings

VERSION = 1
FILE_NAME = "depot.toml"
TEMPLATE = Path(__file__).with_name(FILE_NAME)

_DEFAULT_FOLDER = "depot-data"
_a_port = whole(0, 65_535)  # 0 is any that is free.


@dataclass(frozen=True, kw_only=True)
class WebSettings:
    port: int = 8000
    url: str | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    proxy: str = "127.0.0.1"
    tiles_url: str | None = None
    tiles_credit: str = ""


@dataclass(frozen=True, kw_only=True)
class FtpSettings:
    port: int
    first_passive_port: int | None = None
    last_passive_port: int | None = None
    require_tls: bool = True


@dataclass(frozen=True, kw_only=True)
class AlertSettings:
    urls: tuple[str, ...] = field(default=(), repr=False)
    least_severity: str = "warning"
    language: str = "en"


@dataclass(frozen=True, kw_only=True)
class Settings:
    folder: Path
    web: WebSettings
    ftp: FtpSettings
    mqtt_port: int
    broker: BrokerSettings | None  # An outside one.
    alerts: AlertSettings
    traccar_url: str | None
    osrm_url: str | None
    listen: str = "127.0.0.1"
    host: str = "127.0.0.1"
    timezone: tzinfo | None = None
    database: str | None = field(default=None, repr=False)
    workers: int = 1

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return self.web.url or f"{'https' if self.web.cert_file else 'http'}://{host}:{self.web.port}"


def add_data_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--data", type=Path, metavar="DIR", default=os.environ.get("VANDEPOT_DATA", _DEFAULT_FOLDER),
        help=f"the office's data folder (default: $VANDEPOT_DATA, or {_DEFAULT_FOLDER})",
    )  # fmt: skip


def read_settings(folder: Path, web_port: int | None = None) -> Settings:
    """The file need not exist."""
    folder = folder.resolve()
    path = folder / FILE_NAME
    text = read_text(path, 2**20) if path.exists() else ""
    top = parse_toml(text, path)

    def a_file(value: Any) -> Path:
        if not (file := folder / some_text(value)).is_file():
            raise ValueError(f"names {file}, which is not there")
        return file

    checks: dict[str, Check] = {
        "listen": _an_address,
        "host": _a_host,
        "timezone": _a_zone,
        "database": _a_database,
    }
    checks |= {"workers": whole(1, 64), "version": one_of(VERSION)}
    tables = dict.fromkeys(("web", "ftp", "mqtt", "alerts", "traccar", "planning"), lambda value: value)
    general = {name: value for name, value in top.read({}, **checks, **tables).items() if name in checks}
    general.pop("version", None)
    web = top.table("web").read(
        {}, port=_a_port, url=lambda value: _a_url(value).rstrip("/"), cert_file=a_file, key_file=a_file,
        proxy=some_text, tiles_url=_a_url, tiles_credit=some_text,
    )  # fmt: skip
    port = web["port"] = web.get("port", WebSettings.port) if web_port is None else web_port
    ftp = top.table("ftp").read(
        {}, port=_a_port, first_passive_port=_a_port, last_passive_port=_a_port, require_tls=a_flag
    )
    mqtt = top.table("mqtt").read(
        {}, port=_a_port, host=_a_host, user=some_text, password=a_password, tls=a_flag, ca_file=a_file
    )
    for table, given, pair in (
        ("web", web, ("cert_file", "key_file")),
        ("ftp", ftp, ("first_passive_port", "last_passive_port")),
    ):
        if (pair[0] in given) != (pair[1] in given):
            raise InputError.at(path, None, f"{table}.{pair[0]} and {table}.{pair[1]} go together")
    if "host" not in mqtt and mqtt.keys() - {"port"}:
        raise top.table("mqtt").error("host", "is missing: the other options are for an outside broker")
    alerts = top.table("alerts").read(
        {}, urls=_alert_urls, least_severity=one_of("warning", "critical"), language=one_of("en", "es")
    )
    login: dict[str, Any] = {"user": "vandepot", "port": 8883 if mqtt.get("tls", True) else 1883}
    return Settings(
        folder=folder,
        web=WebSettings(**web),
        ftp=FtpSettings(port=ftp.pop("port", _after(port, 1)), **ftp),
        mqtt_port=mqtt.get("port", _after(port, 2)),
        broker=BrokerSettings(**login | mqtt) if "host" in mqtt else None,
        alerts=AlertSettings(**alerts),
        traccar_url=top.table("traccar").read({}, url=_a_url).get("url"),
        osrm_url=top.table("planning").read({}, osrm_url=_a_url).get("osrm_url"),
        **general,
    )


def _after(port: int, step: int) -> int:
    return port and (port + step if port < 65_534 else port - step)


def _an_address(value: Any) -> str:
    try:
        return str(ip_address(some_text(value)))
    except ValueError:
        raise ValueError(f'must be an address such as "0.0.0.0", not {value!r}') from None


def _a_host(value: Any) -> str:
    if re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?", text := some_text(value)):
        return text
    try:
        return _an_address(value)
    except ValueError:
        raise ValueError(f'must be a name or an address, such as "depot.example", not {value!r}') from None


def _a_zone(value: Any) -> tzinfo:
    return values.zone(some_text(value))


def _a_database(value: Any) -> str:
    scheme, _, rest = some_text(value, secret=True).partition("://")
    if scheme not in ("postgres", "postgresql", "postgresql+psycopg"):
        raise ValueError("must begin with postgresql://; leave it out for SQLite")
    return f"postgresql+psycopg://{rest}"


def _a_url(value: Any) -> str:
    if not re.fullmatch(r"https?://[^\s/?#;,'\"]+([/?]\S*)?", text := some_text(value)):
        raise ValueError(f"must begin with http:// or https://, not {value!r}")
    return text


def _alert_urls(value: Any) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(some_text(url, secret=True) for url in (value if type(value) is list else [value]))
    )
