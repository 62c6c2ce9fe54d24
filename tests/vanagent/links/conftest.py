from contextlib import ExitStack, closing

import pytest

from tests.ports import free_port
from tests.vanagent import ftp_servers
from tests.vanagent.links.board import HOST, Board
from tests.vanagent.links.browser import chromium, phone_page
from tests.vanagent.links.fake_bluez import FakeBluez, start_bus
from tests.vanagent.links.office import Broker, Office
from vanagent._phone.token import new_token

certificates = ftp_servers.certificates


@pytest.fixture
def office():
    return Office()


@pytest.fixture
def board(tmp_path, office, caplog):
    """Starts a van with these tables in its configuration. Its links must swallow no error."""
    with ExitStack() as stack:

        def start(tables, **options):
            van = stack.enter_context(closing(Board(tmp_path, tables, **options)))
            office.keys["van07"], office.utc_s = van.key, van.utc_s
            return van

        yield start
    assert [record.exc_text for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def hotspot_van(board):
    """Starts a van that serves the app at its `url`."""

    def start(plan):
        van = board(f'[hotspot]\naddress = "{HOST}"\nport = {free_port()}\n', plan=plan)
        van.url = van.config.hotspot.url(new_token(van.config.state_dir))
        van.until(lambda: van.links._hub.problems == {"hotspot": None})
        return van

    return start


@pytest.fixture
def broker(tmp_path, certificates, office):
    broker = Broker(tmp_path, certificates, office)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def bluez(tmp_path, monkeypatch):
    process, address = start_bus(tmp_path)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
    with process:
        try:
            with closing(FakeBluez(address)) as fake:
                yield fake
        finally:
            process.kill()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with phone_page(browser) as page:
        yield page
