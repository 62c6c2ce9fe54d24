import json
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlsplit

import jsonschema
import pytest
from lxml import etree

from depot._db.tables import alerts as queue
from depot._outward import alerts, traccar
from depot._outward.epcis import epc_uri
from tests.depot.running import NAMES, named_plan
from tests.vanagent.links.board import HOST, wait_for
from tests.vanagent.van import east, epc
from vanagent._core.inputs import Report


class Gateway(ThreadingHTTPServer):
    """Stands in for Traccar, or for an SMS service."""

    def __init__(self):
        super().__init__((HOST, 0), _Recorder)
        self.requests, self.statuses = [], []
        Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status == 200:
            self.server.requests.append(
                json.loads(body) if body else dict(parse_qsl(urlsplit(self.path).query))
            )
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def gateway():
    with closing(Gateway()) as server:
        yield server


def is_sent(depot):
    return lambda: not depot.count("alerts", queue.c.due_s.is_not(None))


def test_an_incident_gives_one_alert_on_each_channel_however_often_it_comes(unstarted, mail, gateway):
    mail.start()
    depot = unstarted.start(
        f'[alerts]\nurls = ["{mail.url}", "json://{HOST}:{gateway.server_port}"]\nlanguage = "es"'
    )
    van = depot.van(modem=False)
    depot.publish(van.plan)
    van.load()
    van.drive(east(500, 500))
    van.wait(400)  # A long halt wakes nobody.
    van.visit("A", out="A1")
    van.drive("B")
    van.relay()
    wait_for(lambda: mail.mails and gateway.requests)
    van.serve("B", "A", "C", "D")
    van.go_home()
    van.relay()
    van.sync()
    wait_for(lambda: depot.get("routes")[0]["log"])
    wait_for(is_sent(depot))
    assert [sent["Subject"] for sent in mail.mails] == ["van07: Cubeta sin entregar, Farmacia Olmo"]
    assert f"Cubeta: {epc('A2')}" in mail.mails[0].get_content()
    assert f"{HOST}:{depot.port}/incidents/2" in mail.mails[0].get_content()
    assert [request["title"] for request in gateway.requests] == [mail.mails[0]["Subject"]]


def test_an_alert_outlives_a_dead_mail_server_and_a_restart_and_its_text_stays_text(
    unstarted, mail, monkeypatch
):
    monkeypatch.setattr(alerts, "_LAST_RETRY_S", 0.05)
    depot = unstarted.start(f'[alerts]\nurls = "{mail.url}"')
    van = depot.van(named_plan(names=NAMES | {"A": "&lt;b&gt;Olmo"}), modem=False)
    depot.publish(van.plan)
    for stop in ("A", "Z\r\nBcc: thief@example.com"):
        van.tell(Report(stop, "<a href=x>press</a>\n.\nBcc: thief@example.com"))
    van.relay()
    wait_for(lambda: depot.count("alerts", queue.c.tries > 0) == 2)
    assert "Not sent yet" in depot.manager.read("/incidents/1")
    depot.stop()
    mail.refusals = 1
    mail.start()
    depot.restart()
    wait_for(is_sent(depot))
    assert sorted(sent["Subject"] for sent in mail.mails) == [
        "van07: Problem reported, <b>Olmo",
        "van07: Problem reported, Z Bcc: thief@example.com",
    ]
    for sent in mail.mails:
        assert (sent.recipients, sent["Bcc"], sent.get_content_type()) == (
            ["manager@example.com"],
            None,
            "text/plain",
        )
        assert "<a href=x>press</a>" in sent.get_content()


def test_an_imported_log_wakes_nobody(unstarted, mail, vandepot, tmp_path):
    depot = unstarted.start(f'[alerts]\nurls = "{mail.url}"')
    (tmp_path / "log.xml").write_bytes(depot.van(modem=False).drive_the_day().log())
    vandepot("import", tmp_path / "log.xml", "--data", depot.data)
    assert (depot.count("incidents"), depot.count("alerts")) == (3, 0)


