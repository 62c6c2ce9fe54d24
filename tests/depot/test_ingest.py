import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from depot._db.tables import events, routes
from tests.depot.running import named_plan
from tests.vanagent.links.board import wait_for
from tests.vanagent.van import epc
from vanagent._log.signing import VanKey
from vanagent._packed import PackedBytes
from vanagent._uplink.outbox import LANES
from vanagent._uplink.sealing import seal


def test_the_same_event_by_mqtt_the_phone_and_a_log_is_stored_once(depot):
    depot.enrol("van08")
    van = depot.van()
    depot.publish(van.plan)
    van.report_in()
    offers, step = [], van.step
    van.step = lambda: (step(), offers.append(van.links._offer.sealed))
    van.drive_the_day().report_in()
    by_mqtt = depot.count("events")
    assert by_mqtt == sum(entry.kind in LANES["urgent"] + LANES["routine"] for entry in van.entries)
    history = depot.history("C1")
    with ThreadPoolExecutor(4) as phones:
        answers = phones.map(lambda sealed: depot.api.post("/relay", content=sealed), [*set(offers)] * 2)
        assert {answer.status_code for answer in answers} == {200}
    assert depot.count("events") == by_mqtt
    assert len(van.sync().uploaded) == 1
    wait_for(lambda: depot.count("routes", routes.c.log == "signed"))
    assert depot.count("events", events.c.route == 1) == sum(entry.route == 1 for entry in van.entries)
    assert history == depot.history("C1") == ["dispatched WH", "misplaced A", "recovered A", "delivered C"]
    assert [(i["kind"], i["stop_name"], i["status"]) for i in depot.get("incidents")] == [
        ("skipped_stop", "Farmacia Tilo", "open"),
        ("missing_delivery", "Farmacia Begoña", "open"),
        ("wrong_unload", "Farmacia Olmo", "resolved"),
    ]
    assert [path.read_bytes() for path in depot.data.glob("logs/van07/*")] == [van.log()]


def test_a_route_whose_plan_the_office_lacks_is_judged_when_its_log_comes(depot):
    van = depot.van(modem=False).drive_the_day()
    van.relay()
    assert depot.history("A1") == ["unknown WH", "unknown A"]
    assert "van07" in depot.manager.read("/routes/1")
    van.sync()
    wait_for(lambda: depot.history("A1") == ["dispatched WH", "delivered A"])
    assert depot.get("incidents")[0]["stop_name"] == "Farmacia Tilo"


def test_nothing_is_acknowledged_before_the_commit(depot, monkeypatch, caplog):
    def fail(*_):
        raise OSError("the disk is full")

    van = depot.van(modem=False)
    with monkeypatch.context() as broken:
        broken.setattr("depot._ingest.events._live", fail)
        assert depot.stranger().post("/relay", content=van.links._offer.sealed).status_code == 500
    assert (depot.count("events"), depot.count("routes")) == (0, 0)
    van.relay()
    assert depot.count("events", events.c.kind == "boot") == 1
    wait_for(lambda: caplog.records)
    caplog.clear()


def test_nothing_is_lost_while_the_office_and_the_broker_restart(depot):
    van = depot.van()
    van.load()
    van.report_in()
    depot.stop()
    van.visit("A", out="A1")
    if depot.mosquitto:
        depot.mosquitto.stop()
        depot.mosquitto.start()
    van.drive("B")
    depot.restart()
    van.report_in()
    assert depot.count("events") == sum(e.kind in LANES["urgent"] + LANES["routine"] for e in van.entries)
    wait_for(lambda: depot.get("vans")[0]["online"])
    van.links.close()
    wait_for(lambda: not depot.get("vans")[0]["online"])


def test_a_bad_log_is_set_aside_with_its_reason_and_shown(depot):
    van, other = depot.van(modem=False).drive_the_day(), depot.van(named_plan(van="van08"), modem=False)
    log = van.log()
    body = log[: log.rindex(b"<signature")]
    bad = {
        "cut short": log[:-900],
        "was edited": log.replace(b'way="out"', b'way="in"', 1),
        "signature does not match": log.replace(b"Farmacia Olmo", b"Farmacia Alba"),
        "not signed by the key of van07": van.log(signed=False),
        "is not signed by the key": body
        + VanKey(other.config.state_dir).sign(PackedBytes(body))
        + b"</log>\n",
        "it is a log of van08, and van07 uploaded it": other.log(),
        "not XML": b"\x00\xff",
    }
    ftp = depot.ftp(van.folder)
    for number, data in enumerate(bad.values()):
        ftp.storbinary(f"STOR logs/{number}.xml", io.BytesIO(data))
    wait_for(lambda: depot.count("set_aside") == len(bad))
    shown = {row[2]: row[3] for row in depot.manager.rows("/logs")}
    assert [reason for number, reason in enumerate(bad) if reason not in shown[f"{number}.xml"]] == []
    assert {depot.manager.get(f"/logs/{number + 1}").content for number in range(len(bad))} == {*bad.values()}
    assert depot.count("events") == 0
    assert re.search(r"Logs <b>7</b>", depot.manager.get("/").text)
    assert "Seen by ane" in depot.manager.submit("/logs/1").text


