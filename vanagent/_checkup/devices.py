"""Checks a van's devices: by trying them, or through the daemon while it holds them."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from drivers._doors import Doors
from drivers._errors import DeviceError
from drivers._gps import Gps, GpsSettings
from drivers._gpsd import SCHEME
from drivers._lights import Lights
from drivers._observations import Door, Fix, Health, Round
from drivers._pins import board_pins
from drivers._readers import TagReader, open_reader
from drivers._thermometers import FOLDER, ThermometerError, ThermometerSettings, ids_on_the_bus, read_celsius
from vanagent._checkup.check import Check
from vanagent._checkup.references import check_references
from vanagent._commands._devices import follow
from vanagent._config import Config
from vanagent._core.judging.devices import device_of
from vanagent._daemon.bell import ring
from vanagent._status import read_status

_LEAST_FREE_BYTES = 50 * 2**20
_PATIENCE_S = 25  # Enough to try every baud rate.
_FIX_PATIENCE_S = 4
_LAMP_S = 0.7
_REFERENCE_ROUNDS = 10
_NO_FIX = "no fix: the receiver works; give its antenna a view of the sky, and a few minutes"


def check_devices(config: Config) -> Iterator[Check]:
    yield _storage(config)
    if ring(config.state_dir):
        yield from _as_the_daemon_sees_them(config)
    else:
        yield from _reader(config)
        yield from (check(config) for check in (_gps, _doors, _lights))
        yield from map(_thermometer, config.thermometers)
    yield from _spare_thermometers(config)


def _storage(config: Config) -> Check:
    folder = next(path for path in (config.state_dir, *config.state_dir.parents) if path.exists())
    free_bytes = shutil.disk_usage(folder).free
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        return Check("storage", False, f"cannot write to {folder}: check state_dir, and run as its owner")
    enough = free_bytes >= _LEAST_FREE_BYTES
    detail = f"{free_bytes // 2**20:,} MiB free for {config.state_dir}"
    return Check("storage", enough, detail if enough else f"only {detail}: make room on the card")


def _reader(config: Config) -> list[Check]:
    """The reader's check, and then those of the reference tags."""
    references = config.rules.reference_epcs
    try:
        with closing(open_reader(config.reader)) as reader:
            rounds = _some_rounds(reader, _REFERENCE_ROUNDS if references else 1)
            description = reader.description
    except DeviceError as error:
        return [Check("reader", False, str(error))]
    reads = [read for round_ in rounds for read in round_.reads]
    detail = f"{description}; {len({read[0] for read in reads})} tags in range"
    if reads and all(read[1] is None for read in reads):
        detail += "; it gives no signal strength"
    return [Check("reader", True, detail), *check_references(references, config.reader.antennas, rounds)]


def _some_rounds(reader: TagReader, most: int) -> list[Round]:
    """At least one complete round. Raises DeviceError."""
    until_s, rounds = time.monotonic() + _PATIENCE_S, []
    reader.period_s = 0
    for seen in follow(reader):
        if isinstance(seen, Health) and seen.fault:
            raise DeviceError(seen.fault)
        if isinstance(seen, Round) and seen.complete:
            rounds.append(seen)
        if len(rounds) == most or time.monotonic() > until_s:
            break
    if not rounds:
        raise DeviceError("no read round succeeded: try `vanagent tags`")
    return rounds


def _gps(config: Config) -> Check:
    settings = config.gps
    check, baud = _listen(settings)
    # At a wrong rate, a receiver may as well be silent as garbled.
    if (
        baud is None
        and settings.baud
        and check.problem != "no device"
        and not settings.port.startswith(SCHEME)
    ):
        searched, baud = _listen(replace(settings, baud=None))
        if baud is None:
            return searched
        if baud != settings.baud:
            cause = f"wrong baud rate: the GPS sends at {baud}, not {settings.baud}"
            return Check("gps", False, f"{cause}; set baud = {baud}, or leave `baud` out")
    return check


def _listen(settings: GpsSettings) -> tuple[Check, int | None]:
    """Also gives the rate at which NMEA came, if it did."""
    until_s = time.monotonic() + _PATIENCE_S
    check, baud = Check("gps", False, _NO_FIX), None
    with closing(Gps(settings)) as gps:
        for seen in follow(gps):
            if isinstance(seen, Health) and seen.fault is None:
                baud, until_s = gps.baud, time.monotonic() + _FIX_PATIENCE_S
            elif isinstance(seen, Health) and seen.fault:
                check = Check("gps", False, seen.fault)
                # While rates are being tried, silence so far proves nothing.
                if settings.baud or check.problem != "no data" or settings.port.startswith(SCHEME):
                    return check, baud
            elif isinstance(seen, Fix):
                return Check("gps", True, f"at {seen.lat:.5f}, {seen.lon:.5f}; NMEA {gps.description}"), baud
            if time.monotonic() > until_s:
                break
    return (Check("gps", False, _NO_FIX) if baud else check), baud


def _doors(config: Config) -> Check:
    try:
        with closing(Doors(config.doors, board_pins(), lambda: None)) as doors:
            seen = doors.poll(0)
    except DeviceError as error:
        return Check("doors", False, str(error))
    if faults := [health.fault for health in seen if isinstance(health, Health) and health.fault]:
        return Check("doors", False, "; ".join(faults))
    states = _door_states(config, [door.name for door in seen if isinstance(door, Door) and door.open])
    return Check("doors", True, f"{states}; if that is the wrong way round, change open_when")


def _lights(config: Config) -> Check:
    try:
        with closing(Lights(config.lights, board_pins())) as lights:
            for colour in ("red", "green"):
                lights.show(colour, 0)
                time.sleep(_LAMP_S)
    except DeviceError as error:
        return Check("lights", False, str(error))
    return Check("lights", True, "red and then green were just switched on: check that they lit")


def _thermometer(settings: ThermometerSettings) -> Check:
    try:
        return Check("thermometer", True, f"{settings.name}: {read_celsius(settings):.1f} °C")
    except ThermometerError as error:
        bus = "" if settings.folder.is_dir() else "; this board has no 1-Wire bus switched on"
        return Check("thermometer", False, f"{settings.name}: {error}{bus}")


def _spare_thermometers(config: Config) -> Iterator[Check]:
    """With their readings, so that the technician can tell them apart by warming one."""
    named = {each.id for each in config.thermometers}
    for folder in sorted({each.folder for each in config.thermometers} or {FOLDER}):
        for device in (device for device in ids_on_the_bus(folder) if device not in named):
            found = _thermometer(ThermometerSettings(device, device, folder=folder))
            yield Check("thermometer", False, f"{found.detail}; it is not used: give it a [[thermometer]]")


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
    if config.rules.reference_epcs:
        yield check("reference", None, "not tried: stop the daemon to listen for each reference tag")
    at = f"at {position[0]:.5f}, {position[1]:.5f}" if position else ""
    yield check("gps", faults.get("gps", None if position else _NO_FIX), at)
    yield check("doors", faults.get("door"), _door_states(config, status["doors_open"]))
    yield check("lights", None, f"showing {status['light']}; stop the daemon to try the lamps")
    yield from map(_thermometer, config.thermometers)  # The kernel lets several programs read them.


def _door_states(config: Config, open_names: list[str]) -> str:
    return ", ".join(
        f"{door.name} is {'open' if door.name in open_names else 'shut'}" for door in config.doors
    )
