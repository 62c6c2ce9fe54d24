"""Joins the phones and the uplink to the loop. Whatever goes wrong in here, the lights and verdicts go on."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from vanagent._config import Config
from vanagent._core.inputs import Observation
from vanagent._daemon.agent import Agent
from vanagent._log.signing import VanKey
from vanagent._phone.desk import Desk
from vanagent._phone.protocol import DriverReport, Relayed, message
from vanagent._process import without_http_client
from vanagent._uplink.van import Offer, VanEnd
from vanagent._wire import MessageError

if TYPE_CHECKING:  # Each transport costs megabytes, so it is imported only if it is configured.
    from vanagent._phone.hub import Hub, Transport
    from vanagent._uplink.mqtt import MqttLink

NOTE = "links"

_MOST_QUEUED = 32  # Every sender repeats itself until it is answered, so a flood may be dropped.
_MOST_A_STEP = 4

_log = logging.getLogger("vanagent")


class Links:
    def __init__(
        self, config: Config, agent: Agent, tell: Callable[[Observation], None], wake: Callable[[], None]
    ) -> None:
        self._config, self._agent, self._wake = config, agent, wake
        self._requests: deque[DriverReport | Relayed] = deque(maxlen=_MOST_QUEUED)
        self._desk = Desk(agent, tell)
        self._key: VanKey | None = None
        self._end: VanEnd | None = None
        self._offer: Offer | None = None
        self._office: tuple[object, str] = None, ""
        self._mqtt: MqttLink | None = None
        self._hub: Hub | None = None
        self._problems: dict[str, str | None] | None = None
        self._refusal: str | None = None
        self._failures: set[str] = set()
        with self._guard():
            self._start_uplink(tell)
        with self._guard():
            self._start_phones()

    @property
    def has_phones(self) -> bool:
        return self._hub is not None and self._hub.has_phones

    @property
    def has_unsent(self) -> bool:
        return self._offer is not None and self._offer.batch is not None

    def take_requests(self) -> None:
        for _ in range(min(len(self._requests), _MOST_A_STEP)):
            request = self._requests.popleft()
            with self._guard():
                if isinstance(request, DriverReport):
                    self._desk.take(request)
                else:
                    self._take_sealed(request.sealed)
        if self._requests:
            self._wake()

    def show(self) -> None:
        """Call it before the commit, as for the lights: the driver need not wait for the card."""
        with self._guard():
            self._publish(with_route=False)

    def committed(self) -> None:
        self._desk.committed()
        if self._end is not None:
            self._end.committed()

    def send(self) -> None:
        """Call it after the commit: only what is on the disk leaves the van."""
        with self._guard():
            self._offer = self._end.offer() if self._end else None
        with self._guard():
            if self._mqtt is not None:
                self._mqtt.send(self._offer, self._agent.core.view.faulty_devices)
            self._note_problems()
            self._publish(with_route=True)

    def close(self) -> None:
        for link in (self._mqtt, self._hub):
            if link is not None:
                link.close()

    def _start_uplink(self, tell: Callable[[Observation], None]) -> None:
        config, uplink = self._config, self._config.uplink
        if uplink is None:
            return
        self._end = VanEnd(config.van, uplink.depot_key, self._sign, self._agent, tell)
        if uplink.broker is not None:
            with without_http_client():
                from vanagent._uplink.mqtt import MqttLink

            self._mqtt = MqttLink(
                config.van,
                uplink.broker,
                lambda data: self._queue(Relayed(data.decode("latin-1"))),
                self._wake,
            )
        self._sign(b"")  # Makes the key now, or the sync's thread might make another at the same moment.

    def _start_phones(self) -> None:
        config, transports = self._config, dict[str, "Transport"]()
        if config.bluetooth is not None:
            from vanagent._phone.bluetooth import serve_bluetooth

            transports["bluetooth"] = partial(serve_bluetooth, settings=config.bluetooth)
        if config.hotspot is not None:
            from vanagent._phone.hotspot import serve_hotspot

            transports["hotspot"] = partial(
                serve_hotspot, settings=config.hotspot, state_dir=config.state_dir
            )
        if transports:
            from vanagent._phone.hub import Hub

            self._hub = Hub(config.van, self._queue, self._wake)
            self._hub.start(transports)

    def _sign(self, content: bytes) -> bytes:
        self._key = self._key or VanKey(self._config.state_dir)
        return self._key.signature(content)

    def _queue(self, request: DriverReport | Relayed) -> None:
        """Safe from any thread."""
        self._requests.append(request)
        self._wake()

    def _take_sealed(self, sealed: str) -> None:
        try:
            if self._end is not None:
                self._end.take(sealed)
        except MessageError as error:
            if self._refusal is None:
                _log.warning("uplink: refused a message: %s", error)
            self._refusal = f"refused a message as the office's ({error}): check depot_key"
        else:
            self._refusal = None

    def _publish(self, *, with_route: bool) -> None:
        hub = self._hub
        if hub is not None and hub.has_phones:
            hub.publish({**self._desk.sections(with_route=with_route), "office": self._office_section()})
        elif hub is not None and hub.sections:
            self._desk.forget()
            hub.publish({})

    def _office_section(self) -> str:
        uplink, offer = self._config.uplink, self._offer
        is_online = self._mqtt is not None and self._mqtt.problem is None
        relay_url = uplink.relay_url if uplink and not is_online else None
        batch = offer.batch if offer else None
        told = None if offer is None else batch is None or batch.lane != "urgent"
        relay = {"url": relay_url, "sealed": offer.sealed} if relay_url and offer else None
        if self._office[0] != (told, relay):
            self._office = (told, relay), message("office", told=told, relay=relay)
        return self._office[1]

    def _note_problems(self) -> None:
        problems = dict(self._hub.problems) if self._hub else {}
        if self._end is not None:
            problems["uplink"] = (self._mqtt.problem if self._mqtt else None) or self._refusal
        if problems != self._problems:
            self._problems = problems
            self._agent.note_soon(NOTE, problems)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._agent.suspect_damage(error)
            if type(error).__name__ not in self._failures:  # It may well recur at every step.
                self._failures.add(type(error).__name__)
                _log.exception("a link to the phone or the office failed")
