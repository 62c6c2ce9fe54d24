"""Serves the link by Bluetooth LE.

BlueZ sends a notification to every subscriber, cut to each one's MTU. So notifications only ring a bell,
and each phone reads its own frames, sized for its own connection.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from drivers._bluez.peripheral import Peripheral, Profile
from vanagent._phone.frames import BELL, FRAMES, SERVICE, Joiner, Splitter, frame_bytes
from vanagent._phone.hub import Hub
from vanagent._phone.protocol import (
    MAX_REQUEST_BYTES,
    QUICK,
    SECTIONS,
    Conversation,
    Hello,
    message,
    parse_request,
)
from vanagent._phone.settings import BluetoothSettings
from vanagent._wire import MessageError

_LANES = (QUICK, SECTIONS[len(QUICK) :])


async def serve_bluetooth(hub: Hub, settings: BluetoothSettings) -> None:
    profile = Profile(name=hub.van, service=SERVICE, data=FRAMES, bell=BELL)
    peripheral: Peripheral = Peripheral(
        settings.adapter, profile, lambda: _Phone(hub, peripheral.ring), partial(hub.set_problem, "bluetooth")
    )
    await peripheral.serve()


class _Phone:
    def __init__(self, hub: Hub, ring: Callable[[], None]) -> None:
        self._hub, self._ring = hub, ring
        self._joiner = Joiner(MAX_REQUEST_BYTES)
        self._conversation: Conversation | None = None
        self._leaving: list[Splitter | None] = [None, None]
        self._presence = ExitStack()
        self._presence.enter_context(hub.phone(ring))

    def read(self, mtu: int) -> bytes:
        """Empty when there is nothing more to say."""
        conversation = self._conversation or self._greet(mtu)
        for lane, names in enumerate(_LANES):
            splitter = self._leaving[lane]
            if splitter is None or splitter.is_done:
                text = conversation.next_message(self._hub.sections, names)
                splitter = self._leaving[lane] = Splitter(text, lane) if text else None
            if splitter is not None:
                return splitter.next_frame(frame_bytes(mtu))
        return b""

    def write(self, frame: bytes, mtu: int) -> None:
        try:
            text = self._joiner.take(frame)
            request = None if text is None else parse_request(text)
        except MessageError as error:
            (self._conversation or self._greet(mtu)).refuse(error)
            self._ring()
            return
        if isinstance(request, Hello):
            self._greet(mtu)
        elif request is not None:
            self._hub.on_request(request)

    def close(self) -> None:
        self._presence.close()

    def _greet(self, mtu: int) -> Conversation:
        # Web Bluetooth does not tell a page the MTU, so the van does.
        self._conversation = Conversation(message("hello", van=self._hub.van, frame_bytes=frame_bytes(mtu)))
        self._leaving = [None, None]
        return self._conversation
