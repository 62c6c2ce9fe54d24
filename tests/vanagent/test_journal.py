import sqlite3
from contextlib import closing
from itertools import pairwise
from random import Random

import pytest

from tests.vanagent.van import Van, loaded_van, make_plan
from vanagent._core.rules import Rules
from vanagent._errors import InputError
from vanagent._journal.files import locked, memory_journal, open_journal
from vanagent._journal.keeper import Keeper
from vanagent._journal.schema import MIGRATIONS, migrate, version_of
from vanagent._log.reading import parse_log
from vanagent._log.writing import write_log


def keep(van, journal):
    """Commits as the daemon does. Returns each commit's time and kinds."""
    keeper, commits = Keeper(journal, Rules()), []
    for t, observation in van.seen:
        keeper.observe(t, observation)
        if keeper.is_due:
            commits.append((t, keeper.commit({})))
    keeper.commit({})
    return commits


@pytest.fixture(scope="module")
def three_routes():
    van = Van(plan=None)
    for number in range(3):
        van.plan = make_plan(plan_id=f"route-{number}")
        van.tell(van.plan)
        van.load()
        van.visit("A", out="A1")
        van.go_home()
    van.wait(60)
    van.work(into="F1")
    return van


def test_every_commit_is_synced(tmp_path):
    with closing(open_journal(tmp_path)[0]) as journal:
        settings = [
            journal.db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("journal_mode", "synchronous")
        ]
    assert settings == ["wal", 2]


def test_positions_wait_10_s_and_incidents_and_cargo_moves_do_not():
    van = loaded_van()
    van.visit("A", out="A1")
    van.drive("D")
    commits = keep(van, memory_journal())
    for (before_t, _), (t, entries) in pairwise(commits):
        if all(entry.kind in ("position", "inventory", "health") for entry in entries):
            assert t - before_t >= 10
        assert all(entry.t == t for entry in entries if entry.kind in ("incident", "cargo", "visit"))


def test_only_routes_uploaded_long_enough_ago_are_pruned(three_routes):
    journal = memory_journal()
    keep(three_routes, journal)
    kept = [write_log(journal, route, "van07") for route in journal.routes()]
    journal.mark_uploaded(1, "one.xml", 1000)
    journal.mark_uploaded(3, "three.xml", 5000)
    assert journal.prune(2000) == 1
    assert [write_log(journal, route, "van07") for route in journal.routes()] == kept[1:]
    assert journal.prune(10**12) == 1
    assert [write_log(journal, route, "van07") for route in journal.routes()] == [kept[1], kept[3]]
    assert {entry.route for entry in journal.entries()} == {2, 4}


def test_each_log_chains_on_from_the_one_before(three_routes):
    journal = memory_journal()
    keep(three_routes, journal)
    roots = [parse_log(write_log(journal, route, "van07")[1], "log").root for route in journal.routes()]
    assert [root.get("previous") for root in roots[1:]] == [root.get("last") for root in roots[:-1]]


@pytest.mark.parametrize("where", [0, 0.3, 0.6, 0.9])
def test_a_damaged_journal_is_set_aside_and_what_can_be_read_goes_on(three_routes, tmp_path, where):
    with closing(open_journal(tmp_path)[0]) as journal:
        keep(three_routes, journal)
        before = list(journal.entries())
    data = bytearray((tmp_path / "journal.db").read_bytes())
    at = int(len(data) * where) // 4096 * 4096
    data[at : at + 4096] = Random(0).randbytes(4096)
    (tmp_path / "journal.db").write_bytes(data)

    journal, aside = open_journal(tmp_path)
    with closing(journal):
        assert aside.read_bytes() == data
        after = list(journal.entries())
        assert all(entry in before for entry in after)
        assert len(after) >= len(before) - (40 if where else 0)
        logs = [parse_log(write_log(journal, route, "van07")[1], "log") for route in journal.routes()]
        assert sum(len(log.events) for log in logs) == len(after)
        assert any(log.damaged for log in logs) == (0 < len(after) < len(before))


def test_a_second_writer_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another vanagent"), locked(tmp_path):
        pass


def test_a_migration_keeps_the_events(three_routes):
    journal = memory_journal()
    keep(three_routes, journal)
    before = list(journal.entries())
    migrate(journal.db, [*MIGRATIONS, ("CREATE TABLE later (x)",)])
    assert (version_of(journal.db), list(journal.entries())) == (len(MIGRATIONS) + 1, before)


def test_a_migration_that_fails_changes_nothing():
    db = memory_journal().db
    with pytest.raises(sqlite3.OperationalError):
        migrate(db, [*MIGRATIONS, ("DROP TABLE events", "NOT SQL")])
    assert (version_of(db), db.execute("SELECT count(*) FROM events").fetchone()) == (len(MIGRATIONS), (0,))


def test_a_journal_from_a_later_release_is_refused_and_left_alone(tmp_path):
    with closing(open_journal(tmp_path)[0]) as journal:
        journal.db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="a later release"):
        open_journal(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["journal.db"]


def test_a_boot_never_uses_an_id_twice_though_damage_took_the_last_events():
    van, keeper = loaded_van(), Keeper(memory_journal(), Rules())
    for t, observation in van.seen[:50]:
        keeper.observe(t, observation)
    before = keeper.commit({})
    keeper.move_to(memory_journal())
    for t, observation in van.seen[50:]:
        keeper.observe(t, observation)
    assert keeper.commit({})[0].seq == before[-1].seq + 1
