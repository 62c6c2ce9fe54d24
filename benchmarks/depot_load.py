"""The office under 500 vans: how soon an alert goes out, and whether anything is lost across restarts.

The fleet is light: each van is a real TLS connection with its own login and key, which offers signed batches
until they are acknowledged, as the daemon does. The incidents come from one more van with the real core,
journal and uplink. `vandepot serve` is a process of its own, and all of it shares this machine.

Usage: python benchmarks/depot_load.py [--vans N] [--incidents N] [--postgresql]
"""

import argparse
import asyncio
import json
import multiprocessing
import ssl
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from random import Random
from statistics import quantiles

import psutil
from sqlalchemy import func, select

sys.path.insert(0, str(Path(__file__).parents[1]))

from depot._db.tables import events
from depot._mqtt.gate import _read_packet
from depot._office import Office
from depot._settings import read_settings
from depot._users import new_token
from depot._vans import enrol
from tests.depot.running import Depot
from tests.depot.servers import MailServer, postgresql
from tests.vanagent.links.board import HOST, wait_for
from vanagent._core.inputs import Report
from vanagent._log.signing import VanKey
from vanagent._uplink.sealing import seal

PERIOD_S, RESEND_S = 5, 20


def packet(kind, *parts):
    body, size = b"".join(parts), b""
    left = len(body)
    while left or not size:
        left, low = divmod(left, 128)
        size += bytes([low | 128 * bool(left)])
    return bytes([kind]) + size + body


def text(value):
    return len(value.encode()).to_bytes(2) + value.encode()


class LightVan:
    def __init__(self, folder):
        config = tomllib.loads((folder / "vanagent.toml").read_text())
        self.name, self.uplink, self.sign = config["van"], config["uplink"], VanKey(folder).signature
        self.made, self.outbox, self.news = 0, [], asyncio.Event()

    async def report(self, stopping):
        await asyncio.sleep(Random(self.name).uniform(0, PERIOD_S))
        while not stopping.is_set():
            self.made += 1
            fields = {"lat": 43.2 + self.made / 1e4, "lon": -2.9, "speed_mps": 9.0, "odometer_m": self.made}
            event = {
                "id": f"b-{self.made}",
                "seq": self.made,
                "route": "b-1",
                "t": self.made,
                "utc_s": time.time(),
            }
            self.outbox.append(event | {"kind": "position", "fields": fields, "hash": "h"})
            self.news.set()
            await asyncio.sleep(PERIOD_S)

    async def send(self, context):
        backoff_s = 1
        while True:
            with suppress(OSError, EOFError):
                reader, writer = await asyncio.open_connection(HOST, self.uplink["port"], ssl=context)
                with closing(writer):
                    await self._talk(reader, writer)
            await asyncio.sleep(backoff_s * Random().uniform(0.5, 1))
            backoff_s = min(2 * backoff_s, 15)

    async def _talk(self, reader, writer):
        login = text(self.name), text(self.name), text(self.uplink["password"])
        writer.write(packet(0x10, text("MQTT"), b"\x04\xc2\x00\x00", *login))
        await _read_packet(reader, 99)
        writer.write(packet(0x82, b"\x00\x01", text(f"vanagent/{self.name}/down"), b"\x00"))
        await _read_packet(reader, 99)
        while True:
            while not self.outbox:
                self.news.clear()
                await self.news.wait()
            sealed = seal(
                self.sign, "events", self.name, time.time(), lane="routine", events=self.outbox[:100]
            )
            writer.write(packet(0x30, text(f"vanagent/{self.name}/up"), sealed.encode()))
            with suppress(TimeoutError):
                async with asyncio.timeout(RESEND_S):
                    answer = (await _read_packet(reader, 9999))[1]
                acknowledged = json.loads(answer[answer.index(b" {") :])["seq"]
                self.outbox = [event for event in self.outbox if event["seq"] > acknowledged]


