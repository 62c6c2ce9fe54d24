"""Servers that are down, slow, misconfigured or cut off."""

import socket
import ssl
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from threading import Event, Thread

import pytest

from tests.vanagent import ftp_servers
from tests.vanagent.ftp_servers import HOST, issue_certificates, run_pyftpdlib
from tests.vanagent.test_ftp import LOG, files, put
from vanagent._ftp import DepotError, FtpSettings, NameTaken, RemoteFile, connect
from vanagent._ftp_link import Link

certificates = ftp_servers.certificates
faulty_depot = ftp_servers.faulty_depot


@pytest.fixture
def depot(tmp_path):
    with run_pyftpdlib(tmp_path) as running:
        yield running


def login_failure(settings):
    with pytest.raises(DepotError) as caught, connect(settings):
        pass
    return str(caught.value)


@contextmanager
def babbling_server(words, pause_s):
    """Repeats `words` to its one client, for ever."""
    done = Event()

    def babble():
        with suppress(OSError), listener.accept()[0] as client:
            while not done.wait(pause_s):
                client.sendall(words)

    with socket.create_server((HOST, 0)) as listener:
        thread = Thread(target=babble, daemon=True)
        thread.start()
        yield FtpSettings(HOST, listener.getsockname()[1], tls=False)
        done.set()
        thread.join()


@pytest.mark.parametrize("size", [2000, 3_000_000])
def test_a_cut_upload_never_gets_the_final_name(faulty_depot, size):
    faulty_depot.server.cut_upload_after = 1000
    with connect(faulty_depot.settings) as session:
        with pytest.raises(DepotError, match="cut"):
            session.upload_log("route.xml", b"x" * size)
        assert "route.xml" not in files(faulty_depot.logs)
        session.upload_log("route.xml", b"x" * size)
    assert files(faulty_depot.logs) == {"route.xml": b"x" * size}


def test_a_cut_download_is_not_passed_on(faulty_depot):
    put(faulty_depot.plans / "plan.xml", LOG)
    faulty_depot.server.cut_download_after = 1000
    with connect(faulty_depot.settings) as session:
        with pytest.raises(DepotError, match=f"got 1000 of {len(LOG)} bytes"):
            session.fetch_plan("plan.xml", len(LOG))
        assert session.fetch_plan("plan.xml", len(LOG)) == LOG


@pytest.mark.parametrize("command", ["STOR", "RNFR", "RNTO"])
def test_an_upload_is_repeated_after_a_lost_reply(faulty_depot, command):
    faulty_depot.server.lose_reply_to = command
    with connect(faulty_depot.settings) as session:
        with pytest.raises(DepotError, match="connection was cut"):
            session.upload_log("route.xml", LOG)
        assert ("route.xml" in files(faulty_depot.logs)) == (command == "RNTO")
        session.upload_log("route.xml", LOG)
    assert files(faulty_depot.logs) == {"route.xml": LOG}


def after_upload(monkeypatch, meddle):
    upload = Link.upload

    def upload_and_meddle(link, name, data):
        upload(link, name, data)
        meddle(name)

    monkeypatch.setattr(Link, "upload", upload_and_meddle)


def test_a_copy_damaged_at_the_right_size_is_caught(depot, monkeypatch):
    after_upload(monkeypatch, lambda name: put(depot.logs / name, LOG[::-1]))
    with connect(depot.settings) as session, pytest.raises(DepotError, match="damaged"):
        session.upload_log("route.xml", LOG)
    assert files(depot.logs) == {}


def test_a_name_taken_during_the_upload_is_not_overwritten(depot, monkeypatch):
    after_upload(monkeypatch, lambda _: put(depot.logs / "route.xml", b"theirs"))
    with connect(depot.settings) as session, pytest.raises(NameTaken):
        session.upload_log("route.xml", LOG)
    assert files(depot.logs) == {"route.xml": b"theirs"}


@pytest.mark.parametrize(
    ("refusals", "cause"),
    [
        ({"STOR": "552 Quota exceeded"}, "out of space"),
        ({"RNTO": "550 No renaming"}, "refused .550 No renaming"),
        ({"SIZE": "502 Unknown", "RETR": "550 Denied"}, "cannot be verified"),
    ],
)
def test_a_refused_upload_leaves_nothing(depot, refusals, cause):
    depot.server.refusals = refusals
    with connect(depot.settings) as session, pytest.raises(DepotError, match=cause):
        session.upload_log("route.xml", LOG)
    assert files(depot.logs) == {}


def test_a_server_with_no_size_date_or_delete_still_works(depot):
    depot.server.refusals = dict.fromkeys(["SIZE", "MDTM", "DELE"], "502 Not implemented")
    put(depot.plans / "plan.xml", b"plan")
    put(depot.logs / "route.xml.0123456789ab.part")
    with connect(depot.settings) as session:
        assert session.list_plans() == [RemoteFile("plan.xml", None)]
        assert session.fetch_plan("plan.xml", 100) == b"plan"
        session.upload_log("route.xml", LOG)
    assert files(depot.logs)["route.xml"] == LOG


