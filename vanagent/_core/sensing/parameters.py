"""The cargo model's parameters, each with its unit and its reason.

A `RATE` is per second, and a `SHARE` a probability. A level in `DB` is a tag's mean strength over
`inside_dbm`. All are assumed, and were tuned on simulated days and on logs of real tags in a room. None was
measured in a van: the survey does that for the levels and the walls.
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


class Mode(NamedTuple):
    """A state of an antenna, which all its tags share."""

    loss_db: float
    read_share: float  # Of rounds, in which a well-placed tag answers.
    run_share: float  # Of the reads that would follow a miss, which the same cause takes too.
    onset_rate: float
    lasts_s: float


# fmt: off

# Levels
LOWEST_DB = -21                 # Hardly ever heard.
LEVEL_STEP_DB = 3               # About the noise of one read: finer steps would tell no more.
LEVELS = 15                     # Up to a tag beside the antenna.
HOLD_DB = 6                     # Aboard, unless `hold_dbm` is set.
HOLD_SPREAD_DB = 6.5            # From the antenna's foot to the far corner.
OUTSIDE_DB = -9                 # On the pavement, through an open door.
OUTSIDE_SPREAD_DB = 4.5
DOORWAY_DB = 1                  # In the driver's hands at the door.
DOORWAY_SPREAD_DB = 5
LOUD_OUTSIDE_SHARE = 0.02       # Left against the bumper, where it sounds as if in the doorway.

# Walls
THIN_WALL_DB = (2, 10)          # Glass fibre, or doors with windows.
THICK_WALL_DB = (12, 28)        # Steel.
THIN_WALL_SHARE = 0.15          # Of vans, unless `wall_db` is set.
WALL_SPREAD_DB = 3              # Round `wall_db`.
ODD_WALL_SHARE = 0.2            # Of tags, for which what was learnt fails: a wall differs with direction.
WALL_FORGETTING_SHARE = 0.02    # Each time that a door moves, so that a wrong lesson is not for ever.

# Reads
FLOOR_DB = -11                  # Half the reads are lost here, unless `floor_dbm` is set.
FLOOR_WIDTH_DB = 2.2
UNDER_FLOOR_SHARE = 0.02        # Some readers hear far weaker tags than others.
NOISE_DB = 2.3                  # Of one read, as the van stands.
SHAKEN_NOISE_DB = 4             # As it drives.
OUTLIER_SHARE = 0.02            # A reader hops between channels, and some lie in a null.
OUTLIER_DB = 6
GHOST_SHARE = 0.001             # Of rounds, in which a tag that should be silent answers.
GARBLED_SHARE = 0.9             # Of first reads: one read of an EPC may be another's, with a wrong bit.

# At rest, on either side. What only one side could explain would draw a tag to that side.
DRIFT_RATE = 0.01               # To each neighbouring level.
FADING_SHARE = 0.05             # Of tags: they answer by two paths, or have a twin with their EPC.
FADING_S = 200
FADE_SHARE = 0.4                # Of such a tag's reads, which come by the worse path.
FADE_DB = 8

# Aboard. The four figures of a `ByScene` are for open, shut, unsure and driving.
SHIFT_RATE = ByScene(0.002, 0.0003, 0.002, 0.01)       # To any level: it is shoved, or slides.
ROUGHEN_RATE = 3e-4             # A rough tag misses in runs, as real tags in liquid do.
STEADY_RATE = 1 / 600           # Its contents stay, so it stays rough.
ROUGH_READ_SHARE = 0.97         # Of a steady tag's reads, between its runs of misses.
ROUGH_NOISE_DB = 1.7            # On top of a steady tag's.
ROUGH_SHIFTS = 5                # Times as often. A container is rough until it has been stowed.
HIDE_RATE = 2e-4                # A run of misses begins.
ROUGH_HIDE_RATE = 0.08
HIDDEN_S = 4                    # The real logs have runs of up to 6 s.
SHADOW_RATE = ByScene(1e-4, 1e-5, 5e-5, 1e-4)          # Something is stacked against it.
LIFT_RATE = ByScene(0.015, 0.001, 0.01, 0.1)           # Handling and the road shake that off.
DEEP_SHADOW_RATE = ByScene(2e-5, 2e-7, 1e-5, 2e-5)     # It is boxed in foil, or dies; seldom untouched.
DEEP_LIFT_RATE = ByScene(0.002, 0.0001, 0.0003, 0.0005)

# Outside. A tag there is disturbed as seldom as one aboard, or keeping still would count as being aboard.
PICK_UP_RATE = ByScene(0.004, 0.001, 0.002, 0.004)
VANISH_RATE = ByScene(0.002, 0.0003, 0.0003, 0.002)    # Out of hearing at once.
LEAVE_BEHIND_RATE = ByScene(0, 0, 0.003, 0.3)          # The van drives out of its range.
LOUD_DB = 5                     # Louder than this, it is all but in the doorway,
LOUD_PICK_UP_RATE = 0.1         # where nothing stays long.
SWING_RATE = 1                  # Of a carried tag, to each neighbouring level; half that to the next.
SET_DOWN_RATE = 0.3
CARRY_OFF_RATE = 0.1
REAPPEAR_RATE = 0.02            # Of one that is near and unheard. It goes away as often.
ALONGSIDE_RATE = 0.001          # Of one in range of a driving van: it is in the van beside it,
ALONGSIDE_S = 60                # until their ways part.

# A door that moves changes the echoes in the hold, and shows or hides what stands outside.
OPENING_SHADOW_SHARE = 0.001    # Of tags aboard, which fall into a null.
SHUTTING_SHADOW_SHARE = 0.0005  # Fewer, because a shut steel box has echoes everywhere.
DOOR_LIFT_SHARE = 0.1           # Of shadows.
DOOR_SHIFT_SHARE = 0.01         # Of levels.
OPENING_SHOWS_SHARE = 0.5       # Of the tags that are near.
OPENING_SHOWS_S = 20            # And this long's worth of newcomers, in each of the first rounds.

# Crossing the doorway
IN_ROUGH_SHARE = 0.3            # Where a tag lands on coming in. The rest is at rest.
IN_SHADOW_SHARE = 0.005         # These two are small, so that one never heard is not believed aboard.
IN_DEEP_SHARE = 0.0003
OUT_UNHEARD_SHARE = 0.24        # Where it lands on going out. The rest is set down by the door.
OUT_CARRIED_SHARE = 0.1
CARRIED_ENTERS = 5              # Times a role's rate: it is on its way.
RESTING_ENTERS = 0.05           # It would be picked up first.
FAINT_LEAVES = 0.1              # For a tag that is hardly heard aboard: lifting it out would be heard.
CROWD = 3                       # So many strangers in one round are a pallet,
CROWD_ENTERS = 0.1              # and this much less likely to have come in.
SHUT_DOOR_SHARE = 0.002         # Of a role's rates, with every contact shut: a door may have none.
UNSEEN_DOOR_SHARE = 0.1         # Once cargo has come through such a door.
FALLING_SHARE = 0.5             # When the van drives with a door open.
UNWATCHED_S = 30                # However long nobody listens, it counts as this long,
HANDLING_S = 8                  # most of it in the time that a few containers take.

# When a van is first switched on
ABOARD_AT_FIRST_SHARE = 0.002   # Of tags. With more, a plastic van would take the dock's for its own.
PLANNED_AT_FIRST = 50           # Times as likely: the night shift may have loaded it.
NEAR_AT_FIRST_SHARE = 0.5

# Roles. A mistake's rate is far over its true one, which buys a quick red.
_OUT, _IN = Story.UNLOADED, Story.LOADED
#                  leave   unheard back   enter  unheard retract appear
# At a pharmacy: for it; for it, and to be handed back; perhaps for it; for another, or left at one;
# left here by mistake; an empty. And at no place, where a door is seldom opened for nothing.
TO_DELIVER  = Role(0.1,    0.5,    0.005, 0.01,  1e-6,   0.1,    1e-5,  due=True)
TO_EMPTY    = Role(0.1,    0.5,    0.1,   0.01,  1e-6,   0.1,    1e-5,  due=True)
NEARBY      = Role(0.02,   0.002,  0.02,  0.02,  2e-6,   0.02,   2e-5)
TO_KEEP     = Role(0.0011, 5e-5,   0.05,  0.05,  2e-6,   8e-4,   2e-5,  wrong=_OUT)
TO_FETCH    = Role(8e-4,   5e-5,   0.05,  0.1,   0.1,    8e-4,   0.05,  due=True)
EMPTY       = Role(4e-4,   1e-5,   0.05,  0.02,  0.01,   0.003,  0.005, wrong=_OUT)
ROADSIDE    = Role(0.005,  1e-4,   0.05,  0.01,  0.001,  0.005,  0.001, wrong=_OUT)
# At the depot: planned; planned, on a call in mid-route; unplanned; with the route over; left elsewhere.
TO_LOAD     = Role(1e-4,   1e-5,   0.1,   0.7,   0.2,    1e-4,   0.03,  due=True)
TO_CARRY_ON = Role(0.01,   1e-4,   0.02,  0.7,   0.2,    1e-4,   0.03,  due=True)
UNWANTED    = Role(0.02,   0.5,    0.002, 0.005, 0.002,  0.05,   0.003, wrong=_IN, due=True)
TO_UNLOAD   = Role(0.1,    0.5,    0.01,  0.005, 0.005,  0.05,   0.01)
LOST        = Role(0.1,    0.5,    0.01,  0.02,  2e-6,   0.05,   2e-5)
# Where nothing says where it should be. And on the road: one of this route's; any other.
FREE        = Role(0.02,   0.002,  0.02,  0.02,  0.02,   0.02,   0.02)
RIDING      = Role(8e-4,   5e-5,   0,     0,     0,      8e-4,   1e-6)
PASSING     = Role(8e-4,   5e-5,   0,     0,     0,      8e-4,   3e-4)

# Antennas. The first mode is normal, and the last is dead.
#        loss read  run   onset lasts
MODES = (
    Mode(0,   0.91, 0.12, 0,    1),     # Collisions and the driver's arm take some reads.
    Mode(0,   0.99, 0,    1e-3, 1000),  # Nothing does.
    Mode(0,   0.78, 0.25, 3e-4, 1000),  # Another reader is near, or rounds are too short for the load.
    Mode(0,   0.55, 0.2,  3e-4, 1000),
    Mode(4,   0.91, 0.12, 3e-4, 15),    # The supply sags, or the driver stands before it.
    Mode(8,   0.91, 0.12, 3e-4, 15),
    Mode(12,  0.91, 0.12, 3e-4, 15),
    Mode(0,   0,    0,    1e-5, 300),   # Rarer than one tag's leaving, and likelier than two at once.
)
RUN_S = 1                       # Misses further apart than this have no common cause but a shadow.
SURVIVOR_SHARE = 0.1            # Of tags: a loose plug still lets the nearest through.
MAY_LEAVE_RATE = 0.01           # Tags this ready to leave may go on one trolley, so they blame no antenna.
REFERENCE_MISS_SHARE = 0.2      # Of rounds, in which a sound antenna hears not even its reference tag.
ANTENNA_LEARNING_SHARE = 0.15   # A round, towards how each antenna hears a tag.
OFFSET_FADING_SHARE = 0.02      # A round in which only one does, so that its own strength takes over.

# From probabilities to beliefs. A wrong move is believed early and doubted late: the lights err to safety.
WRONG_AT = 0.35
WRONG_UNTIL = 0.15
SUSPICION_S = 0.7               # A wrong move's probability is averaged so long, or a flicker would be red.
BELIEVED_AT = 0.8               # Any other change of belief.
WRONG_DOUBT_AT = 0.09           # Behind shut doors, a wrong move that is this likely keeps green off.
DUE_DOUBT_AT = 0.25             # So does a due move that is this likely not to have been made.
DEAD_AT = 0.9

# fmt: on
