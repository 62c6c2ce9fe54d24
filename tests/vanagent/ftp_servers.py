"""FTP servers on loopback. Import the fixtures that you use, and `certificates`, which they need."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
import trustme

from simulators._ftp_server import FtpServer
from tests.ports import free_port
from vanagent._ftp import FtpSettings

HOST = "127.0.0.1"


@dataclass(frozen=True)
class Certificates:
    ca_file: Path
    certfile: Path


@dataclass(frozen=True)
class Depot:
    """A running server: how to reach it, and its directories on disk."""

    settings: FtpSettings
    plans: Path
    logs: Path
    # The fault switches; None for vsftpd.
    server: FtpServer | None = None


def issue_certificates(folder, name=HOST, **validity):
    authority = trustme.CA()
    issued = Certificates(folder / "ca.pem", folder / "server.pem")
    authority.cert_pem.write_to_path(issued.ca_file)
    authority.issue_cert(name, **validity).private_key_and_cert_chain_pem.write_to_path(issued.certfile)
    return issued


@contextmanager
def run_pyftpdlib(folder, certificates=None):
    with FtpServer(folder / "ftp", certfile=certificates and certificates.certfile) as server:
        settings = _settings(server.port, certificates, user=server.user, password=server.password)
        yield Depot(settings, server.plans, server.logs, server)


@contextmanager
def run_vsftpd(folder, certificates=None, **options):
    """Anonymous and as the launching user, so that it needs no account and no system file."""
    program = shutil.which("vsftpd", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
    if program is None:
        pytest.skip("vsftpd is not installed")
    root = folder / "ftp"
    for name in ("plans", "logs"):
        (root / name).mkdir(parents=True)
    port = free_port()
    config = {
        "listen": "YES",
        "listen_address": HOST,
        "listen_port": port,
        "background": "NO",
        "run_as_launching_user": "YES",
        "seccomp_sandbox": "NO",
        "anonymous_enable": "YES",
        "anon_root": root,
        "anon_world_readable_only": "NO",
        "write_enable": "YES",
        "anon_upload_enable": "YES",
        "anon_other_write_enable": "YES",
    }
    if certificates:
        config |= {
            "ssl_enable": "YES",
            "allow_anon_ssl": "YES",
            "force_anon_logins_ssl": "YES",
            "force_anon_data_ssl": "YES",
            "require_ssl_reuse": "YES",
            "rsa_cert_file": certificates.certfile,
            "ssl_ciphers": "HIGH",
        }
    config_file = folder / "vsftpd.conf"
    config_file.write_text("".join(f"{key}={value}\n" for key, value in (config | options).items()))
    with subprocess.Popen(
        [program, config_file], stdin=subprocess.DEVNULL, start_new_session=True
    ) as process:
        try:
            _wait_until_listening(process, port)
            yield Depot(_settings(port, certificates), root / "plans", root / "logs")
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def _settings(port, certificates, **login):
    return FtpSettings(
        HOST, port, tls=bool(certificates), ca_file=certificates and certificates.ca_file, **login
    )


def _wait_until_listening(process, port):
    deadline = time.monotonic() + 20
    while process.poll() is None and time.monotonic() < deadline:
        try:
            socket.create_connection((HOST, port)).close()
        except ConnectionRefusedError:
            time.sleep(0.01)
        else:
            return
    pytest.fail(f"vsftpd did not start (exit status {process.poll()})")


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return issue_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(params=["pyftpdlib-ftp", "pyftpdlib-ftps", "vsftpd-ftp", "vsftpd-ftps"])
def any_depot(request, tmp_path, certificates):
    run = run_vsftpd if request.param.startswith("vsftpd") else run_pyftpdlib
    with run(tmp_path, certificates if request.param.endswith("ftps") else None) as depot:
        yield depot


@pytest.fixture(params=["ftp", "ftps"])
def faulty_depot(request, tmp_path, certificates):
    """pyftpdlib, whose `server` has the fault switches."""
    with run_pyftpdlib(tmp_path, certificates if request.param == "ftps" else None) as depot:
        yield depot
