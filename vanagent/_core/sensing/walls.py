"""What shut doors and walls take off a tag outside. The van learns it from its doors as they move."""

import numpy as np

from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.model import CONDITIONS, STATES, Array

_LOSSES_DB = p.LEVEL_STEP_DB * np.arange(1, 13)
_SHIFTS = np.array([np.eye(p.LEVELS, k=-steps) for steps in range(1, len(_LOSSES_DB) + 1)], np.float32)


def first_guess(wall_db: float | None) -> list[float]:
    """The probability of each loss, before any door has moved."""
    if wall_db is None:
        thin, thick = (
            (low <= _LOSSES_DB) & (high >= _LOSSES_DB) for low, high in (p.THIN_WALL_DB, p.THICK_WALL_DB)
        )
        weights = p.THIN_WALL_SHARE * thin / thin.sum() + (1 - p.THIN_WALL_SHARE) * thick / thick.sum()
    else:
        weights = np.exp(-0.5 * ((_LOSSES_DB - min(wall_db, _LOSSES_DB[-1])) / p.WALL_SPREAD_DB) ** 2)
    shares: list[float] = ((weights + 1e-6) / (weights + 1e-6).sum()).tolist()
    return shares


def shift(shares: list[float], guess: list[float]) -> Array:
    """From a level through an open door to that behind a shut one. What falls off the scale is left out."""
    its = np.array(shares) + p.ODD_WALL_SHARE * (np.array(guess) - shares)
    matrix: Array = (its[:, None, None] * _SHIFTS).sum(axis=0)
    return matrix


def learn(
    shares: list[float], guess: list[float], sides: Array, likelihoods: Array, *, opens: bool
) -> list[float]:
    """The shares after a door's move. `sides` is the filter before it, and `likelihoods` the next round."""
    is_witness = sides[:, STATES:].sum(axis=1) > p.BELIEVED_AT * sides.sum(axis=1)
    is_witness[0] = True  # It says nothing, and keeps the arrays from being empty.
    sides, likelihoods = sides[is_witness], likelihoods[is_witness]
    tags = len(sides)
    outside, heard = (
        its[:, STATES : 2 * STATES - 2].reshape(tags, len(CONDITIONS), -1) for its in (sides, likelihoods)
    )
    silent = likelihoods[:, -1]
    unaffected = (sides * likelihoods)[:, :STATES].sum(axis=1) + sides[:, STATES:].sum(axis=1) * silent
    # What the reads add to the likelihood of silence, for each pair of levels before and after.
    pairs = outside.transpose(0, 2, 1) @ (heard - silent[:, None, None])
    shifts = _SHIFTS.transpose(0, 2, 1) if opens else _SHIFTS
    by_loss = np.maximum(
        unaffected[:, None] + pairs.reshape(tags, -1) @ shifts.reshape(len(shifts), -1).T, 1e-12
    )
    by_loss += p.ODD_WALL_SHARE * ((by_loss * guess).sum(axis=1, keepdims=True) - by_loss)
    each = np.log(by_loss / (by_loss * shares).sum(axis=1, keepdims=True))
    # The tag that speaks most for a loss is left out, or one that is in fact aboard would excuse itself.
    testimony = each.sum(axis=0) - each.max(axis=0)
    weights = np.exp(testimony - testimony.max()) * shares
    weights /= weights.sum()
    learnt: list[float] = (weights + p.WALL_FORGETTING_SHARE * (np.array(guess) - weights)).round(6).tolist()
    return learnt
