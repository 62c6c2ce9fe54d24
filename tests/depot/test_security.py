"""Each guard, tried from outside the service."""

import csv
import ftplib
import io
import re
import socket
import ssl
import tomllib
from contextlib import contextmanager, suppress

import pytest
from lxml import html
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from sqlalchemy import select

from depot import _ftp
from depot._db.tables import users, vans
from depot._web import api, changes_api, metrics, planning_api, public
from depot._web.pages import changes, fleet, incidents, logs, people, planning, plans, routes, tracing
from depot._web.pages import vans as vans_page
from tests.depot.running import NAMES, named_plan
from tests.vanagent.links.board import HOST, wait_for
from vanagent._core.inputs import Report

PAGES = [
    route
    for part in (fleet, incidents, routes, tracing, planning, changes, plans, vans_page, logs, people)
    for route in part.router.routes
]
API = [*api.router.routes, *planning_api.router.routes, *changes_api.router.routes, *metrics.router.routes]


def requests_for(routes):
    return [(method, re.sub(r"{\w+}", "1", route.path)) for route in routes for method in route.methods]


def log_in(client, name, password, **fields):
    csrf = html.fromstring(client.get("/login").text).xpath("//input[@name='csrf']/@value")[0]
    return client.post("/login", data={"name": name, "password": password, "csrf": csrf} | fields)


def test_nothing_but_the_health_check_the_app_the_relay_and_the_login_is_open(depot):
    assert {route.path for route in public.router.routes} == {
        "/healthz",
        "/app",
        "/app/{name:path}",
        "/relay",
        "/login",
    }
    forged = {"cookies": {"vandepot_session": "guess"}, "headers": {"Authorization": "Bearer guess"}}
    for client in (depot.stranger(), depot.stranger(**forged)):
        for method, path in (*requests_for(PAGES), ("GET", "/static/panel.js")):
            assert client.request(method, path).headers["location"].startswith("/login"), path
        for method, path in (*requests_for(API), ("GET", "/api/v1/openapi.json")):
            assert client.request(method, path).status_code == 401, path
    stranger = depot.stranger()
    assert [
        stranger.get(path).status_code for path in ("/app/", "/app/sw.js", "/docs", "/app/..%2fcli.py")
    ] == [200, 200, 404, 404]
    assert stranger.post("/relay", content='x {"v":1,"type":"events","van":"van07"}').status_code == 400
    assert "/api/v1/items" in depot.get("openapi.json")["paths"]


def test_a_viewer_can_look_and_change_nothing(depot):
    viewer, reader = depot.person("jon", "viewer"), depot.program("viewer")
    for method, path in requests_for(PAGES):
        if method == "POST" and path not in ("/logout", "/account"):
            assert viewer.submit(path).status_code == 403, path
    for method, path in requests_for(API):
        assert (reader.request(method, path).status_code == 403) == (method != "GET"), path
    assert "API tokens" not in viewer.read("/account")


def test_a_form_needs_its_own_token_and_a_session_cannot_write_to_the_api(depot):
    others = html.fromstring(depot.person("jon", "manager").get("/vans").text).xpath(
        "//input[@name='csrf']/@value"
    )[0]
    for method, path in requests_for(PAGES):
        for fields in ({}, {"csrf": others}) if method == "POST" else ():
            assert depot.manager.post(path, data=fields).status_code == 403, path
    assert depot.manager.post("/api/v1/vans", json={"id": "van01"}).status_code == 401
    assert (
        depot.stranger().post("/login", data={"name": "ane", "password": "a long password"}).status_code
        == 403
    )
    depot.manager.headers["Sec-Fetch-Site"] = "same-site"
    assert depot.manager.submit("/vans", van="van01").status_code == 403


def test_logging_in_and_out_and_changing_a_password(depot):
    client = depot.stranger()
    for elsewhere in ("//thief.example", "https://thief.example", "/\\thief.example", "/\t/thief.example"):
        answer = log_in(client, " Ane", "a long password", to=elsewhere)
        assert (answer.headers["location"], "HttpOnly" in answer.headers["set-cookie"]) == ("/", True)
    with depot.office.database.read() as db:
        assert db.scalar(select(users.c.password_hash)).startswith("$argon2id$")
    assert client.submit("/account", old="wrong", new="another password").status_code == 403
    assert client.submit("/account", old="a long password", new="short").status_code == 400
    client.submit("/account", old="a long password", new="another password")
    assert (depot.manager.get("/").url.path, client.get("/").status_code) == ("/login", 200)
    assert client.submit("/account/users/remove", name="ane").status_code == 400
    kept = depot.stranger(cookies=dict(client.cookies))
    client.submit("/logout")
    assert kept.get("/").status_code == 303


