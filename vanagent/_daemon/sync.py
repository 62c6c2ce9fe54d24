"""One sync with the depot: plans down, logs up. It runs beside the loop, and only reads the journal."""

import secrets
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field

from vanagent._config import Config
from vanagent._errors import InputError
from vanagent._ftp import DepotError, DepotSession, FtpSettings, NameTaken, RemoteFile, connect
from vanagent._journal.files import is_damage, read_journal
from vanagent._log.signing import VanKey
from vanagent._log.writing import pack_log
from vanagent._packed import PackedBytes
from vanagent._plan.document import MAX_PLAN_BYTES
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan


@dataclass(frozen=True)
class Seen:
    """A file on the server that needs no second look until it changes."""

    stamp: str | None
    checksum: int
    refusal: str | None = None


@dataclass
class SyncResult:
    seen: dict[str, Seen]
    reached: bool = False
    plans: list[Plan] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # New ones only.
    uploaded: dict[int, str] = field(default_factory=dict)  # Log names by route.
    problems: list[str] = field(default_factory=list)
    journal_damaged: bool = False


def sync(config: Config, depot: FtpSettings, seen: Mapping[str, Seen]) -> SyncResult:
    result = SyncResult(dict(seen))
    try:
        with connect(depot) as session:
            result.reached = True
            # Plans come first, because a driver may be waiting for one. Neither half stops the other.
            for half in (_fetch_plans, _upload_logs):
                try:
                    half(session, config, result)
                except (DepotError, InputError, OSError) as error:
                    result.problems.append(str(error))
    except DepotError as error:
        result.problems.append(str(error))
    except (sqlite3.Error, ValueError, zlib.error) as error:
        result.problems.append(f"cannot read the journal: {error}")
        result.journal_damaged = is_damage(error)
    return result


def _fetch_plans(session: DepotSession, config: Config, result: SyncResult) -> None:
    files = session.list_plans()
    result.seen = {file.name: result.seen[file.name] for file in files if file.name in result.seen}
    for file in files:
        known = result.seen.get(file.name)
        if known is None or file.stamp is None or file.stamp != known.stamp:
            try:
                _take(file, session.fetch_plan(file.name, MAX_PLAN_BYTES), config.van, result)
            except DepotError as error:
                result.problems.append(str(error))


def _take(file: RemoteFile, document: bytes, van: str, result: SyncResult) -> None:
    known, checksum, refusal = result.seen.get(file.name), zlib.crc32(document), None
    if known is not None and known.checksum == checksum:
        refusal = known.refusal
    else:
        try:
            plan = parse_plan(document, file.name)
        except InputError as error:
            refusal = str(error)
            result.refusals.append(refusal)
        else:
            if plan.van.casefold() == van.casefold():
                result.plans.append(plan)
    result.seen[file.name] = Seen(file.stamp, checksum, refusal)


def _upload_logs(session: DepotSession, config: Config, result: SyncResult) -> None:
    with closing(read_journal(config.state_dir)) as journal:
        for route in journal.routes_to_upload():
            name, log = pack_log(journal, route, config.van, VanKey(config.state_dir).sign)
            try:
                result.uploaded[route.number] = _upload(session, name, log)
            except DepotError as error:
                result.problems.append(str(error))


def _upload(session: DepotSession, name: str, log: PackedBytes) -> str:
    try:
        session.upload_log(name, log)
    except NameTaken:
        # What is there cannot be shown to be this log. A duplicate is better than a loss.
        name = f"{name.removesuffix('.xml')}_{secrets.token_hex(3)}.xml"
        session.upload_log(name, log)
    return name
