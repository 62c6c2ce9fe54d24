"""Checks each device and link of a van: by trying them, or through the daemon while it holds them."""

import asyncio
import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from drivers._bluez.pairing import admitted
from drivers._doors import Doors
from drivers._errors import DeviceError
from drivers._gps import Gps
from drivers._lights import Lights
from drivers._mercury import Reader
from drivers._observations import Door, Fix, Health, NoFix, Round
from vanagent._commands._devices import follow
from vanagent._config import Config
from vanagent._core.watch import device_of
from vanagent._daemon.bell import ring
from vanagent._ftp import DepotError, connect
from vanagent._phone.settings import BluetoothSettings, HotspotSettings
from vanagent._phone.token import read_token
from vanagent._status import read_status
from vanagent._uplink.broker import BrokerError
from vanagent._uplink.broker import connect as connect_broker
from vanagent._uplink.settings import UplinkSettings

_LEAST_FREE_BYTES = 50 * 2**20
_PATIENCE_S = 25  # Enough to try every baud rate.
_FIX_PATIENCE_S = 4
_LAMP_S = 0.7
_NO_FIX = "no fix: the receiver works, and its antenna needs a view of the sky"


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


def check_van(config: Config) -> Iterator[Check]:
    yield _storage(config)
    if ring(config.state_dir):
        yield from _as_the_daemon_sees_them(config)
    else:
        yield from (check(config) for check in (_reader, _gps, _doors, _lights))
    yield _depot(config)
    yield from _links(config)


def _storage(config: Config) -> Check:
    folder = next(path for path in (config.state_dir, *config.state_dir.parents) if path.exists())
    free_bytes = shutil.disk_usage(folder).free
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        return Check("storage", False, f"cannot write to {folder}: check state_dir, and run as its owner")
    enough = free_bytes >= _LEAST_FREE_BYTES
    detail = f"{free_bytes // 2**20:,} MiB free for {config.state_dir}"
    return Check("storage", enough, detail if enough else f"only {detail}: make room on the card")


def _reader(config: Config) -> Check:
    until_s = time.monotonic() + _PATIENCE_S
    with closing(Reader(config.reader)) as reader:
        for seen in follow(reader):
            if isinstance(seen, Health) and seen.fault:
                return Check("reader", False, seen.fault)
            if isinstance(seen, Round) and seen.complete:
                return Check(
                    "reader", True, f"{reader.description}; {len({r[0] for r in seen.reads})} tags in range"
                )
            if time.monotonic() > until_s:
                break
    return Check("reader", False, "no read round succeeded: try `vanagent tags`")


def _gps(config: Config) -> Check:
    until_s = time.monotonic() + _PATIENCE_S
    with closing(Gps(config.gps)) as gps:
        for seen in follow(gps):
            if isinstance(seen, Health) and seen.fault:
                return Check("gps", False, seen.fault)
            if isinstance(seen, Fix):
                return Check("gps", True, f"at {seen.lat:.5f}, {seen.lon:.5f}; {gps.baud} baud")
            if isinstance(seen, NoFix):
                until_s = min(until_s, time.monotonic() + _FIX_PATIENCE_S)
            if time.monotonic() > until_s:
                break
    return Check("gps", False, _NO_FIX)


def _doors(config: Config) -> Check:
    try:
        with closing(Doors(config.doors, None, lambda: None)) as doors:
            seen = doors.poll(0)
    except DeviceError as error:
        return Check("doors", False, str(error))
    if faults := [health.fault for health in seen if isinstance(health, Health) and health.fault]:
        return Check("doors", False, "; ".join(faults))
    states = _door_states(config, [door.name for door in seen if isinstance(door, Door) and door.open])
    return Check("doors", True, f"{states}; if that is the wrong way round, change open_when")


def _lights(config: Config) -> Check:
    try:
        with closing(Lights(config.lights, None)) as lights:
            for colour in ("red", "green"):
                lights.show(colour, 0)
                time.sleep(_LAMP_S)
    except DeviceError as error:
        return Check("lights", False, str(error))
    return Check("lights", True, "red and then green were just switched on: check that they lit")


def _as_the_daemon_sees_them(config: Config) -> Iterator[Check]:
    status = read_status(config)
    faults = {device_of(name): cause for name, cause in status["faults"].items()}

    def check(name: str, fault: str | None, detail: str) -> Check:
        return Check(name, fault is None, fault or detail)

    position = status["position"] if status["has_fix"] else None
    no_reader = None if status["reader"] else "the daemon has not found it yet"
    yield check("daemon", faults.get("journal"), "running, so the devices are shown as it sees them")
    yield check(
        "reader", faults.get("reader", no_reader), f"{status['reader']}; {len(status['aboard'])} aboard"
    )
    at = f"at {position[0]:.5f}, {position[1]:.5f}" if position else ""
    yield check("gps", faults.get("gps", None if position else _NO_FIX), at)
    yield check("doors", faults.get("door"), _door_states(config, status["doors_open"]))
    yield check("lights", None, f"showing {status['light']}; stop the daemon to try the lamps")


def _door_states(config: Config, open_names: list[str]) -> str:
    return ", ".join(
        f"{door.name} is {'open' if door.name in open_names else 'shut'}" for door in config.doors
    )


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
