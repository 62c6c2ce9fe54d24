import select
from contextlib import closing

import pytest

from drivers._port import open_serial
from simulators._pty import Pty

EVERY_BYTE = bytes(range(256))


def read(end, size):
    data = b""
    while len(data) < size and select.select([end], [], [], 10)[0]:
        data += end.read()
    return data


def test_clients_come_and_go_and_every_byte_passes_unechoed():
    with closing(Pty()) as pty:
        for baud in (9600, 921600):
            assert pty.read() == b""
            with closing(open_serial(pty.path, baud)) as port:
                assert (pty.baud, port.read()) == (baud, b"")
                pty.write(EVERY_BYTE)
                assert read(port, 256) == EVERY_BYTE
                port.write(EVERY_BYTE[::-1])
                assert read(pty, 256) == EVERY_BYTE[::-1]
                port.set_baud(4800)
                assert pty.baud == 4800


def test_writing_to_nobody_does_not_block():
    with closing(Pty()) as pty:
        for _ in range(100):
            pty.write(bytes(10_000))
        assert pty.read() == b""


def test_the_client_sees_a_hang_up_as_an_os_error():
    pty = Pty()
    with closing(open_serial(pty.path, 9600)) as port:
        pty.close()
        for action in (port.read, lambda: port.write(b"x"), lambda: port.set_baud(4800)):
            with pytest.raises(OSError, match="Errno"):
                action()
    assert port.fileno() is None
