"""A simulated device's end of a serial line."""

import os
import termios
import tty
from contextlib import suppress

_SPEED_BY_BAUD = {
    int(name[1:]): getattr(termios, name) for name in dir(termios) if name[0] == "B" and name[1:].isdigit()
}
_BAUD_BY_SPEED = {speed: baud for baud, speed in _SPEED_BY_BAUD.items()}


class Pty:
    """A client opens `path` as a serial port. `baud` is the line's rate until a client sets another."""

    def __init__(self, baud: int = 9600) -> None:
        # The client's end is held open too. Otherwise the line hangs up whenever a client leaves.
        self._fd, self._client_fd = os.openpty()
        self.path = os.ttyname(self._client_fd)
        os.set_blocking(self._fd, False)
        tty.setraw(self._client_fd)
        attributes = termios.tcgetattr(self._client_fd)
        attributes[tty.ISPEED] = attributes[tty.OSPEED] = _SPEED_BY_BAUD[baud]
        termios.tcsetattr(self._client_fd, termios.TCSANOW, attributes)

    @property
    def baud(self) -> int:
        """The client's rate, or 0 if it is not a standard one."""
        return _BAUD_BY_SPEED.get(termios.tcgetattr(self._client_fd)[tty.OSPEED], 0)

    def fileno(self) -> int:
        return self._fd

    def read(self) -> bytes:
        try:
            return os.read(self._fd, 65536)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        """What nobody reads is lost once the line's buffer is full, as on a real one."""
        with suppress(BlockingIOError):
            while data:
                data = data[os.write(self._fd, data) :]

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            os.close(self._client_fd)
            self._fd = self._client_fd = -1
