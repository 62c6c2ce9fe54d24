"""The reader as its serial line shows it: booting, timing, searching, streaming and failing."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from math import inf

from drivers._mercury.codes import GEN2, Op, Option, Status
from drivers._mercury.frames import Deframer, Frame, encode_reply
from drivers._mercury.records import RSSI
from drivers._mercury.settings import BAUDS
from simulators._reader.air import Air, Answer, Field
from simulators._reader.buffer import TagBuffer
from simulators._reader.models import MODELS, RefusedError
from simulators._reader.requests import STREAMING, Search, parse_search, parse_stream_start
from simulators._reader.settings import Settings, check, expect

_COMMAND_S = 0.001
_SEARCH_OVERRUN_S = 0.006
_BOOT_S = 0.2
_ABANDON_S = 0.2  # Half a command is forgotten after this long.
_STREAM_CYCLE_S = 0.25
_BOOTLOADER_OPCODES = (Op.VERSION, Op.BOOT, Op.SET_BAUD, Op.GET_PROGRAM)


class SimulatedReader:
    """`field(antenna, now_s)` is asked once for each antenna as a search begins.

    Set `overheated`, `silent`, `antenna_connected` or `buffer_capacity` at any time to make a fault.
    """

    def __init__(self, model: str, field: Field, *, gives_strength: bool = True) -> None:
        self._model, self._air = MODELS[model], Air(field)
        if not gives_strength:
            self._model = replace(self._model, metadata=self._model.metadata & ~RSSI)
        self.overheated = self.silent = False
        self.antenna_connected = True
        self.buffer_capacity = self._model.capacity
        self._host_baud: int | None = None
        self._corrupt_page = False
        self._heard_s = 0.0
        self._power_up()

    def _power_up(self) -> None:
        model = self._model
        self.baud = model.baud
        self._in_bootloader = model.family == "m5e"
        self._deframer = Deframer(replies=False)
        self._settings = Settings(model)
        self._buffer = TagBuffer(model, self._settings)
        self._outbox: deque[tuple[float, int, bytes]] = deque()  # When each frame is due, and at what rate.
        self._busy_s = 0.0  # Commands are carried out in turn, so this is the reader's own present.
        self._stream: Search | None = None
        self._cycle_s = inf
        self._queries: dict[int, Callable[[], bytes | None]] = {
            **self._settings.queries,
            Op.VERSION: lambda: model.version,
            Op.BOOT: self._boot,
            Op.GET_PROGRAM: lambda: (
                b"\x11" if self._in_bootloader else b"\x12" if model.family == "m5e" else b"\x52"
            ),
            Op.CLEAR: self._buffer.clear,
            Op.GET_TEMPERATURE: lambda: bytes((90 if self.overheated else 35,)),
        }
        self._commands: dict[int, Callable[[bytes], bytes | Frame | None]] = {
            **self._settings.commands,
            Op.SET_BAUD: self._set_baud,
            Op.SEARCH: self._search,
            Op.FETCH: self._buffer.fetch,
            Op.GET_ANTENNAS: self._get_antennas,
            Op.SET_PROTOCOL: self._set_protocol,
        }
        if model.family != "m5e":
            self._commands |= {Op.STREAM: self._control_stream, Op.STATISTICS: _reset_statistics}

    @property
    def wake_s(self) -> float:
        """When `transmit` next has something to do."""
        return min(self._outbox[0][0], self._cycle_s) if self._outbox else self._cycle_s

    def receive(self, data: bytes, baud: int, now_s: float) -> None:
        """Takes bytes that the host sent at `baud`."""
        self._host_baud = baud
        if self.silent or baud != self.baud:
            return
        if now_s - self._heard_s > _ABANDON_S:
            self._deframer.pending = b""
        self._heard_s = now_s
        for command in self._deframer.feed(data):
            self._busy_s = max(self._busy_s, now_s) + _COMMAND_S
            if self._stream is not None and command.opcode != Op.STREAM:
                self._cycle_s = now_s  # It is not answered: the host gets the stream instead.
            else:
                self._send(self._answer(command), baud)

    def transmit(self, now_s: float) -> bytes:
        if self._stream is not None and now_s >= self._cycle_s:
            self._stream_cycle(self._stream, now_s)
        data = b""
        while self._outbox and self._outbox[0][0] <= now_s:
            _, baud, frame = self._outbox.popleft()
            if not self.silent and self._host_baud in (baud, None):
                data += frame
        return data

    def brown_out(self) -> None:
        """Loses every setting. An M5e falls back to its bootloader; a later model restarts and says so."""
        self._power_up()
        if not self._in_bootloader:
            self._send(Frame(Op.BOOT, Status.OK, self._model.version), self.baud)

    def corrupt_next_page(self) -> None:
        self._corrupt_page = True

    def _send(self, reply: Frame, baud: int) -> None:
        frame = encode_reply(*reply)
        if self._corrupt_page and reply.opcode == Op.FETCH and len(reply.data) > 4:
            self._corrupt_page, middle = False, len(frame) // 2
            frame = frame[:middle] + bytes((frame[middle] ^ 0x10,)) + frame[middle + 1 :]
        self._busy_s += 10 * len(frame) / baud
        self._outbox.append((self._busy_s, baud, frame))

    def _answer(self, command: Frame) -> Frame:
        opcode, _, data = command
        try:
            check(not self._in_bootloader or opcode in _BOOTLOADER_OPCODES, Status.BAD_OPCODE)
            if opcode in self._commands:
                result = self._commands[opcode](data)
            else:
                check(opcode in self._queries, Status.BAD_OPCODE)
                expect(data, 0)
                result = self._queries[opcode]()
        except RefusedError as refusal:
            return Frame(opcode, refusal.status, b"")
        return result if isinstance(result, Frame) else Frame(opcode, Status.OK, result or b"")

    def _boot(self) -> bytes:
        check(self._in_bootloader or self._model.family != "m5e", Status.BAD_OPCODE)
        self._busy_s += _BOOT_S * self._in_bootloader
        self._in_bootloader = False
        return self._model.version

    def _set_baud(self, data: bytes) -> None:
        expect(data, 4)
        check(int.from_bytes(data) in BAUDS, Status.BAD_BAUD)
        self.baud = int.from_bytes(data)

    def _set_protocol(self, data: bytes) -> None:
        self._settings.set_protocol(data)
        self._buffer.clear()

    def _get_antennas(self, data: bytes) -> bytes:
        expect(data, 0, 1)
        ports, settings = range(1, self._model.ports + 1), self._settings
        if data == b"\x05":
            return data + b"".join(bytes((port, self.antenna_connected)) for port in ports)
        if data == b"\x02":
            return data + b"".join(map(bytes, settings.search_list))
        check(data in (b"", b"\x00", b"\x01"))
        return bytes(settings.antenna) + bytes(self.antenna_connected for _ in ports if data == b"\x01")

    def _antennas(self, search: Search) -> list[tuple[int, int]]:
        """Refuses a search that the reader has not been set up for."""
        settings = self._settings
        check(settings.protocol == GEN2, Status.NO_PROTOCOL)
        check(settings.region, Status.BAD_FREQUENCY)
        choices = [settings.antenna], [(1, 1), (2, 2)], [(2, 2), (1, 1)], settings.search_list
        antennas = choices[search.flags & 3]
        check(antennas and max(antennas)[0] <= self._model.ports, Status.BAD_ANTENNA_SETUP)
        return antennas

    def _listen(self, search: Search) -> list[Answer]:
        antennas, settings = self._antennas(search), self._settings
        check(not self.overheated, Status.TOO_HOT)
        checked = settings.is_on(Option.CHECK_ANTENNA)
        check(self.antenna_connected, Status.NO_ANTENNA if checked else Status.HIGH_RETURN_LOSS)
        answers = self._air.ask(antennas, settings.gen2, self._busy_s)
        if self._model.family == "m5e" and not settings.is_on(Option.LONG_EPCS):
            return [answer for answer in answers if len(answer[0]) <= 24]
        return answers

    def _search(self, data: bytes) -> Frame:
        model, buffer = self._model, self._buffer
        search, held = parse_search(data, model), len(buffer)
        check(not search.flags & STREAMING)
        check(held < self.buffer_capacity, Status.BUFFER_FULL)
        answers = self._listen(search)
        taken = buffer.store(answers, self.buffer_capacity)
        self._air.acknowledge(answers[:taken], self._settings.gen2, self._busy_s)
        overflowed = taken < len(answers)  # The search ends there.
        self._busy_s += search.seconds * (0.8 * taken / len(answers) if overflowed else 1) + _SEARCH_OVERRUN_S
        count = search.count_reply(len(buffer) - held, model)
        if not answers:
            return Frame(Op.SEARCH, Status.NO_TAGS, b"" if model.family == "m5e" else count)
        return Frame(
            Op.SEARCH, Status.BUFFER_FULL if overflowed and model.family != "m5e" else Status.OK, count
        )

    def _control_stream(self, data: bytes) -> bytes:
        check(len(data) >= 3, Status.WRONG_LENGTH)
        if data[2] == 0x02:
            check(self._stream, Status.WRONG_LENGTH)
            self._stream, self._cycle_s = None, inf
            return b"\x02"
        check(data[2] == 0x01, Status.UNIMPLEMENTED)
        search = parse_stream_start(data, self._model)
        self._antennas(search)
        self._stream, self._cycle_s = search, self._busy_s + _SEARCH_OVERRUN_S
        return data[2:6]

    def _stream_cycle(self, search: Search, now_s: float) -> None:
        self._busy_s = max(self._busy_s, now_s)
        try:
            answers = self._listen(search)
        except RefusedError as refusal:
            self._send(Frame(Op.SEARCH, refusal.status, b""), self.baud)
        else:
            self._air.acknowledge(answers, self._settings.gen2, now_s)
            for record in self._buffer.records(answers, search.metadata):
                self._send(Frame(Op.SEARCH, Status.OK, search.stream_header() + record), self.baud)
            self._send(Frame(Op.SEARCH, Status.NO_TAGS, search.cycle_end(_STREAM_CYCLE_S)), self.baud)
        self._cycle_s = max(self._busy_s, now_s + _STREAM_CYCLE_S)


def _reset_statistics(data: bytes) -> bytes:
    """None are kept, so they can be reset and not read."""
    check(len(data) >= 2, Status.WRONG_LENGTH)
    check(data[0] == 0x01, Status.UNIMPLEMENTED)
    return data
