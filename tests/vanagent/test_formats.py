"""Files as version 1 wrote them. They are never regenerated: every later release must open them whole."""

import gzip
import json
from contextlib import closing
from pathlib import Path

from tests.vanagent.van import epc
from vanagent._config import read_config
from vanagent._core.rules import Rules
from vanagent._journal.files import open_journal
from vanagent._journal.keeper import Keeper
from vanagent._log.reading import parse_log
from vanagent._log.writing import write_log
from vanagent._uplink.outbox import Outbox
from vanagent._uplink.sealing import unseal

ONE = Path(__file__).parent / "formats" / "1"
KEY = "R6vZE0IL3QAu7mSHQ2M8h8ZDth45I9uuA+TNy0wy5aY="


def test_a_journal_goes_on_in_mid_visit_and_still_gives_its_unsent_log(tmp_path):
    (tmp_path / "journal.db").write_bytes(gzip.decompress((ONE / "journal.db.gz").read_bytes()))
    journal, aside = open_journal(tmp_path)
    with closing(journal):
        core = Keeper(journal, Rules()).core
        assert (aside, len(list(journal.entries()))) == (None, 124)
        assert (core.view.light, core.view.work.wrong_out) == ("red", {epc("C1")})
        assert (core.view.remaining, [*core.snapshot().word.aboard]) == ([*"BACD"], [epc("D1")])
        assert Outbox(journal).waiting(journal)["urgent"] == 3
        (route,) = journal.routes_to_upload()
        assert (ONE / "log.xml").read_bytes().startswith(write_log(journal, route, "van07")[1][:-7])


def test_a_log_and_a_sealed_message_still_verify():
    assert parse_log((ONE / "log.xml").read_bytes(), "log", KEY).root.get("plan") == "sunday"
    assert unseal((ONE / "message.txt").read_bytes(), lambda van: KEY)["events"][0]["kind"] == "incident"


def test_a_configuration_with_every_option():
    config = read_config(ONE / "vanagent.toml")
    assert (config.rules.near_m, config.uplink.broker.port, config.hotspot.address) == (
        250,
        8883,
        "10.42.0.1",
    )


def test_a_plan_and_a_trace(vanagent):
    plan = json.loads(vanagent("check-plan", ONE / "plan.xml", "--json").out)
    assert [stop["id"] for stop in plan["stops"]] == ["P1", "P2", "P3", "P4"]
    result = json.loads(vanagent("replay", ONE / "trace.plan.xml", ONE / "trace.jsonl.gz", "--json").out)
    assert [incident["kind"] for incident in result["incidents"]] == ["reported", "missing_delivery"]
