"""The messages between a van and a phone, with no I/O.

The van's side is a few sections, each sent whole when it changes. A slow phone skips states; nothing queues.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from vanagent._core.inputs import Reason, Report
from vanagent._plan import values
from vanagent._uplink.messages import MAX_ID_CHARACTERS, MAX_NOTE_CHARACTERS
from vanagent._uplink.sealing import MAX_MESSAGE_BYTES
from vanagent._wire import MessageError, decode, encode, optional, required

VERSION = 1
MAX_REQUEST_BYTES = MAX_MESSAGE_BYTES + 1024  # Room for a relayed message.

# In the order in which they are sent. The first few may overtake a long one that is under way.
QUICK = ("now", "reports", "beat")
SECTIONS = (*QUICK, "plan", "route", "cargo", "incidents", "office")


@dataclass(frozen=True)
class Hello:
    """Starts the conversation afresh."""


@dataclass(frozen=True)
class DriverReport:
    id: str  # The phone sends it again until the van lists this id, so the van drops repeats.
    plan: str | None
    report: Report
    visit: int | None = None  # The one at which the driver was asked which stop it is.


@dataclass(frozen=True)
class Relayed:
    sealed: str


def message(kind: str, **fields: object) -> str:
    return encode(VERSION, kind, **fields)


def parse_request(text: str | bytes) -> Hello | DriverReport | Relayed:
    if len(text) > MAX_REQUEST_BYTES:
        raise MessageError(f"the message is larger than the limit of {MAX_REQUEST_BYTES:,} bytes")
    request = decode(text, VERSION)
    match request["type"]:
        case "hello":
            return Hello()
        case "report":
            return _report(request)
        case "relay":
            return Relayed(required(request, "sealed", str))
    raise MessageError(f"this release does not know messages of type {request['type'][:40]!r}")


def _report(request: dict[str, Any]) -> DriverReport:
    reason: Any = required(request, "reason", str)
    if reason not in get_args(Reason):
        raise MessageError(f'"reason" must be one of {", ".join(get_args(Reason))}')
    epc = optional(request, "epc", str)
    try:
        epc = None if epc is None else values.epc(epc)
    except ValueError as error:
        raise MessageError(f'"epc" {error}') from None
    if epc is None and reason == "loaded":
        raise MessageError('"epc" is missing')
    stop = optional(request, "stop", str, values.MAX_TEXT_CHARACTERS)
    if not stop and reason == "here":
        raise MessageError('"stop" is missing')
    text = optional(request, "text", str, MAX_NOTE_CHARACTERS) or ""
    return DriverReport(
        required(request, "id", str, MAX_ID_CHARACTERS),
        optional(request, "plan", str, values.MAX_TEXT_CHARACTERS),
        Report(stop, text, reason, epc, by="driver"),
        optional(request, "visit", int) if reason == "here" else None,
    )


class Conversation:
    """What one phone has been told. It begins with the van's `hello`."""

    def __init__(self, hello: str) -> None:
        self._sent: dict[str, str] = {}
        self._first = [hello]

    def refuse(self, error: MessageError) -> None:
        self._first = [*self._first[:1], message("error", text=str(error))]

    def next_message(self, sections: Mapping[str, str], names: tuple[str, ...] = SECTIONS) -> str | None:
        if self._first:
            return self._first.pop(0)
        for name in names:
            text = sections.get(name)
            if text is not None and text != self._sent.get(name):
                self._sent[name] = text
                return text
        return None
