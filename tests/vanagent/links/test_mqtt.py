"""The uplink through a real Mosquitto."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from tests.ports import free_port
from tests.vanagent.ftp_servers import issue_certificates
from tests.vanagent.links.board import HOST, wait_for
from tests.vanagent.links.office import Network
from tests.vanagent.van import STOPS, make_plan
from vanagent._checkup.links import _links
from vanagent._status import read_status
from vanagent._uplink import mqtt
from vanagent._uplink.broker import BrokerError, connect
from vanagent._uplink.messages import Complaint, NewPlan
from vanagent._uplink.outbox import LANES


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(mqtt, "_LONGEST_BACKOFF_S", 0.2)


@pytest.fixture
def network(broker):
    with closing(Network(broker.port)) as network:
        yield network


def is_drained(van):
    return lambda: van.links._end.offer().batch is None


def test_after_eight_hours_offline_and_a_reboot_all_arrives_once_in_order_incidents_first(
    board, broker, network, office
):
    van = board(broker.table(network.port))
    van.load()
    van.visit("A", out="A1")
    van.visit("B", out="B1 B2 C1")
    van.drive("C")
    van.round_s = 10
    van.wait(8 * 3600)
    van.cut_power()
    van.wait(5)
    assert broker.heard == []
    network.set_up(True)
    wait_for(is_drained(van), van.step)
    arrived = [
        event for payload in broker.on("up") for event in json.loads(payload.partition(b" ")[2])["events"]
    ]
    by_lane = [[entry.id for entry in van.entries if entry.kind in kinds] for kinds in LANES.values()]
    assert (
        [event["id"] for event in arrived] == [event.id for event in office.events] == by_lane[0] + by_lane[1]
    )
    assert len(by_lane[0]) >= 2
    assert len(office.of_kind("position")) > 2800


def test_only_the_offices_word_clears_the_outbox(board, broker, office, monkeypatch):
    monkeypatch.setattr(mqtt, "_RESEND_S", 0.1)
    monkeypatch.setattr(mqtt, "_IDLE_S", 0.05)
    broker.answers = False
    van = board(broker.table())
    van.until(lambda: len(broker.on("up")) >= 3)
    assert read_status(van.config)["outbox"]["routine"] > 0
    broker.answers = True
    van.until(is_drained(van))
    assert len(office.of_kind("boot")) == 1


def test_the_last_will_says_that_the_van_is_gone_and_the_van_comes_back(board, broker, network):
    def statuses():
        return [json.loads(payload)["online"] for payload in broker.on("status")]

    network.set_up(True)
    van = board(broker.table(network.port))
    van.until(lambda: statuses() == [True])
    network.set_up(False)
    van.until(lambda: statuses() == [True, False])
    network.set_up(True)
    van.until(lambda: statuses() == [True, False, True])


def test_nothing_is_lost_when_the_broker_restarts(board, broker, office):
    van = board(broker.table())
    van.load()
    van.until(is_drained(van))
    broker.stop()
    van.visit("A", out="A1")
    van.drive("B")
    broker.start()
    van.until(is_drained(van))
    assert [fields["kind"] for fields in office.of_kind("incident")] == ["missing_delivery"]


def test_a_complaint_and_a_revised_plan_come_down_and_junk_does_no_harm(board, broker, office):
    van = board(broker.table())
    van.load()
    van.serve("A")
    van.drive("B")
    van.until(is_drained(van))
    office.to_send += [
        NewPlan("p", make_plan({s: STOPS[s] for s in "ABDC"}, revision=2).document),
        Complaint("c", "monday", "A"),
    ]
    for sealed in (b"\xff\x00", b"x" * 2_000_000, *office.end.notices("van07", van.utc_s())):
        broker.send(sealed)
    van.until(lambda: not office.notices("van07"))
    assert van.remaining == "BADC"


def test_status_shows_a_topic_that_the_broker_refuses(board, broker, vanagent):
    van = board(broker.table() + 'user = "van08"\n')
    van.until(lambda: "refused" in (read_status(van.config)["links"].get("uplink") or ""))
    assert "the broker refused the topic vanagent/van07/" in read_status(van.config)["links"]["uplink"]
    assert "other events are not yet acknowledged" in vanagent("status", "--config", van.config_path).out
    assert (broker.heard, van.lights, van.incidents) == ([], {"off"}, [])


def test_a_probe_names_each_cause_and_leaves_the_vans_status_alone(board, broker, tmp_path):
    van = board(broker.table())
    van.until(lambda: broker.on("status"))
    settings = van.config.uplink.broker
    connect(settings, "van07", None).drop()
    (tmp_path / "other").mkdir()
    for change, cause in (
        ({"password": "wrong"}, "refused the login"),
        ({"port": free_port()}, "is unreachable: Connection refused"),
        ({"ca_file": issue_certificates(tmp_path / "other").ca_file}, "certificate is not trusted"),
        ({"ca_file": tmp_path / "absent.pem"}, "absent.pem cannot be read"),
        ({"host": "localhost"}, "certificate is not for localhost"),
        ({"tls": False}, "connection was cut"),
    ):
        with pytest.raises(BrokerError, match=cause):
            connect(replace(settings, **change), "van07", None)
    assert len(broker.on("status")) == 1


def test_doctor_tries_each_link_and_says_what_to_do(board, broker, bluez):
    hotspot = f'[hotspot]\naddress = "{HOST}"\nport = {free_port()}\n'
    van = board(f'{broker.table()}[bluetooth]\nadapter = "hci1"\n{hotspot}')
    assert [(check.ok, check.detail) for check in _links(van.config)] == [
        (True, f"logged in to {HOST}"),
        (False, "no phone is paired yet: run `vanagent pair`"),
        (False, "there is no QR code yet: run `vanagent hotspot`"),
    ]