def drive_fleet(folders, stopping, made):
    async def drive():
        vans = [LightVan(folder) for folder in folders]
        context = ssl.create_default_context(cafile=folders[0] / "depot-ca.pem")
        senders = [asyncio.create_task(van.send(context)) for van in vans]
        await asyncio.gather(*(van.report(stopping) for van in vans))
        while any(van.outbox for van in vans) and not any(sender.done() for sender in senders):
            await asyncio.sleep(0.1)
        made.value = sum(van.made for van in vans)

    asyncio.run(drive())


def serve(depot):
    command = [
        Path(sys.executable).with_name("vandepot"),
        "serve",
        "--data",
        depot.data,
        "--port",
        str(depot.port),
    ]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    next(line for line in process.stdout if "settings are in" in line)
    return process


def stop(process):
    process.terminate()
    process.wait()


def enrol_fleet(depot, count):
    folders = [depot.folder / f"light{number}" for number in range(count)]
    for folder in folders:
        folder.mkdir()
        for name, content in enrol(depot.office, folder.name).items():
            (folder / name).write_bytes(content)
    return folders


def alert_delays_s(van, mail, count):
    delays_s, random = [], Random(1)
    for _ in range(count):
        before, raised_s = len(mail.mails), time.time()
        van.tell(Report(None, "a box is damaged"))
        wait_for(lambda before=before: len(mail.mails) > before, van.step)
        delays_s.append(mail.mails[-1].accepted_s - raised_s)
        van.report_in()
        time.sleep(random.uniform(0, 0.3))
    return delays_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vans", type=int, default=500)
    parser.add_argument("--incidents", type=int, default=200)
    parser.add_argument("--postgresql", action="store_true", help="with Mosquitto, and two workers")
    args = parser.parse_args()
    with ExitStack() as stack:
        database = stack.enter_context(postgresql())() if args.postgresql else None
        depot = stack.enter_context(
            closing(Depot(Path(stack.enter_context(tempfile.TemporaryDirectory())), database))
        )
        (mail := MailServer()).start()
        stack.callback(mail.stop)
        depot.configure(f'workers = {1 + args.postgresql}\n[alerts]\nurls = "{mail.url}"')
        depot.prepare()
        depot.office = stack.enter_context(
            closing(Office.open(read_settings(depot.data, depot.port), create=False))
        )
        folders, process = enrol_fleet(depot, args.vans), serve(depot)
        stack.callback(lambda: stop(process))
        depot.api = depot.stranger(
            headers={"Authorization": f"Bearer {new_token(depot.office, 'x', 'manager', 'x')}"}
        )
        van, context = depot.van(), multiprocessing.get_context("spawn")
        stopping, made = context.Event(), context.Value("q")
        (fleet := context.Process(target=drive_fleet, args=(folders, stopping, made), daemon=True)).start()
        van.report_in()
        time.sleep(4 * PERIOD_S)
        (service := psutil.Process(process.pid)).cpu_percent()
        cuts = quantiles(alert_delays_s(van, mail, args.incidents), n=100, method="inclusive")
        print(f"{args.vans} vans; the first worker used {service.cpu_percent():.0f}% of a core")
        print(f"incident to mail: median {cuts[49]:.3f} s, 99th percentile {cuts[98]:.3f} s")
        process.kill()
        process.wait()
        time.sleep(2 * PERIOD_S)
        process = serve(depot)
        time.sleep(5 * PERIOD_S)
        if depot.mosquitto:
            depot.mosquitto.stop()
            time.sleep(2 * PERIOD_S)
            depot.mosquitto.start()
            time.sleep(5 * PERIOD_S)
        stopping.set()
        fleet.join(120)
        with depot.office.database.read() as db:
            stored = db.scalar(select(func.count()).where(events.c.van.startswith("light")))
        print(f"after killing the office and the broker: {made.value:,} positions made, {stored:,} stored")
        print(f"{args.incidents} incidents, {len(mail.mails)} mails")


if __name__ == "__main__":
    main()
