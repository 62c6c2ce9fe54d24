"""Commands and their replies, without blocking.

Whatever has to wait is a generator. It yields the time that it waits for, and is resumed then, or sooner
when bytes arrive. So a procedure reads from top to bottom, and the caller keeps the thread and the clock.
"""

from collections.abc import Generator
from typing import TypeVar

from drivers._mercury import faults
from drivers._mercury.codes import Op
from drivers._mercury.frames import Deframer, Frame, encode_command
from drivers._port import Port

T = TypeVar("T")
Steps = Generator[float, None, T]

_QUIET_S = 0.2  # A gap this long is not inside a frame, even through a USB adapter.


class Link:
    def __init__(self, port: Port, baud: int, now_s: float) -> None:
        self.port, self.baud, self.now_s = port, baud, now_s
        self.is_set_up = False
        self.unasked: set[int] = set()  # Opcodes that came, since the last command, and did not answer it.
        self._deframer = Deframer()
        self._frames: list[Frame] = []
        self._heard_s = now_s
        self._error: OSError | None = None

    @property
    def junk(self) -> bytes:
        """What came since the last command and was no frame."""
        return self._deframer.junk

    def listen(self, now_s: float) -> bool:
        """Takes in the time and the bytes. Returns whether a waiting procedure has news."""
        self.now_s = now_s
        try:
            data = self.port.read()
        except OSError as error:
            self._error = error
            return True
        if data:
            self._heard_s = now_s
            self._frames += self._deframer.feed(data)
        return bool(data)

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self.port.set_baud(baud)
            self.baud = baud

    def take(self, opcode: int | None = None) -> Frame | None:
        """The next frame with this opcode. Raises if the port has gone or the reader has restarted."""
        if self._error is not None:
            raise self._error
        while self._frames:
            frame = self._frames.pop(0)
            if frame.opcode == opcode:
                return frame
            if frame.opcode == Op.BOOT and self.is_set_up:
                raise faults.ReaderError(faults.RESTARTS)
            self.unasked.add(frame.opcode)
        return None

    def send(self, opcode: int, data: bytes = b"") -> None:
        self.take()  # A late reply to an earlier command must not pass for this one's.
        self.unasked.clear()
        self._deframer.pending = self._deframer.junk = b""
        self.port.write(encode_command(opcode, data))

    def reply(self, opcode: int, wait_s: float, takes_s: float = 0.0) -> Steps[Frame | None]:
        """None if no reply comes within `wait_s` of the time that the command itself takes."""
        due_s, deframer = self.now_s + takes_s, self._deframer
        while (frame := self.take(opcode)) is None:
            until_s = due_s + wait_s
            if deframer.pending or deframer.junk:  # If that was the reply, no other is coming.
                until_s = min(until_s, max(due_s, self._heard_s) + _QUIET_S)
            if self.now_s >= until_s:
                self._frames += deframer.flush()
                return self.take(opcode)
            yield until_s
        return frame

    def ask(
        self, opcode: int, data: bytes = b"", wait_s: float = 1.0, takes_s: float = 0.0
    ) -> Steps[Frame | None]:
        self.send(opcode, data)
        return self.reply(opcode, wait_s, takes_s)

    def insist(
        self, opcode: int, data: bytes = b"", wait_s: float = 1.0, takes_s: float = 0.0
    ) -> Steps[Frame]:
        """For a command that is safe to repeat. The reply may have any status."""
        for _ in range(2):
            if reply := (yield from self.ask(opcode, data, wait_s, takes_s)):
                return reply
        raise faults.ReaderError(faults.CORRUPT if self.junk else faults.NO_DATA)

    def require(self, opcode: int, data: bytes = b"", wait_s: float = 1.0) -> Steps[None]:
        reply = yield from self.insist(opcode, data, wait_s)
        if reply.status:
            raise faults.refusal(reply)

    def offer(self, opcode: int, data: bytes = b"") -> Steps[bytes | None]:
        """For a command that some readers refuse or ignore: the reply's data, or None."""
        for _ in range(2):
            if reply := (yield from self.ask(opcode, data, 0.5)):
                return None if reply.status else reply.data
        return None
