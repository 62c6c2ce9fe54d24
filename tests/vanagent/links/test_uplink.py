"""The two ends of the uplink, with the test as the carrier."""

import json
from contextlib import suppress
from random import Random

import pytest

from tests.vanagent.links.office import Office
from tests.vanagent.van import STOPS, epc, make_plan
from vanagent._daemon.sync import SyncResult
from vanagent._log.reading import parse_log
from vanagent._log.signing import VanKey
from vanagent._log.writing import write_log
from vanagent._uplink.messages import Complaint, NewPlan
from vanagent._uplink.outbox import LANES
from vanagent._uplink.sealing import MAX_MESSAGE_BYTES, seal
from vanagent._wire import MessageError


@pytest.fixture
def van(board, office):
    van = board(f'{office.table}relay_url = "https://depot.example/relay"\n')
    van.load()
    return van


def offer(van):
    van.step()
    return van.links._end.offer()


def hand_over(van, sealed):
    van.links._end.take(sealed)
    van.step()


def drain(van, office):
    while True:
        last = offer(van)
        for reply in office.receive(last.sealed):
            hand_over(van, reply)
        if last.batch is None and offer(van).batch is None:
            return


def in_lane(events, lane):
    return [(event.id, event.hash) for event in events if event.kind in LANES[lane]]


def test_incidents_overtake_positions_and_carry_their_plan(van, office):
    van.visit("A", out="A1")
    van.drive("B")
    office.receive(offer(van).sealed)
    assert [(event.kind, event.plan, event.fields["kind"]) for event in office.events] == [
        ("incident", "monday", "missing_delivery")
    ]


def test_an_event_has_the_id_and_hash_that_it_has_in_the_log(van, office):
    van.visit("A", out="A1")
    van.go_home()
    drain(van, office)
    journal = van.agent.keeper.journal
    log = parse_log(write_log(journal, journal.routes()[0], "van07")[1], "log")
    sent = {(event.id, event.hash) for event in office.events if event.route == log.root.get("id")}
    kinds = {kind for kinds in LANES.values() for kind in kinds}
    assert sent == {(event.get("id"), event.get("hash")) for event in log.events if event.tag in kinds}
    assert {"incident", "position", "health", "visit", "closed"} <= {event.kind for event in office.events}


@pytest.mark.parametrize("seed", range(3))
def test_all_arrives_once_and_in_order_through_loss_repeats_delays_and_power_cuts(van, office, seed):
    random, up, down = Random(seed), [], []
    for stop in "ABCD":
        van.visit(stop, out=f"{stop}1")
        for _ in range(25):
            van.wait(2)
            up.append(offer(van).sealed)
            if random.random() < 0.5:
                down += office.receive(random.choice(up[-4:]))
            if down and random.random() < 0.6:
                hand_over(van, random.choice(down[-4:]))
            if random.random() < 0.04:
                van.cut_power()
    drain(van, office)
    for lane in LANES:
        assert in_lane(office.events, lane) == in_lane(van.entries, lane) != []


def test_nothing_is_acknowledged_unless_the_store_has_committed(van, office, monkeypatch):
    def full_disk(van, events):
        raise OSError

    before = offer(van)
    monkeypatch.setattr(office, "commit", full_disk)
    with pytest.raises(OSError):  # noqa: PT011
        office.receive(before.sealed)
    assert offer(van).batch is before.batch is not None


def test_a_carrier_cannot_alter_or_forge_a_message_either_way(van, office):
    sealed = offer(van).sealed
    (ack,) = office.receive(sealed)
    stored, batch, random = len(office.events), offer(van).batch, Random(1)
    for true, take in ((sealed, office.receive), (ack, van.links._end.take)):
        for at in random.sample(range(len(true)), 150):
            with pytest.raises(MessageError):
                take(true[:at] + ("~" if true[at] != "~" else "!") + true[at + 1 :])
    fields = json.loads(ack.partition(" ")[2])
    fields = {name: fields[name] for name in ("lane", "seq", "hash")}
    for forged in (
        sealed,
        seal(Office().sign, "ack", "van07", 0, **fields),
        seal(office.sign, "ack", "van08", 0, **fields),
    ):
        with pytest.raises(MessageError, match="signature does not match"):
            hand_over(van, forged)
    hand_over(van, seal(office.sign, "ack", "van07", 0, **fields | {"hash": "of an earlier journal"}))
    assert (len(office.events), offer(van).batch) == (stored, batch)


def test_a_van_cannot_speak_on_another_vans_topic_or_once_revoked(van, office):
    with pytest.raises(MessageError, match="van is unknown"):
        office.receive(offer(van).sealed, sender="van08")
    office.keys.clear()
    with pytest.raises(MessageError, match="van is unknown"):
        office.receive(offer(van).sealed)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "not JSON"),
        (b"x " + b"[" * 100_000, "not JSON"),
        (b'x {"v": NaN}', "not JSON"),
        (b"x []", "JSON object"),
        (b'x {"v": 2}', "version 2 is unknown"),
        (b'x {"v": 1, "type": "events", "van": 7}', '"van" has the wrong type'),
        (b"x" * (MAX_MESSAGE_BYTES + 1), "larger than the limit"),
    ],
    ids=range(7),
)
def test_the_office_says_what_is_wrong_with_a_message(office, message, cause):
    with pytest.raises(MessageError, match=cause):
        office.receive(message)


