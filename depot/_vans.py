"""Enrols and revokes vans, and checks their logins."""

import hashlib
import io
import json
import re
import secrets
import zipfile
from base64 import b64decode, b64encode

from nacl.signing import SigningKey
from sqlalchemy import func, select

from depot._db.database import storable
from depot._db.tables import vans
from depot._ingest.events import lock_van
from depot._office import Office
from vanagent._errors import InputError
from vanagent._log.signing import KEY_FILE_NAME, as_pem

OFFICE_USER = "vandepot"  # The office's own login at the broker.

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")  # It names a folder, a login and topics.
_ROUNDS = 101  # Mosquitto's own. The password is random, so more would add nothing.

_CONFIG = """# The configuration of {van}. Give this zip, or its unpacked folder, to `install.sh --config`.
# Then set the pins in /etc/vanagent.toml, and run `vanagent doctor`.

version = 1
van = "{van}"

[reader]
port = "/dev/vanagent/reader"

[gps]
port = "/dev/vanagent/gps"

[[door]]
name = "rear"
pin = 17

[lights]
red_pin = 23
green_pin = 24

[depot]
host = {host}
port = {ftp_port}
user = "{van}"
password = "{password}"
ca_file = "depot-ca.pem"

[uplink]
depot_key = "{depot_key}"
{uplink}"""


def enrolled_vans(office: Office) -> list[str]:
    with office.database.read() as db:
        return list(db.scalars(select(vans.c.id).where(vans.c.key.is_not(None)).order_by(vans.c.id)))


def enrol(office: Office, van: str, *, has_modem: bool = True) -> dict[str, bytes]:
    """Returns the van's files by name. They hold its secrets, of which the office keeps no copy."""
    if not _NAME.fullmatch(van) or van.lower() == OFFICE_USER:
        raise InputError(
            "a van's name is up to 40 letters, digits, - and _, and begins with a letter or a digit"
        )
    settings, key, password = office.settings, SigningKey.generate(), secrets.token_urlsafe(18)
    can_relay = settings.url.startswith("https://")
    if not (has_modem or can_relay):
        raise InputError(
            "a van with no modem relays by HTTPS: set web.url to this service's https:// address"
        )
    with office.database.write() as db:
        namesakes = db.execute(select(vans).where(func.lower(vans.c.id) == van.lower())).all()
        if taken := next((row.id for row in namesakes if row.key is not None), None):
            raise InputError(f"{taken} is enrolled already: revoke it first to give it new keys")
        if namesakes and van not in (row.id for row in namesakes):
            raise InputError(f"the office knows this van as {namesakes[0].id}: spell it so")
        lock_van(db, van)
        login = {"key": b64encode(bytes(key.verify_key)).decode(), "password_hash": hash_password(password)}
        db.execute(vans.update().where(vans.c.id == van), login)
    broker = settings.broker
    uplink: dict[str, object] = {"relay_url": f"{settings.url}/relay"} if can_relay else {}
    if has_modem:
        uplink |= {
            "host": broker.host if broker else settings.host,
            "port": broker.port if broker else settings.mqtt_port,
        }
        uplink |= {"password": password} | (
            {"tls": False} if broker and not broker.tls else {"ca_file": "depot-ca.pem"}
        )
    config = _CONFIG.format(
        van=van, host=json.dumps(settings.host), ftp_port=settings.ftp.port, password=password,
        depot_key=office.key.public,
        uplink="".join(f"{name} = {json.dumps(value)}\n" for name, value in uplink.items()),
    )  # fmt: skip
    authorities = [office.certificates.ca_file, *([broker.ca_file] if broker and broker.ca_file else [])]
    return {
        "vanagent.toml": (config + "\n[bluetooth]\n" * can_relay).encode(),
        KEY_FILE_NAME: as_pem(key),
        "depot-ca.pem": b"\n".join(path.read_bytes() for path in authorities),
    }


def as_zip(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)  # Readable by its owner alone.
    return buffer.getvalue()


def revoke(office: Office, van: str) -> bool:
    """Returns whether it was enrolled. Its records stay."""
    with office.database.write() as db:
        row = db.execute(select(vans).where(vans.c.id == storable(van)).with_for_update()).first()
        if row is None or row.key is None:
            return False
        gone = {
            "key": None,
            "password_hash": None,
            "online": None,
            "old_keys": [*(row.old_keys or ()), row.key],
        }
        db.execute(vans.update().where(vans.c.id == van), gone)
    return True


def password_hashes(office: Office, van: str | None = None) -> dict[str, str]:
    wanted = select(vans.c.id, vans.c.password_hash).where(vans.c.key.is_not(None))
    with office.database.read() as db:
        rows = db.execute(wanted if van is None else wanted.where(vans.c.id == storable(van)))
        return {row.id: row.password_hash for row in rows}


def log_in(office: Office, van: str, password: str) -> str | None:
    """Returns the password's hash, by which a server can tell later whether the login still stands."""
    stored = password_hashes(office, van).get(van)
    is_right = stored and secrets.compare_digest(
        stored, hash_password(password, b64decode(stored.split("$")[3]))
    )
    return stored if is_right else None


def hash_password(password: str, salt: bytes | None = None) -> str:
    """In the form of Mosquitto's password file, so that one can be written without the passwords."""
    salt = salt or secrets.token_bytes(12)
    hashed = hashlib.pbkdf2_hmac("sha512", password.encode(errors="replace"), salt, _ROUNDS)
    return f"$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(hashed).decode()}"
