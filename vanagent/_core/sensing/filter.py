"""The forward filter: the probability of each story and state, for every tag at once."""

from collections.abc import Sequence

import numpy as np

from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.model import (
    AUDIBLE,
    AWAY,
    CONDITIONS,
    DEEP,
    FADING,
    LEVELS_DB,
    NEAR,
    RESTING,
    ROUGH,
    SHADOW,
    SILENT,
    STATES,
    STEADY,
    Array,
    Model,
    bell,
)
from vanagent._core.sensing.parameters import Scene, Story

ABOARD, OUTSIDE = slice(0, Story.UNLOADED), slice(Story.UNLOADED, len(Story))
EVERY_TAG = slice(None)

_LEAST = np.float32(1e-20)  # Nothing is impossible, and subnormal numbers are slow.


class Filter:
    """`beliefs` is indexed by story, tag and state. Row 0 is any tag that has never been heard."""

    def __init__(self, model: Model, wall: Array) -> None:
        self._model = model
        self.set_wall(wall)
        self.beliefs = np.zeros((len(Story), 1, STATES), np.float32)
        self.beliefs[Story.STAYED] = p.ABOARD_AT_FIRST_SHARE * model.coming_in
        self.beliefs[Story.STAYED_OUT] = p.NEAR_AT_FIRST_SHARE * model.standing_by(wall)
        self.beliefs[Story.STAYED_OUT, :, AWAY] = 1 - p.NEAR_AT_FIRST_SHARE - p.ABOARD_AT_FIRST_SHARE
        # For each story, the states from which a tag crosses heard, and unheard.
        self._sources = np.zeros((len(Story), STATES, 2), np.float32)
        self._sources[:, SILENT, 1] = 1
        self._sources[ABOARD, :, 0], self._sources[OUTSIDE, :, 0] = model.leaves, model.enters
        self._ones = np.ones(STATES, np.float32)

    @property
    def stories(self) -> Array:
        """The probability of each story, for each tag."""
        stories: Array = self.beliefs @ self._ones
        return stories

    @staticmethod
    def rates(roles: Sequence[p.Role]) -> Array:
        """Each tag's rates of crossing heard, crossing unheard and coming into range, by story and tag."""
        kinds = {id(role): role for role in roles}
        numbers = {key: number for number, key in enumerate(kinds)}
        table = np.array([_rates_of(role) for role in kinds.values()], np.float32).reshape(-1, len(Story), 3)
        return table.transpose(1, 0, 2).take([numbers[id(role)] for role in roles], axis=1)

    def set_wall(self, wall: Array) -> None:
        model, self._wall = self._model, wall
        self._appearing = {False: model.appearing(wall), True: model.appearing(None)}  # By an open door.

    def move_door(self, *, opens: bool) -> None:
        self._transform(self._model.door(self._wall, opens=opens))

    def take_rows(self, rows: list[int]) -> None:
        self.beliefs = self.beliefs.take(rows, axis=1)

    def let_pass(self, scene: Scene, seconds: float) -> None:
        self._transform(self._model.passage(scene, seconds))

    def _transform(self, matrices: Array) -> None:
        moved = np.empty_like(self.beliefs)
        np.matmul(self.beliefs[ABOARD], matrices[0], out=moved[ABOARD])
        np.matmul(self.beliefs[OUTSIDE], matrices[1], out=moved[OUTSIDE])
        self.beliefs = moved

    def cross(self, chances: Array) -> None:
        """Adds the moves that may have been made. `chances` is by story, tag, and whether it is heard.

        They are not taken from the story that they leave, so waiting is no evidence that a due move was made.
        """
        model, beliefs = self._model, self.beliefs
        # But what leaves a shadow is taken from it, or an unseen delivery would outweigh a real mistake.
        beliefs[ABOARD, :, SILENT] /= 1 + chances[ABOARD, :, 1:]
        flows = beliefs @ self._sources
        flows *= chances
        crossing = flows[:, :, :1] + flows[:, :, 1:]
        crossing[Story.RETURNED] += crossing[Story.STAYED]
        beliefs[Story.RETURNED : Story.UNLOADED] += crossing[OUTSIDE] * model.coming_in
        beliefs[OUTSIDE] += crossing[Story.RETURNED : Story.UNLOADED] * model.going_out

    def appear(self, chances: Array, *, door_open: bool) -> None:
        """Adds that tags have come into range outside. `chances` is by story that ends there, and tag.

        Give it only for those that have just been read: to the others, silence must be worth nothing.
        """
        outside = self.beliefs[OUTSIDE]
        outside += ((outside[:, :, NEAR] + outside[:, :, AWAY]) * chances)[:, :, None] * self._appearing[
            door_open
        ]

    def favour_crossings(self, times: float, rows: list[int] | slice = EVERY_TAG) -> None:
        """As if the chances of crossing had been this many times greater all through the link."""
        self.beliefs[Story.LOADED : Story.STAYED_OUT, rows] *= times
        self.normalise()

    def favour_aboard(self, last_rows: int, times: float) -> None:
        self.beliefs[Story.STAYED, -last_rows:] *= times
        self.normalise()

    def unload_silent(self, rows: list[int]) -> None:
        """Makes it likely that these tags have left their shadows for the outside."""
        for row in rows:
            self.beliefs[Story.UNLOADED, row, AWAY] += self.beliefs[ABOARD, row, SILENT].sum()
            self.beliefs[ABOARD, row, SILENT] *= 1 - p.BELIEVED_AT

    def sides(self) -> Array:
        """For each tag, the probability of each state aboard and then of each outside."""
        beliefs = self.beliefs
        return np.concatenate([beliefs[0] + beliefs[1] + beliefs[2], beliefs[3] + beliefs[4]], axis=1)

    def weigh(self, likelihoods: Array, *, first_reads: int) -> Array:
        """Bayes' rule, for likelihoods in the shape of `sides`. Returns `stories`.

        The last rows, so many of them, are of tags that were never read before.
        """
        beliefs = self.beliefs
        if first_reads >= p.CROWD:
            beliefs[Story.LOADED, -first_reads:] *= p.CROWD_ENTERS
        unread = beliefs[:, -1:] / beliefs[:, -1].sum() if first_reads else None
        beliefs[ABOARD] *= likelihoods[:, :STATES]
        beliefs[OUTSIDE] *= likelihoods[:, STATES:]
        stories = self.normalise()
        if unread is None:
            return stories
        beliefs[:, -first_reads:] += p.GARBLED_SHARE * (unread - beliefs[:, -first_reads:])
        return self.stories

    def normalise(self) -> Array:
        """Makes each tag's probabilities add up to 1, and returns `stories`."""
        stories = self.stories
        scale = 1 / stories.sum(axis=0)
        self.beliefs *= scale[:, None]
        self.beliefs += _LEAST
        stories *= scale
        return stories

    def restart_stories(self) -> None:
        """A new link begins: whatever is aboard has stayed, and whatever is not has stayed out."""
        sides = self.sides()
        self.beliefs[:] = 0
        self.beliefs[Story.STAYED], self.beliefs[Story.STAYED_OUT] = sides[:, :STATES], sides[:, STATES:]

    def shadowed(self) -> Array:
        """For each tag, the probability that it lies in a shadow if it is aboard."""
        aboard = self.sides()[:, :STATES]
        share: Array = aboard[:, SILENT].sum(axis=1) / (aboard.sum(axis=1) + _LEAST)
        return share

    def digest(self) -> list[list[int]]:
        """Eleven small numbers for each tag, from which `rebuild` makes nearly the same beliefs.

        They are minus the logarithms of each story's audible and silent parts, and the tag's level.
        """
        parts = np.stack([self.beliefs[:, :, states].sum(axis=2) for states in (AUDIBLE, SILENT)], axis=2)
        nats = -np.log(np.maximum(parts, 1e-9)).transpose(1, 0, 2).reshape(-1, 2 * len(Story))
        levels = (
            self.beliefs[:, :, AUDIBLE].sum(axis=0).reshape(-1, len(CONDITIONS), p.LEVELS).sum(axis=1)
            + _LEAST
        )
        level_db = (levels * LEVELS_DB).sum(axis=1) / levels.sum(axis=1)
        numbers: list[list[int]] = np.rint(np.column_stack([nats, level_db])).astype(int).tolist()
        return numbers

    def rebuild(self, digests: list[list[int]]) -> None:
        numbers = np.array(digests, float)
        parts = np.exp(-numbers[:, :-1]).reshape(-1, len(Story), 2).transpose(1, 0, 2)
        levels = bell(numbers[:, -1], p.LEVEL_STEP_DB)
        audible, silent = parts[:, :, :1] * levels, parts[:, :, 1]
        beliefs = self.beliefs = np.zeros((len(Story), len(digests), STATES), np.float32)
        beliefs[ABOARD, :, STEADY] = audible[ABOARD] * (1 - p.IN_ROUGH_SHARE)
        beliefs[ABOARD, :, ROUGH] = audible[ABOARD] * p.IN_ROUGH_SHARE
        beliefs[ABOARD, :, SHADOW] = beliefs[ABOARD, :, DEEP] = silent[ABOARD] / 2
        beliefs[OUTSIDE, :, RESTING] = audible[OUTSIDE]
        beliefs[:, :, FADING] = audible * p.FADING_SHARE
        beliefs[OUTSIDE, :, AWAY] = silent[OUTSIDE]
        beliefs[Story.UNLOADED, :, NEAR] = beliefs[Story.UNLOADED, :, AWAY] = silent[Story.UNLOADED] / 2
        self.normalise()


def digest_of(story: Story, level_db: float, *, silent: bool) -> list[int]:
    """The digest of a tag of which only a belief is known."""
    nats = [12] * (2 * len(Story))
    nats[2 * story + 1 - silent] = 5
    nats[2 * story + silent] = 0
    return [*nats, round(min(max(level_db, LEVELS_DB[0]), LEVELS_DB[-1]))]


def _rates_of(role: p.Role) -> tuple[float, ...]:
    """A role as three rates for each story."""
    return (
        *(role.leave, role.leave_unheard, 0) * 2,
        *(role.retract, min(role.leave_unheard, role.retract), 0),
        *(role.back, role.back, role.back / 2),  # What is brought back is often heard coming.
        *(role.enter, role.enter_unheard, role.appear),
    )
