"""How the simulated models differ. Only the Nano's figures come from traffic with a real one."""

from collections.abc import Mapping
from dataclasses import dataclass


class RefusedError(Exception):
    """The command is answered with this status, and changes nothing."""

    def __init__(self, status: int) -> None:
        self.status = status


@dataclass(frozen=True, slots=True)
class Model:
    family: str
    version: bytes
    baud: int  # At power-up.
    ports: int
    regions: bytes
    power_cdbm: tuple[int, int]  # Least and most, in hundredths of a dBm.
    capacity: int
    metadata: int  # The flags that it knows.
    options: Mapping[int, bytes]  # The keys that it knows, with their values at power-up.


def _version(bootloader: str, hardware: str, date: str, firmware: str) -> bytes:
    return bytes.fromhex(bootloader + hardware + date + firmware + "00000010")


_M5E_OPTIONS = dict.fromkeys((0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x08, 0x09), b"\x00")
_LATER_OPTIONS = {
    **_M5E_OPTIONS,
    **dict.fromkeys((0x08, 0x09, 0x0C, 0x1B), b"\x01"),
    **dict.fromkeys((0x0B, 0x0E, 0x1E), b"\x00"),
    0x0D: bytes(4),
    0x12: bytes(2),
    0x13: b"\x00\x11",
}

MODELS = {
    "m5e": Model(
        "m5e", _version("07102300", "02000001", "20141007", "01070209"), 9600, 2,
        bytes.fromhex("020708"), (500, 3000), 190, 0x00FF, _M5E_OPTIONS,
    ),
    "m6e": Model(
        "m6e", _version("10111600", "18000001", "20160104", "01210102"), 115200, 4,
        bytes.fromhex("0104050608090B0CFF"), (500, 3150), 1024, 0x0FFF, _LATER_OPTIONS,
    ),
    "nano": Model(
        "m6e", _version("14120800", "30000002", "20161213", "01070102"), 115200, 1,
        bytes.fromhex("0D0E04050608090B0CFF"), (0, 2700), 48, 0x0FFF, _LATER_OPTIONS,
    ),
    "m7e": Model(
        "m7e", _version("23010600", "38000201", "20240913", "02010608"), 115200, 1,
        bytes.fromhex("0104050608090B0C0D0E1EFF"), (0, 2700), 48, 0x0FFF, _LATER_OPTIONS,
    ),
}  # fmt: skip
