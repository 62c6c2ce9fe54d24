"""The built-in broker: amqtt, behind the gate, with each van held to its own topics."""

import asyncio
import logging
import secrets
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass
from threading import Thread
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin

from depot._db.tables import vans
from depot._mqtt.gate import NOT_AUTHORISED, UNKNOWN_VERSION, Hello, pass_on, read_hello
from depot._office import Office
from depot._vans import OFFICE_USER, log_in, password_hashes
from vanagent._uplink.settings import topic

_RECHECK_S = 2

_log = logging.getLogger("vandepot")


class Admitted(BaseAuthPlugin):  # type: ignore[misc]
    """The gate has checked the password."""

    async def authenticate(self, **_: Any) -> bool:
        return True


class OwnTopics(BaseTopicPlugin):  # type: ignore[misc]
    async def topic_filtering(self, **asked: Any) -> bool:
        van = asked["session"].username
        leaves = ("up", "status") if asked["action"] == Action.PUBLISH else ("down",)
        return bool(van == OFFICE_USER or asked["topic"] in [topic(van, leaf) for leaf in leaves])


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        """amqtt gives each newcomer the retained messages of everybody's subscriptions, unchecked."""
        if session.username == OFFICE_USER:
            await super()._publish_retained_messages_for_subscription(subscription, session)


@dataclass
class _Client:
    user: str
    login: str
    writer: asyncio.StreamWriter
    task: asyncio.Task[Any] | None


class BuiltInBroker:
    """The office logs in as OFFICE_USER, with `password`."""

    def __init__(self, office: Office, listener: socket.socket) -> None:
        self.password = secrets.token_urlsafe(18)
        self._office, self._listener = office, listener
        with office.database.write() as db:  # If the last run was killed, no last will went out.
            db.execute(vans.update().where(vans.c.online.is_(True)), {"online": False})
        self._clients: dict[str, _Client] = {}
        self._loop, self._stopping = asyncio.new_event_loop(), asyncio.Event()
        for name in ("amqtt", "transitions"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # It warns of every van that loses its signal.
        self._thread = Thread(target=self._run, name="broker", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join(10)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        plugins: dict[str, Any] = {f"{__name__}.{plugin.__name__}": {} for plugin in (Admitted, OwnTopics)}
        self._broker = _Broker({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        await self._broker.start()
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self._office.certificates.server_file)
        server = await asyncio.start_server(self._connected, sock=self._listener, ssl=context, backlog=1024)
        while not self._stopping.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), _RECHECK_S)
            await self._drop_the_revoked()
        server.close()
        for client in self._clients.values():
            client.writer.transport.abort()
        await self._broker.shutdown()

    async def _drop_the_revoked(self) -> None:
        clients = [client for client in self._clients.values() if client.user != OFFICE_USER]
        try:
            logins = await asyncio.to_thread(password_hashes, self._office) if clients else {}
        except Exception as error:
            _log.error("cannot check the vans' logins: %r", error)
            return
        for client in clients:
            if logins.get(client.user) != client.login:
                client.writer.transport.abort()

    async def _connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            # Whatever a stranger sends, amqtt's parser may raise anything over it.
            with suppress(Exception, asyncio.CancelledError):
                hello = await read_hello(reader)
                if hello is not None and (login := await self._log_in(hello)):
                    await self._admit(
                        hello, _Client(hello.user, login, writer, asyncio.current_task()), reader
                    )
                else:
                    writer.write(NOT_AUTHORISED if hello else UNKNOWN_VERSION)
                    await writer.drain()
        finally:
            writer.transport.abort()

    async def _log_in(self, hello: Hello) -> str | None:
        if hello.user == OFFICE_USER:
            return (
                OFFICE_USER
                if secrets.compare_digest(hello.password.encode(), self.password.encode())
                else None
            )
        is_own = hello.client_id in (hello.user, f"{hello.user}.doctor")
        if not is_own or hello.will_topic not in (None, topic(hello.user, "status")):
            return None
        return await asyncio.to_thread(log_in, self._office, hello.user, hello.password)

    async def _admit(self, hello: Hello, client: _Client, reader: asyncio.StreamReader) -> None:
        # The old connection's last will must go out before the new one says that the van is back.
        while (old := self._clients.get(hello.client_id)) and old.task:
            old.writer.transport.abort()
            await asyncio.wait([old.task])
        self._clients[hello.client_id], checked = client, asyncio.StreamReader()
        passing = asyncio.create_task(pass_on(reader, checked, hello, paced=hello.user != OFFICE_USER))
        passing.add_done_callback(lambda _: client.writer.transport.abort())
        try:
            await self._broker.external_connected(
                StreamReaderAdapter(checked), StreamWriterAdapter(client.writer), "default"
            )
        finally:
            del self._clients[hello.client_id]
            passing.cancel()
