"""Fetches plans from the depot and uploads logs to it, by FTP or FTPS. Transport only: it decides nothing."""

import ftplib
import hashlib
import re
import secrets
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime

from vanagent._ftp_link import DepotError, FtpSettings, Link, quote_reply, to_wire
from vanagent._packed import PackedBytes
from vanagent._tls import certificate_cause

__all__ = ["DepotError", "DepotSession", "FtpSettings", "NameTaken", "RemoteFile", "connect"]

_MAX_LISTING_BYTES = 2 * 1024 * 1024
# MDTM counts whole seconds, so a file rewritten in the same second at the same size keeps its stamp.
# The margin is wide because the server's clock and the van's differ.
_FRESH_S = 120
_TEMPORARY_PLAN = re.compile(r"^[.~#]|\.(tmp|temp|part|partial|filepart)\.xml$", re.IGNORECASE)
# No leading dot, though that would hide it better: vsftpd would not list it to be tidied.
_TEMPORARY_LOG = re.compile(r"(.+)\.[0-9a-f]{12}\.part")
_LOG_NAME = re.compile(r"[^\x00-\x20\x7f-\U0010ffff/\\]+")
# Replies that refuse a command or a file, as opposed to reporting a transfer that failed.
_NOT_ALLOWED = ("50", "53", "550", "553")


class NameTaken(DepotError):
    """The server has a file of that name, and it is different or cannot be shown to be the same."""


@dataclass(frozen=True)
class RemoteFile:
    name: str
    # Changes when the file does. None when it cannot be relied on to: fetch the file to know.
    stamp: str | None


@contextmanager
def connect(settings: FtpSettings) -> Iterator["DepotSession"]:
    """One sync's session, which `settings.deadline_s` bounds as a whole. Only DepotError is raised."""
    session = DepotSession(settings)
    try:
        session.open()
        yield session
    finally:
        session.close()


