"""The tag buffer, and the records in which it is sent."""

from collections.abc import Sequence
from functools import lru_cache

from drivers._mercury.codes import Option, Status
from drivers._mercury.frames import MAX_REPLY_DATA
from drivers._mercury.records import ANTENNA, FIELD_SIZES, READ_COUNT, RSSI, tag_crc
from simulators._reader.air import Answer
from simulators._reader.models import Model
from simulators._reader.settings import Settings, check, expect

_FREQUENCY, _PROTOCOL = 0x0008, 0x0040
_EUROPEAN_REGIONS = (0x02, 0x07, 0x08)


class TagBuffer:
    """First in, first out, with one entry for each EPC and antenna."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model, self._settings = model, settings
        self._entries: list[Answer] = []
        self._next = self._page_start = 0

    def __len__(self) -> int:
        return len(self._entries) - self._next

    def clear(self) -> None:
        self._entries, self._next, self._page_start = [], 0, 0

    def store(self, answers: Sequence[Answer], capacity: int) -> int:
        """Returns how many of the answers were taken before one found no room."""
        by_antenna = not self._settings.is_on(Option.MERGE_ANTENNAS)
        entries = {(entry[0], by_antenna and entry[3]): entry for entry in self._entries[self._next :]}
        taken = 0
        for answer in answers:
            key = answer[0], by_antenna and answer[3]
            if old := entries.get(key):
                dbm = max(old[1], answer[1]) if self._settings.is_on(Option.HIGHEST_RSSI) else answer[1]
                entries[key] = (old[0], dbm, old[2] + answer[2], old[3], old[4])
            elif len(entries) < capacity:
                entries[key] = answer
            else:
                break
            taken += 1
        self._entries, self._next, self._page_start = list(entries.values()), 0, 0
        return taken

    def fetch(self, request: bytes) -> bytes:
        expect(request, 0, 3)
        if not request:
            return self._next.to_bytes(2) + len(self._entries).to_bytes(2)
        check(request[2] <= 1)
        start = self._page_start if request[2] else self._next
        check(start < len(self._entries), Status.BUFFER_EMPTY)
        flags = int.from_bytes(request[:2]) & self._model.metadata
        records, room = [], MAX_REPLY_DATA - 4
        for record in self.records(
            self._entries[start : start + 13], flags
        ):  # No page holds more 96-bit EPCs.
            if (room := room - len(record)) < 0:
                break
            records.append(record)
        self._page_start, self._next = start, start + len(records)
        return flags.to_bytes(2) + bytes((request[2], len(records))) + b"".join(records)

    def records(self, answers: Sequence[Answer], flags: int) -> list[bytes]:
        settings = self._settings
        rest = _other_metadata(flags, 866_300 if settings.region in _EUROPEAN_REGIONS else 922_600)
        offset = 0 if settings.is_on(Option.RSSI_IN_DBM) else 140  # Otherwise a positive number with no unit.
        is_m7e, records = self._model.family == "m7e", []
        for epc, dbm, count, tx, rx in answers:
            head = bytes((min(count, 255), (dbm + offset) & 0xFF, tx if is_m7e else tx << 4 | rx))
            if flags & 7 != 7:
                head = bytes(
                    byte for byte, flag in zip(head, (READ_COUNT, RSSI, ANTENNA), strict=True) if flags & flag
                )
            records.append(head + rest + _identity(epc))
        return records


@lru_cache(maxsize=16)
def _other_metadata(flags: int, frequency_khz: int) -> bytes:
    """The fields after the antenna. Time, phase, tag data and the rest are zero."""
    values = {_FREQUENCY: frequency_khz, _PROTOCOL: 5}
    fields = [(1 << bit, size) for bit, size in enumerate(FIELD_SIZES) if 1 << bit > ANTENNA]
    return b"".join(values.get(flag, 0).to_bytes(size) for flag, size in fields if flags & flag)


@lru_cache(maxsize=512)
def _identity(epc_hex: str) -> bytes:
    """Length in bits, PC, EPC and the tag's CRC."""
    epc = bytes.fromhex(epc_hex)
    covered = (len(epc) // 2 << 11).to_bytes(2) + epc
    return (8 * len(covered) + 16).to_bytes(2) + covered + tag_crc(covered)
