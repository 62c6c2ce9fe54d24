"""One logged-in FTP or FTPS connection, in which no call outlasts a deadline."""

import ftplib
import select
import socket
import ssl
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from threading import Thread

_BLOCK_BYTES = 16 * 1024
_MAX_REPLY_BYTES = 64 * 1024
# IIS never answers a TLS close. The transfer's final reply and the file's size are the proof instead.
_TLS_CLOSE_S = 2.0
_SESSION_REFUSED = ("425", "522")


@dataclass(frozen=True)
class FtpSettings:
    host: str
    port: int = 21
    user: str = "anonymous"
    password: str = field(default="", repr=False)
    tls: bool = True
    # The depot's own certificate authority; without one, the system's are trusted.
    ca_file: Path | None = None
    plans_dir: str = "plans"
    logs_dir: str = "logs"
    # The longest silence, and the longest session however steadily the bytes trickle.
    timeout_s: float = 15
    deadline_s: float = 120


class DepotError(Exception):
    """The depot could not be reached or did not do as asked. The message gives the cause."""


def to_wire(text: str) -> str:
    """The link speaks Latin-1, in which any byte is a character. This spells `text` so that UTF-8 is sent."""
    return text.encode().decode("latin-1")


def quote_reply(error: BaseException) -> str:
    return "".join(filter(str.isprintable, " ".join(str(error).split())))[:200]


@dataclass
class _Tls:
    """Kept from one connection to the next, so that a session is read only when the server has a new one.

    In Python 3.11 each read of `SSLSocket.session` leaks 7 kB (cpython#116810), and a van syncs all night.
    """

    context: ssl.SSLContext
    session: ssl.SSLSession | None = None
    reusable: bool = True


