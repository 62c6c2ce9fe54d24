"""Bluetooth between the guest's two adapters and phones on the host, on bumble's emulated controllers."""

import asyncio
from contextlib import suppress
from threading import Thread

from bumble import hci, ll
from bumble.controller import Controller
from bumble.core import UUID
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport import open_transport
from bumble.transport.common import AsyncPipeSink

from vanagent._phone.frames import BELL, FRAMES, SMALLEST_FRAME_BYTES, Joiner, Splitter
from vanagent._phone.protocol import VERSION, message
from vanagent._wire import decode

LAPTOP, VAN = "F0:00:00:00:00:01", "F0:00:00:00:00:07"

_PATIENCE_S = 90


class _Link(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        """bumble labels data with the sender's random address, and BlueZ connects from its public one."""
        if connection := sender.le_connections.get(destination):
            for receiver in self.controllers:
                other_end = receiver.le_connections.get(connection.self_address)
                if other_end and other_end.self_address == destination:
                    deliver = receiver.on_link_acl_data
                    asyncio.get_running_loop().call_soon(deliver, connection.self_address, transport, data)


class _Adapter(Controller):
    def send_hci_packet(self, packet):
        """Given the features that bumble claims, Linux waits for the enhanced event."""
        if isinstance(packet, hci.HCI_LE_Connection_Complete_Event):
            packet = hci.HCI_LE_Enhanced_Connection_Complete_Event(
                **{name: getattr(packet, name) for name, _ in packet.fields},
                local_resolvable_private_address=hci.Address.ANY_RANDOM,
                peer_resolvable_private_address=hci.Address.ANY_RANDOM,
            )
        super().send_hci_packet(packet)


class Air:
    def __init__(self, folder):
        self._folder, self._link, self._adapters = folder, _Link(), []
        self._loop = asyncio.new_event_loop()
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def do(self, coroutine):
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(coroutine, _PATIENCE_S), self._loop).result()

    def fit_adapters(self):
        """Before each boot. Those of the last boot fall silent, and their peers lose the connection."""
        self.do(self._fit())

    def phone(self, address):
        return self.do(Phone(self).switch_on(self._link, address))

    def close(self):
        async def hush():
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(0)

        asyncio.run_coroutine_threadsafe(hush(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    async def _fit(self):
        for transport, controller in self._adapters:
            for connection in list(controller.le_connections.values()):
                with suppress(Exception):
                    connection.send_ll_control_pdu(
                        ll.TerminateInd(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)
                    )
            for advertiser in (controller.le_legacy_advertiser, *controller.advertising_sets.values()):
                advertiser.stop()
            self._link.remove_controller(controller)
            transport.server.close()
        self._adapters = []
        for name, address in (("bt0", LAPTOP), ("bt1", VAN)):
            (self._folder / name).unlink(missing_ok=True)
            transport = await open_transport(f"unix-server:{self._folder / name}")
            self._adapters.append((transport, _Adapter(name, *transport, self._link, address)))


class Phone(PairingDelegate):
    """A party of its own, with its own Bluetooth stack. `sections` is what its app would show."""

    def __init__(self, air):
        super().__init__(PairingDelegate.DISPLAY_OUTPUT_AND_YES_NO_INPUT)
        self._air, self._is_bonded, self.sections, self.code = air, False, {}, None

    async def switch_on(self, link, address):
        controller = Controller(address, link=link, public_address=address)
        self._device = Device(address, hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
        self._device.keystore = MemoryKeyStore()
        self._device.pairing_config_factory = lambda _: PairingConfig(
            delegate=self, identity_address_type=PairingConfig.AddressType.PUBLIC
        )
        await self._device.power_on()
        return self

    async def compare_numbers(self, number, digits):
        self.code = f"{number:06d}"
        return True

    def connect(self):
        async def connect():
            address = hci.Address(VAN, hci.Address.PUBLIC_DEVICE_ADDRESS)
            self._connection = await self._device.connect(address, own_address_type=hci.OwnAddressType.PUBLIC)
            if self._is_bonded:  # BlueZ answers a device that it knows only once the link is encrypted.
                await self._connection.encrypt()
            peer = Peer(self._connection)
            await peer.request_mtu(185)
            await peer.discover_services()
            await peer.discover_characteristics()
            self._frames, self._bell = (
                peer.get_characteristics_by_uuid(UUID(each))[0] for each in (FRAMES, BELL)
            )

        self._air.do(connect())

    def disconnect(self):
        if self._connection.handle in self._device.connections:
            self._air.do(self._connection.disconnect())

    def pair(self):
        self._air.do(self._connection.pair())
        self._is_bonded = True

    def read(self):
        return self._air.do(self._frames.read_value())

    def send(self, text):
        splitter = Splitter(text)
        while not splitter.is_done:
            self._air.do(
                self._frames.write_value(splitter.next_frame(SMALLEST_FRAME_BYTES), with_response=True)
            )

    def listen(self):
        """It reads only when the bell rings, so what it shows proves the notifications too."""
        self.sections = {}
        self.send(message("hello"))

        async def follow(bell):
            joiner = Joiner(2**20)
            while True:
                bell.clear()
                if not (frame := await self._frames.read_value()):
                    await bell.wait()
                elif text := joiner.take(frame):
                    section = decode(text, VERSION)
                    self.sections[section["type"]] = section

        async def start():
            bell = asyncio.Event()
            await self._bell.subscribe(lambda _: bell.set())
            self._following = asyncio.create_task(follow(bell))
            self._connection.on("disconnection", lambda _: self._following.cancel())

        self._air.do(start())