@pytest.mark.parametrize("reply", ["450 No files found", "550 No files found"])
def test_an_empty_directory_may_be_reported_as_an_error(depot, reply):
    depot.server.refusals = {"NLST": reply}
    with connect(depot.settings) as session:
        assert session.list_plans() == []


def test_an_unanswered_tls_close_does_not_fail_the_upload(tmp_path, certificates, monkeypatch):
    unwrap = ssl.SSLSocket.unwrap

    def unanswered(channel):
        channel.setblocking(False)  # Our close goes out, and the server's is never seen.
        with suppress(ssl.SSLWantReadError):
            unwrap(channel)
        raise TimeoutError

    monkeypatch.setattr(ssl.SSLSocket, "unwrap", unanswered)
    with run_pyftpdlib(tmp_path, certificates) as depot, connect(depot.settings) as session:
        session.upload_log("route.xml", LOG)
    assert files(depot.logs) == {"route.xml": LOG}


def test_a_server_that_goes_down_is_unreachable_until_it_is_back(faulty_depot):
    with connect(faulty_depot.settings) as session:
        faulty_depot.server.stop()
        with pytest.raises(DepotError, match="connection was cut"):
            session.list_plans()
        assert "is unreachable: Connection refused" in login_failure(faulty_depot.settings)
        faulty_depot.server.start()
        assert session.list_plans() == []


def test_closed_passive_ports_are_named(depot):
    with socket.socket() as closed, connect(depot.settings) as session:
        closed.bind((HOST, 0))
        high, low = divmod(closed.getsockname()[1], 256)
        depot.server.refusals = {"PASV": f"227 Entering passive mode (127,0,0,1,{high},{low})"}
        with pytest.raises(DepotError, match="open its passive ports"):
            session.list_plans()


def test_a_slow_server_times_out(depot):
    depot.server.reply_delay_s = 60
    assert "did not answer within 0.2 s" in login_failure(replace(depot.settings, timeout_s=0.2))


def test_a_trickle_that_never_times_out_meets_the_deadline():
    with babbling_server(b"2", 0.01) as settings:
        assert "deadline of 0.3 s" in login_failure(replace(settings, deadline_s=0.3))


@pytest.mark.parametrize("words", [b"SSH-2.0-OpenSSH\r\n", b"220-welcome\r\n" * 1000])
def test_a_server_that_speaks_no_ftp(words):
    with babbling_server(words, 0.001) as settings:
        assert "not FTP" in login_failure(settings)


def test_a_name_that_does_not_resolve(monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    assert "name cannot be looked up" in login_failure(FtpSettings("localhost", tls=False))


@pytest.mark.parametrize(
    ("password", "cause"), [("s3creté", "login refused for user van"), ("s3cret\n", "line break")]
)
def test_a_wrong_password_is_never_shown(faulty_depot, password, cause):
    settings = replace(faulty_depot.settings, password=password)
    message = login_failure(settings)
    assert cause in message
    assert "s3cret" not in message + repr(settings)


def test_tls_is_never_given_up(depot, certificates):
    assert "does not offer FTPS" in login_failure(
        replace(depot.settings, tls=True, ca_file=certificates.ca_file)
    )


@pytest.mark.parametrize(
    ("oddity", "cause"),
    [
        ({"not_before": datetime(2900, 1, 1, tzinfo=UTC)}, "not yet valid, so the van's clock"),
        ({"not_after": datetime(2001, 1, 1, tzinfo=UTC)}, "has expired"),
        ({"name": "other.example"}, "is not for 127.0.0.1"),
    ],
)
def test_a_bad_certificate_is_explained(tmp_path, oddity, cause):
    with run_pyftpdlib(tmp_path, issue_certificates(tmp_path, **oddity)) as depot:
        assert cause in login_failure(depot.settings)


def test_only_the_given_authority_is_trusted(tmp_path, certificates):
    put(tmp_path / "junk.pem", b"junk")
    with run_pyftpdlib(tmp_path, certificates) as depot:
        for ca_file, cause in [
            (None, "not trusted"),
            (issue_certificates(tmp_path).ca_file, "not trusted"),
            (tmp_path / "absent.pem", "cannot be read"),
            (tmp_path / "junk.pem", "holds no PEM certificate"),
        ]:
            assert cause in login_failure(replace(depot.settings, ca_file=ca_file))


def test_a_log_name_stays_in_its_directory(depot):
    with connect(depot.settings) as session:
        for name in ("../plans/route.xml", "año.xml", ""):
            with pytest.raises(DepotError, match="a log's name is ASCII"):
                session.upload_log(name, LOG)
    assert files(depot.plans) == files(depot.logs) == {}


def test_the_callers_own_errors_pass_through(depot):
    with pytest.raises(OSError, match="disk full"), connect(depot.settings):
        raise OSError("disk full")
