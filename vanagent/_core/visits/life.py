"""A visit's life: its phases, and the signals that lead from one to the next.

halted      The van stands, and nothing says yet that this is more than a red light.
working     Cargo has a way in and out. Only now do the lights speak.
leaving     The van has moved off. It may yet park again within the place.
unverified  The visit is over. The reader has still to hear enough of what stayed aboard.
verified    Its deviations are incidents. Later evidence still corrects its moves.
"""

from typing import Literal

from vanagent._core.judging.facts import Phase

Signal = Literal[
    "work_begins",  # A door opens, cargo moves, or the halt counts for where it was and how long.
    "moves_off",
    "parks_again",
    "is_clear",  # Of the place: the verdict is due, a door opens elsewhere, or the van was off.
    "route_closes",
    "heard",
]

TRANSITIONS: dict[Phase, dict[Signal, Phase]] = {
    "halted": {"work_begins": "working", "moves_off": "unverified", "route_closes": "unverified"},
    "working": {"work_begins": "working", "moves_off": "leaving", "route_closes": "unverified"},
    "leaving": {"parks_again": "working", "is_clear": "unverified"},
    "unverified": {"heard": "verified"},
    "verified": {},
}
