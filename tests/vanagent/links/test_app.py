"""The driver's app in Chromium."""

import json
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from drivers._observations import Temperature, Temperatures
from simulators._day.language import parse_scenario
from simulators._phone import Phone as Hotspot
from simulators._play import play
from tests.vanagent.links.board import HOST, wait_for
from tests.vanagent.links.browser import Radio, phone_page, press, shows
from tests.vanagent.links.fake_bluez import Phone
from tests.vanagent.links.office import Network, Website
from tests.vanagent.van import STOPS, epc, make_plan
from vanagent._core.inputs import Reason
from vanagent._core.kinds import KINDS, IncidentKind
from vanagent._core.view import Hold
from vanagent._log.signing import VanKey
from vanagent._phone import app_files
from vanagent._phone.app_files import FOLDER
from vanagent._uplink import mqtt
from vanagent._uplink.messages import Complaint, NewPlan

pytestmark = pytest.mark.phone

MARKUP = "<img src=x onerror=alert(1)> {tag} & Cía"
NAMES = {
    "A": "Farmacia Olmo",
    "B": "Farmacia Arana",
    "C": MARKUP.replace("&", "&amp;").replace("<", "&lt;"),
    "D": "D",
}
NAMED = {stop: (*fields[:2], f'{fields[2]} name="{NAMES[stop]}"') for stop, fields in STOPS.items()}


@pytest.fixture
def van(hotspot_van):
    return hotspot_van(make_plan(NAMED))


@pytest.fixture
def website(certificates, office):
    with closing(Website(certificates, office)) as website:
        yield website


def test_red_a_report_a_new_route_and_one_incident_at_the_broker_though_the_network_was_down(
    page, broker, office, tmp_path, monkeypatch
):
    monkeypatch.setattr(mqtt, "_LONGEST_BACKOFF_S", 0.2)
    scenario = parse_scenario("stops 3; P01 has high priority; at P01 unload P03's container", Path("day"))
    plan, hotspot = scenario.trips[0].plan, Hotspot(HOST, tmp_path)
    office.keys["van07"] = VanKey(tmp_path / "state").public
    go_on = []

    def watch(playing):
        """The driver stands at the red light until the test has done with the phone."""
        if go_on:
            if "P02" in playing.core.view.visited and playing.daemon.links._end.offer().batch is None:
                playing.daemon.stop()
        elif playing.core.view.light == "red":
            playing.rig.world.next_s = playing.rig.world.now_s + 1
            time.sleep(0.01)

    def arrivals():
        events = [e for payload in broker.on("up") for e in json.loads(payload.partition(b" ")[2])["events"]]
        return [
            e["fields"] for e in events if e["kind"] == "incident" and e["fields"]["kind"] == "wrong_unload"
        ]

    with closing(Network(broker.port)) as network, ThreadPoolExecutor() as pool:
        day = pool.submit(play, scenario, tmp_path, watch, tables=hotspot.table + broker.table(network.port))
        try:
            hotspot.wait_until_served()
            page.goto(hotspot.url)
            wait_for(shows(page, "Put back"))
            (wrong,) = re.findall(
                rf"Put back …(\w{{4}}): it is for {plan.stops[2].name}", page.inner_text(".red")
            )
            assert [400, 150, 400, 150, 400] in page.evaluate("buzzes")
            press(page, "I cannot put it right")
            page.fill("textarea", "the shop has locked up")
            press(page, "Send", "dialog")
            page.click("#tab-route")
            wait_for(shows(page, f"Go back to {plan.stops[0].name}, after {plan.stops[1].name}"))
            assert page.locator("li strong").all_inner_texts()[:3] == [plan.stops[i].name for i in (1, 0, 2)]
            page.click("#tab-incidents")
            wait_for(shows(page, "The office has not heard of the latest yet."))
            assert broker.heard == []
            network.set_up(True)
            wait_for(shows(page, "The office has them all."))
        finally:
            go_on.append(True)
        day.result()
    opened = [fields for fields in arrivals() if fields["status"] == "open"]
    assert [(fields["stop"], fields["epc"][-4:]) for fields in opened] == [("P01", wrong)]
    assert [(fields["by"], fields["text"]) for fields in office.of_kind("report")] == [
        ("driver", "the shop has locked up")
    ]


