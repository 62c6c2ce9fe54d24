import json
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from tests.ports import free_port
from tests.vanagent.links.board import HOST
from tests.vanagent.vans_files import write_config
from vanagent._phone.protocol import message

pytestmark = pytest.mark.phone

REPORT = message("report", id="r1", plan="monday", reason="problem")


@pytest.fixture
def van(board, vanagent):
    van = board(f'[hotspot]\naddress = "{HOST}"\nport = {free_port()}\n')
    van.until(lambda: van.links._hub.problems == {"hotspot": None})

    def token(*words):
        out = vanagent("hotspot", "--config", van.config_path, "--json", *words).out
        return json.loads(out)["url"].partition("#")[2]

    van.token = token
    return van


def ask(van, method, path, token=None, body=None):
    with closing(HTTPConnection(HOST, van.config.hotspot.port, timeout=20)) as connection:
        connection.request(method, path, body, {} if token is None else {"Authorization": f"Bearer {token}"})
        sock, connection.sock = connection.sock, None
    with sock:
        response = connection.response_class(sock, method=method)
        response.begin()
        return response


def test_it_is_off_until_configured(board, tmp_path, vanagent):
    assert board("").links._hub is None
    refused = vanagent("hotspot", "--config", write_config(tmp_path))
    assert (refused.status, "there is no [hotspot]" in refused.err) == (2, True)


def test_the_link_needs_the_token_and_there_is_none_until_one_is_made(van):
    assert [ask(van, "GET", "/link", token).status for token in (None, "", "None")] == [401] * 3
    token = van.token()
    assert token == van.token()
    for wrong in (None, "", token[:-1], token + "x", token.swapcase(), "ñ"):
        assert [ask(van, method, "/link", wrong, REPORT).status for method in ("GET", "POST")] == [401, 401]
    van.wait(1)
    assert van.of_kind("report") == []
    assert ask(van, "POST", "/link", token, REPORT).status == 202
    van.until(lambda: van.of_kind("report"))


def test_a_new_token_cuts_off_a_phone_that_is_listening(van):
    old = van.token()
    stream = ask(van, "GET", "/link", old)
    assert json.loads(stream.readline().removeprefix(b"data: ")) == {"v": 1, "type": "hello", "van": "van07"}
    van.until(lambda: van.links.has_phones)
    new = van.token("--new-token")
    van.until(lambda: not van.links.has_phones)
    assert (ask(van, "GET", "/link", old).status, ask(van, "GET", "/link", new).status) == (401, 200)


def test_it_serves_the_app_and_nothing_else(van):
    page = ask(van, "GET", "/")
    assert (page.status, b"manifest" in page.read()) == (200, False)
    assert "default-src 'self'" in page.getheader("Content-Security-Policy")
    for path in ("/../cli.py", "/..%2fcli.py", "//etc/passwd", "/hotspot.token", "/main.js/"):
        assert ask(van, "GET", path).status == 404


def test_bad_requests_get_their_cause_and_idle_connections_lock_nobody_out(van):
    token, address = van.token(), (HOST, van.config.hotspot.port)
    with ExitStack() as stack:
        for junk in (b"", b"\x16\x03\x01\xff\r\n\r\n", b"GET /" + b"x" * 99_000, b"") * 30:
            stack.enter_context(socket.create_connection(address)).send(junk)
        assert b"not JSON" in ask(van, "POST", "/link", token, "{").read()
        assert ask(van, "POST", "/link", token, "x" * 100_000).status == 413
        assert ask(van, "GET", "/link", token).status == 200


def test_the_code_can_be_saved_for_printing(van, vanagent, tmp_path):
    shown = vanagent("hotspot", "--config", van.config_path, "--save", tmp_path / "code.png")
    assert (tmp_path / "code.png").read_bytes().startswith(b"\x89PNG")
    assert f"http://{HOST}:{van.config.hotspot.port}/#{van.token()}" in shown.out
    assert (van.config.state_dir / "hotspot.token").stat().st_mode & 0o077 == 0
