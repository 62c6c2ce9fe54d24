"""What is kept of a route: the facts of its visits, and the incidents raised over them."""

from dataclasses import dataclass, field
from typing import Literal

from vanagent._core.geo import Point

IncidentKind = Literal[
    "missing_load", "wrong_load", "missing_delivery", "wrong_unload", "unplanned_stop", "skipped_stop",
    "reported", "door_open_moving", "device_fault", "temperature",
]  # fmt: skip
Severity = Literal["info", "warning", "critical"]
Status = Literal["open", "resolved", "withdrawn"]

# A shorter opening is a contact that bounced.
SHORTEST_OPENING_S = 1.5


@dataclass
class Visit:
    """What happened where the van halted. Whose visit it was is not a fact: the ledger works that out."""

    number: int
    arrived_t: float
    left_t: float | None = None
    utc_s: float = 0.0  # When it ended.
    point: Point | None = None
    last_point: Point | None = None  # With no fix, the van is within `reach_m` of here.
    reach_m: float = 0.0
    door_open_s: float = 0.0
    loaded: set[str] = field(default_factory=set)
    unloaded: set[str] = field(default_factory=set)
    returned: set[str] = field(default_factory=set)  # Went out and came back.
    unseen: set[str] = field(default_factory=set)  # Unloaded by presumption: its tag was not heard here.
    alarms: set[str] = field(default_factory=set)  # Judged without waiting for the van to leave.
    verified: bool = False  # What was aboard afterwards is known.
    watched: bool = True  # The reader worked throughout.
    closing: bool = False
    continues: bool = False  # The same halt closed the route before.
    in_motion: bool = False  # No halt: cargo was lost through an open door.
    planless: bool = False  # The van had no plan when it left.
    presumed_stop: str | None = None  # Nothing of it was seen but that this stop's cargo is gone.
    plan_key: str | None = None  # The revision that it is judged by, once the route has started.
    cancelled: set[str] = field(default_factory=set)  # Stops that a revision dropped while it was under way.
    logged: int = 0  # Checksum of what the log says of it.

    @property
    def door_opened(self) -> bool:
        return self.door_open_s >= SHORTEST_OPENING_S or bool(self.loaded or self.unloaded)


@dataclass
class Incident:
    id: str
    kind: IncidentKind
    severity: Severity
    stop: str | None = None
    epc: str | None = None
    visit: int = 0
    text: str | None = None
    device: str | None = None
    status: Status = "open"
    early: bool = False
    wants_revisit: bool = False
    revisit_after: int | None = None  # A revisit is planned: any visit there after this one makes it.


@dataclass
class Route:
    number: int = 1
    opened_t: float = 0.0
    plan_key: str | None = None
    carried: set[str] = field(default_factory=set)  # Aboard before the first visit.
    empties: set[str] = field(default_factory=set)  # Collected on the route before.
    visits: list[Visit] = field(default_factory=list)
    last_visit: int = 0
    incidents: list[Incident] = field(default_factory=list)
    remaining: list[str] = field(default_factory=list)
    vouched: set[str] = field(default_factory=set)  # Delivered, on the driver's word.
    # Aboard, on the driver's word, each with the number of the visit at which it was given.
    vouched_aboard: dict[str, int] = field(default_factory=dict)
    given_up: set[str] = field(default_factory=set)  # Stops that are shut or refused their goods.
    unknown: set[str] = field(default_factory=set)  # The reader was out wherever these should have moved.
    closed: bool = False

    def taken_out(self, visit: Visit) -> set[str]:
        """What went out at a visit, but for dead tags that the driver has since found aboard."""
        return {epc for epc in visit.unloaded if visit.number > self.vouched_aboard.get(epc, -1)}

    def next_visit(self) -> int:
        self.last_visit += 1
        return self.last_visit
