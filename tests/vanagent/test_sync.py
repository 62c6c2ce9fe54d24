import json
from contextlib import closing

import pytest

from tests.vanagent.ftp_servers import any_depot, certificates, faulty_depot  # noqa: F401
from tests.vanagent.van import STOPS, loaded_van, make_plan
from tests.vanagent.vans_files import write_config
from vanagent._core.rules import Rules
from vanagent._journal.files import open_journal
from vanagent._journal.keeper import Keeper

TOMORROW = "2099-03-02T08:00:00+01:00"


@pytest.fixture
def depot(any_depot):  # noqa: F811
    return any_depot


@pytest.fixture
def faulty(faulty_depot):  # noqa: F811
    return faulty_depot


def status(vanagent, config):
    return json.loads(vanagent("status", "--config", config, "--json").out)


def drive_a_route(state_dir):
    van = loaded_van()
    van.serve("A")
    van.go_home()
    state_dir.mkdir()
    with closing(open_journal(state_dir)[0]) as journal:
        keeper = Keeper(journal, Rules())
        for t, observation in van.seen:
            keeper.observe(t, observation)
        keeper.commit({})


def test_plans_come_down_and_logs_go_up(vanagent, depot, tmp_path):
    config = write_config(tmp_path, depot=depot.settings)
    drive_a_route(tmp_path / "state")
    plans = {
        "driven.xml": make_plan().document,
        "b.xml": make_plan(plan_id="first", departure=TOMORROW).document,
        "a.xml": make_plan(plan_id="second", departure=TOMORROW.replace("T08", "T12")).document,
        "other.xml": make_plan(plan_id="other", departure=TOMORROW).document.replace(b"van07", b"van08"),
    }
    for name, document in plans.items():
        (depot.plans / name).write_bytes(document)

    assert vanagent("sync", "--config", config).status == 0
    now = status(vanagent, config)
    assert (now["plan"]["id"], now["plans_waiting"], now["logs_waiting"]) == ("first", ["second"], 0)
    (log,) = depot.logs.iterdir()
    assert vanagent("check-log", log, "--key", vanagent("key", "--config", config).out.strip()).status == 0

    log.unlink()  # The office has taken it in.
    assert vanagent("sync", "--config", config).out == "Nothing new to fetch or upload.\n"
    assert not any(depot.logs.iterdir())


def test_a_bad_revision_is_refused_and_the_van_keeps_its_plan(vanagent, faulty, tmp_path):
    config, path = write_config(tmp_path, depot=faulty.settings), faulty.plans / "plan.xml"
    path.write_bytes(make_plan(departure=TOMORROW).document)
    vanagent("sync", "--config", config)
    revised = make_plan({"A": STOPS["A"]}, revision=2, departure=TOMORROW).document

    path.write_bytes(revised[:-30])
    result = vanagent("sync", "--config", config)
    assert (result.status, "Refused plan.xml: line 1: " in result.out) == (2, True)
    assert status(vanagent, config)["plan"]["revision"] == 1
    assert "plan.xml: line 1" in vanagent("status", "--config", config).out

    path.write_bytes(revised)
    assert vanagent("sync", "--config", config).status == 0
    assert status(vanagent, config)["remaining"] == ["A"]


@pytest.mark.parametrize("fault", ["down", "cut", "lost reply"])
def test_a_log_is_kept_until_the_depot_has_it_whole(vanagent, faulty, tmp_path, fault):
    config, server = write_config(tmp_path, depot=faulty.settings), faulty.server
    drive_a_route(tmp_path / "state")
    if fault == "down":
        server.stop()
    server.cut_upload_after = 2000 if fault == "cut" else None
    server.lose_reply_to = "RNTO" if fault == "lost reply" else None
    assert vanagent("sync", "--config", config).status == 1
    assert status(vanagent, config)["logs_waiting"] == 1

    server.start()
    assert vanagent("sync", "--config", config).status == 0
    (log,) = faulty.logs.iterdir()
    assert (vanagent("check-log", log).status, status(vanagent, config)["logs_waiting"]) == (0, 0)


def test_a_log_whose_name_is_taken_goes_up_under_another(vanagent, faulty, tmp_path):
    config = write_config(tmp_path, depot=faulty.settings)
    drive_a_route(tmp_path / "state")
    faulty.server.lose_reply_to = "RNTO"
    vanagent("sync", "--config", config)
    (taken,) = faulty.logs.iterdir()
    taken.write_text("something else")
    assert vanagent("sync", "--config", config).status == 0
    (log,) = set(faulty.logs.iterdir()) - {taken}
    assert (vanagent("check-log", log).status, taken.read_text()) == (0, "something else")
