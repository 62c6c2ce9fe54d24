"""The depot's FTP server, on loopback, with faults that can be switched on."""

import io
import logging
import socket
from pathlib import Path
from threading import Event, Thread
from types import TracebackType
from typing import Any, Self

from pyftpdlib import handlers
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.filesystems import AbstractedFS, FilesystemError
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from vanagent._plan.model import Plan

_POLL_S = 0.02


class FtpServer:
    """Serves `root` while entered. With `certfile` (certificate and key, in PEM) it demands FTPS.

    The fault switches are attributes, and may be set while it runs.
    """

    host = "127.0.0.1"

    def __init__(
        self, root: Path, user: str = "van", password: str = "simulated", certfile: Path | None = None
    ) -> None:
        self.root = root
        self.plans = root / "plans"
        self.logs = root / "logs"
        self.user = user
        self.password = password
        self.port = 0
        # The next upload or download ends after this many bytes, and the server still reports success.
        self.cut_upload_after: int | None = None
        self.cut_download_after: int | None = None
        # Each command waits this long for its answer.
        self.reply_delay_s = 0.0
        # The next time that this command (such as "RNTO") is carried out, the line drops before its reply.
        self.lose_reply_to: str | None = None
        # Commands that are not carried out, and the reply that each gets.
        self.refusals: dict[str, str] = {}
        self._certfile = certfile
        self._stopping = Event()
        self._thread: Thread | None = None

    def __enter__(self) -> Self:
        # Holds the port while the server is stopped, so that a client is refused and reaches nobody else.
        self._claim = socket.socket()
        self._claim.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._claim.bind((self.host, self.port))
        self.port = self._claim.getsockname()[1]
        self.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.stop()
        self._claim.close()

    @property
    def table(self) -> str:
        login = f'user = "{self.user}"\npassword = "{self.password}"'
        return f'[depot]\nhost = "{self.host}"\nport = {self.port}\ntls = false\n{login}\n'

    def publish(self, plan: Plan, path: Path) -> None:
        path.write_bytes(plan.document)

    def set_reachable(self, is_reachable: bool) -> None:
        (self.start if is_reachable else self.stop)()

    def start(self) -> None:
        """Listens on a free port, or after `stop()` on the same one."""
        if self._thread is not None:
            return
        self.plans.mkdir(parents=True, exist_ok=True)
        self.logs.mkdir(exist_ok=True)
        _silence_pyftpdlib()
        handler = _control_handler(self, self._certfile, self._stopping)
        server = FTPServer((self.host, self.port), handler, ioloop=IOLoop())
        self.port = server.address[1]
        self._stopping.clear()
        self._thread = Thread(target=self._serve, args=(server,), name="ftp-server", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Stops listening and drops every connection."""
        if self._thread is not None:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _serve(self, server: Any) -> None:
        try:
            while not self._stopping.is_set():
                server.ioloop.loop(_POLL_S, blocking=False)
        finally:
            server.close_all()


def _silence_pyftpdlib() -> None:
    logger = logging.getLogger("pyftpdlib")
    logger.propagate = False
    if not logger.handlers:  # With none, it installs one that prints.
        logger.addHandler(logging.NullHandler())


def _control_handler(server: FtpServer, certfile: Path | None, stopping: Event) -> type:
    """pyftpdlib is configured through class attributes, so each server gets classes of its own."""
    # The TLS classes exist only where pyOpenSSL is installed.
    base: Any = handlers.TLS_FTPHandler if certfile else handlers.FTPHandler

    class Control(base):  # type: ignore[misc]
        authorizer = DummyAuthorizer()
        abstracted_fs = _file_system(server)
        dtp_handler = _data_handler(server, base.dtp_handler)
        auth_failed_timeout = 0
        use_sendfile = False
        tls_control_required = tls_data_required = certfile is not None
        muted = False

        def pre_process_command(self, line: str, command: str, argument: str) -> None:
            stopping.wait(server.reply_delay_s)
            if command in server.refusals:
                self.respond(server.refusals[command])
                return
            self.muted = command == server.lose_reply_to
            super().pre_process_command(line, command, argument)
            if self.muted:
                server.lose_reply_to = None
                self.close()

        def respond(self, *args: object, **options: object) -> None:
            if not self.muted:
                super().respond(*args, **options)

    Control.certfile = str(certfile) if certfile else None
    Control.authorizer.add_user(server.user, server.password, str(server.root), perm="elradfmw")
    return Control


def _data_handler(server: FtpServer, base: Any) -> type:
    class Data(base):  # type: ignore[misc]
        def handle_read_event(self) -> None:
            super().handle_read_event()
            limit = server.cut_upload_after
            if limit is not None and self.receive and self.tot_bytes_received > limit:
                server.cut_upload_after = None
                self.file_obj.truncate(limit)
                self.handle_close()

    return Data


def _file_system(server: FtpServer) -> type:
    class FileSystem(AbstractedFS):  # type: ignore[misc]
        def chdir(self, path: str) -> None:
            # pyftpdlib would change the working directory of the whole process, under the other threads.
            if not self.isdir(path):
                raise FilesystemError("No such directory")
            self.cwd = self.fs2ftp(path)

        def open(self, filename: str, mode: str) -> Any:
            file = super().open(filename, mode)
            if mode != "rb" or server.cut_download_after is None:
                return file
            with file:
                part = io.BytesIO(file.read(server.cut_download_after))
            part.name = filename
            server.cut_download_after = None
            return part

    return FileSystem
