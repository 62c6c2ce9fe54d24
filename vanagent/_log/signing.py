"""The van's Ed25519 key, and the signature that ends a log."""

import os
import re
from base64 import b64decode, b64encode
from itertools import count
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
    load_pem_private_key,
)

from vanagent._journal.files import sync_folder

KEY_FILE_NAME = "van.key"

_SIGNATURE = re.compile(rb'<signature key="([\w+/]{43}=)">([\w+/]{86}==)</signature>\n</log>\n')


class VanKey:
    def __init__(self, folder: Path) -> None:
        """Makes the key on first use. An unreadable one is kept aside, since logs must still go out."""
        path = folder / KEY_FILE_NAME
        key = _load(path)
        if key is None:
            if path.exists():
                path.rename(next(p for n in count(1) if not (p := folder / f"damaged-{n}.key").exists()))
            key = Ed25519PrivateKey.generate()
            _save(path, key)
        self._key = key
        self.public = b64encode(key.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)).decode()

    def sign(self, content: bytes) -> bytes:
        """The element that follows `content` in the log."""
        signature = b64encode(self._key.sign(content)).decode()
        return f'<signature key="{self.public}">{signature}</signature>\n'.encode()


def signer_of(log: bytes) -> str | None:
    """The public key that signed this log, or None if it is unsigned. Raises ValueError if it was changed."""
    start = log.rfind(b"<signature")
    if start < 0:
        return None
    match = _SIGNATURE.fullmatch(log, start)
    try:
        if match is None:
            raise InvalidSignature
        Ed25519PublicKey.from_public_bytes(b64decode(match[1])).verify(b64decode(match[2]), log[:start])
    except (InvalidSignature, ValueError):
        raise ValueError("the signature does not match: the log was changed after the van wrote it") from None
    return match[1].decode()


def _load(path: Path) -> Ed25519PrivateKey | None:
    try:
        key = load_pem_private_key(path.read_bytes(), None)
    except (FileNotFoundError, ValueError):
        return None
    return key if isinstance(key, Ed25519PrivateKey) else None


def _save(path: Path, key: Ed25519PrivateKey) -> None:
    draft = path.with_suffix(".new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        if os.geteuid() == 0:  # Made by a technician's `sudo vanagent key`, and read by the daemon.
            owner = path.parent.stat()
            os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
        file.write(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        file.flush()
        os.fsync(file.fileno())
    draft.rename(path)
    sync_folder(path.parent)
