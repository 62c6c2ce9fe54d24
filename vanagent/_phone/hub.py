"""The thread on which phones are served, and all that passes between it and the daemon's loop."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager
from threading import Thread
from typing import Any

from vanagent._phone.protocol import DriverReport, Relayed

Transport = Callable[["Hub"], Coroutine[Any, Any, None]]

_RESTART_S = 5

_log = logging.getLogger("vanagent")


class Hub:
    """`on_request` and `on_change` are called on the hub's thread."""

    def __init__(
        self, van: str, on_request: Callable[[DriverReport | Relayed], None], on_change: Callable[[], None]
    ) -> None:
        self.van, self.on_request, self._on_change = van, on_request, on_change
        self.sections: Mapping[str, str] = {}
        self.problems: Mapping[str, str | None] = {}
        self._phones: list[Callable[[], None]] = []
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread: Thread | None = None

    # For the daemon's loop.

    def start(self, transports: Mapping[str, Transport]) -> None:
        self.problems = dict.fromkeys(transports, "not started yet")
        self._thread = Thread(target=self._run, args=(transports,), name="phones", daemon=True)
        self._thread.start()

    @property
    def has_phones(self) -> bool:
        return bool(self._phones)

    def publish(self, sections: Mapping[str, str]) -> None:
        if sections != self.sections:
            self.sections = sections
            self._loop.call_soon_threadsafe(self._ring)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        if self._thread is not None:
            self._thread.join(2)

    # For the transports.

    @contextmanager
    def phone(self, on_news: Callable[[], None]) -> Iterator[None]:
        """The van works its sections out only while a phone is there."""
        self._phones.append(on_news)
        self._on_change()
        try:
            yield
        finally:
            self._phones.remove(on_news)

    def set_problem(self, transport: str, problem: str | None) -> None:
        if self.problems.get(transport) != problem:
            self.problems = {**self.problems, transport: problem}
            _log.info("%s: %s", transport, problem or "ready")
            self._on_change()

    def _ring(self) -> None:
        for on_news in dict.fromkeys(self._phones):
            on_news()

    def _run(self, transports: Mapping[str, Transport]) -> None:
        async def serve() -> None:
            tasks = [asyncio.create_task(self._keep_up(*item)) for item in transports.items()]
            await self._stopping.wait()
            for task in tasks:
                task.cancel()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(serve())

    async def _keep_up(self, name: str, transport: Transport) -> None:
        while True:
            try:
                await transport(self)
            except Exception as error:
                self.set_problem(name, f"failed: {error!r}")
            await asyncio.sleep(_RESTART_S)
