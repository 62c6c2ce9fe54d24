"""Finds a reader in whatever state it was left, boots it and sets it up."""

import struct
from dataclasses import dataclass

from drivers._mercury import faults
from drivers._mercury.codes import GEN2, SESSION, TARGET, TARGET_A, Op, Option, Status
from drivers._mercury.faults import ReaderError
from drivers._mercury.link import Link, Steps
from drivers._mercury.models import Model, identify
from drivers._mercury.settings import BAUDS, REGION_CODES, ReaderSettings

_PROBE_S = 0.25
_BOOT_S = 0.65
_DRAIN_S = 5.0
_STREAM_OPCODES = (Op.SEARCH, Op.STREAM, Op.AUTONOMOUS)
_VERSION_HEADER = b"\xff\x14\x03\x00\x00"
_VEGA_PORTS = {1: 2, 2: 5, 3: 1}  # The numbers on a Vega or Tool Link case are not the module's.


@dataclass(frozen=True, slots=True)
class Setup:
    description: str
    power_dbm: float
    is_m5e: bool
    has_search_list: bool
    antenna_by_port: dict[int, int]  # Empty when they are the same.
    gives_dbm: bool


def start(link: Link, settings: ReaderSettings) -> Steps[Setup]:
    link.is_set_up = False
    model = identify((yield from _find(link, settings.baud)))
    model = yield from _boot(link, model)
    if model.family != "m5e":
        # A stream with no tag in range is nearly silent, and its keep-alives would pass for empty searches.
        yield from _stop_stream(link)
    yield from _change_baud(link, settings.baud)
    link.is_set_up = True
    yield from link.require(Op.SET_PROTOCOL, GEN2)  # First, because it resets options.
    yield from link.offer(Op.SET_POWER_MODE, b"\x00")  # Always awake, so no preamble is needed.
    yield from _set_region(link, model, settings.region)
    ports = yield from _antenna_ports(link, settings.antennas)
    has_search_list = yield from _set_antennas(link, model, ports)
    power_dbm = yield from _set_power(link, model, settings.power_dbm)
    gives_dbm = yield from _set_options(link, model)
    yield from _set_session(link)
    return Setup(
        f"{model.name}, firmware {model.firmware}, {link.baud} baud, region {settings.region}, "
        f"{power_dbm:g} dBm{'' if gives_dbm else ', RSSI not in dBm'}",
        power_dbm,
        model.family == "m5e",
        has_search_list,
        {} if ports == settings.antennas else dict(zip(ports, settings.antennas, strict=True)),
        gives_dbm,
    )


def _find(link: Link, wanted_baud: int) -> Steps[bytes]:
    """Returns the version data, with the link at the reader's rate."""
    cause = faults.NO_DATA
    # The likeliest rate twice: a sleeping reader misses the first command.
    for baud in (wanted_baud, wanted_baud, *(baud for baud in BAUDS if baud != wanted_baud)):
        link.set_baud(baud)
        reply = yield from link.ask(Op.VERSION, wait_s=_PROBE_S)
        if not (reply or link.junk or link.unasked):
            continue
        if reply is None or reply.status or not link.unasked.isdisjoint(_STREAM_OPCODES):
            if link.junk.startswith(_VERSION_HEADER):  # The vendor's library turns CRCs off on USB.
                yield from link.ask(Op.SET_OPTION, bytes((1, Option.REPLY_CRC, 1)), _PROBE_S)
            yield from _stop_stream(link)
            reply = yield from link.ask(Op.VERSION, wait_s=_PROBE_S)
        if reply is not None and not reply.status:
            return reply.data
        cause = faults.CORRUPT
    raise ReaderError(cause)


def _stop_stream(link: Link) -> Steps[None]:
    """The reader first sends every read that it holds, so wait for as long as they keep coming."""
    deadline_s = link.now_s + _DRAIN_S
    while link.now_s < deadline_s:
        reply = yield from link.ask(Op.STREAM, b"\x00\x00\x02", _PROBE_S)
        if reply is None and link.unasked:
            reply = yield from link.reply(Op.STREAM, 1.25)  # Keep-alives are a second apart.
        if reply is None:
            if link.unasked.isdisjoint(_STREAM_OPCODES):
                return
        elif reply.status or not reply.data.startswith(b"\x01"):  # 01 acknowledges the stream's start.
            return
    raise ReaderError(faults.STREAMING)


def _boot(link: Link, model: Model) -> Steps[Model]:
    program = yield from link.offer(Op.GET_PROGRAM)
    if program and program[0] & 3 == 2:
        return model
    reply = yield from link.insist(Op.BOOT, takes_s=_BOOT_S)
    if reply.status not in (Status.OK, Status.BAD_OPCODE):  # The second means that it was running.
        raise faults.refusal(reply)
    return identify(reply.data) if len(reply.data) >= 16 else model


