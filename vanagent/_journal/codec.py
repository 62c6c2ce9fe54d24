"""Turns the core's state into JSON values and back. A library for this would cost the daemon over 2 MB."""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

_PLAIN = (str, float, int, bool, NoneType)


def to_json(value: Any) -> Any:
    """A field that has its default is left out."""
    kind: type = type(value)
    if kind in _PLAIN:
        return value
    if kind is dict:
        return {key: to_json(item) for key, item in value.items()}
    if kind in (list, tuple, set):
        return [to_json(item) for item in (sorted(value) if kind is set else value)]
    given = ((name, getattr(value, name), default) for name, default in _defaults(kind))
    return {name: to_json(item) for name, item, default in given if item != default}


def from_json(stored: Any, kind: Any) -> Any:
    """A field that `kind` does not have is ignored, so that an upgrade can be rolled back."""
    if stored is None:
        return None
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return from_json(stored, parts[0])  # Always `X | None`.
    if origin is dict:
        return {key: from_json(item, parts[1]) for key, item in stored.items()}
    if origin in (list, set):
        return origin(from_json(item, parts[0]) for item in stored)
    if origin is tuple:
        return tuple(map(from_json, stored, parts))
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: from_json(stored[name], hint) for name, hint in _hints(kind) if name in stored})
    return float(stored) if kind is float else stored


@cache
def _defaults(kind: type) -> list[tuple[str, object]]:
    return [
        (f.name, f.default if f.default_factory is MISSING else f.default_factory()) for f in fields(kind)
    ]


@cache
def _hints(kind: type) -> list[tuple[str, Any]]:
    return [*get_type_hints(kind).items()]
