"""The `vansim` command."""

from collections.abc import Sequence

from vanagent._dispatch import dispatch
from vanagent._process import use_one_blas_thread

__all__ = ["main"]

_COMMANDS = {
    "run": "play a scenario against the real daemon",
    "live": "watch three vans in the office's panel, beside a driver's phone",
    "soak": "run whole days with faults injected, and check that nothing is lost",
    "trace": "write a scenario as a plan, a trace and its truth",
    "score": "hold a replay's result against the truth",
    "reader": "simulate an RFID reader on a pseudo-terminal",
    "gps": "simulate a GPS receiver on a pseudo-terminal",
}


def main(argv: Sequence[str] | None = None) -> int:
    use_one_blas_thread()
    return dispatch("vansim", "simulators._commands", _COMMANDS, argv)
