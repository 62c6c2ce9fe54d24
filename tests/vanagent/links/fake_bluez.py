"""A stand-in for bluetoothd on a private D-Bus.

The van has adapter hci1. Phones reach it through `Phone`, and bleak through adapter hci0. It keeps to what
BlueZ does with flags, agents and MTUs, so that the van cannot pass by ignoring them.
"""

import asyncio
import shutil
import subprocess
from threading import Thread

import pytest
from dbus_fast import DBusError, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

ADAPTER, DEVICE, CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Adapter", "Device", "GattCharacteristic")
)
PROPERTIES, OBJECTS = "org.freedesktop.DBus.Properties", "org.freedesktop.DBus.ObjectManager"
VAN, LAPTOP = "/org/bluez/hci1", "/org/bluez/hci0"
VAN_ADDRESS, PASSKEY = "B8:27:EB:00:00:07", 4217
REMOTE = f"{LAPTOP}/dev_{VAN_ADDRESS.replace(':', '_')}"

_SIGNATURES = {bool: "b", int: "u", str: "s", list: "as", bytes: "ay"}
_BUS_CONFIG = """<busconfig><listen>unix:abstract={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def start_bus(folder):
    """Returns the process and its address."""
    if shutil.which("dbus-daemon") is None:
        pytest.skip("dbus-daemon is not installed")
    (folder / "bus.conf").write_text(_BUS_CONFIG.format(str(folder)[-80:].replace("/", "-")))
    command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address", "--nofork"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    return process, process.stdout.readline().strip()


def _variants(properties):
    return {
        name: Variant("o" if name in ("Adapter", "Device", "Service") else _SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }


class FakeBluez:
    def __init__(self, address):
        self._address, self._loop, self._tasks = address, asyncio.new_event_loop(), set()
        Thread(target=self._loop.run_forever, daemon=True).start()
        adapter = {"Powered": False, "Pairable": False, "Roles": ["central", "peripheral"]}
        self.objects = {
            LAPTOP: {ADAPTER: adapter | {"Address": "00:00:00:00:00:01", "Powered": True}},
            VAN: {ADAPTER: adapter | {"Address": VAN_ADDRESS, "Roles": ["peripheral"]}},
        }
        self.phones, self.busy_times, self.advertising_refusals, self.is_on_air = [], 0, 0, False
        self.laptop = Phone(self, "00:00:00:00:00:01", "laptop", 185)
        self.laptop.on_ring = self._ring_laptop
        self.start()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def start(self):
        self.characteristics, self.advertised, self.agents = {}, None, []
        self.run(self._start())

    def stop(self):
        """Bonds are on the disk, and outlive it."""
        self.advertised = None
        self._loop.call_soon_threadsafe(self._bus.disconnect)

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.call_later, 0.01, self._loop.stop)

    @property
    def is_pairable(self):
        return self.objects[VAN][ADAPTER]["Pairable"]

    def set(self, path, interface, **changes):
        self.objects[path][interface] |= changes
        self._signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, _variants(changes), [])

    async def call(self, owner, path, interface, member, signature="", *body):
        reply = await self._bus.call(
            Message(owner, path, interface, member, signature=signature, body=[*body])
        )
        if reply.message_type == MessageType.ERROR:
            raise DBusError(reply.error_name, reply.body[0])
        return unpack_variants(reply.body[0]) if reply.body else None

    async def _start(self):
        self._bus = await MessageBus(self._address).connect()
        self._bus.add_message_handler(self._on_message)
        for rule in ("member=NameOwnerChanged", f"member=PropertiesChanged,arg0={CHARACTERISTIC}"):
            bus = "org.freedesktop.DBus"
            await self.call(bus, "/org/freedesktop/DBus", bus, "AddMatch", "s", rule)
        await self._bus.request_name("org.bluez")

    def _signal(self, path, interface, member, signature, *body):
        signal = Message.new_signal(path, interface, member, signature, [*body])
        self._loop.call_soon_threadsafe(lambda: self._bus.connected and self._bus.send(signal))

    def _add(self, path, interface, **properties):
        self.objects[path] = {interface: properties}
        self._signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", path, {interface: _variants(properties)})

    def _on_message(self, message):
        if message.message_type == MessageType.METHOD_CALL:
            self._tasks.add(task := asyncio.create_task(self._answer(message)))
            task.add_done_callback(self._tasks.discard)
            return True
        if message.member == "NameOwnerChanged" and not message.body[2]:
            self.agents = [agent for agent in self.agents if agent[0] != message.body[0]]
            if self.advertised and self.advertised["owner"] == message.body[0]:
                self.characteristics, self.advertised = {}, None
        if message.member == "PropertiesChanged" and message.sender != self._bus.unique_name:
            for phone in self.phones:
                phone.on_ring(message.body[1]["Value"].value[: phone.mtu - 3])
        return None

    async def _answer(self, call):
        try:
            result = await getattr(self, f"_do_{call.member}")(call, *unpack_variants(call.body))
            await asyncio.sleep(0)  # Its signals go first.
            reply = Message.new_method_return(call, *((result[0], [result[1]]) if result else ()))
        except DBusError as error:
            reply = Message.new_error(call, error.type, error.text)
        except KeyError:
            reply = Message.new_error(call, "org.freedesktop.DBus.Error.UnknownObject", call.path)
        if self._bus.connected:
            self._bus.send(reply)

    async def _nothing(self, *_):
        return None

    _do_SetDiscoveryFilter = _do_StopDiscovery = _do_StartNotify = _do_StopNotify = _nothing

    async def _do_GetManagedObjects(self, _):
        objects = {path: {i: _variants(p) for i, p in found.items()} for path, found in self.objects.items()}
        return "a{oa{sa{sv}}}", objects

    async def _do_GetAll(self, call, interface):
        return "a{sv}", _variants(self.objects[call.path][interface])

    async def _do_Set(self, call, interface, name, value):
        self.set(call.path, interface, **{name: value})

    async def _do_RegisterAgent(self, call, path, capability):
        assert capability == "DisplayYesNo"
        self.set(VAN, ADAPTER, Pairable=True)

    async def _do_RequestDefaultAgent(self, call, path):
        self.agents.append((call.sender, path))

    async def _do_RemoveDevice(self, call, path):
        del self.objects[path]
        self._signal("/", OBJECTS, "InterfacesRemoved", "oas", path, [DEVICE])

    async def _do_RegisterApplication(self, call, path, options):
        if self.busy_times:
            self.busy_times -= 1
            raise DBusError("org.bluez.Error.Busy", "Busy")
        objects = await self.call(call.sender, path, OBJECTS, "GetManagedObjects")
        for where, found in objects.items():
            if properties := found.get(CHARACTERISTIC):
                service = objects[properties["Service"]]["org.bluez.GattService1"]["UUID"]
                self.characteristics[properties["UUID"]] = (call.sender, where, properties["Flags"], service)

    async def _do_RegisterAdvertisement(self, call, path, options):
        assert self.objects[call.path][ADAPTER]["Powered"]
        if self.advertised and self.advertised["owner"] == call.sender:
            raise DBusError("org.bluez.Error.AlreadyExists", "Already Exists")
        if self.advertising_refusals:
            self.advertising_refusals -= 1
            raise DBusError("org.bluez.Error.Failed", "Failed to register advertisement")
        properties = await self.call(
            call.sender, path, PROPERTIES, "GetAll", "s", "org.bluez.LEAdvertisement1"
        )
        self.advertised = properties | {"owner": call.sender}
        self.is_on_air = True

    async def _do_UnregisterAdvertisement(self, call, path):
        if not self.advertised:
            raise DBusError("org.bluez.Error.DoesNotExist", "Does Not Exist")
        self.advertised, self.is_on_air = None, False

    # The laptop's adapter, for bleak.

    async def _do_StartDiscovery(self, call):
        if self.advertised:
            name = self.advertised["LocalName"]
            self._add(
                REMOTE, DEVICE, Address=VAN_ADDRESS, Name=name, Alias=name, Adapter=LAPTOP, Connected=False,
                UUIDs=self.advertised["ServiceUUIDs"], Paired=self.laptop.is_paired, ServicesResolved=False,
            )  # fmt: skip

    async def _do_Pair(self, call):
        if not await self.laptop.pairing():
            raise DBusError("org.bluez.Error.AuthenticationRejected", "Authentication Rejected")
        self.set(REMOTE, DEVICE, Paired=True)
        await self._do_Connect(call)

    async def _do_Connect(self, call):
        service = f"{REMOTE}/service0010"
        for number, (uuid, (_, _, flags, service_uuid)) in enumerate(self.characteristics.items()):
            if not number:
                self._add(service, "org.bluez.GattService1", UUID=service_uuid, Device=REMOTE, Primary=True)
            flags = [flag for flag in flags if "-" not in flag]
            self._add(f"{service}/char002{number}", CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags)
        self.set(REMOTE, DEVICE, Connected=True, ServicesResolved=True)

    async def _do_Disconnect(self, call):
        self.laptop.disconnect()
        self.set(REMOTE, DEVICE, Connected=False, ServicesResolved=False)

    async def _do_ReadValue(self, call, options):
        return "ay", await self.laptop.reading(self.objects[call.path][CHARACTERISTIC]["UUID"])

    async def _do_WriteValue(self, call, value, options):
        await self.laptop.writing(self.objects[call.path][CHARACTERISTIC]["UUID"], value)

    def _ring_laptop(self, value):
        for path, found in [*self.objects.items()]:
            if "notify" in found.get(CHARACTERISTIC, {}).get("Flags", ()):
                self.set(path, CHARACTERISTIC, Value=value)


class Phone:
    def __init__(self, bluez, address, name, mtu, *, admitted=False):
        self._bluez, self.address, self.mtu = bluez, address, mtu
        self.path, self.rings = f"{VAN}/dev_{address.replace(':', '_')}", []
        self.on_ring = self.rings.append
        bluez.objects[self.path] = {
            DEVICE: {
                "Address": address,
                "Alias": name,
                "Adapter": VAN,
                "Paired": admitted,
                "Trusted": admitted,
            }
        }
        bluez.phones.append(self)

    @property
    def is_paired(self):
        return self._bluez.objects.get(self.path, {}).get(DEVICE, {}).get("Paired", False)

    def pair(self, method="RequestConfirmation"):
        return self._bluez.run(self.pairing(method))

    def read(self, uuid):
        return self._bluez.run(self.reading(uuid))

    def write(self, uuid, value):
        self._bluez.run(self.writing(uuid, value))

    def connect(self):
        """The advertisement stays registered, but the kernel stops sending it."""
        self._bluez.is_on_air = False
        self._bluez.set(self.path, DEVICE, Connected=True)

    def disconnect(self):
        self._bluez.set(self.path, DEVICE, Connected=False)

    async def pairing(self, method="RequestConfirmation"):
        """The agent is asked even when the adapter is not pairable, as for a device that wants no bond."""
        body = ("ou", self.path, PASSKEY) if method == "RequestConfirmation" else ("o", self.path)
        try:
            await self._bluez.call(*self._bluez.agents[-1], "org.bluez.Agent1", method, *body)
        except DBusError:
            return False
        self._bluez.set(self.path, DEVICE, Paired=self._bluez.is_pairable)
        return self.is_paired

    async def reading(self, uuid):
        """A reply that fills the MTU is followed by a read of the rest."""
        value = b""
        while True:
            options = {"offset": Variant("q", len(value))} if value else {}
            piece = (await self._request(uuid, "read", "ReadValue", "a{sv}", options))[: self.mtu - 1]
            value += piece
            if len(piece) < self.mtu - 1:
                return value

    async def writing(self, uuid, value):
        assert len(value) <= min(self.mtu - 3, 512)
        await self._request(uuid, "write", "WriteValue", "aya{sv}", value, {})

    async def _request(self, uuid, access, member, signature, *body):
        owner, path, flags, _ = self._bluez.characteristics[uuid]
        if access not in flags or (f"encrypt-authenticated-{access}" in flags and not self.is_paired):
            raise DBusError("org.bluez.Error.NotPermitted", "Not paired")
        options = body[-1] | {"device": Variant("o", self.path), "mtu": Variant("q", self.mtu)}
        return await self._bluez.call(owner, path, CHARACTERISTIC, member, signature, *body[:-1], options)
