"""Settings of the whole process, which libraries would otherwise choose for a far larger computer."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from types import ModuleType

# From glibc's malloc.h.
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_OWN_MAPPING_BYTES = (
    128 * 1024
)  # glibc's default, which it raises to the largest block freed unless it is set.
_HTTP_CLIENT = "urllib.request"


def use_one_blas_thread() -> None:
    """Keeps OpenBLAS from starting threads, which only slow small matrices. Call it before numpy loads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def keep_heap_small() -> None:
    """Makes all threads share one heap, and large blocks go back to the system. Call it before any starts."""
    import ctypes  # Late, since only the daemon needs it.

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):  # musl has none.
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)


@contextmanager
def without_http_client() -> Iterator[None]:
    """Lets paho be imported inside without `urllib.request`, which brings in 1.4 MB of HTTP and mail.

    paho uses it only to look for a proxy, and only if PySocks is installed. A later import gets the real one.
    """
    if _HTTP_CLIENT in sys.modules or find_spec("socks"):
        yield
        return
    sys.modules[_HTTP_CLIENT] = ModuleType(_HTTP_CLIENT)
    try:
        yield
    finally:
        del sys.modules[_HTTP_CLIENT]