def test_cargo_changes_live_and_a_dead_tag_is_confirmed_by_hand(page, van):
    page.goto(van.url)
    van.load(but="A2")
    van.until(shows(page, "Load 1 container"))
    page.click("#tab-incidents")
    press(page, "It is aboard")
    press(page, "It is aboard", "dialog")
    van.until(shows(page, "All done here"))
    page.click("#tab-cargo")
    van.until(shows(page, "…00A2 (your word)"))
    van.drive("A")
    van.open()
    van.until(shows(page, "To unload here (2)"))
    van.take_out("A1")
    van.put_in("E1")
    van.until(shows(page, "Collected (1)"))
    assert "To unload here (1)" in page.inner_text("main")
    page.click("#tab-incidents")
    press(page, "I delivered it")
    press(page, "I delivered it", "dialog")
    van.until(shows(page, "All done here"))
    assert [(r["reason"], r["epc"], r["by"]) for r in van.of_kind("report")] == [
        ("loaded", epc("A2"), "driver"),
        ("delivered", epc("A2"), "driver"),
    ]


def test_in_spanish_on_a_small_screen_names_stay_text_and_targets_stay_large(browser, van):
    van.load()
    van.visit("A", out="A1 C1")
    with phone_page(browser, locale="es-ES", viewport={"width": 320, "height": 568}) as page:
        page.goto(van.url)
        van.until(shows(page, f"Vuelve a cargar …00C1: es para {MARKUP}"))
        for tab in ("route", "cargo", "incidents", "now"):
            page.click(f"#tab-{tab}")
            van.until(shows(page, MARKUP))
            boxes = [target.bounding_box() for target in page.locator("button:visible, a:visible").all()]
            assert min(min(box["width"], box["height"]) for box in boxes) >= 48
            assert page.evaluate("[document.images.length, document.querySelector('main').scrollWidth]") == [
                0,
                320,
            ]
        page.click("#tab-route")
        stop = van.plan.stops[1]
        href = page.get_by_label("Navegar a Farmacia Arana").get_attribute("href")
        assert href == f"geo:{stop.lat:g},{stop.lon}?q={stop.lat:g},{stop.lon}"
        press(page, "English", "header")
        page.reload()
        assert page.inner_text("#tab-route") == "Route"


def test_a_phone_that_stops_hearing_drops_the_green_and_keeps_a_report_until_it_is_taken(page, van):
    van.load()
    page.clock.install()
    page.goto(van.url)
    van.until(shows(page, "All done here"))
    van.links.close()
    page.clock.fast_forward(12_000)
    wait_for(shows(page, "Not connected"))
    page.click("#tab-incidents")
    press(page, "Report a problem")
    page.select_option("[name=stop]", "B")
    page.get_by_label("The pharmacy is shut").check()
    press(page, "Send", "dialog")
    wait_for(shows(page, "Not yet in the van's log"))
    van.cut_power()
    van.until(lambda: van.links._hub.problems == {"hotspot": None})
    page.reload()
    page.click("#tab-incidents")
    van.until(lambda: van.of_kind("report") and "Not yet" not in page.inner_text("main"))
    assert (van.of_kind("report"), van.remaining) == (
        [{"stop": "B", "reason": "shut", "text": "", "by": "driver"}],
        "ACD",
    )


def test_a_van_that_hangs_is_not_believed_for_long(page, van):
    van.load()
    page.clock.install()
    page.goto(van.url)
    van.until(shows(page, "All done here"))
    page.route("**/link", lambda route: route.abort())
    page.clock.fast_forward(12_000)
    wait_for(shows(page, "Not connected"))


def test_with_a_wrong_token_it_asks_for_the_code(page, van):
    page.goto(van.url + "x")
    wait_for(shows(page, "Scan the van's QR code."))
    assert page.evaluate("navigator.serviceWorker.getRegistrations().then((all) => all.length)") == 0


def test_by_bluetooth_it_relays_for_a_van_with_no_modem(page, bluez, board, office, website):
    van = board(
        f'[bluetooth]\nadapter = "hci1"\n{office.table}relay_url = "{website.url}relay"\n',
        plan=make_plan(NAMED),
    )
    van.until(lambda: bluez.advertised)
    van.load()
    van.visit("A", out="A1")
    van.drive("B")
    page.goto(website.url)
    with closing(Radio(page, Phone(bluez, "AA:00:00:00:00:01", "", 100, admitted=True))) as radio:

        def until(condition):
            van.until(lambda: radio.pass_on_rings() or page.wait_for_timeout(5) or condition())

        press(page, "Connect to the van")
        until(lambda: office.of_kind("position") and van.links._end.offer().batch is None)
        assert office.events[0].fields["kind"] == "missing_delivery"
        radio.walk_away()
        until(shows(page, "Looking for the van"))
        van.work(out="B1 B2 D1")
        office.to_send += [
            NewPlan("p", make_plan({stop: NAMED[stop] for stop in "ABD"}, revision=2).document),
            Complaint("c", "monday", "A", "falta una caja"),
        ]
        until(lambda: not office.notices("van07"))
        until(shows(page, f"Cancelled: {MARKUP}"))
        assert "Put back …00D1: it is for D" in page.inner_text(".red")
        assert [fields["by"] for fields in office.of_kind("report")] == ["pharmacy"]
        page.goto("about:blank")


