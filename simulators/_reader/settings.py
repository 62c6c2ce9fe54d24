"""What a reader has been told since it started, and the commands that set and get it."""

import struct
from collections.abc import Callable
from functools import partial

from drivers._mercury.codes import GEN2, SESSION, TARGET, TARGET_A, TARGET_B, Op, Option, Status
from simulators._reader.models import Model, RefusedError

_Q = b"\x05\x12"
_GEN2_VALUES = {
    SESSION: [bytes((session,)) for session in range(4)],
    TARGET: [TARGET_A, TARGET_B, b"\x00\x00", b"\x00\x01"],  # The last two alternate between A and B.
    _Q: [b"\x00", *(bytes((1, q)) for q in range(16))],
}
_READ_ONLY_OPTIONS = (0x0E, 0x12, 0x13)


def expect(data: bytes, *lengths: int) -> None:
    if len(data) not in lengths:
        raise RefusedError(Status.WRONG_LENGTH)


def check(condition: object, status: int = Status.BAD_PARAMETER) -> None:
    if not condition:
        raise RefusedError(status)


class Settings:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.protocol = bytes(2) if model.family == "m5e" else GEN2
        self.region = 0
        self.antenna = (1, min(2, model.ports) if model.family == "m5e" else 1)  # Transmit, receive.
        self.search_list: list[tuple[int, int]] = []
        self.options = dict(model.options)
        self.gen2 = {key: values[0] for key, values in _GEN2_VALUES.items()}
        self._power_cdbm = {"read": model.power_cdbm[1], "write": model.power_cdbm[1]}
        self._power_mode = b"\x00"
        self.queries: dict[int, Callable[[], bytes]] = {
            Op.GET_PROTOCOL: lambda: self.protocol,
            Op.GET_REGION: lambda: bytes((self.region,)),
            Op.GET_POWER_MODE: lambda: self._power_mode,
            Op.LIST_PROTOCOLS: lambda: GEN2,
            Op.LIST_REGIONS: lambda: model.regions,
        }
        self.commands: dict[int, Callable[[bytes], bytes | None]] = {
            Op.GET_POWER: partial(self._get_power, "read"),
            Op.GET_WRITE_POWER: partial(self._get_power, "write"),
            Op.GET_OPTION: self._get_option,
            Op.GET_GEN2: self._get_gen2,
            Op.SET_ANTENNAS: self._set_antennas,
            Op.SET_POWER: partial(self._set_power, "read"),
            Op.SET_WRITE_POWER: partial(self._set_power, "write"),
            Op.SET_REGION: self._set_region,
            Op.SET_POWER_MODE: self._set_power_mode,
            Op.SET_OPTION: self._set_option,
            Op.SET_GEN2: self._set_gen2,
        }

    def is_on(self, key: int) -> bool:
        return self.options.get(key) == b"\x01"

    def set_protocol(self, data: bytes) -> None:
        expect(data, 2)
        check(data == GEN2, Status.BAD_PROTOCOL)
        self.protocol = data
        for key in self.options.keys() & {Option.LONG_EPCS, Option.MERGE_READS}:
            self.options[key] = self._model.options[key]

    def _set_region(self, data: bytes) -> None:
        expect(data, 1, 2)
        check(data[0] in self._model.regions, Status.BAD_REGION)
        self.region = data[0]

    def _set_antennas(self, data: bytes) -> None:
        check(len(data) >= 2, Status.WRONG_LENGTH)
        is_m7e = self._model.family == "m7e"
        is_list = data[0] == 0x82 if is_m7e else len(data) > 2
        if is_list and is_m7e:
            pairs = [(port, port) for port in data[1:]]
        else:
            check(len(data) == 2 or (data[0] == 0x02 and len(data) % 2 and not is_m7e))
            pairs = list(zip(data[is_list::2], data[is_list + 1 :: 2], strict=True))
        check(all(1 <= port <= self._model.ports for pair in pairs for port in pair))
        if is_list:
            self.search_list = pairs
        else:
            self.antenna = pairs[0]

    def _get_power(self, use: str, data: bytes) -> bytes:
        expect(data, 1)
        check(data[0] <= 1)
        least, most = self._model.power_cdbm
        return data + struct.pack(">hhh", self._power_cdbm[use], most, least)[: 6 if data[0] else 2]

    def _set_power(self, use: str, data: bytes) -> None:
        expect(data, 2)
        cdbm, (least, most) = int.from_bytes(data, signed=True), self._model.power_cdbm
        check(cdbm <= most, Status.POWER_TOO_HIGH)
        check(cdbm >= least, Status.POWER_TOO_LOW)
        self._power_cdbm[use] = cdbm

    def _set_power_mode(self, data: bytes) -> None:
        expect(data, 1)
        check(data[0] <= (3 if self._model.family == "m5e" else 4))
        self._power_mode = data

    def _get_option(self, data: bytes) -> bytes:
        expect(data, 2)
        check(data[0] == 1 and data[1] in self.options)
        return data + self.options[data[1]]

    def _set_option(self, data: bytes) -> None:
        check(len(data) >= 3, Status.WRONG_LENGTH)
        key, value = data[1], data[2:]
        check(data[0] == 1 and key in self.options and key not in _READ_ONLY_OPTIONS)
        expect(value, len(self.options[key]))
        check(key != Option.REPLY_CRC or value == b"\x01")  # Only native USB can do without.
        self.options[key] = value

    def _get_gen2(self, data: bytes) -> bytes:
        expect(data, 2)
        check(data in self.gen2)
        return data + self.gen2[data]

    def _set_gen2(self, data: bytes) -> None:
        check(len(data) >= 3, Status.WRONG_LENGTH)
        check(data[2:] in _GEN2_VALUES.get(data[:2], ()))
        self.gen2[data[:2]] = data[2:]
