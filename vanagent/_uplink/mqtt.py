"""Carries the uplink by MQTT, on a thread that alone touches the client."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from threading import Event, Thread

from vanagent._uplink.broker import KEEPALIVE_S, BrokerError, connect, status_text
from vanagent._uplink.settings import BrokerSettings
from vanagent._uplink.van import Offer

_LONGEST_BACKOFF_S = 15
_RESEND_S = 20
_IDLE_S = 5

_log = logging.getLogger("vanagent")


class MqttLink:
    """`on_message` and `on_change` are called on the link's thread."""

    def __init__(
        self,
        van: str,
        settings: BrokerSettings,
        on_message: Callable[[bytes], None],
        on_change: Callable[[], None],
    ) -> None:
        self._van, self._settings, self._on_message, self._on_change = van, settings, on_message, on_change
        self.problem: str | None = "not connected yet"
        self._wanted: tuple[Offer | None, list[str]] = None, []
        self._stopping = Event()
        self._ear, self._mouth = socket.socketpair()
        self._mouth.setblocking(False)
        # A name lookup cannot be interrupted, and must not hold up a stop.
        self._thread = Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def send(self, offer: Offer | None, faults: list[str]) -> None:
        """The devices at fault go by the status topic too, since a full disk stops the outbox."""
        if offer is not self._wanted[0] or faults != self._wanted[1]:
            self._wanted = offer, faults
            self._wake()

    def close(self) -> None:
        self._stopping.set()
        self._wake()
        self._thread.join(1)

    def _wake(self) -> None:
        with suppress(OSError):
            self._mouth.send(b".")

    def _run(self) -> None:
        backoff_s = 1.0
        with self._ear, self._mouth:
            while not self._stopping.is_set():
                began_s = time.monotonic()
                try:
                    self._stay_connected()
                except BrokerError as error:
                    self._set_problem(str(error))
                except Exception as error:  # paho raises all kinds over a malformed packet.
                    self._set_problem(f"the connection failed ({error!r})")
                has_lasted = time.monotonic() - began_s > 2 * KEEPALIVE_S
                self._stopping.wait(backoff_s := 1.0 if has_lasted else backoff_s)
                backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)

    def _stay_connected(self) -> None:
        # A new client each time: paho would resend its own queue beside the outbox's.
        connection = connect(self._settings, self._van, self._on_message)
        sent_batch, sent_faults, resend_s = None, None, inf
        try:
            while not self._stopping.is_set():
                offer, faults = self._wanted
                if faults != sent_faults:
                    connection.publish("status", status_text(online=True, faults=faults), retain=True)
                if offer and offer.batch and (offer.batch is not sent_batch or time.monotonic() > resend_s):
                    connection.publish("up", offer.sealed)
                    sent_batch, resend_s = offer.batch, time.monotonic() + _RESEND_S
                sent_faults = faults
                self._set_problem(connection.refusal)
                if connection.serve([self._ear], _IDLE_S):
                    self._ear.recv(4096)
        finally:
            connection.drop()

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            self.problem = problem
            _log.info("uplink: %s", problem or "connected")
            self._on_change()
