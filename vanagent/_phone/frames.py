"""Cuts messages into Bluetooth frames and joins them again, with no I/O. app/frames.js is the phone's copy.

A frame is a header byte and a piece of a zlib-compressed message. Two lanes let a short message overtake.
"""

import zlib

from vanagent._wire import MessageError

SERVICE = "8f1d7c20-5b0e-4f6a-9c43-76616e616700"
FRAMES = "8f1d7c21-5b0e-4f6a-9c43-76616e616700"  # Read the van's next frame, or write one to it.
BELL = "8f1d7c22-5b0e-4f6a-9c43-76616e616700"  # Notifies that there is something to read.

SMALLEST_FRAME_BYTES, LARGEST_FRAME_BYTES = 20, 512

_FIRST, _LAST, _LANE, _COUNT = 0x80, 0x40, 0x20, 0x1F


def frame_bytes(mtu: int) -> int:
    """Fits one write, and leaves a read's reply short of full, which would ask for a second read."""
    return max(SMALLEST_FRAME_BYTES, min(mtu - 3, LARGEST_FRAME_BYTES))


class Splitter:
    """One message on its way out. The frames' size may change as it goes."""

    def __init__(self, text: str, lane: int = 0) -> None:
        self._data, self._lane = zlib.compress(text.encode()), lane
        self._at = self._count = 0

    @property
    def is_done(self) -> bool:
        return self._at >= len(self._data)

    def next_frame(self, size_bytes: int) -> bytes:
        piece = self._data[self._at : self._at + size_bytes - 1]
        header = _FIRST * (self._at == 0) | _LANE * self._lane | self._count & _COUNT
        self._at, self._count = self._at + len(piece), self._count + 1
        return bytes([header | _LAST * self.is_done]) + piece


class Joiner:
    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        self._lanes: dict[int, tuple[int, bytearray]] = {}

    def take(self, frame: bytes) -> bytes | None:
        """Returns a message once it is whole. After a MessageError, the lane waits for a new message."""
        if not frame:
            return None
        header, lane = frame[0], frame[0] & _LANE
        count, data = self._lanes.pop(lane, (-1, bytearray()))
        if header & _FIRST:
            count, data = 0, bytearray()
        if count != header & _COUNT:
            raise MessageError("a frame was lost")
        data += frame[1:]
        if len(data) > self._limit_bytes:
            raise self._too_large()
        if not header & _LAST:
            self._lanes[lane] = (count + 1) & _COUNT, data
            return None
        inflater = zlib.decompressobj()
        try:
            text = inflater.decompress(data, self._limit_bytes + 1)
        except zlib.error:
            raise MessageError("the message is damaged") from None
        if len(text) > self._limit_bytes:
            raise self._too_large()
        if not inflater.eof:
            raise MessageError("the message is cut short")
        return text

    def _too_large(self) -> MessageError:
        return MessageError(f"the message is larger than the limit of {self._limit_bytes:,} bytes")
