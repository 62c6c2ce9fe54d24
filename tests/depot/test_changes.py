"""Changes during the day, from the office to a van's real core and back."""

import json
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest
from lxml import html

from depot._web.access import SESSION_COOKIE, csrf_token
from depot._web.pages import changes as changes_page
from simulators.cli import main
from tests.depot.running import named_plan, words
from tests.vanagent.van import START, east, epc
from vanagent._phone.route_view import route_section
from vanagent._plan.arrivals import Arrivals
from vanagent._plan.reading import parse_plan
from vanagent._plan.writing import to_document

NEW = {"id": "N", "name": "Farmacia Nueva", "lat": east(2500, 600)[0], "lon": east(2500, 600)[1]}


def other_plan(van, **changes):
    """The same stops under other ids and EPCs, leaving later."""
    document = named_plan("AB", van, departure="2026-03-02T10:00:00+01:00").document.decode()
    for stop, other in ("AX", "BY"):
        document = document.replace(f'id="{stop}"', f'id="{other}"').replace(
            f"00{stop}", f"0{ord(van[-1]) % 10}{stop}"
        )
    return parse_plan(to_document(replace(parse_plan(document.encode(), van), **changes)), van)


@pytest.fixture
def van(depot):
    """It has served A, and is driving to B."""
    van = depot.van()
    depot.publish(van.plan)
    van.load()
    van.serve("A")
    van.set_off("B")
    van.wait(45)
    van.report_in()
    return van


def propose(van, **change):
    at = (START + timedelta(seconds=van.t)).isoformat()
    return van.depot.api.post("/api/v1/changes", json=change | {"at": at}).json()


def choose(van, offer, choice=0, **body):
    return van.depot.api.post(
        f"/api/v1/changes/{offer['number']}/choose", json={"choice": choice} | body
    ).json()


def routes(choice):
    return {each["van"]: " ".join(call["stop"] for call in each["ahead"]) for each in choice["vans"]}


def take_revision(van, revision=2):
    van.until(lambda: van.core.view.plan.revision == revision)
    van.plan = van.core.view.plan
    return route_section(van.core.view, Arrivals(van.plan))


def test_a_second_order_is_fetched_from_the_depot_and_delivered_with_no_false_alarm(van):
    offer = propose(van, orders=[{"id": "A", "containers": 1, "closes": "08:12"}])
    quickest, *_, shortest = offer["choices"]
    assert routes(quickest) == {"van07": "B WH A+1 C D WH"}
    assert routes(shortest) == {"van07": "B C D WH A+1 WH"}
    assert quickest["added_late_s"] < shortest["added_late_s"]
    assert quickest["added_travel_s"] > shortest["added_travel_s"]

    assert choose(van, offer)["detail"] == "Farmacia Olmo needs 1 EPCs, and has 0"
    assert "already with van07" in choose(van, offer, containers=[{"stop": "A", "epc": epc("C1")}])["detail"]
    assert choose(van, offer, containers=[{"stop": "A", "epc": epc("A9"), "lot": "L9"}])["chosen"] == 0
    assert choose(van, offer)["detail"] == "a choice has already been sent"
    shown = take_revision(van)["ahead"]
    assert [(each["stop"], each["added"], each["fetch"]) for each in shown[:3]] == [
        ("B", False, 0),
        ("WH", False, 1),
        ("A+1", True, 0),
    ]
    van.arrive()
    van.work(out="B1 B2")
    van.report_in()
    assert [eta["stop"] for eta in van.depot.get("vans")[0]["etas"]] == ["B", "WH", "A+1", "C", "D", "WH"]
    van.visit("WH", into="A9")
    assert van.light == "green"
    van.serve("A+1", "C", "D")
    van.go_home()
    van.report_in()
    assert (van.incidents, "red" in van.lights) == ([], False)
    assert van.depot.history("A9") == ["dispatched WH", "delivered A+1"]
    assert [item["lot"] for item in van.depot.get("items", lot="L9")] == ["L9"]


def test_a_collection_goes_to_a_van_that_is_out_and_a_delivery_also_to_one_that_has_not_left(van):
    van.depot.enrol("van08")
    van.depot.publish(other_plan("van08", has=("refrigerated",), capacity=6))
    for choice in propose(van, orders=[NEW | {"collect": 2}])["choices"]:
        assert routes(choice)["van07"].replace(" N", "") in ("B C D WH", "B D C WH")
    for choice in propose(van, orders=[NEW | {"epc": [epc("F1")], "needs": "frío"}])["choices"]:
        ((name, stops),) = routes(choice).items()
        assert (name, stops.count("WH")) == ("van08", 1)
    (choice,) = propose(van, orders=[NEW | {"containers": 3, "needs": "frío"}])["choices"]
    assert (choice["vans"], choice["unserved"]) == ([], [{"id": "N", "name": "Farmacia Nueva"}])


