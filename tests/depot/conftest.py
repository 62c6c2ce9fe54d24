from contextlib import closing

import pytest
from argon2 import PasswordHasher

from depot import _users, cli
from tests.depot.running import Depot
from tests.depot.servers import MailServer, postgresql
from tests.vanagent import conftest as vans
from vanagent._uplink import mqtt

vanagent = vans.vanagent


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(_users, "_hasher", PasswordHasher(1, 8, 1))
    for name, seconds in (("_LONGEST_BACKOFF_S", 0.2), ("_RESEND_S", 1), ("_IDLE_S", 0.2)):
        monkeypatch.setattr(mqtt, name, seconds)


@pytest.fixture(scope="session")
def new_database():
    with postgresql("-F") as make:
        yield make


@pytest.fixture(params=["sqlite", "postgresql"])
def unstarted(request, tmp_path, caplog):
    """On SQLite with its own broker, and on PostgreSQL with Mosquitto. No part of it may log an error."""
    database = request.getfixturevalue("new_database")() if request.param == "postgresql" else None
    with closing(Depot(tmp_path, database)) as depot:
        yield depot
    assert [record.exc_text for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def depot(unstarted):
    return unstarted.start()


@pytest.fixture
def mail():
    server = MailServer()
    yield server
    server.stop()


@pytest.fixture
def vandepot(capsys):
    return vans.in_process(cli.main, capsys)
