"""`vandepot serve` as a process, and what it stores."""

import gzip
import json
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from depot._db.database import REVISION
from depot._db.tables import metadata
from depot._office import Office
from depot._settings import TEMPLATE, read_settings
from depot._users import new_token
from tests.depot.running import Person, named_plan
from tests.depot.test_security import log_in
from tests.vanagent.links.board import HOST, wait_for
from tests.vanagent.van import epc
from vanagent._errors import InputError

COMMAND = Path(sys.executable).with_name("vandepot")
ROOT = Path(__file__).parents[2]


@contextmanager
def serve(data, port=0):
    command = [COMMAND, "serve", "--data", data, "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.said = ""
            while "settings are in" not in process.said:
                line = process.stdout.readline()
                assert line, "it did not start"
                process.said += line
            yield process
        finally:
            process.kill()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_it_needs_no_set_up_listens_on_loopback_and_shows_the_first_password_once(tmp_path, vandepot):
    with serve(tmp_path / "new") as process:
        password, url = re.search(r"password (\S+)\n.*\n.* at (\S+)", process.said).groups()
        with Person(base_url=url, trust_env=False) as admin:
            assert log_in(admin, "admin", password).status_code == 303
            wait_for(lambda: admin.get("/healthz").status_code == 200)
        listening = [
            c.laddr.ip for c in psutil.Process(process.pid).net_connections() if c.status == "LISTEN"
        ]
        assert listening == [HOST] * 3
        second = subprocess.run(
            [COMMAND, "serve", "--data", tmp_path / "new"], capture_output=True, text=True
        )
        assert (second.returncode, "another vandepot" in second.stderr) == (2, True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
    assert (tmp_path / "new").stat().st_mode & 0o077 == 0
    with serve(tmp_path / "new") as process:
        assert "password" not in process.said
    assert re.fullmatch(
        r"The password of admin is now \S+\n", vandepot("user", "admin", "--data", tmp_path / "new").out
    )


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server((HOST, 0)) as taken:
        port = str(taken.getsockname()[1])
        result = subprocess.run(
            [COMMAND, "serve", "--data", tmp_path, "--port", port], capture_output=True, text=True
        )
    assert (result.returncode, f"port {port} (Address already in use)" in result.stderr) == (2, True)


def test_workers_share_the_work_replace_one_that_dies_and_alert_once(unstarted, mail):
    depot = unstarted
    mail.start()
    depot.configure(f'workers = 3\n[alerts]\nurls = "{mail.url}"')
    depot.prepare()
    with (
        serve(depot.data, depot.port) as process,
        closing(Office.open(read_settings(depot.data), create=False)) as depot.office,
    ):

        def workers():
            found = []
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.NoSuchProcess):  # The killed one may go between listing and reading.
                    if "spawn_main" in str(child.cmdline()):
                        found.append(child)
            return found

        depot.api = depot.stranger(
            headers={"Authorization": f"Bearer {new_token(depot.office, 'x', 'manager', 'x')}"}
        )
        vans = [depot.van(named_plan(van=f"van0{number}")) for number in range(3)]
        wait_for(lambda: len(workers()) == 2)
        (dead := workers()[0]).kill()
        wait_for(lambda: len(alive := workers()) == 2 and dead not in alive)
        for van in vans:
            van.load()
            van.visit("A", out="A1")
            van.drive("B")
            van.report_in()
        wait_for(lambda: len(mail.mails) >= 3)
        assert sorted(sent["Subject"][:5] for sent in mail.mails) == ["van00", "van01", "van02"]
        helpers = workers()
    wait_for(lambda: all(map(has_ended, helpers)))


def test_a_backup_of_a_running_office_restores_whole(depot, vandepot, tmp_path, request):
    van = depot.van(modem=False).drive_the_day()
    van.sync()
    wait_for(lambda: depot.history("C1"))
    assert vandepot("backup", tmp_path / "copy.tar.gz", "--data", depot.data).status == 0
    with tarfile.open(tmp_path / "copy.tar.gz") as archive:
        archive.extractall(restored := tmp_path / "restored", filter="data")
    if depot.mosquitto:
        url = request.getfixturevalue("new_database")()
        subprocess.run(["pg_restore", "--no-owner", "--dbname", url, restored / "depot.pgdump"], check=True)
        (restored / "depot.toml").write_text(f'database = "{url}"')
    assert json.loads(vandepot("trace", epc("C1"), "--json", "--data", restored).out) == depot.get(
        f"containers/{epc('C1')}"
    )
    for kept in ("keys/*", "logs/*/*"):
        assert (
            sorted(p.read_bytes() for p in restored.glob(kept))
            == sorted(p.read_bytes() for p in depot.data.glob(kept))
            != []
        )
    assert (tmp_path / "copy.tar.gz").stat().st_mode & 0o077 == 0


def test_the_migrations_make_the_tables_that_the_code_uses(unstarted):
    with (
        closing(Office.open(read_settings(unstarted.data), create=True)) as office,
        office.database.read() as db,
    ):
        context = MigrationContext.configure(db)
        assert (compare_metadata(context, metadata), context.get_current_revision()) == ([], REVISION)


def test_version_1_of_the_database_opens_whole(tmp_path, vandepot):
    (tmp_path / "depot.db").write_bytes(
        gzip.decompress((ROOT / "tests/depot/formats/1/depot.db.gz").read_bytes())
    )
    shutil.copy(ROOT / "tests/depot/formats/1/depot.toml", tmp_path)
    traced = json.loads(vandepot("trace", epc("C1"), "--json", "--data", tmp_path).out)
    assert [move["meaning"] for move in traced] == ["dispatched", "misplaced", "recovered", "delivered"]


def test_a_database_that_is_missing_damaged_or_newer_is_refused_and_left_alone(tmp_path, vandepot):
    def trace():
        result = vandepot("trace", epc("C1"), "--data", tmp_path)
        assert result.status == 2
        return result.err

    assert "there is no office's data here" in trace()
    Office.open(read_settings(tmp_path), create=True).close()
    with closing(sqlite3.connect(tmp_path / "depot.db")) as db, db:
        db.execute("UPDATE alembic_version SET version_num = '99'")
    assert "a later release wrote this database" in trace()
    (tmp_path / "depot.db").write_bytes(b"x" * 9000)
    assert "depot.db: cannot open the database" in trace()
    (tmp_path / "depot.toml").write_text(f'database = "postgresql://u:hidden@{HOST}:1/x"')
    assert re.fullmatch(r"vandepot: PostgreSQL: cannot open the database: (?!.*hidden).*\n", trace())


def test_every_option_in_the_template_is_understood(tmp_path):
    for name in ("fullchain.pem", "privkey.pem", "broker-ca.pem"):
        (tmp_path / name).touch()
    (tmp_path / "depot.toml").write_text(re.sub(r"(?m)^#(?=\w)", "", TEMPLATE.read_text()), "utf-16")
    settings = read_settings(tmp_path)
    assert (settings.broker.host, settings.ftp.port, settings.url) == (
        "broker.example",
        8001,
        "https://depot.example",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wrokers = 2", "line 1: wrokers is not an option: did you mean workers?"),
        ('\n[alerts]\nlanguage = "fr"', "line 3: alerts.language must be 'en' or 'es'"),
        ('timezone = "Bilbao"', "line 1: timezone"),
        ('database = "mysql://x"', "database must begin with postgresql://"),
        ('[mqtt]\nuser = "x"', "mqtt.host is missing"),
        ('[web]\ncert_file = "absent.pem"', "absent.pem, which is not there"),
        ("[ftp]\nfirst_passive_port = 6000", "go together"),
        ("version = 2", "version must be 1"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    (tmp_path / "depot.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        read_settings(tmp_path)


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = (
        (ROOT / "systemd" / "vandepot.service")
        .read_text()
        .replace("/opt/vandepot/bin/vandepot", str(COMMAND))
    )
    (tmp_path / "vandepot.service").write_text(unit)
    result = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "vandepot.service"], capture_output=True, text=True
    )
    assert (result.returncode, "vandepot.service:" in result.stderr) == (0, False)
