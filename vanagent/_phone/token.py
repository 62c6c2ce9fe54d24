"""The secret that a phone must show on the van's hotspot."""

import secrets
from pathlib import Path

from vanagent._secrets import save_secret

_FILE_NAME = "hotspot.token"
_RANDOM_BYTES = 18
_CHARACTERS = _RANDOM_BYTES * 4 // 3


def read_token(folder: Path) -> str | None:
    try:
        token = (folder / _FILE_NAME).read_text("ascii", errors="ignore").strip()
    except FileNotFoundError:
        return None
    return token if len(token) >= _CHARACTERS else None  # A file that was cut short would be easy to guess.


def new_token(folder: Path) -> str:
    token = secrets.token_urlsafe(_RANDOM_BYTES)
    save_secret(folder / _FILE_NAME, f"{token}\n".encode())
    return token
