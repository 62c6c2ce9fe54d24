"""Checked reading of the JSON messages that come from a phone, a van or the office."""

import json
import math
from typing import Any, TypeVar

T = TypeVar("T")


class MessageError(Exception):
    """A message that cannot be accepted. The text says why, and is safe to send back."""


def encode(version: int, kind: str, **fields: object) -> str:
    """One line of ASCII."""
    return json.dumps({"v": version, "type": kind, **fields}, separators=(",", ":"), allow_nan=False)


def decode(text: str | bytes, version: int) -> dict[str, Any]:
    try:
        message = json.loads(text, parse_constant=_finite, parse_float=_finite)
    except (ValueError, RecursionError):
        raise MessageError("the message is not JSON") from None
    if (given := required(message, "v", int)) != version:
        raise MessageError(f"message version {given} is unknown: this release speaks {version}")
    required(message, "type", str)
    result: dict[str, Any] = message
    return result


def required(message: object, name: str, kind: type[T], longest: int | None = None) -> T:
    value = optional(message, name, kind, longest)
    if value is None:
        raise MessageError(f'"{name}" is missing')
    return value


def optional(message: object, name: str, kind: type[T], longest: int | None = None) -> T | None:
    if not isinstance(message, dict):
        raise MessageError("a JSON object was expected")
    value: Any = message.get(name)
    if kind is float and type(value) is int and abs(value) < 2**53:
        value = float(value)
    if value is not None and type(value) is not kind:
        raise MessageError(f'"{name}" has the wrong type')
    if isinstance(value, str | list) and longest is not None and len(value) > longest:
        raise MessageError(f'"{name}" is longer than the limit of {longest:,}')
    result: T | None = value
    return result


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
