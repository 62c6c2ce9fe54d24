"""A real PostgreSQL, Mosquitto and SMTP server, on loopback."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from pathlib import Path

import psycopg
import pytest
from aiosmtpd.controller import Controller

from depot.cli import main
from tests.ports import free_port
from tests.vanagent.links.board import HOST, wait_for


@contextmanager
def postgresql(*options):
    """Gives a function that makes an empty database, and returns its URL."""
    programs = max(
        Path("/usr/lib/postgresql").glob("*/bin"), default=None, key=lambda path: int(path.parent.name)
    )
    if programs is None:
        pytest.skip("PostgreSQL is not installed")
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # It refuses to run as root.
    port = free_port()
    server_url = f"postgresql://office@{HOST}:{port}"

    def new_database():
        with psycopg.connect(f"{server_url}/postgres", autocommit=True) as db:
            db.execute(f"CREATE DATABASE {(name := f'depot_{secrets.token_hex(4)}')}")
        return f"{server_url}/{name}"

    def is_up():
        with suppress(psycopg.OperationalError), psycopg.connect(f"{server_url}/postgres"):
            return True

    with tempfile.TemporaryDirectory() as folder:
        if owner:
            shutil.chown(folder, **owner)
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **owner}
        initdb = [programs / "initdb", "-D", folder, "-U", "office", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*initdb, "--no-locale"], check=True, **quiet)
        command = [programs / "postgres", "-D", folder, "-h", HOST, "-p", str(port), "-k", "", *options]
        with subprocess.Popen(command, **quiet) as server:
            try:
                wait_for(is_up)
                yield new_database
            finally:
                server.send_signal(signal.SIGQUIT)


def is_listening(port):
    with suppress(ConnectionError), socket.create_connection((HOST, port)):
        return True
    return False


class Mosquitto:
    """With the files that `vandepot mosquitto` writes, and the office's own certificate."""

    def __init__(self, folder, data):
        self._program = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
        if self._program is None:
            pytest.skip("mosquitto is not installed")
        self.port, self._folder, self._data, self._process = free_port(), folder, data, None
        self.table = f'[mqtt]\nhost = "{HOST}"\nport = {self.port}\npassword = "the office\'s own"\n'
        pem = data / "keys" / "server.pem"
        (folder / "mosquitto.conf").write_text(
            f"user root\nset_tcp_nodelay true\nlistener {self.port} {HOST}\ncertfile {pem}\nkeyfile {pem}\n"
            f"password_file {folder / 'passwords'}\nacl_file {folder / 'acl'}\n"
        )

    def reload(self):
        assert main(["mosquitto", str(self._folder), "--data", str(self._data)]) == 0
        if self._process:
            self._process.send_signal(signal.SIGHUP)
            time.sleep(0.15)  # It looks for signals ten times a second.

    def start(self):
        self.reload()
        self._process = subprocess.Popen(
            [self._program, "-c", self._folder / "mosquitto.conf"], stderr=subprocess.DEVNULL
        )
        wait_for(lambda: is_listening(self.port))

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None


class MailServer:
    def __init__(self):
        self.port, self.mails, self.refusals, self._controller = free_port(), [], 0, None
        self.url = f"mailto://{HOST}:{self.port}?from=vans@example.com&to=manager@example.com"

    def start(self):
        self._controller = Controller(self, HOST, self.port, server_hostname="mail.example")
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()

    async def handle_DATA(self, server, session, envelope):
        if self.refusals:
            self.refusals -= 1
            return "451 Try again later"
        mail = message_from_bytes(envelope.content, policy=policy.default)
        mail.accepted_s, mail.recipients = time.time(), envelope.rcpt_tos
        self.mails.append(mail)
        return "250 OK"
