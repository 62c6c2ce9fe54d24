"""The phone's end of the Bluetooth link, on bleak."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from vanagent._phone.frames import BELL, FRAMES, SERVICE, SMALLEST_FRAME_BYTES, Joiner, Splitter
from vanagent._phone.protocol import VERSION, message
from vanagent._wire import decode

_MOST_MESSAGE_BYTES = 4 * 2**20
_POLL_S = 2  # In case a bell is missed.
_OTHERS_S = 2  # How long other vans get to show themselves, once one has.


async def find_vans(
    wanted: str | None, seconds: float, adapter: str | None = None
) -> list[tuple[str, BLEDevice]]:
    """Each with its name. `wanted` is a name or an address."""
    vans: dict[str, tuple[str, BLEDevice]] = {}
    found = asyncio.Event()

    def seen(device: BLEDevice, advertised: AdvertisementData) -> None:
        name = advertised.local_name or device.name or device.address
        is_wanted = wanted is None or wanted.casefold() in (name.casefold(), device.address.casefold())
        if is_wanted and SERVICE in advertised.service_uuids:
            vans[device.address] = name, device
            found.set()

    async with BleakScanner(seen, [SERVICE], bluez={"adapter": adapter} if adapter else {}):
        with suppress(TimeoutError):
            await asyncio.wait_for(found.wait(), seconds)
            await asyncio.sleep(0 if wanted else _OTHERS_S)
    return sorted(vans.values(), key=lambda van: van[0])


async def follow(client: BleakClient) -> AsyncIterator[dict[str, Any]]:
    """The van's messages, for as long as it is connected."""
    bell, joiner, hello = asyncio.Event(), Joiner(_MOST_MESSAGE_BYTES), Splitter(message("hello"))
    while not hello.is_done:
        await client.write_gatt_char(FRAMES, hello.next_frame(SMALLEST_FRAME_BYTES), response=True)
    await client.start_notify(BELL, lambda *_: bell.set())
    while client.is_connected:
        bell.clear()
        if frame := bytes(await client.read_gatt_char(FRAMES)):
            if text := joiner.take(frame):
                yield decode(text, VERSION)
        else:
            with suppress(TimeoutError):
                await asyncio.wait_for(bell.wait(), _POLL_S)
