"""Refuses a request that is too large before reading it, and gives every answer its security headers."""

from collections.abc import Mapping

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vanagent._plan.document import MAX_PLAN_BYTES

MAX_REQUEST_BYTES = MAX_PLAN_BYTES + 2**16  # A plan is the largest upload.

_TOO_LARGE = f"the request is larger than the limit of {MAX_PLAN_BYTES >> 20} MiB"


class Limits:
    def __init__(self, app: ASGIApp, headers: Mapping[str, str]) -> None:
        self._app, self._headers = app, headers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        size_bytes = 0

        async def counted() -> Message:
            nonlocal size_bytes
            message = await receive()
            size_bytes += len(message.get("body", b""))
            if size_bytes > MAX_REQUEST_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in self._headers.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        stated = Headers(scope=scope).get("content-length", "0")
        if not stated.isdecimal() or int(stated[:20]) > MAX_REQUEST_BYTES:
            await JSONResponse({"detail": _TOO_LARGE}, 413)(scope, receive, guarded)
        else:
            await self._app(scope, counted, guarded)