class DepotSession:
    """Stays usable after an error: a connection in doubt is dropped, and the next call makes another."""

    def __init__(self, settings: FtpSettings) -> None:
        self._settings = settings
        self._deadline = time.monotonic() + settings.deadline_s
        self._connection: Link | None = None
        self._home = ""
        self._directory: str | None = None
        # A name is asked for in the bytes in which it was listed, which may not be UTF-8.
        self._listed_as: dict[str, str] = {}

    def open(self) -> None:
        with self._doing("log in"):
            self._link()

    def close(self) -> None:
        if self._connection is not None:
            with suppress(OSError, EOFError):
                self._connection.putcmd("QUIT")  # Its reply is not worth a wait.
            self._connection.close()
            self._connection = None

    def list_plans(self) -> list[RemoteFile]:
        directory = self._settings.plans_dir
        with self._doing(f"list {directory}"):
            names, whole = self._names(directory)
            if not whole:
                raise DepotError(f"{directory} holds too many files to list: remove old plans")
            self._listed_as = {_from_wire(name): name for name in names}
            return [
                RemoteFile(name, self._stamp(listed_as))
                for name, listed_as in sorted(self._listed_as.items())
                if name.lower().endswith(".xml") and not _TEMPORARY_PLAN.search(name)
            ]

    def fetch_plan(self, name: str, limit_bytes: int) -> bytes:
        """The whole file, or its first `limit_bytes + 1` bytes."""
        with self._doing(f"fetch {name}"):
            wire_name = self._listed_as.get(name) or to_wire(name)
            link = self._link(self._settings.plans_dir)
            size = _size(link, wire_name)
            data = link.download(f"RETR {wire_name}", limit_bytes)
            # A server may report success for a transfer that was cut.
            if size is not None and len(data) <= limit_bytes and len(data) != size:
                raise DepotError(f"{name} was cut or is being written: got {len(data)} of {size} bytes")
            return data

    def enter_logs(self) -> None:
        """Shows that the logs' directory is there, without leaving a file in it."""
        with self._doing(f"enter {self._settings.logs_dir}"):
            self._link(self._settings.logs_dir)

    def upload_log(self, name: str, log: bytes | PackedBytes) -> None:
        """Returns only when the server holds `log` under `name`. Safe to repeat."""
        data = PackedBytes(log) if isinstance(log, bytes) else log
        if not _LOG_NAME.fullmatch(name):
            raise DepotError(f"cannot upload {name!r}: a log's name is ASCII, with no space or slash")
        with self._doing(f"upload {name}"):
            names, _ = self._names(self._settings.logs_dir, optional=True)
            for other in names:
                if (match := _TEMPORARY_LOG.fullmatch(other)) and match[1] == name:
                    self._delete_if_allowed(other)
            if self._is_there(name, data, listed=name in names):
                return
            temporary = f"{name}.{secrets.token_hex(6)}.part"
            try:
                self._store(temporary, data)
                # Most servers let a rename overwrite, and the transfer took time: look again.
                if self._is_there(name, data, listed=False):
                    self._delete_if_allowed(temporary)
                else:
                    self._link(self._settings.logs_dir).rename(temporary, name)
            except (DepotError, ftplib.error_perm, ftplib.error_temp):
                # The server was answering. After other errors the next attempt tidies up.
                self.close()
                with suppress(DepotError), self._doing("tidy up"):
                    self._delete_if_allowed(temporary)
                raise

    def _store(self, name: str, data: PackedBytes) -> None:
        link = self._link(self._settings.logs_dir)
        link.upload(name, data)
        size = _size(link, name)
        if size is not None and size != len(data):
            raise DepotError(f"the upload was cut: the server got {size} of {len(data)} bytes")
        is_same = self._reads_back(name, data)
        if is_same is None and size is None:
            raise DepotError("the upload cannot be verified: let this user see sizes or read its logs")
        if is_same is False:
            raise DepotError("the upload was damaged: the server's copy differs")

    def _is_there(self, name: str, data: PackedBytes, *, listed: bool) -> bool:
        """Whether the server has this very file. Raises NameTaken if it has another."""
        size = _size(self._link(self._settings.logs_dir), name)
        if size in (None, len(data)):
            is_same = self._reads_back(name, data)
            if is_same:
                return True
            if is_same is None and size is None and not listed:
                return False
            if is_same is None:
                raise NameTaken(f"the server already has a {name}, and does not let it be read to compare")
        raise NameTaken(f"the server already has a different {name}")

    def _reads_back(self, name: str, data: PackedBytes) -> bool | None:
        """Whether the server's copy is the same, or None if it may not be read."""
        copy = hashlib.sha256()
        try:
            self._link(self._settings.logs_dir).receive(f"RETR {name}", len(data), copy.update)
        except ftplib.error_perm as error:
            if not str(error).startswith(_NOT_ALLOWED):
                raise
            return None
        return copy.digest() == data.digest(copy.name)

    def _delete_if_allowed(self, name: str) -> None:
        with suppress(ftplib.error_perm, ftplib.error_temp):
            self._link(self._settings.logs_dir).delete(name)

    def _names(self, directory: str, *, optional: bool = False) -> tuple[list[str], bool]:
        """The names in a directory as the server spells them, and whether those are all."""
        link = self._link(directory)
        try:
            listing = link.download("NLST", _MAX_LISTING_BYTES)  # vsftpd and IIS have no MLSD.
        except (ftplib.error_perm, ftplib.error_temp) as error:
            reply = str(error).lower()
            if optional and reply.startswith(("450", *_NOT_ALLOWED)):
                return [], False
            # The directory was entered, so it exists: some servers say "no files" with 450 or 550.
            if reply.startswith(("450", "550")) and not re.search("denied|privilege|permission", reply):
                return [], True
            raise
        names = [line.rpartition(b"/")[2].decode("latin-1") for line in listing.splitlines()]
        return names, len(listing) <= _MAX_LISTING_BYTES

    def _stamp(self, wire_name: str) -> str | None:
        link = self._link(self._settings.plans_dir)
        size, modified = _size(link, wire_name), _ask(link, f"MDTM {wire_name}")
        if size is None or modified is None:
            return None
        try:
            # Not by strptime, whose first use imports calendars and locales.
            moment = datetime.fromisoformat(f"{modified[:8]}T{modified[8:14]}Z")
        except ValueError:
            return None
        # A file from the future counts as fresh, so a van whose clock is behind misses nothing.
        return f"{size} {modified}" if time.time() - moment.timestamp() > _FRESH_S else None

    def _link(self, directory: str | None = None) -> Link:
        """A logged-in connection, standing in `directory`."""
        if self._connection is None or self._connection.sock is None:
            self._connection = Link(self._settings, self._deadline)
            self._directory = None
            self._connection.log_in()
            with suppress(ftplib.error_perm):
                self._home = self._connection.pwd()
        link = self._connection
        if directory is not None and directory != self._directory:
            if self._directory is not None:
                link.cwd(self._home or "/")
            try:
                link.cwd(to_wire(directory))
            except ftplib.error_perm as error:
                cause = f"the directory {directory} is missing on the server, or closed to this user"
                raise DepotError(f"{cause} ({quote_reply(error)})") from error
            self._directory = directory
        return link

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        """Turns whatever goes wrong into a DepotError."""
        try:
            yield
        except (DepotError, ftplib.Error, OSError, EOFError, ValueError, OverflowError) as error:
            self.close()
            if isinstance(error, NameTaken):
                raise
            if time.monotonic() >= self._deadline:
                cause = f"the sync passed its deadline of {self._settings.deadline_s:g} s"
            elif isinstance(error, DepotError):
                raise
            else:
                cause = _cause(error, self._settings)
            raise DepotError(f"cannot {action}: {cause}") from error


def _ask(link: Link, command: str) -> str | None:
    """The answer to a question about a file, or None if the server cannot say."""
    try:
        reply = link.sendcmd(command)
    except (ftplib.error_perm, ftplib.error_temp) as error:
        if str(error).startswith("421"):  # It is hanging up, which says nothing about the file.
            raise
        return None
    return reply[4:].strip() if reply.startswith("213") else None


def _size(link: Link, name: str) -> int | None:
    answer = _ask(link, f"SIZE {name}")
    return int(answer) if answer and answer.isdecimal() else None


def _from_wire(name: str) -> str:
    try:
        return name.encode("latin-1").decode()
    except UnicodeDecodeError:
        return name


def _cause(error: Exception, settings: FtpSettings) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return certificate_cause(error, settings.host)
        case TimeoutError():
            return f"the server did not answer within {settings.timeout_s:g} s"
        case EOFError() | ConnectionError() | ssl.SSLEOFError():
            return "the connection was cut"
        case ssl.SSLError():
            return f"TLS failed ({error.reason or error})"
        case ftplib.error_perm() | ftplib.error_temp():
            full = str(error).startswith(("452", "552"))
            return f"the server {'is out of space' if full else 'refused'} ({quote_reply(error)})"
        case ftplib.Error():
            return f"the server's answer is not FTP ({quote_reply(error)})"
    return quote_reply(error)