def test_positions_reach_traccar_in_order_in_knots_after_an_outage(unstarted, gateway, monkeypatch):
    monkeypatch.setattr(traccar, "_RETRY_S", 0)
    gateway.statuses = [200, 503, 200, 400]
    depot = unstarted.start(f'[traccar]\nurl = "http://{HOST}:{gateway.server_port}"')
    van = depot.van(modem=False)
    van.drive("A")
    van.relay()
    wait_for(lambda: not depot.count("forwards"))
    positions = [entry for entry in van.entries if entry.kind == "position"]
    del positions[2]  # Refused for good.
    assert [int(request["timestamp"]) for request in gateway.requests] == [
        round(entry.utc_s) for entry in positions
    ]
    assert {request["id"] for request in gateway.requests} == {"van07"}
    assert (gateway.requests[4]["speed"], float(gateway.requests[4]["lon"])) == (
        "23.33",
        positions[4].fields["lon"],
    )


def test_epcis_is_valid_and_has_an_event_for_each_step(depot, vandepot, shared, tmp_path):
    van = depot.van(named_plan(names=NAMES | {"A": "&lt;Olmo&gt; &amp; Cía"}), modem=False)
    depot.publish(van.plan)
    van.drive_the_day().relay()
    for name in ("out.xml", "out.JSON"):
        assert vandepot("export", "--epcis", tmp_path / name, "--data", depot.data).status == 0
    tree, document = etree.parse(tmp_path / "out.xml"), json.loads((tmp_path / "out.JSON").read_bytes())
    etree.XMLSchema(file=str(shared / "data/epcis/xsd/EPCglobal-epcis-2_0.xsd")).assertValid(tree)
    schema = json.loads((shared / "data/epcis/json/EPCIS-JSON-Schema.json").read_bytes())
    jsonschema.validate(document, schema, format_checker=jsonschema.FormatChecker())
    events = document["epcisBody"]["eventList"]
    assert [(e["bizStep"], e["disposition"], e["vanagent:stop"], len(e["epcList"])) for e in events] == [
        ("loading", "in_progress", "WH", 7), ("departing", "in_transit", "WH", 7),
        ("unloading", "in_progress", "A", 2), ("unloading", "mismatch_instance", "A", 1),
        ("collecting", "returned", "A", 1),
        ("unloading", "in_progress", "B", 1), ("loading", "in_progress", "A", 1),
        ("unloading", "in_progress", "C", 2),
        ("unloading", "returned", "WH", 3),
    ]  # fmt: skip
    # Neither schema checks the vocabulary.
    for name, key in (("bizStep", "bizStep"), ("disposition", "disposition")):
        assert {event[key] for event in events} <= set(schema["definitions"][name]["anyOf"][1]["enum"])
    assert tree.xpath("//bizStep/text()") == [
        f"urn:epcglobal:cbv:bizstep:{event['bizStep']}" for event in events
    ]
    assert tree.xpath("//eventID/text()") == list(dict.fromkeys(event["eventID"] for event in events))
    assert (events[0]["eventTimeZoneOffset"], events[0]["readPoint"]) == (
        "+01:00",
        {"id": "geo:43.000000,-3.000000"},
    )
    assert (
        depot.get("epcis.json", **{"from": "2026-03-02", "to": "2026-03-02"})["epcisBody"]
        == document["epcisBody"]
    )
    jsonschema.validate(depot.get("epcis.json", **{"from": "2026-03-03"}), schema)
    assert vandepot("export", "--epcis", tmp_path / "out.txt", "--data", depot.data).status == 2


def test_an_epc_is_given_as_its_gs1_identity_or_else_raw():
    assert epc_uri("3374257BF40C0E400000162E") == "urn:epc:id:grai:0614141.12345.5678"
    assert epc_uri("E2003412B802011526370001") == "urn:epc:raw:96.xE2003412B802011526370001"


def test_health_and_metrics(depot):
    depot.van(modem=False).drive_the_day().relay()
    assert depot.stranger().get("/healthz").json() == {"ok": True, "database": True, "broker": True}
    metrics = depot.program("viewer").get("/metrics").text
    assert f"vandepot_events_total {depot.count('events')}.0" in metrics
    assert "vandepot_incidents_in_inbox 2.0" in metrics
    if depot.mosquitto:
        depot.mosquitto.stop()
        wait_for(lambda: depot.stranger().get("/healthz").status_code == 503)
