"""Bytes that are held compressed, so that a day's log of megabytes never lies whole in the daemon."""

import hashlib
import zlib
from collections.abc import Iterator

_BLOCK_BYTES = 64 * 1024


class PackedBytes:
    """It can only grow at its end. Iterating gives its content block by block."""

    def __init__(self, content: bytes = b"") -> None:
        self._packed: list[bytes] = []
        self._tail = bytearray()
        self.write(content)

    def __len__(self) -> int:
        return len(self._packed) * _BLOCK_BYTES + len(self._tail)

    def __iter__(self) -> Iterator[bytes]:
        yield from map(zlib.decompress, self._packed)
        yield bytes(self._tail)

    def write(self, content: bytes) -> None:
        self._tail += content
        while len(self._tail) >= _BLOCK_BYTES:
            self._packed.append(zlib.compress(self._tail[:_BLOCK_BYTES]))
            del self._tail[:_BLOCK_BYTES]

    def digest(self, algorithm: str, prefix: bytes = b"") -> bytes:
        """The hash of `prefix` followed by the content."""
        state = hashlib.new(algorithm, prefix)
        for block in self:
            state.update(block)
        return state.digest()
