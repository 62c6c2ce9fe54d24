"""A serial line in memory, which can be unplugged. It is many times quicker than a pseudo-terminal."""

import errno
import os


class Wire:
    """The device's end."""

    def __init__(self, path: str) -> None:
        self.path, self.baud = path, 0
        self.plugged = True
        self.port: WirePort | None = None

    def open(self, baud: int) -> "WirePort":
        if not self.plugged:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.path)
        self.port, self.baud = WirePort(self), baud
        return self.port

    def set_plugged(self, plugged: bool) -> None:
        self.plugged = plugged
        if not plugged:
            self.port = None  # As with USB, the old handle stays dead.

    def read(self) -> bytes:
        if self.port is None:
            return b""
        data, self.port.sent = self.port.sent, b""
        return data

    def write(self, data: bytes) -> None:
        if self.port is not None:
            self.port.received += data


class WirePort:
    """The daemon's end."""

    def __init__(self, wire: Wire) -> None:
        self.sent = self.received = b""
        self._wire = wire

    def read(self) -> bytes:
        self._check()
        data, self.received = self.received, b""
        return data

    def write(self, data: bytes) -> None:
        self._check()
        self.sent += data

    def set_baud(self, baud: int) -> None:
        self._check()
        self._wire.baud = baud

    def fileno(self) -> None:
        return None

    def close(self) -> None:
        if self._wire.port is self:
            self._wire.port = None

    def _check(self) -> None:
        if self._wire.port is not self:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
