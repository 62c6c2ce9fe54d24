"""gpsd as a serial port. It passes a receiver's NMEA on, and turns a binary protocol into NMEA."""

import errno
import os
import socket

from drivers._address import split_address

SCHEME, DEFAULT_PORT = "gpsd://", 2947

_WATCH = b'?WATCH={"enable":true,"json":false,"nmea":true};\n'
_LONGEST_LINE_BYTES = 16_384


def gpsd_address(url: str) -> tuple[str, int]:
    """Raises ValueError. Looking a name up could block the daemon, so it takes addresses only."""
    host, port = split_address(url, DEFAULT_PORT)
    host = "127.0.0.1" if host == "localhost" else host
    try:
        socket.getaddrinfo(host, port, flags=socket.AI_NUMERICHOST)
    except (OSError, UnicodeError):
        raise ValueError(f"must name gpsd by localhost or an IP address, not {host!r}") from None
    return host, port


class GpsdPort:
    def __init__(self, url: str) -> None:
        address = gpsd_address(url)
        self._socket = socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET)
        self._socket.setblocking(False)
        self._is_watching, self._rest = False, b""
        if (number := self._socket.connect_ex(address)) not in (0, errno.EINPROGRESS):
            self._socket.close()
            raise OSError(number, os.strerror(number))

    def read(self) -> bytes:
        try:
            data = self._socket.recv(4096)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.ECONNRESET, os.strerror(errno.ECONNRESET))
        if not self._is_watching:  # This is its greeting, so the connection is made.
            self._is_watching = True
            self.write(_WATCH)
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[-_LONGEST_LINE_BYTES:]
        return b"".join(line + b"\n" for line in lines if not line.startswith(b"{"))

    def write(self, data: bytes) -> None:
        self._socket.send(data)

    def set_baud(self, baud: int) -> None:
        """gpsd finds the rate itself."""

    def fileno(self) -> int | None:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()
