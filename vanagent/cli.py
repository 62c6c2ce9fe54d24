"""The `vanagent` command."""

from collections.abc import Sequence

from vanagent._dispatch import dispatch
from vanagent._process import use_one_blas_thread

__all__ = ["main"]

_COMMANDS = {
    "run": "run the van's daemon",
    "status": "show what the van is doing",
    "doctor": "check each device and link, or survey the radio",
    "sync": "fetch plans and upload logs now",
    "pair": "let a phone pair by Bluetooth",
    "hotspot": "show the QR code for the van's Wi-Fi",
    "phone": "find a van by Bluetooth, and show its live state",
    "check-config": "check a configuration file",
    "check-plan": "show a plan as the van understands it",
    "check-log": "check that a route's log is whole and signed",
    "key": "print the van's public key",
    "replay": "run a recorded trace through the core",
    "replan": "put a revisit into the rest of a route",
    "gps": "show the fixes from a GPS receiver or an NMEA file",
    "tags": "show the tags that a reader sees",
}


def main(argv: Sequence[str] | None = None) -> int:
    use_one_blas_thread()
    return dispatch("vanagent", "vanagent._commands", _COMMANDS, argv)