def _change_baud(link: Link, baud: int) -> Steps[None]:
    """A reader that refuses the rate still works at its own."""
    if baud != link.baud:
        reply = yield from link.ask(Op.SET_BAUD, baud.to_bytes(4))
        if reply is None or not reply.status:  # With the reply lost, it has most likely changed.
            link.set_baud(baud)


def _set_region(link: Link, model: Model, region: str) -> Steps[None]:
    """Never another region's band instead: that would be illegal to transmit on."""
    offered = (yield from link.offer(Op.LIST_REGIONS)) or b""
    for code in sorted(REGION_CODES[region], key=lambda code: code not in offered):
        if not (yield from link.insist(Op.SET_REGION, bytes((code,)))).status:
            return
    others = [name for name, codes in REGION_CODES.items() if name != region and set(codes) & set(offered)]
    hint = f": it offers {', '.join(others)}" if others else ""
    raise ReaderError(f"the {model.name} refuses the region {region}{hint}")


def _antenna_ports(link: Link, antennas: tuple[int, ...]) -> Steps[tuple[int, ...]]:
    group = yield from link.offer(Op.GET_OPTION, bytes((1, Option.PRODUCT_GROUP)))
    if group is None or group[2:] != b"\x00\x01":
        return antennas
    if not _VEGA_PORTS.keys() >= set(antennas):
        raise ReaderError("this reader has antennas 1, 2 and 3 only: check the antennas option")
    yield from _set_option(link, Option.ANTENNA_SWITCH, 1)
    return tuple(_VEGA_PORTS[antenna] for antenna in antennas)


def _set_antennas(link: Link, model: Model, ports: tuple[int, ...]) -> Steps[bool]:
    """Returns whether the reader took a search list. It is not asked which antennas it detects:
    many good ones conduct no DC, and look absent."""
    pairs = b"\x02" + bytes(port for port in ports for _ in ("transmit", "receive"))
    plain = b"\x82" + bytes(ports)
    for search_list in (plain, pairs) if model.family == "m7e" else (pairs,):
        if not (yield from link.insist(Op.SET_ANTENNAS, search_list)).status:
            return True
    if len(ports) == 1 and not (yield from link.insist(Op.SET_ANTENNAS, pairs[1:])).status:
        return False
    listed = ", ".join(map(str, ports))
    raise ReaderError(f"the {model.name} refuses the antenna ports {listed}: check the antennas option")


def _set_power(link: Link, model: Model, wanted_dbm: float | None) -> Steps[float]:
    min_dbm, max_dbm = model.min_dbm, model.max_dbm
    limits = yield from link.offer(Op.GET_POWER, b"\x01")  # They depend on the region.
    if limits is not None and len(limits) >= 7:
        max_dbm, min_dbm = (hundredths / 100 for hundredths in struct.unpack_from(">hh", limits, 3))
    # Small modules overheat at full power, and draw more than a USB port gives.
    dbm = min(max_dbm - 3, 27) if wanted_dbm is None else wanted_dbm
    dbm = max(min_dbm, min(dbm, max_dbm))
    for _ in range(30):
        reply = yield from link.insist(Op.SET_POWER, round(dbm * 100).to_bytes(2, signed=True))
        if not reply.status:
            return dbm
        dbm += {Status.POWER_TOO_HIGH: -1, Status.POWER_TOO_LOW: 1}.get(reply.status, 0)
        if reply.status not in (Status.POWER_TOO_HIGH, Status.POWER_TOO_LOW) or abs(dbm) > 100:
            break
    raise faults.refusal(reply)


def _set_options(link: Link, model: Model) -> Steps[bool]:
    """Returns whether the reader now gives strengths in dBm."""
    yield from _set_option(link, Option.MERGE_ANTENNAS, 0)
    yield from _set_option(link, Option.HIGHEST_RSSI, 1)
    if model.family != "m5e":
        yield from _set_option(link, Option.MERGE_READS, 1)  # Streaming clients leave it off.
        return True
    yield from _set_option(link, Option.LONG_EPCS, 1)
    return (yield from _set_option(link, Option.RSSI_IN_DBM, 1))


def _set_option(link: Link, key: int, value: int) -> Steps[bool]:
    return (yield from link.offer(Op.SET_OPTION, bytes((1, key, value)))) is not None


def _set_session(link: Link) -> Steps[None]:
    """Only in S0 with target A does every tag answer every search.

    A reader that refuses these settings cannot have been given others, and these are its defaults.
    """
    yield from link.insist(Op.SET_GEN2, SESSION + b"\x00")
    yield from link.insist(Op.SET_GEN2, TARGET + TARGET_A)
