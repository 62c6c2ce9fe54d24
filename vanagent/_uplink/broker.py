"""One connection from a van to its broker."""

import json
import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from vanagent._tls import certificate_cause
from vanagent._uplink.sealing import MAX_MESSAGE_BYTES, VERSION
from vanagent._uplink.settings import BrokerSettings, topic

KEEPALIVE_S = 30

_PATIENCE_S = 15


class BrokerError(Exception):
    """The message gives the cause."""


class _VersionError(BrokerError):
    pass


class Connection:
    """With no `on_message` it is a probe, which leaves the van's status alone."""

    def __init__(
        self,
        settings: BrokerSettings,
        van: str,
        on_message: Callable[[bytes], None] | None,
        version: MQTTProtocolVersion,
    ) -> None:
        self._van = van
        self.is_ready = False  # Subscribed, so no acknowledgement can be missed.
        self.refusal: str | None = None
        self._failure: BrokerError | None = None
        self._unconfirmed: dict[int, str] = {}
        name = van if on_message else f"{van}.doctor"
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, name, protocol=version, reconnect_on_failure=False
        )
        client.username_pw_set(settings.user, settings.password)
        client.on_connect = lambda _, __, ___, code, ____: self._connected(code)
        client.on_subscribe = lambda _, __, ___, codes, ____: self._subscribed(codes[0])
        client.on_publish = lambda _, __, mid, code, ___: self._published(mid, code)
        if on_message:
            client.will_set(topic(van, "status"), status_text(online=False), qos=1, retain=True)
            client.on_message = lambda _, __, message: on_message(
                bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
            )
        try:
            if settings.tls:
                client.tls_set_context(_tls_context(settings))
            client.connect(settings.host, settings.port, KEEPALIVE_S)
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
            raise self._failure or BrokerError("the connection was cut")
        return any(other in readable for other in others)

    def drop(self) -> None:
        """With no goodbye, so that the broker publishes the last will."""
        if (sock := self._client.socket()) is not None:
            sock.close()

    def _connected(self, code: ReasonCode) -> None:
        if code.is_failure:
            kind = _VersionError if code == "Unsupported protocol version" else BrokerError
            self._failure = kind(f"the broker refused the login ({code})")
        else:
            self._client.subscribe(topic(self._van, "down"), qos=1)

    def _subscribed(self, code: ReasonCode) -> None:
        self.is_ready = not code.is_failure
        if code.is_failure:
            self._failure = BrokerError(f"the broker refused the topic {topic(self._van, 'down')} ({code})")

    def _published(self, mid: int, code: ReasonCode) -> None:
        name = self._unconfirmed.pop(mid, "")
        if code.is_failure:
            self.refusal = f"the broker refused the topic {name} ({code})"
        elif name == topic(self._van, "up"):
            self.refusal = None


def connect(settings: BrokerSettings, van: str, on_message: Callable[[bytes], None] | None) -> Connection:
    """Logs in and subscribes, or raises BrokerError. MQTT 5 comes first: only it reports a refused topic."""
    try:
        return _connect(settings, van, on_message, MQTTProtocolVersion.MQTTv5)
    except _VersionError:
        return _connect(settings, van, on_message, MQTTProtocolVersion.MQTTv311)


def _connect(
    settings: BrokerSettings,
    van: str,
    on_message: Callable[[bytes], None] | None,
    version: MQTTProtocolVersion,
) -> Connection:
    connection, deadline_s = Connection(settings, van, on_message, version), time.monotonic() + _PATIENCE_S
    try:
        while not connection.is_ready:
            if time.monotonic() > deadline_s:
                raise BrokerError(f"{settings.host} port {settings.port} does not answer in MQTT")
            connection.serve((), 1)
    except BaseException:
        connection.drop()
        raise
    return connection


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise BrokerError(f"the CA file {settings.ca_file} cannot be read: {error.strerror}") from None


def status_text(**fields: object) -> str:
    return json.dumps({"v": VERSION, **fields})
