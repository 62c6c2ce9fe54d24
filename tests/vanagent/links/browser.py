"""Headless Chromium at a phone's size. Its emulated Web Bluetooth can be joined to the fake BlueZ."""

import shutil
from base64 import b64decode, b64encode
from contextlib import contextmanager, suppress

import pytest
from dbus_fast import DBusError
from playwright.sync_api import Error, sync_playwright

from vanagent._phone.frames import BELL, FRAMES, SERVICE

_ADDRESS = "B8:27:EB:00:00:07"
_ATT_FAILURE = 0x0E

# The emulation cannot notify, so the test fires that event at the bell itself.
_SPY = """
window.buzzes = [];
navigator.vibrate = (pattern) => buzzes.push(pattern);
if (window.BluetoothRemoteGATTCharacteristic) {
  const { prototype } = BluetoothRemoteGATTCharacteristic, start = prototype.startNotifications;
  prototype.startNotifications = async function () { return (window.bell = await start.call(this)); };
}
"""


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not installed")
    flags = [
        "--enable-features=WebBluetooth",
        "--ignore-certificate-errors",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        yield browser
        browser.close()


@contextmanager
def phone_page(browser, *, spy=True, **options):
    """Fails on any error in the app's scripts. Without `spy`, the browser is left as it is."""
    options = {"viewport": {"width": 360, "height": 720}, "locale": "en-GB"} | options
    with browser.new_context(is_mobile=True, has_touch=True, **options) as context:
        if spy:
            context.add_init_script(_SPY)
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
    assert errors == []


def shows(page, text, where="main"):
    return lambda: text in page.inner_text(where)


def press(page, label, where="main"):
    page.locator(where).get_by_role("button", name=label).click()


def watch_vibration(page):
    """Gives a function that counts the calls since. The debugger sees them, so nothing is replaced."""
    cdp = page.context.new_cdp_session(page)
    cdp.send("Debugger.enable")
    vibrate = cdp.send("Runtime.evaluate", {"expression": "window.vibrations = 0, navigator.vibrate"})
    cdp.send(
        "Debugger.setBreakpointOnFunctionCall",
        {"objectId": vibrate["result"]["objectId"], "condition": "window.vibrations++, false"},
    )
    return lambda: page.evaluate("vibrations")


class Radio:
    """Carries the page's reads and writes to a fake phone."""

    def __init__(self, page, phone):
        self._page, self._phone, self._responses = page, phone, []
        cdp = self._cdp = page.context.browser.new_browser_cdp_session()
        cdp.on("BluetoothEmulation.gattOperationReceived", self._on_gatt)
        cdp.on("BluetoothEmulation.characteristicOperationReceived", self._on_characteristic)
        cdp.on("BluetoothEmulation.descriptorOperationReceived", self._on_descriptor)
        self._send("enable", state="powered-on", leSupported=True)
        self._send(
            "simulatePreconnectedPeripheral", address=_ADDRESS, name="van07", manufacturerData=[],
            knownServiceUuids=[SERVICE],
        )  # fmt: skip
        self._add_service()
        chooser = page.context.new_cdp_session(page)
        chooser.send("DeviceAccess.enable")
        chosen = set()

        def choose(prompt):
            if prompt["devices"] and prompt["id"] not in chosen:
                chosen.add(prompt["id"])
                chooser.send(
                    "DeviceAccess.selectPrompt", {"id": prompt["id"], "deviceId": prompt["devices"][0]["id"]}
                )

        chooser.on("DeviceAccess.deviceRequestPrompted", choose)

    def pass_on_rings(self):
        if self._phone.rings:
            self._phone.rings.clear()
            self._page.evaluate("window.bell?.dispatchEvent(new Event('characteristicvaluechanged'))")

    def walk_away(self):
        """The emulation hangs if it is cut off in a call, so this waits for a lull after an empty read."""
        seen = None
        self._responses.clear()
        while not (seen and seen is self._responses[-1] and seen.get("data") == ""):
            seen = self._responses[-1] if self._responses else None
            self._page.wait_for_timeout(250)
        self._phone.disconnect()
        self._send("simulateGATTDisconnection", address=_ADDRESS)
        self._add_service()  # The emulation forgets it with the connection.

    def close(self):
        self._send("disable")
        self._cdp.detach()

    def _add_service(self):
        service = self._send("addService", address=_ADDRESS, serviceUuid=SERVICE)["serviceId"]
        for uuid, properties in ((FRAMES, {"read": True, "write": True}), (BELL, {"notify": True})):
            added = self._send(
                "addCharacteristic", serviceId=service, characteristicUuid=uuid, properties=properties
            )
        self._send("addDescriptor", **added, descriptorUuid="00002902-0000-1000-8000-00805f9b34fb")

    def _send(self, command, **parameters):
        return self._cdp.send(f"BluetoothEmulation.{command}", parameters)

    def _on_gatt(self, event):
        self._send("simulateGATTOperationResponse", **event, code=0)

    def _on_descriptor(self, event):
        self._send(
            "simulateDescriptorOperationResponse", descriptorId=event["descriptorId"], type="write", code=0
        )

    def _on_characteristic(self, event):
        response = {"characteristicId": event["characteristicId"], "type": event["type"], "code": 0}
        try:
            if event["type"] == "read":
                response["data"] = b64encode(self._phone.read(FRAMES)).decode()
            elif event["type"] == "write":
                self._phone.write(FRAMES, b64decode(event["data"]))
        except (DBusError, KeyError):
            response["code"] = _ATT_FAILURE
        self._responses.append(response)
        with suppress(Error):  # The connection has gone meanwhile.
            self._send("simulateCharacteristicOperationResponse", **response)
