"""The models, told apart by their version reply."""

from dataclasses import dataclass
from typing import Literal

Family = Literal["m5e", "m6e", "m7e"]


@dataclass(frozen=True, slots=True)
class Model:
    """The power limits are for a reader that will not tell its own."""

    name: str
    family: Family
    min_dbm: float
    max_dbm: float
    firmware: str


_MODELS: dict[int, tuple[str, Family, float, float]] = {
    0x00: ("M5e", "m5e", 5, 30),
    0x01: ("M5e-Compact", "m5e", 10, 23),
    0x02: ("M5e", "m5e", 5, 30),
    0x18: ("M6e", "m6e", 5, 30),
    0x19: ("M6e", "m6e", 5, 30),
    0x20: ("M6e Micro", "m6e", 0, 30),
    0x30: ("M6e Nano", "m6e", 0, 27),
    0x38: ("M7e", "m7e", 0, 27),
}
_M5E_VARIANTS = {1: "-EU", 2: "-NA", 3: "-JP", 4: "-PRC"}
_M7E_VARIANTS = {0: " Pico", 1: " Deka", 2: " Hecto", 3: " Mega", 4: " Tera"}


def identify(version: bytes) -> Model:
    """An unknown model is taken to be like the newest."""
    hardware = version[4:8].ljust(4, b"\xff")
    unknown: tuple[str, Family, float, float] = (f"unknown model {hardware.hex().upper()}", "m7e", 5, 23)
    name, family, min_dbm, max_dbm = _MODELS.get(hardware[0], unknown)
    if hardware[0] == 0x02:
        name += _M5E_VARIANTS.get(hardware[3], "")
    elif hardware[0] == 0x38:
        name += _M7E_VARIANTS.get(hardware[2], "")
    return Model(name, family, min_dbm, max_dbm, version[12:16].hex(".").upper())
