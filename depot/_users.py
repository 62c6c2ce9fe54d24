"""People's passwords and sessions, and programs' tokens. Only digests of them are stored."""

import re
import secrets
import time
from dataclasses import dataclass
from functools import cache
from threading import Semaphore

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from argon2.profiles import RFC_9106_LOW_MEMORY
from sqlalchemy import Connection, func, select

from depot._db.database import storable
from depot._db.tables import login_tries, sessions, tokens, users
from depot._office import Office, digest
from vanagent._errors import InputError

ROLES = ("viewer", "manager")
SESSION_S = 12 * 3600
SHORTEST_PASSWORD = 10

_NAME = re.compile(r"[\w.@+-]{1,60}")
_WINDOW_S = 900
# Failures in that time. One stranger must not lock a user out, and many must not be able to guess.
_MOST_BY_BOTH, _MOST_BY_ADDRESS, _MOST_BY_NAME = 5, 20, 50

_hasher = PasswordHasher.from_parameters(RFC_9106_LOW_MEMORY)
_hashing = Semaphore(2)  # Each takes 64 MiB.


class ThrottledError(Exception):
    pass


@dataclass(frozen=True)
class Who:
    name: str
    role: str

    @property
    def is_manager(self) -> bool:
        return self.role == "manager"


def set_user(office: Office, name: str, role: str | None, password: str | None = None) -> str:
    """Adds the user or changes the password, and ends the user's sessions. Returns the password."""
    name = name.strip().lower()
    if not _NAME.fullmatch(name) or role not in (None, *ROLES):
        raise InputError("a name is up to 60 letters, digits and . @ + - _, and a role is viewer or manager")
    if password is not None and not SHORTEST_PASSWORD <= len(password) <= 200:
        raise InputError(f"a password has from {SHORTEST_PASSWORD} to 200 characters")
    password = password or secrets.token_urlsafe(12)
    with _hashing:
        password_hash = _hasher.hash(storable(password))
    with office.database.write() as db:
        role = role or db.scalar(select(users.c.role).where(users.c.name == name)) or "viewer"
        had_manager = _has_manager(db)
        _forget(db, name)
        db.execute(users.insert().values(name=name, password_hash=password_hash, role=role))
        if had_manager and not _has_manager(db):
            raise InputError("the last manager cannot be removed")
    return password


def remove_user(office: Office, name: str) -> None:
    with office.database.write() as db:
        _forget(db, storable(name))
        if not _has_manager(db):
            raise InputError("the last manager cannot be removed")


def first_password(office: Office) -> str | None:
    """Makes the user `admin` if there is no manager."""
    with office.database.read() as db:
        if _has_manager(db):
            return None
    return set_user(office, "admin", "manager")


def check_password(office: Office, name: str, password: str, address: str) -> str | None:
    """Returns the name as it is stored, if the password is right. Raises ThrottledError."""
    name, now_s = storable(name.strip().lower())[:100], time.time()
    by_name, by_address = login_tries.c.name == name, login_tries.c.address == address
    with office.database.write() as db:
        # The try is counted first, so that many at once gain nothing.
        if db.dialect.name == "postgresql":
            db.exec_driver_sql("LOCK TABLE login_tries")
        db.execute(login_tries.delete().where(login_tries.c.time_s < now_s - _WINDOW_S))
        for tries, most in (
            (by_name & by_address, _MOST_BY_BOTH),
            (by_address, _MOST_BY_ADDRESS),
            (by_name, _MOST_BY_NAME),
        ):
            if (db.scalar(select(func.count()).where(tries)) or 0) >= most:
                raise ThrottledError
        db.execute(login_tries.insert().values(name=name, address=address, time_s=now_s))
        stored = db.scalar(select(users.c.password_hash).where(users.c.name == name))
    try:
        with _hashing:
            _hasher.verify(stored or _nobodys_hash(), storable(password))
    except VerificationError:
        return None
    with office.database.write() as db:
        db.execute(login_tries.delete().where(by_name, by_address))
    return name


def open_session(office: Office, name: str) -> str:
    secret = secrets.token_urlsafe(32)
    with office.database.write() as db:
        db.execute(sessions.delete().where(sessions.c.until_s < time.time()))
        db.execute(
            sessions.insert().values(digest=digest(secret), name=name, until_s=time.time() + SESSION_S)
        )
    return secret


def end_session(office: Office, secret: str) -> None:
    with office.database.write() as db:
        db.execute(sessions.delete().where(sessions.c.digest == digest(secret)))


def by_session(office: Office, secret: str) -> Who | None:
    wanted = select(users.c.name, users.c.role).join(sessions, sessions.c.name == users.c.name)
    with office.database.read() as db:
        row = db.execute(
            wanted.where(sessions.c.digest == digest(secret), sessions.c.until_s > time.time())
        ).first()
    return Who(*row) if row else None


def new_token(office: Office, name: str, role: str, by: str) -> str:
    if not _NAME.fullmatch(name) or role not in ROLES:
        raise InputError("a name is up to 60 letters, digits and . @ + - _, and a role is viewer or manager")
    secret = secrets.token_urlsafe(32)
    with office.database.write() as db:
        db.execute(
            tokens.insert().values(
                digest=digest(secret), name=name, role=role, made_by=by, made_s=time.time()
            )
        )
    return secret


def revoke_token(office: Office, number: int) -> None:
    with office.database.write() as db:
        db.execute(tokens.delete().where(tokens.c.number == number))


def by_token(office: Office, secret: str) -> Who | None:
    with office.database.read() as db:
        row = db.execute(select(tokens).where(tokens.c.digest == digest(secret))).first()
    return Who(f"token {row.name}", row.role) if row else None


def _forget(db: Connection, name: str) -> None:
    for table in (users, sessions, login_tries):
        db.execute(table.delete().where(table.c.name == name))


def _has_manager(db: Connection) -> bool:
    return db.scalar(select(users.c.name).where(users.c.role == "manager").limit(1)) is not None


@cache
def _nobodys_hash() -> str:
    """So that an unknown name takes as long as a wrong password."""
    return _hasher.hash(secrets.token_hex())