def test_a_collection_next_door_to_a_delivery_is_made_in_the_same_visit(van):
    choose(van, propose(van, orders=[{"id": "C", "collect": 1}]))
    assert "C+1" in [each["stop"] for each in take_revision(van)["ahead"]]
    van.arrive()
    van.work(out="B1 B2")
    van.visit("C", out="C1 C2", into="E1")
    van.serve("D")
    van.go_home()
    assert van.incidents == []


def test_a_cancellation_reaches_a_van_with_no_modem_by_its_phone(depot, monkeypatch):
    van = depot.van(modem=False)
    monkeypatch.setattr("depot._web.public.time", SimpleNamespace(time=van.utc_s))
    depot.publish(van.plan)
    van.load()
    van.serve("A")
    van.drive("B")
    van.relay()
    assert propose(van, cancelled=["A"])["detail"] == "A has had its visit"
    offer = propose(van, cancelled=["van07/D"])
    assert offer["choices"][0]["added_travel_s"] < 0
    assert choose(van, offer)["chosen"] == 0
    van.relay()
    assert take_revision(van)["dropped"] == ["Farmacia Tilo"]
    van.work(out="B1 B2")
    van.serve("C")
    van.go_home()
    assert van.incidents == []


def test_a_broken_vans_orders_are_picked_again_for_the_others_and_it_gets_no_more(van):
    van.depot.enrol("spare")
    (stuck,) = propose(van, broken=["van07"])["choices"]
    assert [order["id"] for order in stuck["unserved"]] == ["D", "B", "C"]
    offer = propose(van, broken=["VAN07"], cancelled=["D"], spare=["spare"])
    assert routes(offer["choices"][0]) in [{"spare": stops, "van07": ""} for stops in ("B C WH", "C B WH")]
    same = [{"stop": name[0], "epc": epc(name)} for name in ("B1", "B2", "C1", "C2")]
    assert "already with van07" in choose(van, offer, containers=same)["detail"]
    again = [{"stop": name[0], "epc": epc(name)} for name in ("B8", "B9", "C8", "C9")]
    assert [each["van"] for each in choose(van, offer, containers=again)["sent"]] == ["spare", "van07"]
    assert take_revision(van)["ahead"] == []
    assert all(
        routes(choice).keys() == {"spare"}
        for choice in propose(van, orders=[NEW | {"collect": 1}])["choices"]
    )


def test_orders_that_no_van_could_take_from_a_broken_one_can_be_offered_again(van):
    assert choose(van, propose(van, broken=["van07"], cancelled=["D"]))["chosen"] == 0
    assert [each["stop"] for each in take_revision(van)["ahead"]] == ["B", "C"]
    assert propose(van, orders=[NEW | {"collect": 1}])["choices"][0]["vans"] == []
    van.depot.enrol("spare")
    again = propose(van, broken=["van07"], spare=["spare"])["choices"][0]
    assert sorted(routes(again)["spare"].split()) == ["B", "C", "WH"]


def test_a_broken_vans_revisit_goes_to_another_with_what_was_forgotten(van):
    van.arrive()
    van.work(out="B1")
    van.set_off("C")
    van.wait(45)
    van.report_in()
    van.depot.enrol("spare")
    spare, _ = propose(van, broken=["van07"], spare=["spare"])["choices"][0]["vans"]
    assert {call["stop"]: call.get("untagged") for call in spare["ahead"]} == {
        "B": 1,
        "C": 2,
        "D": 1,
        "WH": None,
    }


def test_a_cancelled_container_stays_with_the_van_that_holds_it(van):
    van.depot.enrol("van08")
    van.depot.publish(other_plan("van08"))
    choose(van, propose(van, cancelled=["D"]))
    take_revision(van)
    van.report_in()
    for choice in propose(van, orders=[NEW | {"epc": epc("D1")}])["choices"]:
        ((name, stops),) = routes(choice).items()
        assert (name, stops.count("WH")) == ("van07", 1)
    offer = propose(van, orders=[{"Código": "X", "cubetas": 1}])
    other = next(at for at, choice in enumerate(offer["choices"]) if "van08" in routes(choice))
    refused = choose(van, offer, other, containers=[{"stop": "X", "epc": epc("D1")}])
    assert "already with van07" in refused["detail"]


@pytest.mark.parametrize(("before", "after"), [("", ""), ("B1", ""), ("B1", "B2"), ("", "B1 B2")])
@pytest.mark.parametrize("unstarted", ["sqlite"], indirect=True)
def test_a_cancellation_that_comes_with_the_doors_open_raises_no_alarm(van, before, after):
    van.arrive()
    van.open()
    van.take_out(before)
    van.report_in()
    choose(van, propose(van, cancelled=["B"]))
    take_revision(van)
    van.take_out(after)
    van.shut()
    assert van.light == "green"
    van.cut_power()
    van.serve("C", "D")
    van.go_home()
    van.report_in()
    assert (van.incidents, "red" in van.lights) == (["device_fault power resolved"], False)
    assert van.depot.history("B1")[-1] == ("delivered B" if "B1" in before + after else "returned WH")


