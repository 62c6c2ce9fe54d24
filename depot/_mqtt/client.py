"""The office's client of the broker: takes the vans' messages, and sends acknowledgements and notices."""

import json
import logging
import secrets
import socket
import ssl
import sys
import time
from contextlib import suppress
from itertools import count
from queue import Empty, PriorityQueue
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from depot._db.database import storable
from depot._db.tables import vans
from depot._ingest.uplink import receiver
from depot._office import Office
from depot._workers import Worker
from vanagent._uplink.sealing import MAX_MESSAGE_BYTES
from vanagent._uplink.settings import BrokerSettings, topic
from vanagent._wire import MessageError

# A van repeats what is not acknowledged, so nothing is lost by dropping it here or in the broker.
_MOST_WAITING = 5000
_URGENT, _STATUS, _ROUTINE = range(3)

_log = logging.getLogger("vandepot")


class OfficeClient:
    """The first worker also follows the vans' status. Workers share an outside broker's events."""

    def __init__(self, office: Office, settings: BrokerSettings, *, is_first: bool) -> None:
        self.problem: str | None = "not connected yet"
        self._office, self._end = office, receiver(office)
        self._waiting: PriorityQueue[tuple[int, int, str, str, bytes]] = PriorityQueue()
        self._order, self._refusals = count(), dict[str, str]()
        is_outside = office.settings.broker is not None
        self._topics = [topic("+", "status")] * is_first
        if is_outside or is_first:  # amqtt has no shared subscriptions.
            self._topics.append("$share/vandepot/" * is_outside + topic("+", "up"))
        version = MQTTProtocolVersion.MQTTv5 if is_outside else MQTTProtocolVersion.MQTTv311
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, f"vandepot.{secrets.token_hex(4)}", protocol=version
        )
        client.username_pw_set(settings.user, settings.password)
        if settings.tls:
            context = ssl.create_default_context(cafile=settings.ca_file or office.certificates.ca_file)
            context.check_hostname = is_outside  # The built-in one is dialled by whatever it listens on.
            client.tls_set_context(context)
        client.on_connect, client.on_subscribe, client.on_message = (
            self._connected,
            self._subscribed,
            self._heard,
        )
        client.on_connect_fail = lambda *_: self._set_problem(f"cannot reach the broker: {sys.exception()}")
        client.on_disconnect = lambda *_: self._set_problem(self.problem or "the broker has gone")
        client.reconnect_delay_set(1, 5)
        self._worker = Worker("taking the vans' messages", self._take_next, 0.5)
        client.connect_async(settings.host, settings.port, 30)
        client.loop_start()

    def close(self) -> None:
        self._worker.close()
        self.problem = "the broker has gone"
        self._client.disconnect()
        self._client.loop_stop()

    def send_notices(self, van: str) -> None:
        self._send(van, self._end.notices(van, time.time()))

    def _send(self, van: str, messages: list[str]) -> None:
        for sealed in messages:
            self._client.publish(topic(van, "down"), sealed)

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            self.problem = problem
            _log.log(logging.WARNING if problem else logging.DEBUG, "MQTT: %s", problem or "connected")

    def _connected(self, client: Client, _: Any, __: Any, code: Any, ___: Any) -> None:
        if code.is_failure:
            self._set_problem(f"the broker refused the login ({code})")
            return
        if isinstance(sock := client.socket(), socket.socket):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._topics:
            client.subscribe([(name, 0) for name in self._topics])
        else:
            self._set_problem(None)

    def _subscribed(self, _: Any, __: Any, ___: Any, codes: list[Any], ____: Any) -> None:
        self._set_problem(
            "the broker refused the vans' topics" if any(code.is_failure for code in codes) else None
        )

    def _heard(self, _: Any, __: Any, message: MQTTMessage) -> None:
        """An error here would end paho's thread, so it only queues."""
        with suppress(ValueError):
            _, van, leaf = message.topic.split("/")
            payload = bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
            rank = (
                _STATUS if leaf == "status" else _URGENT if b'"lane":"urgent"' in payload[:600] else _ROUTINE
            )
            if self._waiting.qsize() < _MOST_WAITING * (1 if rank == _ROUTINE else 2):
                self._waiting.put((rank, next(self._order), van, leaf, payload))
                self._worker.due.set()

    def _take_next(self) -> bool:
        try:
            _, _, van, leaf, payload = self._waiting.get_nowait()
        except Empty:
            return False
        try:
            if leaf == "status":
                self._take_status(van, payload)
            else:
                self._send(van, self._end.receive(payload, time.time(), sender=van))
        except MessageError as error:
            if self._refusals.get(van) != str(error):
                _log.warning("refused a message from %r: %s", van, error)
            self._refusals = {**self._refusals, van: str(error)} if len(self._refusals) < 1000 else {}
        return True

    def _take_status(self, van: str, payload: bytes) -> None:
        try:
            status = json.loads(payload)
            online, faults = (
                status["online"] is True,
                [storable(name)[:40] for name in status.get("faults", ())[:20]],
            )
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise MessageError("its status is malformed") from None
        with self._office.database.write() as db:
            db.execute(
                vans.update().where(vans.c.id == van, vans.c.key.is_not(None)),
                {"online": online, "faults": faults},
            )
        if online:
            self.send_notices(van)
