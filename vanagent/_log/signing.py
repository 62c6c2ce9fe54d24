"""The van's Ed25519 key, and the signature that ends a log.

On PyNaCl, because `cryptography` would take an eighth of the daemon's memory.
"""

import hashlib
import re
from base64 import b64decode, b64encode
from itertools import count
from pathlib import Path

from nacl import bindings as sodium
from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from vanagent._packed import PackedBytes
from vanagent._secrets import save_secret

KEY_FILE_NAME = "van.key"

# The usual form of such a key (RFC 8410), so that OpenSSL reads it too.
_PKCS8_HEAD = bytes.fromhex("302e020100300506032b657004220420")
_LABEL = b"PRIVATE KEY-----\n"
_PEM = b"-----BEGIN " + _LABEL + b"%b\n-----END " + _LABEL
_SIGNATURE = re.compile(rb'<signature key="([\w+/]{43}=)">([\w+/]{86}==)</signature>\n</log>\n')


class VanKey:
    def __init__(self, folder: Path, name: str = KEY_FILE_NAME) -> None:
        """Makes the key on first use. An unreadable one is kept aside, since logs must still go out."""
        path = folder / name
        key = _load(path)
        if key is None:
            if path.exists():
                path.rename(next(p for n in count(1) if not (p := folder / f"damaged-{n}.key").exists()))
            key = SigningKey.generate()
            save_secret(path, as_pem(key))
        self._key = key
        self.public = b64encode(bytes(key.verify_key)).decode()

    def signature(self, content: bytes) -> bytes:
        return self._key.sign(content).signature

    def sign(self, content: PackedBytes) -> bytes:
        """The element that follows `content` in the log."""
        signature = b64encode(_signature_in_blocks(self._key, content)).decode()
        return f'<signature key="{self.public}">{signature}</signature>\n'.encode()


def as_pem(key: SigningKey) -> bytes:
    return _PEM % b64encode(_PKCS8_HEAD + bytes(key))


def signer_of(log: bytes) -> str | None:
    """The public key that signed this log, or None if it is unsigned. Raises ValueError if it was changed."""
    start = log.rfind(b"<signature")
    if start < 0:
        return None
    match = _SIGNATURE.fullmatch(log, start)
    try:
        if match is None:
            raise ValueError
        VerifyKey(b64decode(match[1])).verify(log[:start], b64decode(match[2]))
    except (CryptoError, ValueError):
        raise ValueError("the signature does not match: the log was changed after the van wrote it") from None
    return match[1].decode()


def _signature_in_blocks(key: SigningKey, content: PackedBytes) -> bytes:
    """What `key.sign` gives, without its four copies of the content: RFC 8032, section 5.1.6.

    libsodium does all the arithmetic. Both hashes must be of the same content, or the key is given away.
    """
    reduced = sodium.crypto_core_ed25519_scalar_reduce
    secret = reduced(bytes(key.to_curve25519_private_key()) + bytes(32))  # It is the same clamped scalar.
    nonce = reduced(content.digest("sha512", hashlib.sha512(bytes(key)).digest()[32:]))
    commitment = sodium.crypto_scalarmult_ed25519_base_noclamp(nonce)
    challenge = reduced(content.digest("sha512", commitment + bytes(key.verify_key)))
    product = sodium.crypto_core_ed25519_scalar_mul(challenge, secret)
    return commitment + sodium.crypto_core_ed25519_scalar_add(nonce, product)


def _load(path: Path) -> SigningKey | None:
    try:
        der = b64decode(path.read_bytes().split(b"-----")[2])
        return SigningKey(der.removeprefix(_PKCS8_HEAD))
    except (FileNotFoundError, IndexError, ValueError):
        return None
