"""Compiles the kernel's functions, with a cache on disk."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Its type stubs lack some options.
_numba: Any = numba
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba's `int` keeps an integer's width, and a function is compiled again for each width that it is given.
wide = cast(Callable[[Any], int], np.int64)
# An index that cannot be negative is used with no check for that.
narrow = cast(Callable[[Any], int], np.uint16)


def inner(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast(Function, _numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def apart(function: Function) -> Function:
    """Like `inner`, for a long one with several callers: a copy in each would be slow to compile."""
    return cast(Function, _numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """For a function that Python calls."""
    folder = _cache_folder()
    before, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, _numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        _numba.config.CACHE_DIR = before


def is_cached(module: str) -> bool:
    folder = _cache_folder()
    return folder is not None and any(folder.rglob(f"{module}.*.nbc"))


@cache
def _cache_folder() -> Path | None:
    """Named by all the kernel's source: Numba misses a change to a function's helpers in other files."""
    here = Path(__file__).parent
    source = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    name = f"kernel-{hashlib.sha256(source + numba.__version__.encode()).hexdigest()[:16]}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), here / "__pycache__", Path(user_cache, "vanagent")):
        if parent and Path(parent).is_absolute():
            with suppress(OSError):
                Path(parent, name).mkdir(parents=True, exist_ok=True)
                if os.access(Path(parent, name), os.W_OK):
                    return Path(parent, name)
    return None
