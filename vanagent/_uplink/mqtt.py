"""Carries the uplink by MQTT, on a thread that alone touches the client."""

import json
import logging
import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from threading import Event, Thread

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from vanagent._tls import certificate_cause
from vanagent._uplink.sealing import MAX_MESSAGE_BYTES, VERSION
from vanagent._uplink.settings import BrokerSettings, topic
from vanagent._uplink.van import Offer

_KEEPALIVE_S = 30
_LONGEST_BACKOFF_S = 15
_RESEND_S = 20
_IDLE_S = 5

_log = logging.getLogger("vanagent")


class BrokerError(Exception):
    pass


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
                has_lasted = time.monotonic() - began_s > 2 * _KEEPALIVE_S
                self._stopping.wait(backoff_s := 1.0 if has_lasted else backoff_s)
                backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)

    def _stay_connected(self) -> None:
        # A new client each time: paho would resend its own queue beside the outbox's.
        connection = Connection(self._settings, self._van, self._on_message)
        sent_batch, sent_faults, resend_s = None, None, inf
        try:
            while not self._stopping.is_set():
                offer, faults = self._wanted
                if connection.is_ready:
                    if faults != sent_faults:
                        connection.publish("status", _status(online=True, faults=faults), retain=True)
                    if (
                        offer
                        and offer.batch
                        and (offer.batch is not sent_batch or time.monotonic() > resend_s)
                    ):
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


class Connection:
    """With no `on_message` it is a probe, which leaves the van's status alone."""

    def __init__(
        self, settings: BrokerSettings, van: str, on_message: Callable[[bytes], None] | None
    ) -> None:
        self._van = van
        self.is_ready = False  # Subscribed, so no acknowledgement can be missed.
        self.refusal: str | None = None
        self._failure: str | None = None
        self._unconfirmed: dict[int, str] = {}
        name = van if on_message else f"{van}-doctor"
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, name, protocol=MQTTv5, reconnect_on_failure=False
        )
        client.username_pw_set(settings.user, settings.password)
        client.on_connect = lambda _, __, ___, code, ____: self._connected(code)
        client.on_subscribe = lambda _, __, ___, codes, ____: self._subscribed(codes[0])
        client.on_publish = lambda _, __, mid, code, ___: self._published(mid, code)
        if on_message:
            client.will_set(topic(van, "status"), _status(online=False), qos=1, retain=True)
            client.on_message = lambda _, __, message: on_message(
                bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
            )
        try:
            if settings.tls:
                client.tls_set_context(_tls_context(settings))
            client.connect(settings.host, settings.port, _KEEPALIVE_S, clean_start=True)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(certificate_cause(error, settings.host)) from None
        except ssl.SSLError as error:
            raise BrokerError(f"TLS failed ({error.reason or error}): check the port and `tls`") from None
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "no answer"
            raise BrokerError(f"{settings.host} port {settings.port} is unreachable: {cause}") from None
        if isinstance(sock := client.socket(), socket.socket):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def publish(self, leaf: str, payload: str, *, retain: bool = False) -> None:
        # QoS 1 only so that the broker says when it refuses one. Delivery rests on the office's word.
        name = topic(self._van, leaf)
        self._unconfirmed[self._client.publish(name, payload, qos=1, retain=retain).mid] = name

    def serve(self, others: Sequence[socket.socket], longest_s: float) -> bool:
        """Waits for the broker, and answers it. Returns whether one of `others` can be read."""
        client, sock = self._client, self._client.socket()
        readable: list[object] = []
        if isinstance(sock, socket.socket) and not (isinstance(sock, ssl.SSLSocket) and sock.pending()):
            readable += select.select([sock, *others], [sock] if client.want_write() else [], [], longest_s)[
                0
            ]
        failed = sock is None or client.loop_read() or client.loop_write() or client.loop_misc()
        if failed or self._failure:
            raise BrokerError(self._failure or "the connection was cut")
        return any(other in readable for other in others)

    def drop(self) -> None:
        """With no goodbye, so that the broker publishes the last will."""
        if (sock := self._client.socket()) is not None:
            sock.close()

    def _connected(self, code: ReasonCode) -> None:
        if code.is_failure:
            self._failure = f"the broker refused the login ({code})"
        else:
            self._client.subscribe(topic(self._van, "down"), qos=1)

    def _subscribed(self, code: ReasonCode) -> None:
        self.is_ready = not code.is_failure
        if code.is_failure:
            self._failure = f"the broker refused the topic {topic(self._van, 'down')} ({code})"

    def _published(self, mid: int, code: ReasonCode) -> None:
        name = self._unconfirmed.pop(mid, "")
        if code.is_failure:
            self.refusal = f"the broker refused the topic {name} ({code})"
        elif name == topic(self._van, "up"):
            self.refusal = None


def probe(settings: BrokerSettings, van: str, patience_s: float = 10) -> None:
    """Logs in and subscribes, or raises BrokerError."""
    connection, deadline_s = Connection(settings, van, None), time.monotonic() + patience_s
    try:
        while not connection.is_ready:
            if time.monotonic() > deadline_s:
                raise BrokerError(f"{settings.host} port {settings.port} does not answer in MQTT")
            connection.serve((), 1)
    finally:
        connection.drop()


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise BrokerError(f"the CA file {settings.ca_file} cannot be read: {error.strerror}") from None


def _status(**fields: object) -> str:
    return json.dumps({"v": VERSION, **fields})
