"""The office agrees with the van: on presumed moves, holds, and visits that are found late or taken back.

The logs are written event by event, so that each case is exact whatever the van's radio would make of it.
"""

import csv
import io
import json
from contextlib import closing

import jsonschema
import pytest
from lxml import etree

from depot._outward.epcis import epc_uri
from tests.depot.running import named_plan
from tests.vanagent.links.board import wait_for
from tests.vanagent.van import START, epc
from vanagent._core.events import Event
from vanagent._core.routes.schedule import plan_key
from vanagent._journal.files import memory_journal
from vanagent._log.signing import VanKey
from vanagent._log.writing import write_log
from vanagent._plan.reading import parse_plan

PRESUMED = "Presumed: the van did not see it"
RECALL = "Lote <b>L1</b> & más"
ALL = "A1 A2 B1 B2"


def plan_with(attributes="", revision=1):
    """A1's <deliver> has these attributes."""
    text = named_plan("AB", revision=revision).document.decode()
    return parse_plan(text.replace(f'"{epc("A1")}"', f'"{epc("A1")}" {attributes}').encode(), "plan")


HOLDING = 'hold="Lote &lt;b>L1&lt;/b> &amp; más"'


class Log:
    def __init__(self, plan=None, loaded=ALL, unseen=""):
        self.events, self.plans, self.off_s = [], {}, 0
        self.take_up(0, plan or plan_with())
        self.visit(1, 10, "WH", loaded=loaded, unseen=unseen)

    def add(self, t, kind, /, **fields):
        self.events.append(Event(kind, 1, float(t), START.timestamp() + self.off_s + t, fields))

    def take_up(self, t, plan):
        self.plans[plan_key(plan)] = plan.document
        self.add(t, "planned", plan=plan.id, revision=plan.revision, key=plan_key(plan))

    def visit(self, number, arrived, stops, *, t=None, door_open_s=30.0, distance_m=8.0, **moved):
        """It lasts 60 s."""
        lists = {
            key: [*map(epc, moved.get(key, "").split())]
            for key in ("loaded", "unloaded", "returned", "unseen")
        }
        times = {"arrived": float(arrived), "left": arrived + 60.0, "door_open_s": door_open_s}
        place = {"number": number, "stops": stops.split(), "distance_m": distance_m}
        self.add(t or arrived + 80, "visit", **place, **times, verified=True, **lists)

    def incident(self, t, kind, status="open", stop="A", name="A1"):
        self.add(
            t,
            "incident",
            incident=kind,
            kind=kind,
            severity="critical",
            status=status,
            stop=stop,
            epc=epc(name),
        )

    def upload(self, depot):
        folder = depot.enrol()
        with closing(memory_journal()) as journal:
            journal.keep_plans(self.plans, 1)
            journal.append("boot", self.events)
            name, log = write_log(journal, journal.routes()[0], "van07", VanKey(folder / "state").sign)
        depot.ftp(folder).storbinary(f"STOR logs/{name}", io.BytesIO(log))
        wait_for(lambda: depot.count("routes") or depot.count("set_aside"))
        assert depot.count("set_aside") == 0


def presumed_day():
    """A1 was never heard. B1 was not heard to leave, and left at the wrong stop."""
    log = Log(unseen="A1")
    log.visit(2, 200, "A", unloaded="A1 A2 B1", unseen="A1 B1")
    log.incident(280, "wrong_unload", name="B1")
    return log


def test_a_presumed_move_is_marked_on_every_page(depot):
    presumed_day().upload(depot)
    manager = depot.manager
    assert [row[6] for row in manager.rows("/routes/1")[:2]] == [
        "4 / 4 Moves presumed: 1",
        "2 / 2 Moves presumed: 2",
    ]
    assert [row[1] for row in manager.rows(f"/trace?q={epc('A1')}")] == [
        f"Delivered {PRESUMED}",
        f"Loaded as planned {PRESUMED}",
    ]
    assert [row[1] for row in manager.rows(f"/trace?q={epc('A2')}")] == ["Delivered", "Loaded as planned"]
    assert manager.rows("/trace?q=L1")[0][0] == f"Delivered {PRESUMED}"
    proof = "/routes/1/proof?stop=A"
    assert "Delivered: 2 of 2 Presumed: 1" in manager.read(proof)
    assert [PRESUMED in row[2] for row in manager.rows(proof)] == [True, False]
    assert manager.rows(proof, 1)[0][1] == f"Left in the wrong place {PRESUMED}"
    assert manager.rows("/empties")[0][1] == "3 Presumed: 2"
    assert PRESUMED in manager.read("/incidents/1")
    assert "Deliveries Presumed: 1" in manager.read("/")
    manager.headers["Accept-Language"] = "es"
    assert "Movimientos supuestos: 2" in manager.read("/routes/1")