def test_import_takes_an_unsigned_log_marks_it_and_does_not_mind_it_twice(depot, vandepot, tmp_path):
    van = depot.van(modem=False).drive_the_day()
    for name, data in (("unsigned", van.log(signed=False)), ("signed", van.log()), ("cut", van.log()[:999])):
        (tmp_path / name).write_bytes(data)
    result = vandepot(
        "import", tmp_path / "cut", tmp_path / "absent", tmp_path / "unsigned", "--data", depot.data
    )
    assert (result.status, "it is unsigned" in result.out) == (2, True)
    assert re.search(r"cut: line \d+: the log is cut short.*\n.*absent: No such file", result.err)
    assert [row[-1] for row in depot.manager.rows("/routes")] == ["Unsigned"]
    again = vandepot("--data", depot.data, "import", tmp_path / "signed", tmp_path / "unsigned")
    assert (again.status, again.out.count("nothing new")) == (0, 2)
    assert [row[-1] for row in depot.manager.rows("/routes")] == ["Signed"]
    traced = json.loads(vandepot("trace", epc("C1").lower(), "--json", "--data", depot.data).out)
    assert [(move["event"], move["van"], move["stop"]) for move in traced] == [
        ("loaded", "van07", "WH"), ("unloaded", "van07", "A"),
        ("loaded", "van07", "A"), ("unloaded", "van07", "C"),
    ]  # fmt: skip
    assert [move["time"] for move in traced] == sorted(move["time"] for move in traced)
    assert "Farmacia Roble: delivered" in vandepot("trace", epc("C1"), "--data", depot.data).out
    assert vandepot("trace", epc("FF"), "--json", "--data", depot.data).out == "[]\n"
    assert vandepot("trace", "nonsense", "--data", depot.data).status == 2


def test_a_signed_but_malformed_event_blocks_nothing_and_breaks_no_page(depot):
    van = depot.van(modem=False).drive_the_day()
    depot.publish(van.plan)
    sign, random = VanKey(van.config.state_dir).signature, Random(3)
    odd = [None, -1, 2**70, -1e300, "", "\x00\ud800<b>", "x" * 9000, [], [1], ["\x00"], {}, True, 1.5]
    made = []
    for seq, entry in enumerate([e for e in van.entries if e.fields and e.kind != "position"] * 2, 1):
        fields = entry.fields | {random.choice([*entry.fields]): random.choice(odd)}
        made.append({"id": f"\x00-{seq}", "seq": seq, "route": "r", "t": 1, "utc_s": 0, "kind": entry.kind})
        made[-1] |= {"fields": fields, "hash": "h", "plan": "\x00"}
    for first in range(0, len(made), 20):
        sealed = seal(sign, "events", "van07", 0, lane="routine", events=made[first : first + 20])
        assert '"ack"' in depot.api.post("/relay", content=sealed).text
    assert depot.count("events") == len(made)
    for path in (
        "/",
        "/routes",
        "/routes/1",
        "/incidents?show=all",
        "/empties",
        "/api/v1/epcis.xml",
        "/api/v1/routes/1",
    ):
        assert depot.manager.get(path).status_code == 200


@pytest.mark.parametrize("name", ["clean-1", "clean-2", "noisy-1"])
def test_the_trace_of_a_sample_route_is_its_truth(shared, vanagent, vandepot, tmp_path, name):
    stem = shared / "data" / "traces" / name
    vanagent("replay", f"{stem}.plan.xml", f"{stem}.trace.jsonl.gz", "--log", tmp_path / "log.xml")
    assert vandepot("import", tmp_path / "log.xml", "--data", tmp_path / "data").status == 0
    truth = {}
    for visit in json.loads(stem.with_suffix(".truth.json").read_text())["visits"]:
        for event in ("unloaded", "loaded"):
            for code in visit[event]:
                truth.setdefault(code, []).append((event, visit["stops"] or [None]))
    for code, moves in truth.items():
        traced = json.loads(vandepot("trace", code, "--json", "--data", tmp_path / "data").out)
        assert [move["event"] for move in traced] == [event for event, _ in moves]
        assert all(move["stop"] in stops for move, (_, stops) in zip(traced, moves, strict=True))