def test_guessing_is_throttled_without_locking_the_user_out_elsewhere(depot):
    guesser = depot.stranger(headers={"X-Forwarded-For": "192.0.2.1"})  # As the proxy on loopback tells it.
    assert [log_in(guesser, "ane", f"guess {n}").status_code for n in range(6)] == [401] * 5 + [429]
    assert log_in(guesser, "ane", "a long password").status_code == 429
    assert [log_in(guesser, f"user{n}\0", "guess").status_code for n in range(16)] == [401] * 15 + [429]
    assert log_in(depot.stranger(), "ane", "a long password").status_code == 303


def test_a_token_is_shown_once_and_can_be_revoked(depot):
    made = depot.manager.submit("/account/tokens", name="wms", role="viewer")
    token = html.fromstring(made.text).get_element_by_id("secret").text
    program = depot.stranger(headers={"Authorization": f"Bearer {token}"})
    assert (program.get("/api/v1/vans").status_code, token in depot.manager.get("/account").text) == (
        200,
        False,
    )
    depot.manager.submit("/account/tokens/2")
    assert program.get("/api/v1/vans").status_code == 401


def test_names_and_notes_stay_text_in_pages_and_csv(depot):
    markup, formula = "</script><img src=x onerror=alert(1)>", "=HYPERLINK(1);@SUM(1)"
    escaped = markup.replace("<", "&lt;")
    van = depot.van(
        named_plan(
            names=NAMES | {"A": escaped, "B": formula}, plan_id=escaped, lots={"A1": escaped, "B1": escaped}
        ),
        modem=False,
    )
    number = depot.publish(van.plan)
    van.load()
    van.serve("A", "B")
    van.tell(Report("A", markup))
    van.drive("C")
    van.relay()
    depot.manager.submit("/incidents/1", action="comment", text=markup)
    depot.manager.submit(f"/plans/{number}/complain", stop="A", text=markup)
    for path in (
        "/", "/incidents", "/incidents/1", "/routes", "/routes/1",
        "/routes/1/proof?stop=A", f"/trace?q={markup}",
        "/empties", "/plans", f"/plans/{number}", f"/incidents?van={markup}",
    ):  # fmt: skip
        page = depot.manager.get(path)
        assert (markup in html.fromstring(page.text).text_content(), "<img src=x" in page.text) == (
            True,
            False,
        ), path
        assert "default-src 'self'" in page.headers["content-security-policy"]
    for answer in (
        depot.manager.get("/trace.csv", params={"lot": markup}),
        depot.manager.get("/empties.csv"),
    ):
        assert "'=HYPERLINK(1);'@SUM(1)" in [
            row["stop_name"] for row in csv.DictReader(io.StringIO(answer.text))
        ]


def test_an_upload_past_the_limit_is_refused_before_it_is_read(depot):
    with socket.create_connection((HOST, depot.port), 20) as raw:
        raw.sendall(b"POST /plans HTTP/1.1\r\nHost: x\r\nContent-Length: 999999999999\r\n\r\n")
        assert raw.recv(12) == b"HTTP/1.1 413"
    for path in ("/relay", "/api/v1/plans"):
        answer = depot.api.post(path, content=iter([b"x" * 2**20] * 2 + [b"x" * 70_000]))
        assert (answer.status_code, "limit of 2 MiB" in answer.text) == (413, True)


