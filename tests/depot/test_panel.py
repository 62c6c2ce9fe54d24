import io
import re
import zipfile
from base64 import b64decode
from pathlib import Path

from lxml import html

from depot import _words
from depot._spanish import SPANISH
from depot._web.access import SESSION_COOKIE, csrf_token
from drivers._observations import Health
from tests.depot.running import named_plan, shapes, words
from tests.vanagent.links.board import wait_for
from vanagent._config import read_config
from vanagent._core.kinds import IncidentKind


def upload(depot, document):
    csrf = csrf_token(depot.manager.cookies[SESSION_COOKIE])
    return depot.manager.post("/plans", data={"csrf": csrf}, files={"file": ("monday.xml", document)})


def test_the_fleet_shows_progress_etas_cargo_and_health(depot):
    van = depot.van()
    depot.publish(van.plan)
    van.load()
    van.serve("A")
    van.set_off("B")
    van.tell(Health("gps", "no data"))
    van.wait(70)
    van.report_in()
    wait_for(lambda: depot.get("vans")[0]["faults"])
    page = depot.manager.get("/")
    assert re.search(
        r"van07 Incidents: 1 Online 1 of 4 stops Next 07:5\d Farmacia Begoña "
        r"Back 08:\d\d WH Aboard 5 Devices GPS",
        words(page),
    )
    assert [shape["class"] for shape in shapes(page)][2:4] == ["stop c0 done", "stop c0"]
    assert [eta["stop"] for eta in depot.get("vans")[0]["etas"]] == ["B", "C", "D", "WH"]


def test_the_inbox_records_who_did_what_and_when(depot):
    van = depot.van(modem=False).drive_the_day()
    van.relay()
    assert [row[1].split(" Critical")[0] for row in depot.manager.rows("/incidents")] == [
        "Stop not visited",
        "Container not delivered",
    ]
    assert len(depot.manager.rows("/incidents?show=all")) == 3
    depot.manager.submit("/incidents/2", action="acknowledge")
    depot.person("jon", "manager").submit("/incidents/2", action="comment", text="Rang the pharmacy")
    depot.manager.submit("/incidents/2", action="resolve", text="Sent with the noon van")
    depot.manager.submit("/incidents/2", action="acknowledge")
    assert depot.manager.submit("/incidents/2", action="comment", text=" ").status_code == 400
    stamp = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
    done = rf"ane Acknowledged {stamp} jon Comment {stamp} Rang the pharmacy ane Resolved {stamp} Sent with"
    assert re.search(done, depot.manager.read("/incidents/2"))
    assert (len(depot.manager.rows("/incidents")), len(depot.get("incidents/2")["remarks"])) == (1, 3)
    assert depot.api.post("/api/v1/incidents/2/reopen").json()["handling"] == "new"


def test_a_plan_is_checked_assigned_fetched_revised_and_complained_about(depot):
    van = depot.van()
    van.until(lambda: van.links._mqtt.problem is None)
    document = named_plan(van="unassigned", revision=2).document
    refused = upload(depot, document.replace(b'lat="43.0"', b'lat="143"', 1))
    assert (refused.status_code, 'monday.xml: line 1: depot WH: lat="143"' in words(refused)) == (400, True)
    draft = upload(depot, document.replace(b"priority", b"prority", 1).decode().encode("utf-16"))
    assert "unknown attribute prority" in words(draft)
    assert "unassigned is not an enrolled van" in words(depot.manager.submit(f"{draft.url.path}/publish"))
    assert van.sync().plans == []
    published = depot.manager.submit(f"{draft.url.path}/publish", van="VAN07")
    assert [(plan.van, plan.revision) for plan in van.sync().plans] == [("van07", 2)]
    van.load()
    van.serve("A")
    van.set_off("B")
    van.wait(40)
    revised = depot.manager.submit(f"{published.url.path}/revise", stop=[*"ABCD"], place=[1, 2, 0, 2])
    van.until(lambda: van.remaining == "DB")
    assert "latest published" in words(
        depot.manager.submit(f"{published.url.path}/revise", stop="A", place=1)
    )
    depot.manager.submit(f"{revised.url.path}/complain", stop="A", text="Falta una caja")
    van.until(lambda: "A" in van.remaining)
    van.report_in()
    assert {row[-1].split()[0] for row in depot.manager.rows(revised.url.path, -1)} == {"Received"}
    assert [(i["kind"], i["text"]) for i in depot.get("incidents")] == [("reported", "Falta una caja")]
    depot.enrol("van08")
    assert "already set out" in words(depot.manager.submit(f"{revised.url.path}/publish", van="van08"))


def test_a_plan_that_is_moved_to_another_van_is_cancelled_on_the_first(depot):
    first, second = depot.van(), depot.van(named_plan("A", van="van08", plan_id="other"))
    number = depot.publish(first.plan)
    assert depot.publish(first.plan) == number
    depot.manager.submit(f"/plans/{number}/publish", van="van08")
    first.until(lambda: first.core.view.plan is None)
    assert [(plan.id, len(plan.stops)) for plan in second.sync().plans] == [("monday", 4)]


def test_a_complaint_that_the_van_cannot_act_on_says_why(depot):
    van = depot.van()
    number = depot.publish(named_plan(plan_id="tomorrow", departure="2026-03-03T08:00:00+01:00"))
    assert depot.api.post(f"/api/v1/plans/{number}/complaints", json={"stop": "A"}).status_code == 202
    van.until(lambda: "the van is not driving plan tomorrow" in depot.manager.read(f"/plans/{number}"))


def test_enrolling_gives_files_that_a_van_accepts(depot, tmp_path):
    page = html.fromstring(depot.manager.submit("/vans", van=" van11 ").text)
    with zipfile.ZipFile(
        io.BytesIO(b64decode(page.xpath("//a[@download]/@href")[0].partition(",")[2]))
    ) as files:
        files.extractall(tmp_path / "van")
    config = read_config(tmp_path / "van" / "vanagent.toml")
    assert (config.van, config.depot.ca_file.exists(), (tmp_path / "van" / "van.key").exists()) == (
        "van11",
        True,
        True,
    )
    assert not any(config.depot.password.encode() in path.read_bytes() for path in depot.data.glob("depot.*"))
    for name in ("VAN11", "../x", "a/+", "vandepot", ""):
        assert depot.manager.submit("/vans", van=name).status_code == 400
    assert "set web.url" in words(depot.manager.submit("/vans", van="van12", link="phone"))


def test_every_page_is_in_spanish_for_those_who_want_it(depot):
    assert "Contraseña" in depot.stranger(headers={"Accept-Language": "eu, es-ES;q=0.9"}).read("/login")
    assert "Aún no hay furgonetas" in words(depot.manager.get("/language/es"))
    assert "Esta página no existe" in words(depot.manager.get("/routes/9"))


def test_every_word_has_its_spanish():
    source = "".join(path.read_text() for path in Path(_words.__file__).parent.rglob("*.html"))
    named = [
        *_words.INCIDENTS.values(),
        *_words.MEANINGS.values(),
        *_words.EVIDENCE.values(),
        *_words.LABELS.values(),
        *_words.REASONS.values(),
    ]
    assert {*re.findall(r'\b_\("([^"]+)"', source), *named} - SPANISH.keys() == set()
    assert _words.INCIDENTS.keys() == set(IncidentKind.__args__)
    for english, spanish in SPANISH.items():
        assert re.findall(r"{\w+}", english) == re.findall(r"{\w+}", spanish)
