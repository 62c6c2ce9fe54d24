"""The cargo model's parameters, each with its unit and its reason.

A rate is per second. A level is a tag's mean strength, in dB over `inside_dbm`. They are assumed, and were tuned on
simulated days and on logs of real tags in a room. None was measured in a van: the survey does that for the levels.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple


class Scene(Enum):
    """What the van is doing, as far as it matters to a tag."""

    OPEN = "halted with a door open"
    SHUT = "halted with its doors shut"
    UNSURE = "shut, and with no fix to say whether it drives"
    DRIVING = "driving"


class ByScene(NamedTuple):
    """A figure for each scene."""

    open: float
    shut: float
    unsure: float
    driving: float

    def of(self, scene: Scene) -> float:
        figure: float = getattr(self, scene.name.lower())
        return figure


class Story(IntEnum):
    """What a tag has done since the present link began. The first three end aboard."""

    STAYED = 0
    RETURNED = 1
    LOADED = 2
    UNLOADED = 3
    STAYED_OUT = 4


# Levels
LOWEST_DB, LEVEL_STEP_DB, LEVELS = (
    -21,
    3,
    15,
)  # From never heard to beside the antenna, in steps like the noise.
HOLD_DB, HOLD_SPREAD_DB = 6, 6.5  # Aboard, unless `hold_dbm` is set.
OUTSIDE_DB, OUTSIDE_SPREAD_DB = -9, 4.5  # On the pavement, through an open door.
DOORWAY_DB, DOORWAY_SPREAD_DB = 1, 5  # In the driver's hands at the door.
LOUD_OUTSIDE_SHARE = 0.02  # Left against the bumper, where it sounds as if it were in the doorway.
ABOARD_AT_FIRST, NEAR_AT_FIRST = 0.002, 0.5  # Of tags, when a van is first switched on.
PLANNED_AT_FIRST = 50  # Times as likely to be aboard then.
THIN_WALL_SHARE, THIN_WALL_DB, THICK_WALL_DB = 0.15, (2, 10), (12, 28)  # Glass fibre or windows; steel.
WALL_SPREAD_DB = 3  # Round a measured `wall_db`.
ODD_WALL_SHARE = 0.2  # Of tags, for which what was learnt does not hold: a wall differs with direction.
WALL_FORGETTING = 0.02  # Each time that a door moves, so that a wrong lesson is not for ever.

# Reads
FLOOR_DB, FLOOR_WIDTH_DB = -11, 2.2  # Half the reads are lost here, unless `floor_dbm` is set.
UNDER_FLOOR_SHARE = 0.02  # Some readers hear far less than others.
ROUGH_READ_SHARE = 0.97  # Of the rounds in which a steady tag would answer.
NOISE_DB, SHAKEN_NOISE_DB, ROUGH_NOISE_DB = (
    2.3,
    4,
    1.7,
)  # Of one read: standing, driving, and what a rough tag adds.
FADE_SHARE, FADE_DB = 0.4, 8  # Of a fading tag's reads, which come by a worse path or from its twin.
OUTLIER_SHARE, OUTLIER_DB = 0.02, 6  # A reader hops between channels, and some lie in a null.
GHOST_SHARE = 0.001  # Of rounds, in which a tag that should be silent answers.
GARBLED_SHARE = 0.9  # Of first reads: one read of an EPC may be another tag's, with a wrong bit.

# Aboard: steady, fading, rough (as in liquid), briefly hidden, or in a shadow
DRIFT_RATE = 0.01  # To each neighbouring level.
SHIFT_RATE = ByScene(0.002, 0.0003, 0.002, 0.01)  # To any level: it is shoved, or slides.
ROUGH_SHIFTS = 5  # Times as often. A container that has just come in is rough until it is stowed.
ROUGHEN_RATE, STEADY_RATE = 3e-4, 1 / 600
FADING_SHARE, FADING_S = (
    0.05,
    200,
)  # Of tags, on either side. Whatever only one side could explain would move them.
HIDE_RATE, ROUGH_HIDE_RATE, HIDDEN_S = 2e-4, 0.08, 4  # Real tags in liquid miss in runs of up to 6 s.
SHADOW_RATE = ByScene(1e-4, 1e-5, 5e-5, 1e-4)  # Something is stacked against it.
DEEP_SHADOW_RATE = ByScene(2e-5, 2e-7, 1e-5, 2e-5)  # It is boxed in foil, or dies. Little does so untouched.
LIFT_RATE = ByScene(0.015, 0.001, 0.01, 0.1)  # Handling and the road shake a shadow off.
DEEP_LIFT_RATE = ByScene(0.002, 0.0001, 0.0003, 0.0005)

# Outside: at rest, fading, carried, travelling alongside, near but unheard, or away
# Behind shut doors it is disturbed as seldom as a tag aboard, or standing still would be evidence of being aboard.
PICK_UP_RATE, SET_DOWN_RATE = ByScene(0.004, 0.001, 0.002, 0.004), 0.3
LOUD_DB = 5  # Louder than this, a tag outside is all but in the doorway.
LOUD_PICK_UP_RATE = 0.1  # Nothing stays there long.
SWING_RATE = 1  # Of a carried tag, to each neighbouring level, and half as often to the next.
VANISH_RATE, CARRY_OFF_RATE = ByScene(0.002, 0.0003, 0.0003, 0.002), 0.1  # Out of hearing at once.
REAPPEAR_RATE = 0.02  # Of one that is near.
LEAVE_BEHIND_RATE = ByScene(0, 0, 0.003, 0.3)  # The van drives out of its range.
ALONGSIDE_RATE, ALONGSIDE_S = 0.001, 60  # Of tags in range of a driving van: they are in the van beside it.

# A door that moves changes the echoes in the hold
OPENING_SHADOW_SHARE, SHUTTING_SHADOW_SHARE = 0.003, 0.0005
DOOR_LIFT_SHARE, DOOR_SHIFT_SHARE = 0.1, 0.01
OPENING_SHOWS_SHARE, OPENING_SHOWS_S = 0.5, 30  # Of those that are near; and this long's worth of newcomers.

# Crossing the doorway
IN_ROUGH_SHARE, IN_SHADOW_SHARE, IN_DEEP_SHARE = 0.3, 0.005, 0.0003  # Where it lands on coming in.
OUT_UNHEARD_SHARE, OUT_CARRIED_SHARE = 0.24, 0.1  # Where it lands on going out. The rest is set down.
FAINT_LEAVES = 0.1  # Times a role's rate, for a tag too faint to be heard. Lifting it out would be heard.
CROWD, CROWD_ENTERS = (
    3,
    0.1,
)  # So many strangers at once are a pallet, and this much less likely to be inside.
UNNOTICED_SHARE = 0.2  # Of tags that come into range, and leave it before they are read.
CARRIED_ENTERS, RESTING_ENTERS = 5, 0.05  # Times a role's rate.
SHUT_DOOR_SHARE = 0.002  # Of the rates below, with every contact shut: a door may have none.
UNSEEN_DOOR_SHARE = 0.1  # Of them, once cargo has come through such a door.
FALLING_SHARE = 0.5  # Of them, when the van drives with a door open.
UNWATCHED_S = 30  # However long nobody listens, it counts as this long: waiting is no evidence.


@dataclass(frozen=True, slots=True)
class Role:
    """What the plan makes likely of a container at the present place, as rates through an open door."""

    leave: float  # It was aboard, and goes out.
    leave_unheard: float  # The same from a shadow.
    back: float  # It comes in again.
    enter: float  # It was not aboard, is heard outside, and comes in.
    enter_unheard: float  # The same from out of range.
    retract: float  # It goes out again.
    appear: float  # It was not aboard, and comes into range outside.
    wrong: Story | None = None  # The move that would be a mistake.
    due: bool = False  # The green light depends on where it is.


_OUT, _IN = Story.UNLOADED, Story.LOADED
# fmt: off
#                  leave unheard back   enter  unheard retract appear
TO_DELIVER  = Role(0.1,  0.5,    0.005, 0.01,  1e-6,   0.1,    1e-5, due=True)  # At its own stop.
TO_EMPTY    = Role(0.1,  0.5,    0.1,   0.01,  1e-6,   0.1,    1e-5, due=True)  # There, and to be handed back.
NEARBY      = Role(0.02, 0.002,  0.02,  0.02,  2e-6,   0.02,   2e-5)  # This may be its stop.
TO_KEEP     = Role(1.1e-3, 5e-5,   0.05,  0.05,  2e-6,   8e-4,   2e-5, wrong=_OUT)  # For another stop, or left at one.
TO_FETCH    = Role(8e-4, 5e-5,   0.05,  0.1,   0.1,    8e-4,   0.05, due=True)  # It was left here by mistake.
EMPTY       = Role(4e-4, 1e-5,   0.05,  0.02,  0.01,   0.003,  0.005, wrong=_OUT)  # A pharmacy may hand it in.
ROADSIDE    = Role(5e-3, 1e-4,   0.05,  0.01,  1e-3,   0.005,  1e-3, wrong=_OUT)  # Why else open a door there?
TO_LOAD     = Role(1e-4, 1e-5,   0.1,   0.7,   0.2,    1e-4,   0.03, due=True)  # At the depot.
TO_CARRY_ON = Role(0.01, 1e-4,   0.02,  0.7,   0.2,    1e-4,   0.03, due=True)  # Back there, its stop still to serve.
UNWANTED    = Role(0.02, 0.5,    0.002, 0.005, 0.002,  0.05,   0.003,wrong=_IN, due=True)  # At the depot, unplanned.
TO_UNLOAD   = Role(0.1,  0.5,    0.01,  0.005, 0.005,  0.05,   0.01)  # At the depot, with the route over.
LOST        = Role(0.1,  0.5,    0.01,  0.02,  2e-6,   0.05,   2e-5)  # At the depot, and last seen elsewhere.
FREE        = Role(0.02, 0.002,  0.02,  0.02,  0.02,   0.02,   0.02)  # Nothing says where it should be.
RIDING      = Role(8e-4, 5e-5,   0,     0,     0,      8e-4,   1e-6)  # On the road. It can only fall out.
PASSING     = Role(8e-4, 5e-5,   0,     0,     0,      8e-4,   3e-4)  # On the road, and perhaps somebody else's.
# fmt: on
MAY_LEAVE_RATE = (
    0.01  # Tags that leave this readily may all go on one trolley, so their silence blames no antenna.
)


class Mode(NamedTuple):
    """A state of an antenna, which all its tags share."""

    loss_db: float
    read_share: float  # Of rounds, in which a well-placed tag answers.
    run_share: float  # Of the reads that would follow a miss, which the same cause takes too.
    onset_rate: float
    lasts_s: float


# The first is normal, and the last is dead.
MODES = (
    Mode(0, 0.91, 0.12, 0, 1),  # Collisions and the driver's arm take some reads.
    Mode(0, 0.99, 0, 1e-3, 1000),  # Nothing does.
    Mode(0, 0.78, 0.25, 3e-4, 1000),  # Another reader is near, or the rounds are too short for the load.
    Mode(0, 0.55, 0.2, 3e-4, 1000),
    Mode(4, 0.91, 0.12, 3e-4, 15),  # The supply sags, or the driver stands before it.
    Mode(8, 0.91, 0.12, 3e-4, 15),
    Mode(12, 0.91, 0.12, 3e-4, 15),
    Mode(0, 0, 0, 1e-5, 300),
)
RUN_S = 1  # Misses further apart than this have no common cause but a shadow.
SURVIVOR_SHARE = 0.1  # Of tags: a loose plug still lets the nearest through.
REFERENCE_MISS_SHARE = 0.2  # Of rounds, in which a working antenna hears nothing, not even its reference tag.
ANTENNA_LEARNING, OFFSET_FADING = 0.15, 0.02  # A round. How soon a tag's antennas are learnt, and forgotten.

# From probabilities to beliefs. A wrong move is believed early and doubted late, so the lights err to safety.
WRONG_AT, WRONG_UNTIL = 0.35, 0.15
SUSPICION_S = 0.7  # A wrong move's probability is averaged over this long, so that a flicker makes no red.
BELIEVED_AT = 0.8
DOUBT_AT = 0.25  # No green behind shut doors while anything that matters is this likely to be otherwise.
DEAD_AT = 0.9
