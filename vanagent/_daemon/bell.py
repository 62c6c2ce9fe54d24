"""A named pipe beside the journal. Writing to it wakes the daemon; being able to shows that it runs."""

import errno
import os
from contextlib import suppress
from pathlib import Path

WAKE, SYNC = b".", b"s"

_FILE_NAME = "bell"


class Bell:
    def __init__(self, folder: Path) -> None:
        path = folder / _FILE_NAME
        if not path.is_fifo():
            path.unlink(missing_ok=True)
            os.mkfifo(path, 0o660)
        self._file = os.fdopen(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0)

    def fileno(self) -> int:
        return self._file.fileno()

    def ring(self) -> None:
        """Safe from any thread and from a signal handler, even after `close`."""
        with suppress(OSError, ValueError):
            self._file.write(WAKE)

    def heard(self) -> bytes:
        return self._file.read(4096) or b""

    def close(self) -> None:
        self._file.close()


def ring(folder: Path, message: bytes = WAKE) -> bool:
    """Returns whether a daemon is there to hear."""
    try:
        fd = os.open(folder / _FILE_NAME, os.O_WRONLY | os.O_NONBLOCK)
    except OSError as error:
        if error.errno in (errno.ENXIO, errno.ENOENT):
            return False
        raise
    with suppress(BlockingIOError):
        os.write(fd, message)
    os.close(fd)
    return True
