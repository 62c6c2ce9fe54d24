"""Pairs the guest's other adapter with the van, and agrees to the code as a laptop's desktop would."""

import asyncio
import sys

from dbus_fast.annotations import DBusObjectPath, DBusUInt32
from dbus_fast.service import ServiceInterface, dbus_method

from drivers._bluez.bus import ADAPTER, DEVICE, connected


class Desktop(ServiceInterface):
    @dbus_method("RequestConfirmation")
    def confirm(self, device: DBusObjectPath, passkey: DBusUInt32) -> None:
        print(f"{passkey:06d}")


async def pair(adapter, address):
    async with connected(adapter) as bluez:
        path = f"{bluez.adapter_path}/dev_{address.replace(':', '_')}"
        bluez.bus.export("/desktop", Desktop("org.bluez.Agent1"))
        await bluez.call(
            "/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", "/desktop", "DisplayYesNo"
        )
        await bluez.set(bluez.adapter_path, ADAPTER, "Pairable", True)
        await bluez.call(bluez.adapter_path, f"{ADAPTER}.StartDiscovery")
        while path not in await bluez.devices():
            await asyncio.sleep(0.5)
        await bluez.call(bluez.adapter_path, f"{ADAPTER}.StopDiscovery")
        await bluez.call(path, f"{DEVICE}.Pair")
        await bluez.call(path, f"{DEVICE}.Disconnect")


asyncio.run(asyncio.wait_for(pair(*sys.argv[1:]), 90))
