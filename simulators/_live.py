"""A morning of three vans at the real office, with a page that shows its panel beside one driver's phone."""

import multiprocessing
import secrets
import signal
from cmath import rect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from html import escape
from math import cos, radians
from multiprocessing.synchronize import Event
from pathlib import Path

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from depot._service import Service
from depot._users import first_password, open_session
from depot._web.public import with_session
from simulators._day.language import parse_scenario, read_scenario
from simulators._day.scenario import Scenario
from simulators._day.world import World
from simulators._phone import LOOPBACK, Phone, phone_speed
from simulators._play import Pace, Play, play
from simulators._served import Enrolled, serving
from vanagent._plan.reading import parse_plan
from vanagent._plan.writing import to_document

# Each with the way in which its route is turned round the depot, and its pharmacies' names.
_OTHERS = {
    "van08": ("stops 7; seed 8; at P03 forget a container", 120, "Olmo Roble Haya Tilo Nogal Fresno Sauce"),
    "van09": ("stops 5; seed 9", 240, "Alba Brisa Cumbre Duna Faro"),
}
_PAGE = """<!doctype html><meta charset="utf-8"><title>vanagent</title><link rel="icon" href="/app/icon.svg">
<style>
body {{ display: flex; gap: 16px; align-items: center; height: 100vh; margin: 0 16px 0 0; background: #111 }}
iframe {{ flex: 1; height: 100%; border: 0; background: #fff }}
iframe + iframe {{ flex: 0 0 340px; max-height: min(720px, 94vh);
  border: 8px solid #345; border-radius: 26px }}
</style>
<iframe src="/" title="The control panel"></iframe><iframe src="{phone}" title="The driver's phone"></iframe>
"""


@contextmanager
def live_morning(folder: Path, speed: float | None) -> Iterator[tuple[str, str | None]]:
    """Gives the page's address, and the admin's password. The vans set to work once the page is open."""
    demo = read_scenario("demo")
    scenarios = [demo, *map(_other, _OTHERS)]
    context = multiprocessing.get_context("spawn")  # A process each, since gpiozero's mock pins are global.
    opened, processes = context.Event(), []
    with serving(folder / "office", demo.trips[0].plan) as service:
        password, phone = first_password(service.office), Phone(LOOPBACK, folder / demo.trips[0].plan.van)
        try:
            for scenario in scenarios:
                own = folder / scenario.trips[0].plan.van
                depot = Enrolled.at(service, own.name, own)
                tables = phone.table if scenario is demo else ""
                processes.append(
                    context.Process(target=_drive, args=(scenario, own, depot, tables, opened, speed))
                )
                processes[-1].start()
            phone.wait_until_served()
            yield _add_page(service, phone), password
        finally:
            for process in processes:
                process.kill()
                process.join()


def _other(van: str) -> Scenario:
    text, degrees, names = _OTHERS[van]
    scenario = parse_scenario(text, Path(van))
    plan = scenario.trips[0].plan
    depot, stops = plan.depot, []
    squeeze = cos(radians(depot.lat))
    for stop, name in zip(plan.stops, names.split(), strict=True):
        turned = complex((stop.lon - depot.lon) * squeeze, stop.lat - depot.lat) * rect(1, radians(degrees))
        lat, lon = round(depot.lat + turned.imag, 6), round(depot.lon + turned.real / squeeze, 6)
        stops.append(replace(stop, name=f"Farmacia {name}", lat=lat, lon=lon))
    scenario.trips[0].plan = parse_plan(to_document(replace(plan, van=van, stops=tuple(stops))), van)
    return scenario


def _add_page(service: Service, phone: Phone) -> str:
    """Its secret address logs the browser in."""
    path = f"/live/{secrets.token_urlsafe(12)}"

    def page(request: Request) -> Response:
        policy = {"Content-Security-Policy": f"default-src 'self' {LOOPBACK}:*; style-src 'unsafe-inline'"}
        response = HTMLResponse(_PAGE.format(phone=escape(phone.url)), headers=policy)
        return with_session(response, request, open_session(service.office, "admin"))

    service.app.add_api_route(path, page, include_in_schema=False)
    return service.office.settings.url + path


def _drive(
    scenario: Scenario, folder: Path, depot: Enrolled, tables: str, opened: Event, speed: float | None
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends it.

    def pace_of(world: World) -> float:
        return speed or (12 if world.leg else 2 * phone_speed(world))

    pace, parent = Pace(pace_of), multiprocessing.parent_process()

    def watch(playing: Play) -> None:
        while not opened.wait(0.05) and parent is not None and parent.is_alive():
            if playing.daemon.links.has_phones:
                opened.set()
        if parent is None or not parent.is_alive():
            playing.daemon.stop()
        pace(playing.rig.world)

    play(scenario, folder, watch, tables=tables, server=depot)
