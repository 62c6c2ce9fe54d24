"""Chooses the reader's driver by how its port is named."""

from typing import Protocol

from drivers._errors import DeviceError
from drivers._mercury import Reader, ReaderSettings
from drivers._observations import Health, Round
from drivers._port import OpenPort, open_serial

LLRP_SCHEME = "llrp://"


class TagReader(Protocol):
    period_s: float
    description: str | None  # These two are known once the reader is set up.
    power_dbm: float | None
    bad_tag_crcs: int

    @property
    def wake_s(self) -> float: ...

    def poll(self, now_s: float) -> list[Round | Health]: ...

    def fileno(self) -> int | None: ...

    def close(self) -> None: ...


def open_reader(settings: ReaderSettings, open_port: OpenPort = open_serial) -> TagReader:
    if not settings.port.startswith(LLRP_SCHEME):
        return Reader(settings, open_port)
    try:
        from drivers._llrp import LlrpReader
    except ImportError:
        raise DeviceError(
            "an LLRP reader needs the extra `llrp`: run install.sh with --llrp, or pip install vanagent[llrp]"
        ) from None
    try:
        return LlrpReader(settings)
    except ValueError as error:
        raise DeviceError(f"the reader's port {error}") from None
