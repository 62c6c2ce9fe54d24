"""The air in the van's hold and in its fridge, and what a DS18B20 in each would say."""

from dataclasses import dataclass
from math import exp, sin
from random import Random

FRIDGE_C, HOLD_C, OUTSIDE_C = 5.0, 20.0, 24.0
IDS = {"fridge": "28-0316a2795aff", "hold": "28-0316a27c11ff"}

_COOLING_S, _LEAKING_S, _AIRING_S = 240, 900, 300  # Time constants.
_COMPRESSOR_C, _COMPRESSOR_S = 0.8, 90


@dataclass
class Climate:
    noise: float
    random: Random
    fridge_c: float = FRIDGE_C
    hold_c: float = HOLD_C
    broken_until_s: float = 0.0
    now_s: float = 0.0

    def advance(self, now_s: float, *, door_open: bool) -> None:
        def towards(celsius: float, goal_c: float, constant_s: float) -> float:
            return goal_c + (celsius - goal_c) * exp((self.now_s - now_s) / constant_s)

        self.hold_c = towards(self.hold_c, OUTSIDE_C if door_open else HOLD_C, _AIRING_S)
        if now_s < self.broken_until_s:
            self.fridge_c = towards(self.fridge_c, self.hold_c, _LEAKING_S)
        else:
            self.fridge_c = towards(
                self.fridge_c, FRIDGE_C + 3 * _COMPRESSOR_C * sin(now_s / _COMPRESSOR_S), _COOLING_S
            )
        self.now_s = now_s

    def w1_slave(self, name: str) -> str:
        """The kernel's file. It begins at the power-on value, and noise brings that and bad CRCs."""
        chance = self.random.random()
        if self.now_s == 0 or chance < 0.01 * self.noise:
            return w1_slave(85)
        return w1_slave(
            self.fridge_c if name == "fridge" else self.hold_c, is_whole=chance < 1 - 0.03 * self.noise
        )


def w1_slave(celsius: float, *, is_whole: bool = True) -> str:
    sixteenths = round(celsius * 16)
    pad = sixteenths.to_bytes(2, "little", signed=True) + bytes.fromhex("4b467fff0c10")
    crc = _crc(pad)
    if not is_whole:
        sixteenths ^= 0x100
        pad = sixteenths.to_bytes(2, "little", signed=True) + pad[2:]
    shown = (pad + bytes([crc])).hex(" ")
    verdict = "YES" if is_whole else "NO"
    return f"{shown} : crc={_crc(pad):02x} {verdict}\n{shown} t={int(sixteenths * 1000 / 16)}\n"


def _crc(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8C * (crc & 1)
    return crc
