"""The FTP server. Each van has a folder of its own, in which it can read `plans` and write `logs`."""

import logging
import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any

from pyftpdlib.authorizers import AuthenticationFailed, DummyAuthorizer
from pyftpdlib.filesystems import AbstractedFS, FilesystemError
from pyftpdlib.handlers import TLS_DTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer
from sqlalchemy import select

from depot._db.tables import plans
from depot._office import Office
from depot._plans.sending import offered_to
from depot._vans import log_in, password_hashes
from vanagent._journal.files import sync_folder
from vanagent._log.reading import MAX_LOG_BYTES
from vanagent._secrets import save_secret

MAX_FOLDER_BYTES, MAX_FOLDER_FILES = 4 * MAX_LOG_BYTES, 500

_POLL_S = 0.1

_log = logging.getLogger("vandepot")


class FtpServer:
    """`uploading` holds the files that are open. `on_log` is called when one may be whole."""

    def __init__(self, office: Office, listener: socket.socket, on_log: Callable[[], None]) -> None:
        self.uploading: set[str] = set()
        logger = logging.getLogger("pyftpdlib")
        logger.setLevel(logging.ERROR)
        logger.addHandler(logging.NullHandler())  # With none, it installs its own.
        self._server = FTPServer(listener, _handler(office, self.uploading, on_log), ioloop=IOLoop())
        self._stopping = Event()
        self._thread = Thread(target=self._serve, name="ftp", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._stopping.is_set():
            try:
                self._server.ioloop.loop(_POLL_S, blocking=False)
            except Exception:
                _log.exception("the FTP server failed, and goes on")
        self._server.close_all()


def _lay_out_plans(office: Office, van: str) -> None:
    """At each login, so that the database alone says which plans a van has."""
    folder = office.folder("ftp", van, "plans")
    with office.database.read() as db:
        wanted = {f"{row.number}-{round(row.made_s)}.xml": row for row in offered_to(db, van)}
        for name in wanted.keys() - {path.name for path in folder.iterdir()}:
            save_secret(
                folder / name,
                db.execute(
                    select(plans.c.document).where(plans.c.number == wanted[name].number)
                ).scalar_one(),
            )
    for path in folder.iterdir():
        if path.name not in wanted:
            path.unlink()


class _Authorizer(DummyAuthorizer):  # type: ignore[misc]
    def __init__(self, office: Office) -> None:
        self._office = office

    def validate_authentication(self, van: str, password: str, handler: Any) -> None:
        handler.login = log_in(self._office, van, password)
        if handler.login is None:
            raise AuthenticationFailed("Authentication failed.")
        self._office.folder("ftp", van, "logs")
        _lay_out_plans(self._office, van)

    def get_home_dir(self, van: str) -> str:
        return str(self._office.settings.folder / "ftp" / van)

    def has_perm(self, van: str, perm: str, path: str | None = None) -> bool:
        in_logs = path is not None and Path(path).parent == Path(self.get_home_dir(van), "logs")
        return perm in "elr" or (in_logs and perm in "wfd")

    def get_perms(self, van: str) -> str:
        return "elr"

    def get_msg_login(self, van: str) -> str:
        return "Logged in."

    get_msg_quit = get_msg_login


class _Files(AbstractedFS):  # type: ignore[misc]
    def chdir(self, path: str) -> None:
        # pyftpdlib would change the working directory of the whole process, under the other threads.
        if not self.isdir(path):
            raise FilesystemError("No such directory")
        self.cwd = self.fs2ftp(path)

    def open(self, filename: str, mode: str) -> Any:
        if mode == "rb":
            return super().open(filename, mode)
        if mode != "wb":
            raise FilesystemError("Send the whole file")
        sizes = []
        for path in Path(filename).parent.iterdir():
            with suppress(FileNotFoundError):
                sizes.append(path.stat().st_size)
        if len(sizes) >= MAX_FOLDER_FILES or sum(sizes) >= MAX_FOLDER_BYTES:
            raise FilesystemError("The folder is full: try again later")
        self.cmd_channel.uploading.add(filename)
        return super().open(filename, mode)

    def mkstemp(self, *_: object, **__: object) -> None:
        raise FilesystemError("Name the file")

    def rename(self, source: str, target: str) -> None:
        """The van forgets a log once this is answered, so it must be on the disk by then."""
        with Path(source).open("rb") as file:
            os.fsync(file.fileno())
        super().rename(source, target)
        sync_folder(Path(target).parent)
        self.cmd_channel.on_log()


class _Data(TLS_DTPHandler):  # type: ignore[misc]
    def handle_read_event(self) -> None:
        super().handle_read_event()
        if self.receive and self.tot_bytes_received > MAX_LOG_BYTES and not self._closed:
            self.file_obj.truncate(0)
            self._resp = (f"552 A log may have {MAX_LOG_BYTES >> 20} MiB at most.", _log.debug)
            self.close()


def _handler(office: Office, open_files: set[str], wake: Callable[[], None]) -> type:
    """pyftpdlib is configured through class attributes, so each server has a class of its own."""
    settings = office.settings.ftp

    class Control(TLS_FTPHandler):  # type: ignore[misc]
        authorizer, abstracted_fs, dtp_handler = _Authorizer(office), _Files, _Data
        certfile, banner = str(office.certificates.server_file), "vandepot"
        tls_control_required = tls_data_required = settings.require_tls
        uploading, on_log, login, checked_s = open_files, staticmethod(wake), None, 0.0

        def pre_process_command(self, line: str, command: str, argument: str) -> None:
            if self.authenticated and time.monotonic() > self.checked_s + 1:
                self.checked_s = time.monotonic()
                if password_hashes(office, self.username).get(self.username) != self.login:
                    self.respond("421 This van has been revoked.")
                    self.close_when_done()
                    return
            super().pre_process_command(line, command, argument)

        def on_file_received(self, file: str) -> None:
            open_files.discard(file)
            wake()

        on_incomplete_file_received = on_file_received

    if settings.first_passive_port and settings.last_passive_port:
        Control.passive_ports = range(settings.first_passive_port, settings.last_passive_port + 1)
    return Control
