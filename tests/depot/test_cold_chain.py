"""From a van's thermometers to the route's page, the proof of delivery and the EPCIS export."""

import json

import jsonschema
import pytest
from lxml import etree, html

from depot._outward.epcis import epc_uri
from simulators.cli import main
from tests.depot import running
from tests.vanagent.core.test_cold_chain import Thermometers, cold_plan
from tests.vanagent.van import epc


class ColdVan(Thermometers, running.Driven):
    pass


@pytest.fixture
def van(depot, monkeypatch):
    """C1 has been delivered in range. D1's fridge went unread for 5 minutes, and was warm for 17."""
    monkeypatch.setattr(running, "Driven", ColdVan)
    van = depot.van(cold_plan(), modem=False)
    depot.publish(van.plan)
    van.load()
    van.serve("A")
    van.stand(300, fridge_c=None)
    van.serve("C")
    van.stand(1020, fridge_c=12.5, hold_c=30)
    van.fridge_c = 5
    van.serve("D", "B")
    return van


def charts(depot, path):
    page = html.fromstring(depot.manager.get(path).text)
    return {
        figure.findtext(".//b"): (len(figure.xpath(".//polyline")), len(figure.xpath(".//circle")))
        for figure in page.xpath("//figure")
    }


@pytest.mark.parametrize("way", ["uplink", "log"])
def test_the_pages_show_each_containers_own_time_in_the_van(van, way, vandepot, tmp_path):
    van.go_home()
    depot = van.depot
    if way == "uplink":
        van.relay()
    else:
        (tmp_path / "log.xml").write_bytes(van.log())
        assert vandepot("import", tmp_path / "log.xml", "--data", depot.data).status == 0
    (in_range,) = depot.manager.rows("/routes/1/proof?stop=C", 1)
    assert in_range[1:] == ["15\u201325 °C", "20.0 °C", "20.0 °C", "Every reading in range"]
    (warm,) = depot.manager.rows("/routes/1/proof?stop=D", 1)
    assert warm[2:4] == ["5.0 °C", "12.5 °C"]
    assert warm[4].startswith(("Out of range for 16 min", "Out of range for 17 min"))
    assert "Not recorded for" in warm[4]
    assert charts(depot, "/routes/1/proof?stop=C") == {"hold": (1, 0)}
    assert charts(depot, "/routes/1/proof?stop=A") == {}
    # The hold grew warm only once its container had gone.
    on_the_route = charts(depot, "/routes/1")
    assert (on_the_route["hold"], on_the_route["fridge"][0], on_the_route["fridge"][1] >= 17) == (
        (1, 0),
        2,
        True,
    )
    assert "Out of its temperature range" in depot.manager.read("/incidents")


def test_a_warm_wait_outside_the_pharmacy_is_on_the_proof(depot, monkeypatch):
    monkeypatch.setattr(running, "Driven", ColdVan)
    van = depot.van(cold_plan(), modem=False)
    depot.publish(van.plan)
    van.load()
    van.drive("D")
    van.stand(330, fridge_c=11)
    van.work(out="D1")
    van.stand(300, fridge_c=19)
    van.serve("A")
    van.relay()
    (row,) = depot.manager.rows("/routes/1/proof?stop=D", 1)
    assert (row[3], row[4][:12]) == ("11.0 °C", "Out of range")


def test_a_proof_says_so_when_the_van_has_no_thermometer(depot):
    van = depot.van(cold_plan(), modem=False)
    depot.publish(van.plan)
    van.load()
    van.serve("D", "A")
    van.relay()
    assert "No temperature was recorded" in depot.manager.read("/routes/1/proof?stop=D")
    assert van.incidents == []


def test_epcis_has_the_readings_and_the_alarm_and_exported_events_never_change(van, shared):
    def sensed():
        document = van.depot.get("epcis.json")
        jsonschema.validate(
            document, json.loads((shared / "data/epcis/json/EPCIS-JSON-Schema.json").read_bytes())
        )
        return [
            event for event in document["epcisBody"]["eventList"] if event["bizStep"] == "sensor_reporting"
        ]

    van.relay()
    early = sensed()
    van.go_home()
    van.relay()
    assert sensed() == early
    assert [(e["epcList"], e.get("vanagent:thermometer")) for e in early] == [
        ([epc_uri(epc("C1"))], "hold"), ([epc_uri(epc("D1"))], None), ([epc_uri(epc("D1"))], "fridge"),
    ]  # fmt: skip
    _, (alarm,), (summary, *readings) = (e["sensorElementList"][0]["sensorReport"] for e in early)
    assert (alarm["exception"], summary["minValue"], summary["maxValue"]) == ("ALARM_CONDITION", 5, 12.5)
    assert {reading["value"] for reading in readings} == {5, 12.5}
    tree = etree.fromstring(van.depot.api.get("/api/v1/epcis.xml").content)
    etree.XMLSchema(file=str(shared / "data/epcis/xsd/EPCglobal-epcis-2_0.xsd")).assertValid(tree)
    assert set(tree.xpath("//sensorReport/@type | //sensorReport/@exception")) == {
        "gs1:Temperature",
        "gs1:ALARM_CONDITION",
    }


def test_the_scenario_spoils_one_stops_goods_and_its_trace_replays_alike(capsys, tmp_path, vanagent):
    trace = tmp_path / "trace.jsonl"
    assert main(["run", "cold-chain", "--json", "--dir", str(tmp_path / "run"), "--record", str(trace)]) == 0
    incidents = json.loads(capsys.readouterr().out)["incidents"]
    assert {(each["kind"], each["stop"], each["status"]) for each in incidents} == {
        ("temperature", "P05", "open")
    }
    (plan,) = (tmp_path / "run/depot/plans").iterdir()
    replayed = json.loads(vanagent("replay", plan, trace, "--json").out)["incidents"]
    assert [(each["epc"], each["t"]) for each in replayed] == [(each["epc"], each["t"]) for each in incidents]
