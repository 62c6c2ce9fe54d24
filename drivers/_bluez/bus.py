"""Calls to bluetoothd."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from dbus_fast import BusType, DBusError, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

from drivers._errors import DeviceError

NAME = "org.bluez"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
PROPERTIES, OBJECTS = "org.freedesktop.DBus.Properties", "org.freedesktop.DBus.ObjectManager"

_PATIENCE_S = 25
_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "NoReply")


class Bluez:
    def __init__(self, bus: MessageBus, adapter: str) -> None:
        self.bus, self.adapter_path = bus, f"/org/bluez/{adapter}"

    async def call(self, path: str, method: str, signature: str = "", *body: object, to: str = NAME) -> Any:
        """`method` is the interface, a dot and the member."""
        interface, _, member = method.rpartition(".")
        request = Message(to, path, interface, member, signature=signature, body=list(body))
        async with asyncio.timeout(_PATIENCE_S):
            try:
                reply = await self.bus.call(request)
            except OSError as error:  # A socket that has closed gives EBADF.
                raise ConnectionError(error) from None
        if reply.message_type == MessageType.ERROR:
            raise DBusError(reply.error_name or "", str(reply.body[0]) if reply.body else "")
        return unpack_variants(reply.body[0]) if reply.body else None

    async def set(self, path: str, interface: str, name: str, value: bool | int | str) -> None:
        variant = Variant({bool: "b", int: "u", str: "s"}[type(value)], value)
        await self.call(path, f"{PROPERTIES}.Set", "ssv", interface, name, variant)

    async def device(self, path: str) -> dict[str, Any]:
        properties: dict[str, Any] = await self.call(path, f"{PROPERTIES}.GetAll", "s", DEVICE)
        return properties

    async def devices(self) -> dict[str, dict[str, Any]]:
        """Those that this adapter knows, by their paths."""
        objects = await self.call("/", f"{OBJECTS}.GetManagedObjects")
        if self.adapter_path not in objects:
            name = self.adapter_path.rpartition("/")[2]
            raise DeviceError(f"there is no Bluetooth adapter {name}: see `bluetoothctl list`")
        mine = f"{self.adapter_path}/"
        return {
            path: found[DEVICE]
            for path, found in objects.items()
            if DEVICE in found and path.startswith(mine)
        }

    async def until_cut(self) -> None:
        with suppress(Exception):
            await self.bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    async def listen(self, rule: str) -> None:
        bus = "org.freedesktop.DBus"
        await self.call("/org/freedesktop/DBus", f"{bus}.AddMatch", "s", f"type=signal,{rule}", to=bus)


@asynccontextmanager
async def connected(adapter: str) -> AsyncIterator[Bluez]:
    """Leaving it makes bluetoothd drop all that was registered. Errors come out as DeviceError."""
    try:
        bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    except (OSError, DBusError, ValueError) as error:
        raise DeviceError(f"cannot reach D-Bus: {error}") from None
    try:
        yield Bluez(bus, adapter)
    except DBusError as error:
        if error.type.endswith(_ABSENT) or ".Spawn." in error.type or "systemd1" in error.type:
            raise DeviceError("bluetoothd is not running: `systemctl start bluetooth`") from None
        raise DeviceError(f"bluetoothd refused: {error.text} ({error.type})") from None
    except TimeoutError:
        raise DeviceError("bluetoothd does not answer") from None
    except (EOFError, ConnectionError):
        raise DeviceError("the connection to D-Bus was cut") from None
    finally:
        bus.disconnect()
        await Bluez(bus, adapter).until_cut()


def is_admitted(device: dict[str, Any]) -> bool:
    """Only the installer's pairing marks a device as trusted, whatever other agents the board has."""
    return bool(device.get("Paired") and device.get("Trusted"))
