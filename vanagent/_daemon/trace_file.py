"""A trace file that is only added to, and that can be mended after a power cut.

A gzipped one is a row of short gzip members, each of whole lines. So it can be read while it grows, a cut
spoils only its last member, and its end is found without unpacking the whole day.
"""

import gzip
import json
import math
import mmap
import os
import zlib
from pathlib import Path
from typing import Any

_MEMBER_S = 10  # The most that a killed daemon loses of a gzipped trace.
_MEMBER_START = b"\x1f\x8b\x08\x00\x00\x00\x00\x00"  # Deflate, with no name and no time.
_GZIP_BITS = 16 + zlib.MAX_WBITS
_FIRST_LINE_BYTES = 1000
_LONGEST_CUT_BYTES = 16 * 2**20  # More than any line or member, so a longer unreadable end is other damage.


class TraceFile:
    def __init__(self, path: Path) -> None:
        self._is_zipped = _is_zipped(path)
        self._file = path.open("ab")
        self._lines: list[str] = []
        self._flushed_t = -math.inf

    def add(self, line: str) -> None:
        self._lines.append(line)

    def flush_if_due(self, t: float, *, is_urgent: bool) -> None:
        if is_urgent or not self._is_zipped or t - self._flushed_t >= _MEMBER_S:
            self._flushed_t = t
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._file.close()

    def _flush(self) -> None:
        if self._lines:
            text, self._lines = "".join(self._lines).encode(), []
            self._file.write(_member(text) if self._is_zipped else text)
            self._file.flush()


def first_entry(path: Path) -> dict[str, Any]:
    """The trace's first line, or nothing if that cannot be read."""
    try:
        with gzip.open(path) if _is_zipped(path) else path.open("rb") as file:
            return _entry(file.readline(_FIRST_LINE_BYTES))
    except (OSError, EOFError, zlib.error):
        return {}


def mend(path: Path) -> float | None:
    """Takes a half-written line off the trace's end, and returns the time of its last whole one.

    Returns None, and changes nothing, if the end is damaged in another way or cannot be written.
    """
    try:
        with path.open("r+b") as file:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                end, last_lines, saved = _zipped_end(data) if _is_zipped(path) else _plain_end(data)
                cut_bytes = len(data) - end
            last_t = _entry((saved or last_lines).rstrip().rpartition(b"\n")[2]).get("t")
            if not isinstance(last_t, int | float) or cut_bytes > _LONGEST_CUT_BYTES:
                return None
            if cut_bytes:
                file.seek(end)
                file.write(_member(saved) if saved else b"")
                file.truncate()
                os.fsync(file.fileno())
    except (OSError, ValueError, OverflowError):  # A 32-bit board cannot map a file of gigabytes.
        return None
    return last_t


def _plain_end(data: mmap.mmap) -> tuple[int, bytes, bytes]:
    """Where the last whole line ends, that line, and nothing to save from what follows."""
    end = data.rfind(b"\n") + 1
    return end, data[data.rfind(b"\n", 0, max(end - 1, 0)) + 1 : end], b""


def _zipped_end(data: mmap.mmap) -> tuple[int, bytes, bytes]:
    """Where the last whole member ends, its lines, and the whole lines of a cut member after it."""
    start, earliest = len(data), max(len(data) - 2 * _LONGEST_CUT_BYTES, 0)
    while (start := data.rfind(_MEMBER_START, earliest, start)) >= 0:
        lines, length = _unpacked(data[start:])
        if length is not None:
            saved = b""
            for line in _unpacked(data[start + length :].rstrip(b"\0"))[0].splitlines(keepends=True):
                if not (line.endswith(b"\n") and _entry(line)):
                    break
                saved += line
            return start + length, lines, saved
    return 0, b"", b""


def _unpacked(data: bytes) -> tuple[bytes, int | None]:
    """What can be read of the member that `data` begins with, and its length if it is whole."""
    unpacker = zlib.decompressobj(_GZIP_BITS)
    try:
        text = unpacker.decompress(data)
    except zlib.error:
        return b"", None
    return text, len(data) - len(unpacker.unused_data) if unpacker.eof else None


def _member(text: bytes) -> bytes:
    return gzip.compress(text, compresslevel=6, mtime=0)


def _entry(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


def _is_zipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"