def test_it_can_be_installed_and_opens_with_no_network(page, website):
    page.goto(website.url)
    page.evaluate("navigator.serviceWorker.ready")
    errors = page.context.new_cdp_session(page).send("Page.getInstallabilityErrors")["installabilityErrors"]
    assert [error["errorId"] for error in errors if error["errorId"] != "in-incognito"] == []
    kept = page.evaluate("caches.open('vanagent').then((c) => c.keys()).then((all) => all.map((r) => r.url))")
    assert {url.removeprefix(website.url) or "index.html" for url in kept} | {"sw.js"} == {
        path.name for path in FOLDER.iterdir()
    }
    website.close()
    page.reload()
    wait_for(shows(page, "Connect to the van"))


def test_an_installed_app_takes_up_a_release_that_has_more_files(page, website, tmp_path, monkeypatch):
    earlier = shutil.copytree(FOLDER, tmp_path / "app")
    (earlier / "question.js").unlink()
    (earlier / "main.js").write_text('navigator.serviceWorker.register("sw.js");')
    (earlier / "sw.js").write_text((FOLDER / "sw.js").read_text().replace('"question.js",', ""))
    with monkeypatch.context() as patch:
        patch.setattr(app_files, "FOLDER", earlier)
        page.goto(website.url)
        page.evaluate("navigator.serviceWorker.ready")
    page.reload()
    wait_for(lambda: page.evaluate("caches.match('question.js').then(Boolean)"))
    website.close()
    page.reload()
    wait_for(shows(page, "Connect to the van"))


def test_every_word_is_in_both_languages(page, van):
    page.goto(van.url)
    words = page.evaluate("import('./words.js').then((module) => module.WORDS)")
    source = "".join(path.read_text() for path in FOLDER.glob("*.js"))
    assert {*re.findall(r'\bt\("([\w.]+)"', source)} <= words.keys()
    assert {f"reason.{reason}" for reason in get_args(Reason)} <= words.keys()
    assert {f"held.{cause}" for cause in get_args(get_type_hints(Hold)["cause"])} <= words.keys()
    kinds = {key.removeprefix("kind."): both[0] for key, both in words.items() if key.startswith("kind.")}
    assert kinds == {name: KINDS[name].words for name in get_args(IncidentKind)}
    for english, spanish in words.values():
        assert re.findall(r"{\w+}|\|", english) == re.findall(r"{\w+}|\|", spanish)


def test_vansim_serves_it_against_a_simulated_van(page, tmp_path):
    words = ["run", "--phone", "demo", "--speed", "200", "--dir", tmp_path]
    command = [Path(sys.executable).with_name("vansim"), *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if line.startswith("http://127.0.0.1:")).strip()
            page.goto(url)
            page.click("#tab-cargo")
            wait_for(shows(page, "Aboard ("))
        finally:
            process.kill()


def test_a_warm_fridge_is_shown_at_once_and_a_spoilt_container_vibrates(page, van):
    van.tell(make_plan(NAMED | {"B": (*NAMED["B"][:2], NAMED["B"][2] + ' min-c="2" max-c="8"')}, revision=2))
    van.load()

    def measure(celsius, seconds):
        for _ in range(seconds // 10):
            van.wait(10)
            van.tell(Temperatures((Temperature("Fridge", celsius, 5),)))

    measure(4.56, 10)
    page.goto(van.url)
    van.until(shows(page, "All done here"))
    page.click("#tab-cargo")
    van.until(shows(page, "4.6 °C"))
    page.click("#tab-now")
    measure(11, 10)
    van.until(shows(page, "Out of range"))
    assert page.evaluate("buzzes") == []
    measure(11, 920)
    van.until(shows(page, "Ask the office before you deliver them."))
    assert "…00B1 Farmacia Arana" in page.inner_text(".notice")
    assert page.evaluate("buzzes") == [[400, 150, 400, 150, 400]]
