"""Who may pair: nobody, unless the installer is there to compare the codes."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from dbus_fast import DBusError
from dbus_fast.annotations import DBusObjectPath, DBusStr, DBusUInt32
from dbus_fast.service import ServiceInterface, dbus_method

from drivers._bluez.bus import ADAPTER, DEVICE, Bluez, connected, is_admitted
from drivers._errors import DeviceError

_AGENT_PATH = "/vanagent/agent"
_BONDING_S = 40  # The phone's user has 30 s to agree too.

# Takes the device's path and the six digits.
_Confirm = Callable[[str, str], Awaitable[bool]]


class _Agent(ServiceInterface):
    """Accepts numeric comparison alone, the one method that shuts out a stranger in range."""

    def __init__(self, confirm: _Confirm | None) -> None:
        super().__init__("org.bluez.Agent1")
        self._confirm = confirm

    @dbus_method("RequestConfirmation")
    async def confirm(self, device: DBusObjectPath, passkey: DBusUInt32) -> None:
        if self._confirm is None or not await self._confirm(device, f"{passkey:06d}"):
            raise _rejection()

    @dbus_method("RequestAuthorization")
    def authorise(self, device: DBusObjectPath) -> None:
        raise _rejection()

    @dbus_method("AuthorizeService")
    def authorise_service(self, device: DBusObjectPath, uuid: DBusStr) -> None:
        raise _rejection()

    @dbus_method("Cancel")
    def cancel(self) -> None:
        """The pairing then fails by itself."""


async def close_pairing(bluez: Bluez) -> None:
    await _become_agent(bluez, None)
    await bluez.set(bluez.adapter_path, ADAPTER, "Pairable", False)


async def pair_one(adapter: str, seconds: int, ask: _Confirm, on_open: Callable[[], None]) -> str | None:
    """Opens pairing until one device is admitted, and returns its name and address. `ask` gets the same.

    bluetoothd keeps a stack of agents, so the daemon's is back in charge however this process ends.
    """
    confirmed: asyncio.Future[str] = asyncio.Future()

    async def confirm(path: str, code: str) -> bool:
        agreed = await ask(label(await bluez.device(path)), code) and not confirmed.done()
        if agreed:
            await bluez.set(path, DEVICE, "Trusted", True)  # Now, since it will read the moment it is paired.
            confirmed.set_result(path)
        return agreed

    async with connected(adapter) as bluez:
        await bluez.devices()
        await _become_agent(bluez, confirm)
        await bluez.set(bluez.adapter_path, ADAPTER, "PairableTimeout", seconds + _BONDING_S)
        await bluez.set(bluez.adapter_path, ADAPTER, "Pairable", True)
        try:
            on_open()
            await asyncio.wait([confirmed], timeout=seconds)
            return await _until_paired(bluez, confirmed.result()) if confirmed.done() else None
        finally:
            with suppress(DBusError):
                await bluez.set(bluez.adapter_path, ADAPTER, "Pairable", False)


async def admitted(adapter: str) -> list[str]:
    async with connected(adapter) as bluez:
        return sorted(label(device) for device in (await bluez.devices()).values() if is_admitted(device))


async def forget(adapter: str, address: str) -> bool:
    """Returns whether the device was known."""
    async with connected(adapter) as bluez:
        for path, device in (await bluez.devices()).items():
            if device["Address"] == address.upper():
                await bluez.call(bluez.adapter_path, f"{ADAPTER}.RemoveDevice", "o", path)
                return True
    return False


def label(device: dict[str, object]) -> str:
    """A device chooses its own name, which must not be able to steer the terminal."""
    name = "".join(filter(str.isprintable, str(device.get("Alias", ""))))[:60]
    return f"{name} ({device['Address']})".strip()


async def _until_paired(bluez: Bluez, path: str) -> str:
    for _ in range(_BONDING_S * 10):
        device = await bluez.device(path)
        if device.get("Paired"):
            return label(device)
        await asyncio.sleep(0.1)
    await bluez.set(path, DEVICE, "Trusted", False)
    raise DeviceError("the phone did not finish pairing: agree to the code on the phone too")


async def _become_agent(bluez: Bluez, confirm: _Confirm | None) -> None:
    bluez.bus.export(_AGENT_PATH, _Agent(confirm))
    await bluez.call("/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", _AGENT_PATH, "DisplayYesNo")
    await bluez.call("/org/bluez", "org.bluez.AgentManager1.RequestDefaultAgent", "o", _AGENT_PATH)


def _rejection() -> DBusError:
    return DBusError("org.bluez.Error.Rejected", "pairing is closed: run `vanagent pair` on the van")
