"""The objects that describe a service and its advertisement to bluetoothd."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from dbus_fast import PropertyAccess, unpack_variants
from dbus_fast.annotations import DBusBool, DBusBytes, DBusDict, DBusObjectPath, DBusSignature, DBusStr
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

_Strings = Annotated[list[str], DBusSignature("as")]
_READ = PropertyAccess.READ

Options = dict[str, Any]


class Service(ServiceInterface):
    def __init__(self, uuid: str) -> None:
        super().__init__("org.bluez.GattService1")
        self._uuid = uuid

    @dbus_property(_READ, "UUID")
    def uuid(self) -> DBusStr:
        return self._uuid

    @dbus_property(_READ, "Primary")
    def primary(self) -> DBusBool:
        return True


class _Characteristic(ServiceInterface):
    def __init__(self, service_path: str, uuid: str, flags: list[str]) -> None:
        super().__init__("org.bluez.GattCharacteristic1")
        self._service_path, self._uuid, self._flags = service_path, uuid, flags

    @dbus_property(_READ, "UUID")
    def uuid(self) -> DBusStr:
        return self._uuid

    @dbus_property(_READ, "Service")
    def service(self) -> DBusObjectPath:
        return self._service_path

    @dbus_property(_READ, "Flags")
    def flags(self) -> _Strings:
        return self._flags


class Data(_Characteristic):
    def __init__(
        self, service_path: str, uuid: str,
        read: Callable[[Options], Awaitable[bytes]], write: Callable[[bytes, Options], Awaitable[None]],
    ) -> None:  # fmt: skip
        flags = ["read", "write", "encrypt-authenticated-read", "encrypt-authenticated-write"]
        super().__init__(service_path, uuid, flags)
        self._read, self._write = read, write

    @dbus_method("ReadValue")
    async def read_value(self, options: DBusDict) -> DBusBytes:
        return await self._read(unpack_variants(options))

    @dbus_method("WriteValue")
    async def write_value(self, value: DBusBytes, options: DBusDict) -> None:
        await self._write(bytes(value), unpack_variants(options))


class Bell(_Characteristic):
    def __init__(self, service_path: str, uuid: str) -> None:
        super().__init__(service_path, uuid, ["notify", "encrypt-authenticated-notify"])

    def ring(self) -> None:
        self.emit_properties_changed({"Value": b"\1"})

    @dbus_property(_READ, "Value")
    def value(self) -> DBusBytes:
        return b"\1"

    @dbus_method("StartNotify")
    def start_notify(self) -> None:
        """bluetoothd keeps track of the subscribers."""

    @dbus_method("StopNotify")
    def stop_notify(self) -> None:
        """Likewise."""


class Advertisement(ServiceInterface):
    def __init__(self, name: str, service_uuid: str, on_release: Callable[[], None]) -> None:
        super().__init__("org.bluez.LEAdvertisement1")
        self._local_name, self._service_uuid, self._on_release = name, service_uuid, on_release

    @dbus_property(_READ, "Type")
    def kind(self) -> DBusStr:
        return "peripheral"

    @dbus_property(_READ, "LocalName")
    def local_name(self) -> DBusStr:
        return self._local_name

    @dbus_property(_READ, "ServiceUUIDs")
    def service_uuids(self) -> _Strings:
        return [self._service_uuid]

    @dbus_property(_READ, "Discoverable")
    def discoverable(self) -> DBusBool:
        return True

    @dbus_method("Release")
    def release(self) -> None:
        self._on_release()
