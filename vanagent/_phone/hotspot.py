"""Serves the app and the link by HTTP on the van's own Wi-Fi. On h11, which costs the daemon under 1 MB."""

import asyncio
import secrets
from contextlib import suppress
from pathlib import Path

import h11

from vanagent._phone.app_files import HEADERS, app_file
from vanagent._phone.hub import Hub
from vanagent._phone.protocol import Conversation, Hello, message, parse_request
from vanagent._phone.settings import HotspotSettings
from vanagent._phone.token import read_token
from vanagent._wire import MessageError

_MOST_CONNECTIONS = 48
_MOST_BODY_BYTES = 16 * 1024
_PATIENCE_S = 10
_REBIND_S = 3


async def serve_hotspot(hub: Hub, settings: HotspotSettings, state_dir: Path) -> None:
    strangers: list[asyncio.StreamWriter] = []  # Connections that have not shown the token.

    async def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        strangers.append(writer)
        if len(strangers) > _MOST_CONNECTIONS:
            strangers.pop(0).transport.abort()  # The oldest, so that idle ones cannot lock the driver out.
        exchange = _Exchange(hub, state_dir, reader, writer)
        try:
            with suppress(OSError, h11.ProtocolError, asyncio.CancelledError):
                if await exchange.answer() and writer in strangers:
                    strangers.remove(writer)
                    await exchange.stream()
        finally:
            if writer in strangers:
                strangers.remove(writer)
            writer.transport.abort()

    while True:
        try:
            server = await asyncio.start_server(connected, settings.address, settings.port)
        except OSError as error:  # The Wi-Fi may come up later.
            cause = (error.strerror or str(error)).rpartition(": ")[2]
            hub.set_problem("hotspot", f"cannot listen on {settings.address} port {settings.port}: {cause}")
            await asyncio.sleep(_REBIND_S)
            continue
        hub.set_problem("hotspot", None)
        try:
            await asyncio.Future()
        finally:
            server.close()


class _Exchange:
    """One request and its answer."""

    def __init__(
        self, hub: Hub, state_dir: Path, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._hub, self._state_dir, self._reader, self._writer = hub, state_dir, reader, writer
        self._http = h11.Connection(h11.SERVER)
        self._credentials = b""
        writer.transport.set_write_buffer_limits(0)  # So that `drain` means all of it has gone.

    async def answer(self) -> bool:
        """Returns whether the phone asked for the stream, and may have it."""
        async with asyncio.timeout(_PATIENCE_S):
            request = await self._next_event()
            if not isinstance(request, h11.Request):
                return False
            path = request.target.decode().partition("?")[0].removeprefix("/")
            self._credentials = dict(request.headers).get(b"authorization", b"")
            if path != "link":
                found = app_file(path, on_hotspot=True) if request.method == b"GET" else None
                await (self._reply(200, *found) if found else self._refuse(404, "there is no such page"))
            elif not self._is_authorised():
                await self._refuse(401, "the token is wrong: scan the van's QR code")
            elif request.method == b"GET":
                return True
            elif request.method == b"POST":
                await self._take_request()
            else:
                await self._refuse(405, "use GET or POST")
        return False

    async def stream(self) -> None:
        """As server-sent events, which no browser holds back."""
        news = asyncio.Event()
        conversation = Conversation(message("hello", van=self._hub.van))
        await self._send(self._head(200, "text/event-stream"))
        with self._hub.phone(news.set):
            while self._is_authorised() and not self._reader.at_eof():
                news.clear()
                while text := conversation.next_message(self._hub.sections):
                    await self._send(h11.Data(f"data: {text}\n\n".encode()))
                await news.wait()

    async def _take_request(self) -> None:
        body = b""
        while isinstance(event := await self._next_event(), h11.Data):
            body += event.data
            if len(body) > _MOST_BODY_BYTES:
                await self._refuse(413, f"the message is larger than the limit of {_MOST_BODY_BYTES:,} bytes")
                return
        try:
            request = parse_request(body)
        except MessageError as error:
            await self._refuse(400, str(error))
            return
        if not isinstance(request, Hello):
            self._hub.on_request(request)
        await self._reply(202, b"", "text/plain")

    def _is_authorised(self) -> bool:
        """Reads the file each time, so that a new token shuts the old phones out at once."""
        token = read_token(self._state_dir)
        return token is not None and secrets.compare_digest(self._credentials, f"Bearer {token}".encode())

    async def _next_event(self) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            self._http.receive_data(await self._reader.read(_MOST_BODY_BYTES))
        return event

    async def _refuse(self, status: int, cause: str) -> None:
        await self._reply(status, message("error", text=cause).encode(), "application/json")

    async def _reply(self, status: int, body: bytes, media_type: str) -> None:
        head = self._head(status, media_type, ("Content-Length", str(len(body))))
        await self._send(head, h11.Data(body), h11.EndOfMessage())
        # Closing over an unread body would reset the connection, and the answer could be lost.
        self._writer.write_eof()
        while await self._reader.read(_MOST_BODY_BYTES):
            pass

    def _head(self, status: int, media_type: str, *more: tuple[str, str]) -> h11.Response:
        headers = [("Content-Type", media_type), ("Connection", "close"), *HEADERS.items(), *more]
        return h11.Response(status_code=status, headers=headers)

    async def _send(self, *events: h11.Event) -> None:
        self._writer.write(b"".join(self._http.send(event) or b"" for event in events))
        async with asyncio.timeout(_PATIENCE_S):
            await self._writer.drain()
