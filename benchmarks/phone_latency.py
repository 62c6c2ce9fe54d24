"""From the read round that turns the core red or green, to the frame that shows it in Chromium.

The van has 150 containers aboard. Bluetooth goes through a fake BlueZ and Chromium's emulation, so no radio's
delay is counted.

Usage: python benchmarks/phone_latency.py [--changes N]
"""

import argparse
import os
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.ports import free_port
from tests.vanagent.ftp_servers import issue_certificates
from tests.vanagent.links.board import HOST, Board
from tests.vanagent.links.browser import Radio, chromium, phone_page
from tests.vanagent.links.fake_bluez import FakeBluez, Phone, start_bus
from tests.vanagent.links.office import Office, Website
from tests.vanagent.van import epc, make_plan
from vanagent._phone.token import new_token

STOPS = {f"P{n}": (1000 * n, " ".join(f"{n:02}A{c}" for c in range(6)), "") for n in range(1, 26)}
WATCH = """
window.painted = {};
new MutationObserver(() => {
  const look = document.querySelector(".verdict").classList[1];
  requestAnimationFrame(() => (painted[look] ??= Date.now()));
}).observe(document.querySelector("main"), { subtree: true, attributes: true });
"""


def measure(van, page, changes, pump):
    """Returns milliseconds."""

    def idle(seconds):
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s:
            pump()

    van.open()
    van.cargo = dict.fromkeys(van.plan.stop_by_epc, -50)
    van.until(lambda: pump() or page.locator(".green").count())
    page.evaluate(WATCH)
    observe, delays_ms = van.agent.observe, []
    for change in range(changes):
        look, changed_s = ("red", "green")[change % 2], []

        def timed(observation, look=look, changed_s=changed_s):
            began_s = time.time()
            observe(observation)
            changed_s += [began_s] * (van.light == look)

        van.agent.observe = timed
        idle(0.5)
        page.evaluate("painted = {}")
        van.cargo.pop(epc("F1")) if look == "green" else van.cargo.update({epc("F1"): -45})
        while not changed_s:
            van.wait(0.5)
        while not (painted_ms := page.evaluate(f"painted.{look}")):
            pump()
        delays_ms.append(painted_ms - changed_s[0] * 1000)
    return delays_ms


def by_hotspot(stack, folder, page, changes):
    table = f'[hotspot]\naddress = "{HOST}"\nport = {free_port()}\n'
    van = stack.enter_context(closing(Board(folder, table, plan=make_plan(STOPS))))
    van.until(lambda: van.links._hub.problems == {"hotspot": None})
    page.goto(van.config.hotspot.url(new_token(van.config.state_dir)))
    return measure(van, page, changes, lambda: page.wait_for_timeout(5))


def by_bluetooth(stack, folder, page, changes, mtu):
    bus, os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = start_bus(folder)
    stack.callback(bus.kill)
    bluez = stack.enter_context(closing(FakeBluez(os.environ["DBUS_SYSTEM_BUS_ADDRESS"])))
    van = stack.enter_context(
        closing(Board(folder, '[bluetooth]\nadapter = "hci1"\n', plan=make_plan(STOPS)))
    )
    van.until(lambda: bluez.advertised)
    page.goto(stack.enter_context(closing(Website(issue_certificates(folder), Office()))).url)
    radio = stack.enter_context(
        closing(Radio(page, Phone(bluez, "AA:00:00:00:00:01", "", mtu, admitted=True)))
    )
    stack.callback(page.goto, "about:blank")
    page.click("main button")
    return measure(van, page, changes, lambda: radio.pass_on_rings() or page.wait_for_timeout(2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changes", type=int, default=40)
    changes = parser.parse_args().changes
    print("| Link | Median | Slowest |\n|---|---|---|")
    for label, link, more in (
        ("hotspot", by_hotspot, ()),
        ("Bluetooth, MTU 517", by_bluetooth, (517,)),
        ("Bluetooth, MTU 23", by_bluetooth, (23,)),
    ):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            page = stack.enter_context(phone_page(stack.enter_context(chromium())))
            delays_ms = link(stack, folder, page, changes, *more)
        print(f"| {label} | {median(delays_ms):.0f} ms | {max(delays_ms):.0f} ms |", flush=True)


if __name__ == "__main__":
    main()
