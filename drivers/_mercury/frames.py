"""Frames: `FF length opcode [status] data CRC`. Only a reply has a status, and nothing is escaped."""

from binascii import crc_hqx
from typing import NamedTuple

MAX_REPLY_DATA = 248
_MAX_COMMAND_DATA = 250
_JUNK_KEPT = 300


class Frame(NamedTuple):
    opcode: int
    status: int
    data: bytes


def crc(covered: bytes) -> int:
    """CCITT's polynomial, with the bits fed in at the bottom: the last two bytes are never divided."""
    return crc_hqx(covered[:-2], 0x1D0F) ^ int.from_bytes(covered[-2:])


def encode_command(opcode: int, data: bytes = b"") -> bytes:
    return _seal(bytes((len(data), opcode)) + data)


def encode_reply(opcode: int, status: int, data: bytes = b"") -> bytes:
    return _seal(bytes((len(data), opcode)) + status.to_bytes(2) + data)


def _seal(covered: bytes) -> bytes:
    return b"\xff" + covered + crc(covered).to_bytes(2)


class Deframer:
    """Finds the frames in bytes that arrive in any pieces, with any noise between them."""

    def __init__(self, *, replies: bool = True) -> None:
        self._header, self._longest = (5, MAX_REPLY_DATA) if replies else (3, _MAX_COMMAND_DATA)
        self.pending = b""  # Perhaps the start of a frame.
        self.junk = b""  # The latest bytes that were in no frame.

    def feed(self, data: bytes) -> list[Frame]:
        return self._scan(self.pending + data, more_coming=True)

    def flush(self) -> list[Frame]:
        """Call it when the line falls quiet: noise that looks like a long frame may hide a short one."""
        return self._scan(self.pending, more_coming=False)

    def _scan(self, data: bytes, *, more_coming: bool) -> list[Frame]:
        frames, size, header = [], len(data), self._header
        done = at = 0
        while (at := data.find(0xFF, at)) >= 0:
            length = data[at + 1] if at + 1 < size else 0
            end = at + header + length + 2
            if length <= self._longest:
                if end > size and more_coming:
                    break
                if end <= size and crc(data[at + 1 : end - 2]) == data[end - 2] << 8 | data[end - 1]:
                    self._discard(data[done:at])
                    status = int.from_bytes(data[at + 3 : at + header])
                    frames.append(Frame(data[at + 2], status, data[at + header : end - 2]))
                    done = at = end
                    continue
            at += 1
        else:
            at = size
        self._discard(data[done:at])
        self.pending = data[at:]
        return frames

    def _discard(self, junk: bytes) -> None:
        if junk:
            self.junk = (self.junk + junk)[-_JUNK_KEPT:]