def test_a_presumed_move_is_marked_for_programs_and_in_an_alert(unstarted, mail, vandepot):
    mail.start()
    depot = unstarted.start(f'[alerts]\nurls = "{mail.url}"')
    presumed_day().upload(depot)
    assert depot.get("routes/1")["visits"][0]["unseen"] == [epc("A1")]
    assert (depot.get("vans")[0]["presumed_deliveries"], depot.get("incidents/1")["evidence"]) == (
        1,
        "presumed",
    )
    words = ("trace", epc("A1"), "--data", depot.data)
    assert vandepot(*words).out.count(PRESUMED.lower()) == 2
    table = csv.DictReader(io.StringIO(depot.manager.get(f"/trace.csv?epc={epc('A1')}").text))
    for moves in (json.loads(vandepot(*words, "--json").out), table):
        assert [move["evidence"] for move in moves] == ["presumed", "presumed"]
    assert PRESUMED in wait_for(lambda: mail.mails)[0].get_content()


def test_epcis_marks_each_event_that_names_a_presumed_container(depot, shared):
    presumed_day().upload(depot)
    document, uri = depot.get("epcis.json"), epc_uri(epc("A1"))
    jsonschema.validate(
        document, json.loads((shared / "data/epcis/json/EPCIS-JSON-Schema.json").read_bytes())
    )
    assert [
        (event["bizStep"], event.get("vanagent:evidence") or event["vanagent:presumed"])
        for event in document["epcisBody"]["eventList"]
        if uri in event["epcList"]
    ] == [("loading", "presumed"), ("departing", [uri]), ("unloading", "presumed")]
    tree = etree.fromstring(depot.api.get("/api/v1/epcis.xml").content)
    etree.XMLSchema(file=str(shared / "data/epcis/xsd/EPCglobal-epcis-2_0.xsd")).assertValid(tree)
    assert tree.xpath("//v:presumed/v:epc/text()", namespaces={"v": "urn:vanagent:epcis:"}) == [uri]


def recalled(log, t):
    log.take_up(t, plan_with(HOLDING, revision=2))


@pytest.mark.parametrize("hold", [recalled, lambda log, t: log.incident(t, "temperature")])
def test_a_held_container_left_at_its_stop_is_no_delivery_and_a_recall_finds_it(depot, hold):
    log = Log()
    hold(log, 100)
    log.visit(2, 200, "A", unloaded="A1 A2")
    log.add(290, "report", stop="A", reason="delivered", epc=epc("A1"), by="driver")
    log.upload(depot)
    assert (depot.history("A1"), depot.history("A2")[-1]) == (["dispatched WH", "misplaced A"], "delivered A")
    found = depot.get("items", lot="L1")[0]
    assert (found["state"], found["stop"], found["certain"]) == ("misplaced", "A", True)
    assert depot.manager.rows("/routes/1")[1][6:9] == ["1 / 1 Held: 1", "", "1"]
    assert depot.manager.rows("/trace?q=L1")[0][0] == "Left in the wrong place Held, so not due"
    why = RECALL if hold is recalled else "Out of its temperature range"
    assert depot.manager.rows("/routes/1/proof?stop=A")[1][1] == f"Held, and left here by mistake: {why}"


def test_a_held_container_that_stays_aboard_is_not_missed(depot):
    log = Log()
    recalled(log, 100)
    log.visit(2, 200, "A", unloaded="A2")
    log.add(290, "report", stop="A", reason="delivered", by="driver")
    log.upload(depot)
    assert depot.history("A1") == ["dispatched WH"]
    proof = depot.manager.read("/routes/1/proof?stop=A")
    assert ("Delivered: 1 of 1" in proof, f"Held, so not due: {RECALL}" in proof) == (True, True)