def test_a_van_reaches_only_its_own_folder_and_cannot_change_its_plans(depot, monkeypatch):
    own, _ = depot.enrol(), depot.enrol("van08")
    depot.publish(named_plan())
    depot.publish(named_plan(van="van08", plan_id="other"))
    depot.ftp(_)
    ftp = depot.ftp(own)
    (plan,) = ftp.nlst("plans")
    assert (sorted(ftp.nlst("..")), len(list(depot.data.glob("ftp/*/plans/*")))) == (["logs", "plans"], 2)
    ftp.storbinary("STOR logs/a.part", io.BytesIO(b"x"))
    for attempt in (
        lambda: ftp.cwd("../van08"),
        lambda: ftp.retrbinary("RETR ../../keys/depot.key", print),
        lambda: ftp.storbinary("STOR ../van08/logs/x.xml", io.BytesIO(b"x")),
        lambda: ftp.storbinary(f"STOR plans/{plan}", io.BytesIO(b"x")),
        lambda: ftp.storbinary("APPE logs/a.part", io.BytesIO(b"x")),
        lambda: ftp.delete(f"plans/{plan}"),
        lambda: ftp.rename("logs/a.part", "plans/x.xml"),
        lambda: ftp.mkd("logs/deeper"),
    ):
        with pytest.raises(ftplib.error_perm):
            attempt()
    monkeypatch.setattr(_ftp, "MAX_LOG_BYTES", 100_000)
    with pytest.raises((ftplib.error_perm, OSError)):
        depot.ftp(own).storbinary("STOR logs/b.part", io.BytesIO(bytes(5_000_000)))
    assert (depot.data / "ftp/van07/logs/b.part").stat().st_size == 0
    with ftplib.FTP() as plain, pytest.raises(ftplib.error_perm, match="SSL/TLS required"):  # noqa: PT012
        plain.connect(HOST, depot.office.settings.ftp.port)
        plain.login("van07", "x")


@contextmanager
def mqtt(folder, client_id=None, will=None, **changes):
    settings = tomllib.loads((folder / "vanagent.toml").read_text())
    login = {"user": settings["van"], "password": settings["uplink"]["password"]} | changes
    client = Client(CallbackAPIVersion.VERSION2, client_id or settings["van"], reconnect_on_failure=False)
    client.username_pw_set(login["user"], login["password"])
    client.tls_set_context(ssl.create_default_context(cafile=folder / "depot-ca.pem"))
    client.heard, client.codes = [], []
    client.on_connect = lambda _, __, ___, code, ____: client.codes.append(code)
    client.on_message = lambda _, __, message: client.heard.append(message.topic)
    if will:
        client.will_set(will, '{"online": false}', retain=True)
    client.connect(HOST, settings["uplink"]["port"])
    client.loop_start()
    try:
        wait_for(lambda: client.codes)
        yield client
    finally:
        with suppress(OSError, AttributeError):
            client.socket().shutdown(socket.SHUT_RDWR)
        client.loop_stop()


def test_a_van_reaches_only_its_own_topics(depot):
    victim, own = depot.van(named_plan(van="van08", plan_id="other")), depot.enrol()
    victim.until(lambda: depot.count("vans", vans.c.online.is_(True)))
    for stolen in ({"password": "guess"}, {"user": "vandepot"}, {"user": "van08"}):
        with mqtt(own, "van08", **stolen) as client:
            assert client.codes[0].is_failure
    with mqtt(own, will="vanagent/van08/status"):
        pass
    with mqtt(own) as client:
        client.subscribe(
            [(name, 0) for name in ("#", "vanagent/+/down", "vanagent/van08/down", "vanagent/van07/down")]
        )
        client.publish("vanagent/van08/status", '{"online": false}', qos=1, retain=True).wait_for_publish()
        for plan in (victim.plan, named_plan()):
            depot.publish(plan)
        wait_for(lambda: client.heard)
        victim.report_in()
        assert set(client.heard) == {"vanagent/van07/down"}
    assert [van["online"] for van in depot.get("vans") if van["id"] == "van08"] == [True]


def test_a_revoked_van_is_shut_out_everywhere_and_its_records_stay(depot):
    van = depot.van()
    van.drive("A")
    van.report_in()
    ftp, stored = depot.ftp(van.folder), depot.count("events")
    depot.manager.submit("/vans/revoke", van="van07")
    if depot.mosquitto:
        depot.mosquitto.reload()
    van.until(lambda: van.links._mqtt.problem)
    van.drive("B")
    assert depot.api.post("/relay", content=van.links._offer.sealed).status_code == 400
    with pytest.raises(ftplib.error_temp, match="revoked"):
        wait_for(lambda: not ftp.voidcmd("NOOP"))
    assert (depot.count("events"), "Revoked" in depot.manager.read("/vans")) == (stored, True)
    depot.enrol()
    assert depot.api.post("/relay", content=van.links._offer.sealed).status_code == 400
