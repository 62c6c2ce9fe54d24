"""Takes in the logs that vans have uploaded."""

import logging
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from depot._ingest.logs import take_log
from depot._office import Office
from vanagent._errors import InputError

# A van that lost the answer to its rename looks for the file again, so it is left there for a while.
_LEFT_FOR_S = 600
_ABANDONED_S = 86_400

_log = logging.getLogger("vandepot")


class Inbox:
    def __init__(self, office: Office) -> None:
        self._office = office
        self._taken: dict[Path, tuple[int, int]] = {}
        self.uploading: Collection[str] = ()

    def sweep(self) -> None:
        paths = sorted(self._office.folder("ftp").glob("*/logs/*"))
        self._taken = {path: self._taken[path] for path in paths if path in self._taken}
        for path in paths:
            try:
                with suppress(FileNotFoundError):
                    self._look_at(path)
            except Exception:  # The file stays, and the others must not wait for it.
                _log.exception("cannot take in %s yet", path)

    def _look_at(self, path: Path) -> None:
        stat = path.stat()
        stamp, age_s = (stat.st_size, stat.st_mtime_ns), time.time() - stat.st_mtime
        if path.suffix.lower() != ".xml":
            if age_s > _ABANDONED_S:
                path.unlink()
        elif self._taken.get(path) == stamp:
            if age_s > _LEFT_FOR_S:
                path.unlink()
        elif str(path) not in self.uploading:
            try:
                taken = take_log(self._office, path.read_bytes(), path.name, path.parents[1].name)
                _log.info("took in %s: %d events, %d of them new", path.name, taken.events, taken.new_events)
            except InputError as error:
                _log.warning("set aside %r", str(error))
            self._taken[path] = stamp
