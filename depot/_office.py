"""What every part of the office shares."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from depot._db.database import FILE_NAME as DATABASE_NAME
from depot._db.database import Database
from depot._settings import FILE_NAME, Settings
from vanagent._errors import InputError
from vanagent._log.signing import VanKey

if TYPE_CHECKING:
    from depot._certificates import Certificates


@dataclass
class Office:
    settings: Settings
    database: Database
    # These wake this process's workers. Other processes find the work in the database.
    alerts_due: list[Event] = field(default_factory=list)
    positions_due: Event = field(default_factory=Event)
    on_notice: Callable[[str], None] = lambda van: None

    @classmethod
    def open(cls, settings: Settings, *, create: bool) -> "Office":
        folder = settings.folder
        if not create and not any((folder / name).exists() for name in (FILE_NAME, DATABASE_NAME)):
            raise InputError(f"{folder}: there is no office's data here: name its folder with --data")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        return cls(settings, Database(settings))

    def close(self) -> None:
        self.database.close()

    @cached_property
    def key(self) -> VanKey:
        return VanKey(self.folder("keys"), "depot.key")

    @cached_property
    def certificates(self) -> "Certificates":
        from depot._certificates import certificates  # Late: only the service needs them.

        hosts = [self.settings.host, *([self.settings.broker.host] if self.settings.broker else [])]
        return certificates(self.folder("keys"), [*hosts, "127.0.0.1", "localhost"])

    def make_keys(self) -> None:
        """Before there are threads or workers to race for it."""
        _ = self.key, self.certificates

    def wake_for(self, kinds: set[str]) -> None:
        """Call it once events of these kinds are committed."""
        for due in self.alerts_due if "incident" in kinds else ():
            due.set()
        if "position" in kinds:
            self.positions_due.set()

    def span_s(self, first: date | None, last: date | None) -> tuple[float, float]:
        """From the start of one local day to the end of another."""

        def start_s(day: date, later: int) -> float:
            day = min(max(day, date(1971, 1, 1)), date(9000, 1, 1)) + timedelta(later)
            return datetime.combine(day, time(), self.settings.timezone).timestamp()

        return start_s(first, 0) if first else 0, start_s(last, 1) if last else 1e12

    def folder(self, *names: str) -> Path:
        path = self.settings.folder.joinpath(*names)
        path.mkdir(0o700, parents=True, exist_ok=True)
        return path

    def local(self, utc_s: float) -> datetime:
        return datetime.fromtimestamp(utc_s, UTC).astimezone(self.settings.timezone)


def digest(secret: str | bytes) -> str:
    """Enough for a long random secret, which cannot be guessed from it."""
    return hashlib.sha256(secret.encode(errors="replace") if isinstance(secret, str) else secret).hexdigest()