@pytest.mark.parametrize(
    ("hold_t", "verdicts", "meaning"),
    [(230, [], "delivered"), (230, ["open"], "misplaced"), (100, ["open", "withdrawn"], "delivered")],
)
def test_the_van_says_whether_a_hold_came_in_time(depot, hold_t, verdicts, meaning):
    log = Log()
    recalled(log, hold_t)
    log.visit(2, 200, "A", unloaded="A1 A2")
    for status in verdicts:
        log.incident(280, "wrong_unload", status)
    log.upload(depot)
    assert depot.history("A1")[-1] == f"{meaning} A"


def test_a_released_container_is_delivered(depot):
    log = Log()
    log.incident(100, "temperature")
    log.visit(2, 200, "A", unloaded="A1 A2")
    log.incident(280, "wrong_unload")
    log.visit(3, 400, "A", loaded="A1")
    log.incident(480, "wrong_unload", "resolved")
    log.take_up(500, plan_with('release="08:00"', revision=2))
    log.incident(500, "temperature", "resolved")
    log.visit(4, 600, "A", unloaded="A1")
    log.upload(depot)
    assert depot.history("A1") == ["dispatched WH", "misplaced A", "recovered A", "delivered A"]
    assert depot.get("incidents", inbox=True) == []


def test_loading_a_held_container_is_not_as_planned(depot):
    Log(plan_with(HOLDING)).upload(depot)
    assert (depot.history("A1"), depot.history("A2")) == (["unplanned WH"], ["dispatched WH"])


def test_the_drivers_answer_is_no_incident_and_its_delivery_may_be_far_off(depot):
    log = Log()
    log.add(230, "report", stop="A", reason="here", by="driver")
    log.visit(2, 200, "A", unloaded="A1 A2", distance_m=4200.0)
    log.upload(depot)
    assert (depot.history("A1")[-1], depot.count("incidents"), depot.count("alerts")) == ("delivered A", 0, 0)
    assert depot.manager.rows("/routes/1")[1][4] == "4200 m"


def test_visits_are_in_time_order_and_one_that_was_nothing_is_dropped(depot):
    log = Log()
    log.visit(2, 100, "B", unloaded="B1", door_open_s=0.0)
    log.visit(3, 400, "B", unloaded="B1 B2")
    log.visit(2, 100, "", t=490, door_open_s=0.0)
    log.visit(4, 600, "", door_open_s=0.0)  # A long halt.
    log.off_s = 3600  # The power was off.
    log.visit(5, 200, "A", t=700, unloaded="A1 A2", door_open_s=0.0)
    log.upload(depot)
    route = depot.get("routes/1")
    assert [(visit["number"], visit["arrived"][11:19]) for visit in route["visits"]] == [
        (1, "06:50:10"), (5, "06:53:20"), (3, "06:56:40"), (4, "07:00:00"),
    ]  # fmt: skip
    assert (route["visited"], depot.history("B1")) == (["A", "B"], ["dispatched WH", "delivered B"])


def test_the_offices_revision_keeps_holds_releases_and_parking_places(depot):
    depot.enrol()
    text = plan_with(HOLDING).document.decode().replace(f'"{epc("B1")}"', f'"{epc("B1")}" release="09:00"')
    plan = parse_plan(text.replace('id="B"', 'id="B" park-lat="43.001" park-lon="-2.975"').encode(), "plan")
    number = depot.publish(plan)
    assert "Held: 1" in depot.manager.read(f"/plans/{number}")
    depot.manager.submit(f"/plans/{number}/revise", stop=["A", "B"], place=[2, 1])
    revised = parse_plan(
        depot.manager.get(f"/plans/{depot.get('plans')[0]['number']}/file").content, "revised"
    )
    assert (revised.revision, revised.stops) == (2, plan.stops[::-1])
    assert (revised.holds, [*revised.releases]) == ({epc("A1"): RECALL}, [epc("B1")])
