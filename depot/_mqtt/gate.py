"""Stands before amqtt, and admits a connection only after checking what amqtt 0.12 does not.

amqtt ends a client's session before it checks the newcomer's password, publishes any last will, reads
packets of any size, never times a silent client out, and may hang on an MQTT 5 client.
"""

import asyncio
from dataclasses import dataclass

from amqtt.adapters import BufferReader
from amqtt.mqtt.connect import ConnectPacket

from vanagent._uplink.sealing import MAX_MESSAGE_BYTES

UNKNOWN_VERSION, NOT_AUTHORISED = (bytes([0x20, 2, 0, code]) for code in (1, 5))

_MOST_CONNECT_BYTES, _MOST_PACKET_BYTES = 2048, MAX_MESSAGE_BYTES + 1024
_VERSION_3_1_1 = b"\x00\x04MQTT\x04"
_PATIENCE_S, _LONGEST_SILENCE_S = 15, 900
_BYTES_A_SECOND, _PACKETS_A_SECOND = 2_000_000, 500  # For one van, so that none can fill the memory.


@dataclass(frozen=True)
class Hello:
    packet: bytes
    client_id: str
    user: str
    password: str
    will_topic: str | None
    silence_s: float


async def read_hello(reader: asyncio.StreamReader) -> Hello | None:
    """None if the client speaks another version."""
    async with asyncio.timeout(_PATIENCE_S):
        packet, body = await _read_packet(reader, _MOST_CONNECT_BYTES)
    if packet[0] != 0x10 or not body.startswith(_VERSION_3_1_1):
        return None
    given = await ConnectPacket.from_stream(BufferReader(packet))
    silence_s = min(1.5 * given.keep_alive or _LONGEST_SILENCE_S, _LONGEST_SILENCE_S)
    will_topic = given.will_topic if given.will_flag else None
    # A session that outlives its connection would queue without limit.
    client_id = given.client_id or "" if given.clean_session_flag else ""
    return Hello(packet, client_id, given.username or "", given.password or "", will_topic, silence_s)


async def pass_on(
    source: asyncio.StreamReader, sink: asyncio.StreamReader, hello: Hello, *, paced: bool
) -> None:
    """Whole packets, until the client leaves, falls silent or sends one that is too large."""
    sink.feed_data(hello.packet)
    try:
        while True:
            async with asyncio.timeout(hello.silence_s):
                packet, _ = await _read_packet(source, _MOST_PACKET_BYTES)
            if sink.at_eof():
                return
            sink.feed_data(packet)
            await asyncio.sleep(paced * (len(packet) / _BYTES_A_SECOND + 1 / _PACKETS_A_SECOND))
    except (OSError, EOFError, ValueError):
        pass
    finally:
        sink.feed_eof()


async def _read_packet(reader: asyncio.StreamReader, most_bytes: int) -> tuple[bytes, bytes]:
    """The packet, and its body alone."""
    head = await reader.readexactly(2)
    while head[-1] & 0x80 and len(head) < 5:
        head += await reader.readexactly(1)
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:]))
    if size > most_bytes or head[-1] & 0x80:
        raise ValueError("the packet is too large")
    body = await reader.readexactly(size)
    return head + body, body
