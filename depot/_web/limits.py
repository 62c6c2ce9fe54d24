"""Refuses a request that is too large before reading it, and gives every answer its security headers."""

import re
from collections.abc import Mapping

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from depot._planning.cells import MAX_FILE_BYTES
from vanagent._plan.document import MAX_PLAN_BYTES

_WRAPPING_BYTES = 2**16
_PLANNING_PATH = re.compile(r"/(plan|api/v1/plannings)(/\d+/packing)?")


class Limits:
    def __init__(self, app: ASGIApp, headers: Mapping[str, str]) -> None:
        self._app, self._headers = app, headers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        limit_bytes = MAX_FILE_BYTES if _PLANNING_PATH.fullmatch(scope["path"]) else MAX_PLAN_BYTES
        too_large = f"the request is larger than the limit of {limit_bytes >> 20} MiB"
        size_bytes = 0

        async def counted() -> Message:
            nonlocal size_bytes
            message = await receive()
            size_bytes += len(message.get("body", b""))
            if size_bytes > limit_bytes + _WRAPPING_BYTES:
                raise HTTPException(413, too_large)
            return message

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in self._headers.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        stated = Headers(scope=scope).get("content-length", "0")
        if not stated.isdecimal() or int(stated[:20]) > limit_bytes + _WRAPPING_BYTES:
            await JSONResponse({"detail": too_large}, 413)(scope, receive, guarded)
        else:
            await self._app(scope, counted, guarded)
