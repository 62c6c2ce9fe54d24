"""Offers one service to admitted devices, and offers it again whenever bluetoothd or the adapter restarts."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from dbus_fast import DBusError, Message, MessageType, unpack_variants

from drivers._bluez.bus import ADAPTER, DEVICE, NAME, OBJECTS, PROPERTIES, Bluez, connected, is_admitted
from drivers._bluez.gatt import Advertisement, Bell, Data, Options, Service
from drivers._bluez.pairing import close_pairing
from drivers._errors import DeviceError

_APPLICATION, _ADVERTISEMENT = "/vanagent/gatt", "/vanagent/advertisement"
_SERVICE = f"{_APPLICATION}/service"
_ADVERTISER = "org.bluez.LEAdvertisingManager1"
_SMALLEST_MTU = 23
_LONGEST_NAME_BYTES = 29  # What a scan response holds.
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 8
_READVERTISE_S = 2


@dataclass(frozen=True, kw_only=True)
class Profile:
    name: str
    service: str  # These three are UUIDs.
    data: str
    bell: str


class Peer(Protocol):
    """Serves one connected device."""

    def read(self, mtu: int) -> bytes: ...

    def write(self, frame: bytes, mtu: int) -> None: ...

    def close(self) -> None: ...


class Peripheral:
    def __init__(
        self,
        adapter: str,
        profile: Profile,
        new_peer: Callable[[], Peer],
        on_health: Callable[[str | None], None],
    ) -> None:
        self._adapter, self._profile, self._new_peer, self._on_health = adapter, profile, new_peer, on_health
        self._peers: dict[str, Peer] = {}
        self._last_read: dict[str, bytes] = {}
        self._bell: Bell | None = None
        self._joined = asyncio.Event()

    def ring(self) -> None:
        if self._bell is not None:
            with suppress(OSError):  # D-Bus has just closed, and `serve` is about to connect again.
                self._bell.ring()

    async def serve(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                # A new connection each time, so that nothing half registered is left over.
                async with connected(self._adapter) as bluez:
                    lost = await self._register(bluez)
                    self._on_health(None)
                    retry_s = _FIRST_RETRY_S
                    watches = [asyncio.create_task(lost.wait()), asyncio.create_task(bluez.until_cut())]
                    advertising = asyncio.create_task(self._keep_advertising(bluez, lost))
                    try:
                        await asyncio.wait(watches, return_when=asyncio.FIRST_COMPLETED)
                    finally:
                        self._bell = None
                        watches[0].cancel()
                        advertising.cancel()
                    self._on_health("bluetoothd or the adapter went away")
            except DeviceError as error:
                self._on_health(str(error))
            finally:
                self._bell = None
                for path in [*self._peers]:
                    self._drop(path)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _register(self, bluez: Bluez) -> asyncio.Event:
        """Returns an event that is set when it must all be done again."""
        profile, bus, adapter, lost = self._profile, bluez.bus, bluez.adapter_path, asyncio.Event()

        async def read(options: Options) -> bytes:
            peer, path = await self._peer(bluez, options), options["device"]
            if not options.get("offset"):  # Otherwise the device wants the rest of the same value.
                self._last_read[path] = peer.read(options.get("mtu", _SMALLEST_MTU))
            return self._last_read.get(path, b"")[options.get("offset", 0) :]

        async def write(frame: bytes, options: Options) -> None:
            (await self._peer(bluez, options)).write(frame, options.get("mtu", _SMALLEST_MTU))

        bus.add_message_handler(lambda signal: self._on_signal(signal, adapter, lost))
        await bluez.listen(f"sender=org.freedesktop.DBus,member=NameOwnerChanged,arg0={NAME}")
        await bluez.listen(f"sender={NAME},interface={OBJECTS}")
        await bluez.listen(f"sender={NAME},interface={PROPERTIES},path_namespace={adapter}")
        await bluez.devices()
        name = profile.name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
        self._bell = Bell(_SERVICE, profile.bell)
        bus.export(_SERVICE, Service(profile.service))
        bus.export(f"{_SERVICE}/data", Data(_SERVICE, profile.data, read, write))
        bus.export(f"{_SERVICE}/bell", self._bell)
        bus.export(_ADVERTISEMENT, Advertisement(name, profile.service, lost.set))
        await bluez.set(adapter, ADAPTER, "Powered", True)
        await bluez.set(adapter, ADAPTER, "Alias", name)
        await close_pairing(bluez)
        await bluez.call(adapter, "org.bluez.GattManager1.RegisterApplication", "oa{sv}", _APPLICATION, {})
        await _advertise(bluez)
        return lost

    async def _keep_advertising(self, bluez: Bluez, lost: asyncio.Event) -> None:
        """Linux stops advertising once a device connects, so a stranger could keep the driver's phone out."""
        try:
            while True:
                await self._joined.wait()
                self._joined.clear()
                with suppress(DBusError):
                    await bluez.call(
                        bluez.adapter_path, f"{_ADVERTISER}.UnregisterAdvertisement", "o", _ADVERTISEMENT
                    )
                try:
                    await _advertise(bluez)
                except DBusError:  # Some adapters cannot, until that device has gone.
                    await asyncio.sleep(_READVERTISE_S)
                    self._joined.set()
        except (OSError, EOFError):
            lost.set()

    async def _peer(self, bluez: Bluez, options: Options) -> Peer:
        path = options.get("device", "/")
        if path not in self._peers and not is_admitted(await bluez.device(path)):
            raise DBusError("org.bluez.Error.NotAuthorized", "this device was not paired by `vanagent pair`")
        if path not in self._peers:
            self._peers[path] = self._new_peer()
        return self._peers[path]

    def _on_signal(self, signal: Message, adapter: str, lost: asyncio.Event) -> None:
        if signal.message_type != MessageType.SIGNAL:
            return
        match signal.member, unpack_variants(signal.body):
            case "NameOwnerChanged", [_, old_owner, _] if old_owner:
                lost.set()
            case "InterfacesAdded", [path, interfaces] if path.startswith(f"{adapter}/"):
                self._note_connection(interfaces.get(DEVICE, {}))
            case "InterfacesRemoved", [path, interfaces]:
                if path == adapter and ADAPTER in interfaces:
                    lost.set()
                if DEVICE in interfaces:
                    self._drop(path)
            case "PropertiesChanged", [interface, changed, _]:
                if interface == ADAPTER and changed.get("Powered") is False:
                    lost.set()
                if interface == DEVICE and False in map(changed.get, ("Connected", "Paired", "Trusted")):
                    self._drop(signal.path or "")
                self._note_connection(changed)

    def _note_connection(self, device: dict[str, object]) -> None:
        if device.get("Connected"):
            self._joined.set()

    def _drop(self, path: str) -> None:
        self._last_read.pop(path, None)
        if (peer := self._peers.pop(path, None)) is not None:
            peer.close()


async def _advertise(bluez: Bluez) -> None:
    await bluez.call(bluez.adapter_path, f"{_ADVERTISER}.RegisterAdvertisement", "oa{sv}", _ADVERTISEMENT, {})
