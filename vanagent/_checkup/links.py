"""Checks a van's links: to the depot, the office and the driver's phone."""

import asyncio
import socket
from collections.abc import Iterator

from drivers._bluez.pairing import admitted
from drivers._errors import DeviceError
from vanagent._checkup.check import Check
from vanagent._config import Config
from vanagent._daemon.bell import ring
from vanagent._ftp import DepotError, connect
from vanagent._phone.settings import BluetoothSettings, HotspotSettings
from vanagent._phone.token import read_token
from vanagent._status import read_status
from vanagent._uplink.broker import BrokerError
from vanagent._uplink.broker import connect as connect_broker
from vanagent._uplink.settings import UplinkSettings


def check_links(config: Config) -> Iterator[Check]:
    yield _depot(config)
    yield from _links(config)


def _depot(config: Config) -> Check:
    if config.depot is None:
        return Check("depot", False, "there is no [depot] in the configuration, so the van gets no plans")
    try:
        with connect(config.depot) as session:
            count = len(session.list_plans())
            session.enter_logs()
    except DepotError as error:
        return Check("depot", False, str(error))
    how = "FTPS" if config.depot.tls else "FTP, unencrypted"
    return Check("depot", True, f"logged in to {config.depot.host} by {how}; plan files there: {count}")


def _links(config: Config) -> Iterator[Check]:
    """Only those that are configured. A running daemon's own trouble with one comes first."""
    checks = (
        _uplink(config, config.uplink) if config.uplink else None,
        _bluetooth(config.bluetooth) if config.bluetooth else None,
        _hotspot(config, config.hotspot) if config.hotspot else None,
    )
    problems = read_status(config)["links"] if ring(config.state_dir) else {}
    for check in filter(None, checks):
        problem = problems.get(check.name)
        yield Check(check.name, False, problem) if check.ok and problem else check


def _uplink(config: Config, uplink: UplinkSettings) -> Check:
    if uplink.broker is None:
        detail = f"through the driver's phone, to {uplink.relay_url}"
        return Check("uplink", config.bluetooth is not None, f"{detail}; it needs [bluetooth]")
    try:
        connect_broker(uplink.broker, config.van, None).drop()
    except BrokerError as error:
        return Check("uplink", False, str(error))
    return Check(
        "uplink", True, f"logged in to {uplink.broker.host}{'' if uplink.broker.tls else ', unencrypted'}"
    )


def _bluetooth(settings: BluetoothSettings) -> Check:
    try:
        phones = asyncio.run(admitted(settings.adapter))
    except DeviceError as error:
        return Check("bluetooth", False, str(error))
    detail = f"paired: {', '.join(phones)}" if phones else "no phone is paired yet: run `vanagent pair`"
    return Check("bluetooth", bool(phones), detail)


def _hotspot(config: Config, settings: HotspotSettings) -> Check:
    try:
        with socket.socket(socket.AF_INET6 if ":" in settings.address else socket.AF_INET) as trial:
            trial.bind((settings.address, 0))
    except OSError:
        return Check(
            "hotspot", False, f"the van does not have the address {settings.address}: is its Wi-Fi up?"
        )
    if read_token(config.state_dir) is None:
        return Check("hotspot", False, "there is no QR code yet: run `vanagent hotspot`")
    return Check("hotspot", True, f"at {settings.address} port {settings.port}")