def test_a_signed_message_of_any_shape_is_taken_or_refused_and_crashes_nothing(van, office):
    sign, random = VanKey(van.config.state_dir).signature, Random(2)
    event = offer(van).batch.events[0].as_json()
    for _ in range(300):
        odd = {
            random.choice([*event, "plan"]): random.choice(
                [None, -1, 10**400, "", "é\ud800", [], {}, True, 1.5]
            )
        }
        with suppress(MessageError):
            office.receive(seal(sign, "events", "van07", 0, lane="routine", events=[event | odd]))
    assert all(isinstance(e.id, str) and isinstance(e.fields, dict) and e.seq > 0 for e in office.events)


def test_a_complaint_replans_once_however_often_it_comes(van, office):
    van.serve("A")
    van.set_off("B")
    van.wait(40)
    office.to_send.append(Complaint("c1", "monday", "A", "una caja rota", epc("A1")))
    (sealed,) = office.end.notices("van07", van.utc_s())
    hand_over(van, sealed)
    van.cut_power()
    hand_over(van, sealed)
    drain(van, office)
    assert (van.remaining, office.notices("van07")) == ("BACD", [])
    assert office.of_kind("receipt") == [{"message": "c1"}]
    assert office.of_kind("report") == [
        {"stop": "A", "reason": "problem", "epc": epc("A1"), "text": "una caja rota", "by": "pharmacy"}
    ]


def test_a_revised_plan_comes_down_and_is_taken_up(van, office):
    van.serve("A")
    office.to_send.append(NewPlan("p1", make_plan({s: STOPS[s] for s in "ADCB"}, revision=2).document))
    drain(van, office)
    assert (van.remaining, office.of_kind("receipt")) == ("DCB", [{"message": "p1"}])


@pytest.mark.parametrize(
    ("notice", "cause"),
    [
        (Complaint("n", "sunday", "A"), "not driving plan sunday"),
        (Complaint("n", "monday", "Z"), "no stop Z"),
        (Complaint("n", "monday", "A", epc="zz"), "no container zz"),
        (Complaint("n", "monday", "A", "x" * 1001), "longer than the limit"),
        (NewPlan("n", make_plan().document[:200]), "the plan: line 1"),
        (NewPlan("n", make_plan().document.replace(b"van07", b"van08")), "is for van08"),
        (NewPlan("n", b" " * 50_000_000), "size limit"),
    ],
    ids=range(7),
)
def test_the_office_hears_why_a_notice_was_refused(van, office, notice, cause):
    office.to_send.append(notice)
    drain(van, office)
    assert cause in office.of_kind("receipt")[0]["refusal"]
    assert (van.incidents, van.remaining) == ([], "ABCD")


def test_an_old_message_gets_a_carrier_no_notices_and_an_old_notice_does_nothing(van, office):
    drain(van, office)
    kept = offer(van).sealed
    office.to_send.append(Complaint("c1", "monday", "A"))
    assert len(office.receive(kept)) == 1
    van.wait(1000)
    assert (office.receive(kept), len(office.receive(offer(van).sealed))) == ([], 2)
    with pytest.raises(MessageError, match="over a day old"):
        hand_over(van, *office.end.notices("van07", van.utc_s() - 90_000))


def test_a_route_is_not_pruned_while_the_outbox_holds_any_of_it(board, office):
    van = board(f'{office.table}relay_url = "https://depot.example/relay"\n')
    van.load()
    van.serve(*"ABCD")
    van.go_home()
    van.work(into="F1")
    journal = van.agent.keeper.journal
    journal.mark_uploaded(1, "one.xml", 0)

    def routes_after_an_upload():
        van.agent.take_sync(SyncResult({}, uploaded={99: "later.xml"}))
        van.step()
        return [route.number for route in journal.routes()]

    assert routes_after_an_upload() == [1, 2]
    drain(van, office)
    van.wait(70)
    assert routes_after_an_upload() == [2]


def test_after_damage_the_outbox_starts_again_and_misses_nothing(van, office):
    drain(van, office)
    van.wait(30)
    van.close()
    path = van.config.state_dir / "journal.db"
    path.write_bytes(bytes(4096) + path.read_bytes()[4096:])
    van.cut_power()
    van.wait(20)
    drain(van, office)
    assert in_lane(office.events, "routine") == in_lane(van.entries, "routine")
    assert "journal" in [fields["device"] for fields in office.of_kind("incident")]


def test_acknowledgements_cost_the_card_no_writes_of_their_own(van, office):
    van.set_off("D")
    commits = set()
    for _ in range(120):
        van.wait(0.5)
        drain(van, office)
        commits.add(van.agent.keeper.committed_t)
    assert len(commits) <= 9


def test_a_link_that_breaks_leaves_the_lights_and_verdicts_alone(van, monkeypatch, caplog):
    monkeypatch.setattr(van.links._end, "offer", lambda: 1 / 0)
    van.visit("A", out="A1 A2 B1")
    assert van.light == "red"
    van.drive("B")
    assert (van.incidents, len(caplog.records)) == (["wrong_unload A B1"], 1)
    caplog.clear()
