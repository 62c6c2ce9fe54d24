"""Random numbers from a state that each search owns, so that threads cannot disturb one another's."""

import numpy as np

from planner._kernel.compiling import inner
from planner._kernel.records import Record


@inner
def uniform(run: Record) -> float:
    """From 0 up to 1, by SplitMix64."""
    run.chance += np.uint64(0x9E3779B97F4A7C15)
    bits = run.chance
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inner
def below(run: Record, count: int) -> int:
    return int(uniform(run) * count)
