"""A reader and a GPS on pseudo-terminals in real time, for a daemon in another process."""

import select
import time
from datetime import UTC, datetime
from random import Random
from threading import Event, Thread
from typing import Self

from simulators._nmea import sentences
from simulators._pty import Pty
from simulators._reader import SimulatedReader
from vanagent._core.geo import Point


class Bench:
    """Set `tags`, `point` and `speed_mps` at any time."""

    def __init__(self, model: str, point: Point | None) -> None:
        self.tags: frozenset[str] = frozenset()
        self.point, self.speed_mps = point, 0.0
        self.read_count = 0  # One for each tag in each search.
        self._fading = Random(0)
        self._reader = SimulatedReader(model, lambda antenna, now_s: self.hear())
        self.reader_line, self.gps_line = Pty(self._reader.baud), Pty()
        self._stopping = Event()
        self._thread = Thread(target=self._run, name="bench")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.reader_line.close()
        self.gps_line.close()

    def hear(self) -> list[tuple[str, int, int]]:
        """EPC, RSSI and read count of each tag in one search. Every tag answers, and strongly."""
        reads = [(epc, self._fading.randint(-53, -47), 3) for epc in self.tags]
        self.read_count += len(reads)
        return reads

    def _run(self) -> None:
        line, fix_s = self.reader_line, time.monotonic()
        while not self._stopping.is_set():
            select.select([line], [], [], max(0, min(fix_s, self._reader.wake_s) - time.monotonic()))
            now_s = time.monotonic()
            if data := line.read():
                self._reader.receive(data, line.baud, now_s)
            line.write(self._reader.transmit(now_s))
            if now_s >= fix_s:
                fix_s += 1
                now = datetime.now(UTC).replace(microsecond=0)
                self.gps_line.write(sentences(now, self.point, self.speed_mps, 0.9))
