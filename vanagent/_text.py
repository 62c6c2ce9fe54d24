"""Reads a text file as people save it."""

import os
from pathlib import Path

from vanagent._errors import InputError


def read_text(path: Path, limit_bytes: int) -> str:
    """UTF-8, UTF-16 or Windows-1252, with any line ending."""
    return decode(read_bytes(path, limit_bytes), path)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    with path.open("rb") as file:
        data = b"" if (size := os.fstat(file.fileno()).st_size) > limit_bytes else file.read(limit_bytes + 1)
    if max(size, len(data)) > limit_bytes:
        raise InputError.at(path, None, f"the file passes the size limit of {limit_bytes:,} bytes")
    return data


def decode(data: bytes, source: object) -> str:
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    else:
        encoding = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig" or not data.decode(errors="ignore").isascii():
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError.at(
                source, line, "the text is damaged or mixes encodings: save it as UTF-8"
            ) from None
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
