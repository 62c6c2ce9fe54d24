"""The configuration's tables for the phone and the uplink."""

import re
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from vanagent._options import Table, a_flag, a_password, some_text, whole
from vanagent._phone.settings import BluetoothSettings, HotspotSettings
from vanagent._uplink.settings import BrokerSettings, UplinkSettings


def read_uplink(table: Table, van: str, folder: Path) -> UplinkSettings:
    options = table.read(
        required={"depot_key": _a_key},
        relay_url=_an_https_url,
        host=some_text,
        port=whole(1, 65_535),
        user=some_text,
        password=a_password,
        tls=a_flag,
        ca_file=lambda value: folder / some_text(value),
    )
    depot_key, relay_url = options.pop("depot_key"), options.pop("relay_url", None)
    if "host" not in options and (options or relay_url is None):
        raise table.error(
            "host", "is missing: name the broker, or give only a relay_url for a van with no modem"
        )
    defaults: dict[str, Any] = {"user": van, "port": 8883 if options.get("tls", True) else 1883}
    broker = BrokerSettings(**defaults | options) if options else None
    return UplinkSettings(depot_key=depot_key, broker=broker, relay_url=relay_url)


def read_bluetooth(table: Table) -> BluetoothSettings:
    return BluetoothSettings(**table.read(required={}, adapter=_an_adapter))


def read_hotspot(table: Table) -> HotspotSettings:
    return HotspotSettings(**table.read(required={"address": an_address}, port=whole(1, 65_535)))


def a_topic_level(value: Any) -> str:
    if re.search("[/+#]", text := some_text(value)):
        raise ValueError(f"names the van's MQTT topics, so it must have no /, + or #, unlike {value!r}")
    return text


def _a_key(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9+/]{43}=", text := some_text(value)):
        raise ValueError("must be the office's public key: 44 characters of base64")
    return text


def _an_https_url(value: Any) -> str:
    if not re.fullmatch(r"https://[^\s/?#@]+(/\S*)?", text := some_text(value), re.IGNORECASE):
        raise ValueError(f"must be an address that begins with https://, not {value!r}")
    return text


def _an_adapter(value: Any) -> str:
    if not re.fullmatch(r"hci[0-9]+", text := some_text(value).lower()):
        raise ValueError(f'must be an adapter\'s name such as "hci0", not {value!r}')
    return text


def an_address(value: Any) -> str:
    try:
        address = ip_address(some_text(value))
    except ValueError:
        address = None
    # On every address, the van would be open to its modem's network too.
    if address is None or address.is_unspecified:
        raise ValueError(f'must be the van\'s own address on its Wi-Fi, such as "10.42.0.1", not {value!r}')
    return str(address)
