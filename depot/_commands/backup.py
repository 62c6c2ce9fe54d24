"""`vandepot backup`: all that the office keeps, in one file, while the service runs."""

import argparse
import os
import shutil
import sqlite3
import subprocess
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL

from depot._db.database import FILE_NAME
from depot._files import whole_file
from depot._office import Office
from depot._settings import FILE_NAME as SETTINGS_NAME
from depot._settings import add_data_argument, read_settings
from vanagent._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a .tar.gz to write; it holds the office's keys"
    )
    add_data_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = read_settings(args.data)
    with (
        closing(Office.open(settings, create=False)) as office,
        whole_file(args.file, 0o600) as file,
        tarfile.open(fileobj=file, mode="w:gz", compresslevel=3) as archive,
        tempfile.TemporaryDirectory(dir=settings.folder) as scratch,
    ):
        # The database first: each log that it knows of is then on the disk already.
        copy = Path(scratch, FILE_NAME if office.database.is_sqlite else "depot.pgdump")
        if office.database.is_sqlite:
            with (
                closing(sqlite3.connect(settings.folder / FILE_NAME)) as live,
                closing(sqlite3.connect(copy)) as still,
            ):
                live.backup(still)
        else:
            _dump(office.database.engine.url, copy)
        archive.add(copy, copy.name)
        folders = [settings.folder / name for name in ("keys", "logs", "set-aside")]
        uploads = settings.folder.glob("ftp/*/logs/*.xml")  # Some may not be taken in yet.
        for path in (
            settings.folder / SETTINGS_NAME,
            *(p for folder in folders for p in folder.rglob("*")),
            *uploads,
        ):
            try:
                archive.add(path, str(path.relative_to(settings.folder)), recursive=False)
            except FileNotFoundError:
                continue
    print(f"Wrote {args.file}")
    return 0


def _dump(url: URL, copy: Path) -> None:
    if shutil.which("pg_dump") is None:
        raise InputError("pg_dump is not installed: it comes with PostgreSQL's client")
    # Other users can read a command's arguments, but not its environment.
    address = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    command = [
        "pg_dump",
        "--format=custom",
        "--no-owner",
        f"--file={copy}",
        f"--dbname={address.render_as_string()}",
    ]
    password = {"PGPASSWORD": url.password} if url.password else {}
    done = subprocess.run(command, env=os.environ | password, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(done.stderr.strip())
