"""A driver and a simulated device, joined by a line in memory, on a clock that jumps to the next event."""

import errno
import subprocess
import sys
from contextlib import contextmanager

from drivers._mercury import Reader, ReaderSettings
from drivers._mercury.frames import Deframer, encode_command, encode_reply
from drivers._observations import Health, Round
from simulators._reader import SimulatedReader

MODELS = ("m5e", "m6e", "nano", "m7e")
START_STREAM = "2F 00 00 01 22 00 00 05 07 22 10 00 1B 03 E8 01 FF"


def epcs(count):
    return [f"3374257BF40C0E40{n:08X}" for n in range(1, count + 1)]


def command(text):
    data = bytes.fromhex(text)
    return encode_command(data[0], data[1:])


def reply(opcode, status=0, data=""):
    return encode_reply(opcode, status, bytes.fromhex(data))


def transcript(path):
    """The frames of a capture by the vendor's library, commands and replies in turn."""
    frames = []
    for line in path.read_text().splitlines():
        if line.startswith(" "):
            frames[-1] += bytes.fromhex(line.partition("|")[0])
        else:
            frames.append(b"")
    return frames


@contextmanager
def vansim(*words):
    """Runs a simulated device, and gives the path of its port."""
    code = "import sys; from simulators.cli import main; sys.exit(main())"
    with subprocess.Popen([sys.executable, "-c", code, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


class Line:
    """A port, and the function that opens it."""

    def __init__(self):
        self.plugged, self.is_open, self.baud = True, False, None
        self.sent = self.arrived = b""

    def open(self, path, baud):
        if not self.plugged:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        assert not self.is_open
        self.is_open, self.baud, self.arrived = True, baud, b""
        return self

    def read(self):
        self._check()
        data, self.arrived = self.arrived, b""
        return data

    def write(self, data):
        self._check()
        self.sent += data

    def set_baud(self, baud):
        self._check()
        self.baud = baud

    def fileno(self):
        return 99

    def close(self):
        self.is_open = False

    def _check(self):
        assert self.is_open
        if not self.plugged:
            raise OSError(errno.EIO, "Input/output error")


class Bench:
    """`meddle(command)` may answer in the reader's place, and `mangle(bytes)` may change what it sends."""

    def __init__(self, model="nano", tags=25, field=None, **settings):
        self.tags = epcs(tags)
        self.device = SimulatedReader(model, field or (lambda *_: [(epc, -50, 3) for epc in self.tags]))
        self.line = Line()
        self.reader = Reader(ReaderSettings("/dev/reader", **settings), self.line.open)
        self.meddle, self.mangle = lambda command: None, lambda data: data
        self.now_s = 0.0
        self.commands, self.rounds, self.round_times, self.faults = [], [], [], []

    def tell(self, *commands):
        """As an earlier program did."""
        for text in commands:
            self.device.receive(command(text), self.device.baud, self.now_s)
            self.now_s += 0.5
            self.device.transmit(self.now_s)

    def refuse(self, *prefixes, status=0x0105):
        self.meddle = lambda text: reply(int(text[:2], 16), status) if text.startswith(prefixes) else None

    def run(self, seconds):
        """Returns the rounds of this stretch."""
        end_s, first, line = self.now_s + seconds, len(self.rounds), self.line
        while self.now_s < end_s:
            for observation in self.reader.poll(self.now_s):
                if isinstance(observation, Round):
                    self.rounds.append(observation)
                    self.round_times.append(self.now_s)
                else:
                    assert observation == Health("reader", observation.fault)
                    self.faults.append(observation.fault)
            assert self.reader.wake_s > self.now_s, "the daemon would spin"
            self._carry()
            if not (line.arrived and line.is_open):
                self.now_s = max(self.now_s, min(end_s, self.reader.wake_s, self.device.wake_s))
                self._carry()
        return self.rounds[first:]

    def is_whole(self, round_):
        return round_.complete and sorted(read[0] for read in round_.reads) == self.tags

    def never_lied(self):
        return all(self.is_whole(round_) for round_ in self.rounds if round_.complete)

    def _carry(self):
        line = self.line
        data, line.sent = line.sent, b""
        for frame in Deframer(replies=False).feed(data):
            text = (bytes((frame.opcode,)) + frame.data).hex(" ").upper()
            self.commands.append(text)
            answer = self.meddle(text)
            if answer is None:
                self.device.receive(command(text), line.baud, self.now_s)
            else:
                line.arrived += answer
        if data := self.device.transmit(self.now_s):
            line.arrived += self.mangle(data)
