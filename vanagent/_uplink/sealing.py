"""A sealed message is one line: its signature, a space, and the JSON that was signed."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import Any

from nacl.exceptions import CryptoError
from nacl.signing import VerifyKey

from vanagent._wire import MessageError, decode, encode, required

VERSION = 1
MAX_MESSAGE_BYTES = 2**20

# The same key signs logs, and one must never pass for the other.
_PURPOSE = b"vanagent message\n"

Sign = Callable[[bytes], bytes]


def seal(sign: Sign, kind: str, van: str, sent_utc_s: float, **fields: object) -> str:
    body = encode(VERSION, kind, van=van, sent=round(sent_utc_s, 3), **fields)
    sealed = f"{b64encode(sign(_PURPOSE + body.encode())).decode()} {body}"
    _check_size(sealed)
    return sealed


def unseal(sealed: str | bytes, key_for: Callable[[str], str | None]) -> dict[str, Any]:
    """`key_for` gives the public key, in base64, that must have signed a message naming this van."""
    _check_size(sealed)
    data = sealed.encode(errors="replace") if isinstance(sealed, str) else sealed
    signature, _, body = data.strip().partition(b" ")
    message = decode(body, VERSION)
    key = key_for(required(message, "van", str))
    try:
        VerifyKey(b64decode(key or "")).verify(_PURPOSE + body, b64decode(signature, validate=True))
    except (CryptoError, ValueError):
        # One answer for both, so that nobody can list the vans by asking.
        raise MessageError("the signature does not match, or the van is unknown") from None
    required(message, "sent", float)
    return message


def _check_size(sealed: str | bytes) -> None:
    if len(sealed) > MAX_MESSAGE_BYTES:
        raise MessageError(f"the message is larger than the limit of {MAX_MESSAGE_BYTES:,} bytes")
