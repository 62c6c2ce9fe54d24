"""A thread that does one job again and again."""

import logging
from collections.abc import Callable
from threading import Event, Thread

_log = logging.getLogger("vandepot")


class Worker:
    """Runs `job` when `due` is set, and every `period_s`. An error is logged, and it is run again later."""

    def __init__(
        self, name: str, job: Callable[[], object], period_s: float, due: Event | None = None
    ) -> None:
        self._job, self._period_s, self.due = job, period_s, due or Event()
        self._stopping = False
        self._thread = Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self.due.set()
        self._thread.join(10)

    def _run(self) -> None:
        while not self._stopping:
            self.due.clear()
            try:
                has_more = self._job()
            except Exception:
                has_more = False
                _log.exception("%s failed, and will be tried again", self._thread.name)
            if not (has_more or self._stopping):
                self.due.wait(self._period_s)