class Link(ftplib.FTP):
    """ftplib's timeout bounds one socket call, so here each call is given only the time that is left."""

    def __init__(self, settings: FtpSettings, deadline: float) -> None:
        super().__init__(encoding="latin-1")
        self._settings = settings
        self._deadline = deadline
        self._tls = _tls(settings, _read_ca(settings.ca_file)) if settings.tls else None
        self._resumed = False
        self._unread = b""
        self._reply_bytes = 0

    def log_in(self) -> None:
        settings = self._settings
        self.sock = self._dial()
        self.af = self.sock.family
        self.getresp()
        if tls := self._tls:
            self._insist("AUTH TLS", "the server does not offer FTPS")
            self._unread = b""  # Nothing that came in the clear may pass for an encrypted reply.
            session, tls.session = tls.session if tls.reusable else None, None
            self.sock = tls.context.wrap_socket(
                self._timed(self.sock), server_hostname=settings.host, session=session
            )
            if self.sock.session_reused:
                self._resumed, tls.session = True, session
        try:
            self.login(to_wire(settings.user), to_wire(settings.password))
        except ftplib.error_perm as error:
            raise DepotError(f"login refused for user {settings.user} ({quote_reply(error)})") from error
        if self._tls:
            # Without this only the commands are encrypted.
            for command in ("PBSZ 0", "PROT P"):
                self._insist(command, "the server will not encrypt transfers")
        # Listings are fetched in binary too: in ASCII mode some servers refuse SIZE.
        self.voidcmd("TYPE I")

    def download(self, command: str, limit_bytes: int) -> bytes:
        received = bytearray()
        self.receive(command, limit_bytes, received.extend)
        return bytes(received)

    def receive(self, command: str, limit_bytes: int, take: Callable[[bytes], None]) -> None:
        """Stops one byte past the limit, and then closes the link: servers disagree on how to abort."""
        room_bytes = limit_bytes + 1
        with self._open_data(command) as channel:
            while block := self._timed(channel).recv(min(_BLOCK_BYTES, room_bytes)):
                take(block)
                if not (room_bytes := room_bytes - len(block)):
                    self.close()
                    return
            self._finish(channel)

    def upload(self, name: str, blocks: Iterable[bytes]) -> None:
        with self._open_data(f"STOR {name}") as channel:
            try:
                for block in blocks:
                    for first in range(0, len(block), _BLOCK_BYTES):
                        self._timed(channel).sendall(block[first : first + _BLOCK_BYTES])
            except (ConnectionError, ssl.SSLError):
                self.voidresp()  # A server that hangs up may say why, such as a full disk.
                raise
            self._finish(channel)

    def putline(self, line: str) -> None:
        if "\r" in line or "\n" in line:
            raise DepotError("a user, password, directory or file name holds a line break")
        self._timed(self.sock).sendall(f"{line}\r\n".encode(self.encoding))

    def getmultiline(self) -> str:
        self._reply_bytes = 0
        first = self.getline()
        if not first[:3].isdecimal():  # ftplib would take "SSH-2.0" for the start of a long reply.
            raise ftplib.error_proto(first)
        if self._tls and self._resumed and first.startswith(_SESSION_REFUSED):
            self._tls.reusable = False
        self._unread = first.encode(self.encoding) + b"\n" + self._unread
        return super().getmultiline()

    def getline(self) -> str:
        while b"\n" not in self._unread:
            block = self._timed(self.sock).recv(_BLOCK_BYTES)
            if not block:
                raise EOFError
            self._reply_bytes += len(block)
            if self._reply_bytes > _MAX_REPLY_BYTES:
                raise ftplib.error_proto("a reply with no end")
            self._unread += block
        line, _, self._unread = self._unread.partition(b"\n")
        return line.removesuffix(b"\r").decode(self.encoding)

    def _insist(self, command: str, cause: str) -> None:
        try:
            self.voidcmd(command)
        except ftplib.error_perm as error:
            raise DepotError(f"{cause} ({quote_reply(error)})") from error

    def _dial(self) -> socket.socket:
        cause = "its name has no address"
        try:
            for address in _resolve(self._settings.host, self._wait_s()):
                try:
                    return socket.create_connection((address, self._settings.port), self._wait_s())
                except OSError as error:
                    cause = error.strerror or "no answer"
        except (OSError, UnicodeError):
            cause = "its name cannot be looked up"
        raise DepotError(f"{self._settings.host} port {self._settings.port} is unreachable: {cause}")

    def _open_data(self, command: str) -> socket.socket:
        host, port = self.makepasv()  # The host is the control connection's, whatever the reply says.
        try:
            channel = socket.create_connection((host, port), self._wait_s())
        except OSError as error:
            cause = f"the server's data port {port} is unreachable: open its passive ports in the firewall"
            raise DepotError(cause) from error
        try:
            reply = self.sendcmd(command)
            if reply.startswith("2"):  # Some servers acknowledge the command before they start.
                reply = self.getresp()
            if not reply.startswith("1"):
                raise ftplib.error_reply(reply)
            if (tls := self._tls) and isinstance(self.sock, ssl.SSLSocket):
                # vsftpd, ProFTPD and FileZilla refuse a transfer that does not resume the login's session.
                if not self._resumed:
                    tls.session = self.sock.session
                return tls.context.wrap_socket(
                    self._timed(channel), server_hostname=self._settings.host, session=tls.session
                )
        except BaseException:
            channel.close()
            raise
        return channel

    def _finish(self, channel: socket.socket) -> None:
        if isinstance(channel, ssl.SSLSocket):
            # On a slow link, our own close must first find room behind the data.
            select.select([], [channel], [], self._wait_s())
            channel.settimeout(min(_TLS_CLOSE_S, self._wait_s()))
            with suppress(OSError):
                channel.unwrap()
        # Only half closed until the reply: a full close could reset it while bytes are still on their way.
        with suppress(OSError):
            channel.shutdown(socket.SHUT_WR)
        self.voidresp()

    def _timed(self, channel: socket.socket | None) -> socket.socket:
        if channel is None:
            raise EOFError
        channel.settimeout(self._wait_s())
        return channel

    def _wait_s(self) -> float:
        left_s = self._deadline - time.monotonic()
        if left_s <= 0:
            raise TimeoutError
        return min(left_s, self._settings.timeout_s)


@lru_cache(maxsize=1)
def _tls(settings: FtpSettings, ca: bytes | None) -> _Tls:
    """`ca` is only part of the key: a replaced file takes effect without a restart."""
    try:
        return _Tls(ssl.create_default_context(cafile=settings.ca_file))
    except OSError as error:
        raise DepotError(f"the CA file {settings.ca_file} holds no PEM certificate") from error


def _read_ca(ca_file: Path | None) -> bytes | None:
    try:
        return ca_file.read_bytes() if ca_file else None
    except OSError as error:
        raise DepotError(f"the CA file {ca_file} cannot be read: {error.strerror}") from error


def _resolve(host: str, wait_s: float) -> Sequence[str]:
    """The resolver takes no timeout, and out of Wi-Fi range it can hang for long, so it gets a thread."""
    addresses: Future[list[str]] = Future()

    def look_up() -> None:
        try:
            found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            addresses.set_result([str(entry[4][0]) for entry in found])
        except (OSError, ValueError) as error:
            addresses.set_exception(error)

    Thread(target=look_up, name="resolve", daemon=True).start()
    return addresses.result(wait_s)
