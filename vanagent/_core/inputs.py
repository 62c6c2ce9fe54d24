"""What the core takes in, beside the drivers' observations."""

from dataclasses import dataclass
from typing import Literal

from drivers._observations import Door, Fix, Health, NoFix, Round, Temperatures
from vanagent._plan.model import Plan

Reason = Literal["problem", "shut", "refused", "delivered", "loaded", "here"]
Reporter = Literal["driver", "pharmacy"]


@dataclass(frozen=True, slots=True)
class Report:
    """The driver's or a pharmacy's word. With no `stop` it is about the present visit.

    The reason "here" is the driver's answer to "which stop is this?": the present visit is to `stop`.
    """

    stop: str | None
    text: str = ""
    reason: Reason = "problem"
    epc: str | None = None
    by: Reporter | None = None


@dataclass(frozen=True, slots=True)
class Boot:
    """The program started, and saw nothing since it last ran. `utc_s` is the board's guess at the time."""

    id: str
    utc_s: float


@dataclass(frozen=True, slots=True)
class Mishap:
    """A fault that is already over, and that somebody should still hear of."""

    device: str
    cause: str


@dataclass(frozen=True, slots=True)
class Refusal:
    """A plan file that the van could not accept."""

    cause: str


@dataclass(frozen=True, slots=True)
class Receipt:
    """A message from the office was taken, or was refused for the reason given."""

    message: str
    refusal: str | None = None


@dataclass(frozen=True, slots=True)
class Tick:
    """Only time passed."""


@dataclass(frozen=True, slots=True)
class End:
    """The trace is over: judge what can be judged."""


Observation = (
    Round | Fix | NoFix | Door | Temperatures | Health
    | Report | Plan | Boot | Mishap | Refusal | Receipt | Tick | End
)  # fmt: skip
