"""A serial port that never blocks."""

import errno
import os
import select
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial


class Port(Protocol):
    """`read`, `write` and `set_baud` raise OSError once the device has gone."""

    def read(self) -> bytes:
        """What has arrived, which may be nothing."""

    def write(self, data: bytes) -> None: ...

    def set_baud(self, baud: int) -> None: ...

    def fileno(self) -> int | None: ...

    def close(self) -> None: ...


OpenPort = Callable[[str, int], Port]


def open_serial(path: str, baud: int) -> Port:
    """Opens at 8N1 and locks the port, because two programs would each get half of the bytes."""
    with _plain_errors():
        return _SerialPort(serial.Serial(path, baud, timeout=0, exclusive=True))


def port_fault(path: str, error: OSError) -> str:
    """Why a port cannot be used, in a technician's words."""
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return f"{path} is in use by another program"
    if error.errno in (errno.EACCES, errno.EPERM):
        return f"no permission to open {path}: add the user to the group dialout"
    if error.errno in (errno.ENOTTY, errno.EISDIR):
        return f"{path} is not a serial port"
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return f"no device at {path}: check the cable and the port's name"
    if error.errno in (errno.ECONNREFUSED, errno.ECONNRESET, errno.EPIPE):
        return f"no device at {path}: start the service, and check its address"
    return f"cannot use {path}: {error.strerror or error}"


@contextmanager
def _plain_errors() -> Iterator[None]:
    """pyserial lets termios.error through, which is no OSError, or wraps it and loses its number."""
    try:
        yield
    except (serial.SerialException, termios.error, ValueError, OverflowError) as error:
        for source in (error, error.__context__):
            if source is not None and source.args and isinstance(number := source.args[0], int):
                raise OSError(number, os.strerror(number)) from error
        raise OSError(errno.EINVAL, str(error)) from error


class _SerialPort:
    """pyserial sets the line up. Its own read and write can wait or spin, so they are not used."""

    def __init__(self, line: serial.Serial) -> None:
        self._line, self._fd = line, line.fileno()
        self._ready = select.poll()
        self._ready.register(self._fd, select.POLLIN)

    def read(self) -> bytes:
        if not self._ready.poll(0):
            return b""
        try:
            data = os.read(self._fd, 4096)
        except BlockingIOError:
            return b""
        if not data:  # Ready with nothing to read is how a terminal says that it was hung up.
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return data

    def write(self, data: bytes) -> None:
        # A line that takes no more bytes loses them, and the caller finds that no answer comes.
        with suppress(BlockingIOError):
            os.write(self._fd, data)

    def set_baud(self, baud: int) -> None:
        with _plain_errors():
            self._line.baudrate = baud

    def fileno(self) -> int | None:
        return self._fd if self._line.is_open else None

    def close(self) -> None:
        with suppress(OSError, termios.error, serial.SerialException):
            self._line.reset_output_buffer()  # Or the kernel waits up to 30 s for it to drain.
        with suppress(OSError):
            self._line.close()