def test_a_van_that_breaks_down_at_the_depot_hands_its_containers_on(van):
    for name in ("van08", "van09"):
        van.depot.enrol(name)
    van.depot.publish(broken := other_plan("van08"))
    offer = propose(van, broken=["van08"], spare=["van09"])
    sent = choose(van, offer)["sent"]
    plans = [parse_plan(van.depot.manager.get(f"/plans/{each['plan']}/file").content, "") for each in sent]
    assert {
        code for plan in plans if plan.van != "van08" for code in plan.stop_by_epc
    } >= broken.stop_by_epc.keys()


def test_a_choice_is_refused_once_the_van_has_passed_it_by(van):
    offer = propose(van, orders=[NEW | {"epc": epc("F1"), "closes": "08:05"}])
    van.arrive()
    van.work(out="B1 B2")
    van.set_off("C")
    van.wait(45)
    van.report_in()
    assert "van07 has moved on" in choose(van, offer)["detail"]
    assert van.depot.count("plans") == 1


@pytest.mark.parametrize("unstarted", ["sqlite"], indirect=True)
def test_a_change_that_makes_no_sense_is_refused_with_its_cause(van):
    for change, cause in [
        ({}, "nothing has changed"),
        ({"orders": [{"id": "Z", "containers": 1}]}, "Z is in no route under way: give its lat and lon"),
        ({"orders": [NEW | {"colour": "red"}]}, "these columns are not known: colour"),
        ({"orders": [NEW | {"lat": NEW["lon"], "lon": NEW["lat"]}]}, "are latitude and longitude swapped?"),
        ({"orders": [NEW | {"id": str(number)} for number in range(61)]}, "the limit is 60"),
        ({"cancelled": ["Z"]}, "Z is in no route under way"),
        ({"broken": ["van99"]}, "van99 has no route under way"),
        ({"cancelled": ["C"], "spare": ["van07"]}, "van07 is not an enrolled van with no route"),
    ]:
        assert cause in propose(van, **change)["detail"]
    assert (
        "no route is under way"
        in van.depot.api.post("/api/v1/changes", json={"broken": ["x"]}).json()["detail"]
    )


def test_the_manager_does_it_on_the_page(van, monkeypatch):
    now = START + timedelta(seconds=van.t)
    monkeypatch.setattr(changes_page, "time", SimpleNamespace(time=now.timestamp))
    monkeypatch.setattr(changes_page.store, "datetime", SimpleNamespace(now=lambda zone: now))
    manager = van.depot.manager
    assert html.fromstring(manager.get("/changes").text).xpath("//*[@name='cancelled']/@value") == [
        f"van07/{stop}" for stop in "BCD"
    ]
    refused = manager.submit("/changes", id="Z", containers="1")
    assert (refused.status_code, 'value="Z"' in refused.text) == (400, True)
    shown = words(manager.submit("/changes", id="A", name="<b>Olmo</b>", containers="1", cancelled="van07/D"))
    assert all(text in shown for text in ("<b>Olmo</b> New", "Fetch containers", "need their EPCs first"))
    assert "is not hex" in words(manager.submit("/changes/1", choice="0", **{"epc-0": "nope"}))
    manager.submit("/changes/1", choice="0", **{"epc-0": epc("A9")})
    take_revision(van)
    van.report_in()
    assert "van07 Received" in manager.read("/changes/1")
    file = {"orders": ("more.csv", f"id,lat,lon,collect,hora tope\nN,{NEW['lat']},{NEW['lon']},1,9:00")}
    noted = manager.post("/changes", data={"csrf": csrf_token(manager.cookies[SESSION_COOKIE])}, files=file)
    assert "these columns are not used: hora tope" in words(noted)


def test_a_scenario_that_cancels_its_whole_route_is_refused(capsys, tmp_path):
    (tmp_path / "day").write_text("stops 1; after the depot P01 cancels")
    assert main(["run", str(tmp_path / "day"), "--json", "--dir", str(tmp_path / "run")]) == 2
    assert "cancels every stop" in capsys.readouterr().err


def test_the_urgent_scenario_is_revised_three_times_and_raises_no_incident(capsys, tmp_path):
    assert main(["run", "urgent", "--json", "--dir", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    served = [stop for visit in result["visits"] for stop in visit["stops"]]
    assert served == [stop for visit in result["truth"]["visits"] for stop in visit["stops"]]
    assert ({"P01+1", "P02+1"} <= set(served), "P05" in served, served.count("WH")) == (True, False, 3)
    assert result["incidents"] == []
