"""What must hold on every server: pyftpdlib and vsftpd, with and without TLS."""

import os
import ssl
import time
from dataclasses import replace

import pytest

from tests.vanagent import ftp_servers
from vanagent._ftp import DepotError, NameTaken, connect

any_depot = ftp_servers.any_depot
certificates = ftp_servers.certificates

# Line ends and high bytes, which ASCII mode would change; several blocks long.
LOG = b"<log>\r\n\n\xff\x00" * 9000


def put(path, content=b"<plan/>", age_s=3600):
    path.write_bytes(content)
    os.utime(path, (time.time() - age_s,) * 2)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_plans_come_down_and_logs_go_up_in_one_session(any_depot):
    put(any_depot.plans / "monday.xml", LOG)
    with connect(any_depot.settings) as session:
        assert [plan.name for plan in session.list_plans()] == ["monday.xml"]
        session.upload_log("route-1.xml", LOG)
        assert session.fetch_plan("monday.xml", len(LOG)) == LOG
        session.upload_log("route-2.xml", b"")
    assert files(any_depot.logs) == {"route-1.xml": LOG, "route-2.xml": b""}


def test_only_finished_plans_are_listed(any_depot):
    with connect(any_depot.settings) as session:
        assert session.list_plans() == []
        for name in ("a b.xml", "B.XML", ".c.xml", "~$d.xml", "e.xml.part", "f.tmp.xml", "notes.txt"):
            put(any_depot.plans / name)
        assert [plan.name for plan in session.list_plans()] == ["B.XML", "a b.xml"]


def test_a_stamp_changes_with_the_file_and_a_fresh_file_has_none(any_depot):
    stamps = []
    with connect(any_depot.settings) as session:
        for content, age_s in [
            (b"one", 9000),
            (b"two", 8000),
            (b"three", 8000),
            (b"new", 0),
            (b"new", -9000),
        ]:
            put(any_depot.plans / "plan.xml", content, age_s)
            assert session.list_plans() == session.list_plans()
            stamps.append(session.list_plans()[0].stamp)
    assert len(set(stamps[:3]) - {None}) == 3
    assert stamps[3:] == [None, None]


def test_one_unreadable_plan_does_not_stop_the_others(any_depot):
    (any_depot.plans / "folder.xml").mkdir()
    put(any_depot.plans / "miércoles.xml", b"good")
    with connect(any_depot.settings) as session:
        assert [plan.name for plan in session.list_plans()] == ["folder.xml", "miércoles.xml"]
        for name in ("folder.xml", "gone.xml"):
            with pytest.raises(DepotError, match=f"cannot fetch {name}: the server refused"):
                session.fetch_plan(name, 100)
        assert session.fetch_plan("miércoles.xml", 100) == b"good"


def test_a_huge_plan_is_read_just_past_the_limit(any_depot):
    put(any_depot.plans / "huge.xml", b"x" * 5_000_000)
    put(any_depot.plans / "small.xml", b"small")
    with connect(any_depot.settings) as session:
        assert session.fetch_plan("huge.xml", 1000) == b"x" * 1001
        assert session.fetch_plan("small.xml", 1000) == b"small"


def test_a_missing_directory_is_not_an_empty_one(any_depot):
    with connect(replace(any_depot.settings, plans_dir="planes")) as session:
        with pytest.raises(DepotError, match="directory planes is missing"):
            session.list_plans()
        session.upload_log("route.xml", LOG)
    assert files(any_depot.logs) == {"route.xml": LOG}


def test_an_upload_can_be_repeated_and_tidies_only_its_own_leftovers(any_depot):
    others = {"other.xml.0123456789ab.part": b"another van's", "route.xml.bak": b"the office's"}
    for name, content in (others | {"route.xml.0123456789ab.part": b"<lo"}).items():
        put(any_depot.logs / name, content)
    with connect(any_depot.settings) as session:
        session.upload_log("route.xml", LOG)
        session.upload_log("route.xml", LOG)
    assert files(any_depot.logs) == others | {"route.xml": LOG}


def test_a_different_file_of_the_same_name_is_left_alone(any_depot):
    with connect(any_depot.settings) as session:
        for other in (b"", LOG[:-1], LOG[:-1] + b"!"):
            put(any_depot.logs / "route.xml", other)
            with pytest.raises(NameTaken, match=r"different route\.xml"):
                session.upload_log("route.xml", LOG)
            assert files(any_depot.logs) == {"route.xml": other}


def test_vsftpd_serves_a_plan_with_a_latin_1_name(tmp_path):
    with ftp_servers.run_vsftpd(tmp_path) as depot, connect(depot.settings) as session:
        put(depot.plans / os.fsdecode("año.xml".encode("latin-1")), b"old")
        assert [plan.name for plan in session.list_plans()] == ["año.xml"]
        assert session.fetch_plan("año.xml", 100) == b"old"


def test_a_drop_box_is_verified_by_size_and_never_taken_on_trust(tmp_path):
    with (
        ftp_servers.run_vsftpd(tmp_path, download_enable="NO", dirlist_enable="NO") as depot,
        connect(depot.settings) as session,
    ):
        session.upload_log("route.xml", LOG)
        with pytest.raises(NameTaken, match="does not let it be read"):
            session.upload_log("route.xml", LOG[::-1])
        with pytest.raises(DepotError, match="cannot list plans: the server refused"):
            session.list_plans()
    assert files(depot.logs) == {"route.xml": LOG}


def test_vsftpd_that_forbids_uploads_says_so(tmp_path):
    with (
        ftp_servers.run_vsftpd(tmp_path, anon_upload_enable="NO") as depot,
        connect(depot.settings) as session,
        pytest.raises(DepotError, match=r"cannot upload route\.xml: the server refused \(550"),
    ):
        session.upload_log("route.xml", LOG)
    assert files(depot.logs) == {}


def test_later_syncs_do_not_read_the_tls_session_which_leaks(any_depot, monkeypatch):
    with connect(any_depot.settings) as session:
        session.list_plans()
    reads = []
    monkeypatch.setattr(ssl.SSLSocket, "session", property(reads.append))
    for number in range(3):
        with connect(any_depot.settings) as session:
            assert session.list_plans() == []
            session.upload_log(f"route-{number}.xml", LOG)
    assert (reads, len(files(any_depot.logs))) == ([], 3)
