"""The facts of a route: its plan, its visits, and what the driver said. No verdict is among them."""

from dataclasses import dataclass, field
from typing import Literal

from vanagent._core.geo import Point
from vanagent._core.sensing.doors import SHORTEST_OPENING_S
from vanagent._plan.model import Place, Plan

# visits/life.py has their meanings, and the ways between them.
Phase = Literal["halted", "working", "leaving", "unverified", "verified"]


@dataclass
class Moves:
    """What crossed the doorway in some links, net."""

    loaded: set[str] = field(default_factory=set)
    unloaded: set[str] = field(default_factory=set)
    returned: set[str] = field(default_factory=set)  # Went out and came back.
    unseen: set[str] = field(default_factory=set)  # Loaded or unloaded by presumption.
    unheard: set[str] = field(default_factory=set)  # Unloaded, and not heard even as the van arrived.
    in_gap: set[str] = field(default_factory=set)  # Moved while the van was off.


@dataclass
class Gap:
    """A time in which the van was off."""

    link: int
    utc_s: float  # When it began.


@dataclass
class Visit:
    """What happened where the van halted. Whose visit it was is not a fact: the ledger works that out.

    Every halt is followed as one, since a door may have no contact. Only those that are `listed` count.
    """

    link: int  # Its first. It has every link up to the next visit's, and visits are ordered by it.
    arrived_t: float
    phase: Phase = "halted"
    number: int = 0  # In the log. It is given when the visit is first listed.
    left_t: float | None = None
    utc_s: float = 0.0  # When it ended.
    point: Point | None = None
    last_point: Point | None = None  # With no fix, the van is within `reach_m` of here.
    reach_m: float = 0.0
    door_open_s: float = 0.0
    moves: Moves = field(default_factory=Moves)
    gaps: list[Gap] = field(default_factory=list)
    alarms: set[str] = field(default_factory=set)  # Judged without waiting for the van to leave.
    named: set[str] = field(default_factory=set)  # Stops that the driver says it was for.
    spoilt: set[str] = field(default_factory=set)  # Held for their temperature at the time.
    spared: set[str] = field(default_factory=set)  # Their holds came too late for it.
    watched: bool = True  # The reader worked throughout.
    door_ajar: bool = False  # Some contact read open, believed or not.
    stood: bool = False  # It is listed even if its doors stayed shut.
    closing: bool = False
    continues: bool = False  # The same halt closed the route before.
    in_motion: bool = False  # No halt was seen: the van drove with a door open, or with the power off.
    left_in_gap: bool = False
    planless: bool = False  # The van had no plan when it left.
    presumed_stop: str | None = None  # Nothing of it was seen but that this stop's cargo is gone.
    plan_key: str | None = None  # The revision that it is judged by, once the route has started.
    cancelled: set[str] = field(default_factory=set)  # Stops that a revision dropped while it was under way.
    # It is verified no sooner than this, nor before the reader has made this many rounds behind shut doors.
    due_t: float = 0.0
    due_round: int = 0

    @property
    def door_opened(self) -> bool:
        return self.door_open_s >= SHORTEST_OPENING_S or bool(self.moves.loaded or self.moves.unloaded)

    @property
    def listed(self) -> bool:
        return self.stood or self.door_opened

    @property
    def shows_unwatched_door(self) -> bool:
        """Cargo moved while the reader worked and every contact read shut."""
        return self.door_opened and self.watched and not self.door_ajar

    @property
    def is_unplaced(self) -> bool:
        """Its cargo may have moved anywhere along the road, and not where the van was last seen."""
        return self.in_motion or (
            self.left_in_gap and bool(self.gaps) and not (self.door_open_s or self.stood)
        )

    @property
    def verified(self) -> bool:
        """What was aboard afterwards is known."""
        return self.phase == "verified"

    def held(self, plan: Plan) -> set[str]:
        return (plan.holds.keys() | self.spoilt) - self.spared


@dataclass
class Pause:
    """A time in which the van could have driven on unseen: what follows may be another visit."""

    link: int
    shut_t: float
    opened_t: float
    door_open_s: float
    due_round: int
    named: set[str] = field(default_factory=set)
    has_fix: bool = False  # It had one all along, which never changed.


@dataclass
class VisitsState:
    carried: set[str] = field(default_factory=set)  # Aboard before the first.
    past: list[Visit] = field(default_factory=list)
    present: Visit | None = None
    count: int = 0  # Of those that have numbers.
    # The rest is of the present one.
    pause: Pause | None = None
    door_t: float | None = None  # Door time is counted up to here.
    cargo_t: float = 0.0  # When cargo last moved.
    out_t: dict[str, float] = field(default_factory=dict)  # When each container that is out went.

    @property
    def standing(self) -> Visit | None:
        """The present visit, until the van moves off."""
        return self.present if self.present and self.present.left_t is None else None

    @property
    def last_link(self) -> int:
        """That of the latest visit that is listed."""
        visits = (self.present, *reversed(self.past))
        return next((visit.link for visit in visits if visit and visit.listed), 0)


@dataclass
class Word:
    """What the driver has said on this route. A container has the link of the visit at which he did."""

    delivered: dict[str, int] = field(default_factory=dict)
    aboard: dict[str, int] = field(default_factory=dict)
    given_up: set[str] = field(default_factory=set)  # Stops that are shut or refused their goods.

    def taken_out(self, visit: Visit) -> set[str]:
        """What went out at a visit, but for dead tags that the driver has since found aboard."""
        return {epc for epc in visit.moves.unloaded if visit.link > self.aboard.get(epc, -1)}


@dataclass
class RouteState:
    number: int = 1
    opened_t: float = 0.0
    plan_key: str | None = None
    empties: set[str] = field(default_factory=set)  # Collected on the route before.
    closed: bool = False
    # The rest outlives the route.
    waiting: list[str] = field(default_factory=list)  # Keys of the plans not yet driven.
    driven: list[tuple[str, float]] = field(default_factory=list)  # Id and departure of recent plans.
    depot: Place | None = None
    epc_prefix: str = ""
    unsure_until_t: float = 0.0  # The journal was lost, and with it which of the depot's plans were driven.


@dataclass(frozen=True)
class Facts:
    """All of them, to be read. Each part is written by its owner alone."""

    route: RouteState
    visits: VisitsState
    word: Word
    plans: dict[str, Plan]

    @property
    def plan(self) -> Plan | None:
        return self.plans[self.route.plan_key] if self.route.plan_key else None

    def plan_for(self, visit: Visit) -> Plan | None:
        return self.plans[visit.plan_key] if visit.plan_key else self.plan

    @property
    def later_plans(self) -> list[Plan]:
        return [self.plans[key] for key in self.route.waiting if key != self.route.plan_key]
