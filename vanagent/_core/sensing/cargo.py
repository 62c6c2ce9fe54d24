"""Where each container is and has been, from reads that miss some and catch others outside."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import expm1
from typing import NamedTuple

import numpy as np

from drivers._observations import Round
from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters as p
from vanagent._core.sensing import walls
from vanagent._core.sensing.filter import ABOARD, OUTSIDE, Filter
from vanagent._core.sensing.hearing import Hearing, HearingState
from vanagent._core.sensing.model import Array, Model
from vanagent._core.sensing.parameters import Role, Scene, Story
from vanagent._core.sensing.tags import NEVER_T, Path, Tag, doubts, story_to_believe

ANY_TAG = ""  # Stands for every tag that has never been heard. A new one starts as a copy of it.

_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.1, 16
_DOOR_WAIT_S = 4  # For the round after a door's move.
_FORGET_S = 60
_FIRM = 0.95
# The rows of `Cargo._marks`, which has a column for each tag.
_UNWATCHED_S = 0  # For how long in this link it could have crossed with nobody able to hear it.
_IS_FIRM = 1  # Its last read left no doubt that it was aboard.
_SUSPICION = 2  # The recent mean of its wrong move's probability.


class Setting(NamedTuple):
    """The circumstances that the model is run under."""

    scene: Scene = Scene.SHUT
    door_open: bool = False
    crossing_share: float = 0.0  # Of each role's rates.
    can_read: bool = True


@dataclass
class CargoState:
    t: float = 0.0  # The filter stands at this time.
    link: int = 1
    link_t: float = 0.0
    door_t: float = NEVER_T
    shown_t: float = NEVER_T  # When a door last opened, or the van came on, to whatever stood outside.
    door_open: bool = False
    door_is_new: bool = False  # It has moved, and the filter waits for a round to say what that changed.
    wall: list[float] = field(default_factory=list)  # What has been learnt: the probability of each loss.
    tags: dict[str, Tag] = field(default_factory=lambda: {ANY_TAG: Tag()})  # In the filter's order.
    hearing: HearingState = field(default_factory=HearingState)
    # Only a snapshot has these: a few numbers for each tag, and perhaps the whole filter.
    digests: list[list[int]] = field(default_factory=list)
    exact: str = ""


class Cargo:
    """The model, run for every tag."""

    def __init__(self, state: CargoState, rules: Rules) -> None:
        self._state, self._rules, self._model = state, rules, Model(rules)
        self._wall_guess = walls.first_guess(rules.wall_db)
        self._filter = Filter(self._model, walls.shift(state.wall or self._wall_guess, self._wall_guess))
        self._hearing = Hearing(state.hearing, self._model, rules, len(state.tags))
        self._marks = np.tile(np.array([[0], [1], [0]], np.float32), len(state.tags))
        self._setting = Setting(door_open=state.door_open)
        self._role_of: Callable[[str], Role] = lambda epc: p.PASSING
        self._planned: Collection[str] = ()
        self._has_news = False
        self._restore()
        self._index()

    # What it believes.

    @property
    def link(self) -> int:
        return self._state.link

    @property
    def failed_ports(self) -> list[int | None]:
        return self._hearing.failed_ports

    @property
    def is_deaf(self) -> bool:
        return self._hearing.is_deaf

    def paths(self) -> Iterator[tuple[str, Path]]:
        """The believed path of each tag that has been aboard on this route."""
        link, since_t = self._state.link, self._heard_since_t
        return ((epc, path) for epc, tag in self._state.tags.items() if (path := tag.path(link, since_t)))

    def take_news(self) -> bool:
        """Whether a path may have changed since this was last asked."""
        has_news, self._has_news = self._has_news, False
        return has_news

    def heard_t(self, epc: str) -> float:
        return self._state.tags[epc].heard_t

    def shadowed(self) -> set[str]:
        """Believed aboard, and not to be heard."""
        return {self._epcs[row] for row in np.flatnonzero(self._filter.shadowed() > 0.5)} & self.aboard

    def in_doubt(self) -> bool:
        """Some tag may well have made a wrong move, or not have made one that was due."""
        stories = self._filter.stories
        rows = self._unsure_rows(stories, 1 - p.WRONG_DOUBT_AT)
        return any(doubts(self._tags[row].story, stories[:, row].tolist(), self._roles[row]) for row in rows)

    # What it is told.

    def expect(self, role_of: Callable[[str], Role], planned: Collection[str]) -> None:
        """Gives each tag its role. The `planned` ones are followed even before they are heard."""
        self._role_of, self._planned = role_of, planned
        fresh = [epc for epc in planned if epc not in self._rows]
        self._add(fresh)
        if fresh and not self._state.hearing.round_t:
            self._filter.favour_aboard(len(fresh), p.PLANNED_AT_FIRST)
        self._cast()

    def resume(self, setting: Setting) -> None:
        self._setting = setting

    def follow(self, t: float, setting: Setting) -> None:
        """Lets time pass, when the circumstances change or no round has done so for long."""
        state = self._state
        if setting != self._setting or t - state.t >= _LONGEST_STEP_S:
            self._advance(t)
            self._setting = setting
        if setting.door_open != state.door_open:
            self._move_door(None)
            state.door_open, state.door_t, state.door_is_new = setting.door_open, t, True
            state.shown_t = t if setting.door_open else state.shown_t
        elif state.door_is_new and t - state.door_t > _DOOR_WAIT_S:
            self._move_door(None)

    def hear(self, t: float, round_: Round, prefix: str) -> None:
        setting, references, rows = self._setting, self._rules.reference_epcs, self._rows
        self._advance(t)
        if t - self._state.door_t <= self._rules.fast_round_s:
            return  # It began before the door moved.
        unknown = dict.fromkeys([read[0] for read in round_.reads if read[0] not in rows])
        fresh = [epc for epc in unknown if epc.startswith(prefix) and epc not in references]
        self._move_door(round_)
        self._add(fresh)
        seconds, sides = t - self._state.hearing.round_t, self._filter.sides()
        shaken = setting.scene is Scene.DRIVING
        heard = self._hearing.hear(t, round_, self._rows, sides, self._is_witness, shaken=shaken)
        read_rows = np.array(heard.read_rows, int)
        self._appear(t, seconds, read_rows)
        stories = self._filter.weigh(heard.likelihoods, first_reads=len(fresh))
        if heard.unwatched_rows and setting.can_read:
            self._go_unwatched(t, seconds, heard.unwatched_rows)
        self._note_reads(t, heard.read_rows)
        self._marks[_UNWATCHED_S][read_rows] = 0
        self._marks[_IS_FIRM][read_rows] = (stories[ABOARD].sum(axis=0) > _FIRM)[read_rows]
        self._decide(t, seconds, stories)

    def door_was_open(self) -> None:
        """Cargo has moved with every contact shut, so the rest of it had a way too."""
        self._filter.favour_crossings(p.UNSEEN_DOOR_SHARE / p.SHUT_DOOR_SHARE)

    def unload_shadowed(self) -> None:
        """The van has been emptied, so what could not be heard in it has gone too."""
        self._filter.unload_silent([self._rows[epc] for epc in self.shadowed()])

    def settle(self, t: float) -> None:
        """Believes the likeliest of every tag, however narrowly."""
        self._advance(t)
        stories = self._filter.normalise()
        rows = self._unsure_rows(stories, 0.5)
        self._change(
            {row: story_to_believe(self._tags[row].story, stories[:, row].tolist(), 0.5) for row in rows}
        )

    # Its links.

    def cut(self, t: float) -> int:
        """Ends the present link, and returns the number of the next."""
        state = self._state
        self._advance(t)
        link, since_t = state.link, self._heard_since_t
        for tag, chances in zip(self._tags, self._filter.normalise().T.tolist(), strict=True):
            tag.end_link(link, since_t, chances)
        self._filter.restart_stories()
        self._marks[_UNWATCHED_S] = 0
        state.link, state.link_t = link + 1, t
        self._believe()
        return state.link

    def skip_gap(self, t: float) -> None:
        """Gives the next link to a time in which the van was off, and anything may have happened."""
        self._state.t = self._state.shown_t = t
        self._move_door(None)
        self.cut(t)
        self._state.door_open = False
        self._go_unwatched(t, 0, range(len(self._tags)))
        self._cross(p.UNWATCHED_S)
        self._filter.let_pass(Scene.OPEN, p.UNWATCHED_S)
        self._filter.let_pass(Scene.UNSURE, p.UNWATCHED_S)
        self.cut(t)

    def begin_route(self, t: float, closing_link: int, carried: Collection[str]) -> int:
        """Forgets the route that has closed. Returns a link that has what came in since `closing_link`."""
        link = self.cut(t)
        for epc, tag in self._state.tags.items():
            tag.begin_route(closing_link, link, is_carried=epc in carried)
        return link

    def forget(self, t: float, prefix: str) -> None:
        """Drops tags that are no containers, and strangers that have gone by."""
        aboard = self._filter.stories[ABOARD].sum(axis=0).tolist()
        least = max(0.001, 2 * aboard[0])

        def is_kept(row: int, epc: str, tag: Tag) -> bool:
            if not epc.startswith(prefix) or epc in self._rules.reference_epcs:
                return False
            has_past = epc in self._planned or tag.story != Story.STAYED_OUT or bool(tag.if_out)
            return has_past or t - tag.heard_t < _FORGET_S or aboard[row] > least

        rows = [row for row, each in enumerate(self._state.tags.items()) if not row or is_kept(row, *each)]
        if len(rows) < len(self._tags):
            self._state.tags = {self._epcs[row]: self._tags[row] for row in rows}
            self._has_news = True
            self._take_rows(rows)

    # Storing it.

    def snapshot(self, *, exact: bool) -> CargoState:
        arrays = (self._filter.beliefs, self._marks, self._hearing.marks) if exact else ()
        whole = b"".join(array.astype("<f4").tobytes() for array in arrays)
        return replace(self._state, digests=self._filter.digest(), exact=b64encode(whole).decode())

    def _restore(self) -> None:
        state = self._state
        if state.digests:
            self._filter.rebuild(state.digests)
        arrays = (self._filter.beliefs, self._marks, self._hearing.marks)
        whole = np.frombuffer(b64decode(state.exact), "<f4")
        # A release with other states makes do with the digests.
        for array in arrays if whole.size == sum(array.size for array in arrays) else ():
            array[:], whole = whole[: array.size].reshape(array.shape), whole[array.size :]
        state.digests, state.exact = [], ""

    # The filter's rows.

    def _add(self, epcs: Sequence[str]) -> None:
        if epcs:
            like = self._tags[0]
            self._state.tags |= {epc: Tag(like.if_aboard, like.if_out) for epc in epcs}
            self._take_rows([*range(len(self._tags)), *[0] * len(epcs)])

    def _take_rows(self, rows: list[int]) -> None:
        self._filter.take_rows(rows)
        self._hearing.take_rows(rows, self._state.tags)
        self._marks = self._marks.take(rows, axis=1)
        self._index()

    def _index(self) -> None:
        self._epcs, self._tags = [*self._state.tags], [*self._state.tags.values()]
        self._rows = {epc: row for row, epc in enumerate(self._epcs)}
        self._all_rows, self._roles = np.arange(len(self._epcs)), list[Role]()
        self._cast()

    def _cast(self) -> None:
        roles = [self._role_of(epc) for epc in self._epcs]
        if roles != self._roles:
            self._excuse(roles)
            self._roles, rates = roles, self._filter.rates(roles)
            self._crossing_rates, self._appearing_rates = rates[:, :, :2].copy(), rates[OUTSIDE, :, 2].copy()
            self._wrongs = np.array([role.wrong or 0 for role in roles])
            self._may_go_wrong = self._wrongs > 0
            self._believe()

    def _excuse(self, roles: list[Role]) -> None:
        """A tag that was believed out although that was unlikely is surely out, now that it proves due."""
        pairs = enumerate(zip(self._tags, self._roles, roles, strict=False))
        if rows := [
            row for row, (tag, was, role) in pairs if tag.story == was.wrong == Story.UNLOADED and role.due
        ]:
            self._filter.favour_crossings(p.TO_DELIVER.leave / p.TO_KEEP.leave, rows)

    def _believe(self) -> None:
        self.aboard = {epc for epc, tag in self._state.tags.items() if tag.is_aboard}
        self._stories = np.array([tag.story for tag in self._tags])
        stays = self._crossing_rates[Story.STAYED, :, 0] < p.MAY_LEAVE_RATE
        self._is_witness = stays & [tag.is_aboard and tag.heard_t > NEVER_T for tag in self._tags]

    def _unsure_rows(self, stories: Array, under: float) -> list[int]:
        return [row for row in np.flatnonzero(stories[self._stories, self._all_rows] < under).tolist() if row]

    # Running it.

    @property
    def _heard_since_t(self) -> float:
        """The last round before the present link was no earlier."""
        return self._state.link_t - 1.5 * self._rules.slow_round_s

    def _advance(self, t: float) -> None:
        state, setting = self._state, self._setting
        if t - state.t < _SHORTEST_STEP_S:
            return
        seconds, state.t = min(t - state.t, 4 * _LONGEST_STEP_S), t
        if setting.crossing_share:
            self._cross(seconds * setting.crossing_share)
        self._filter.let_pass(setting.scene, seconds)
        if not setting.can_read:
            self._go_unwatched(t, seconds, range(len(self._tags)))
            self._filter.normalise()

    def _cross(self, open_s: float) -> None:
        unwatched_s = self._marks[_UNWATCHED_S]
        if unwatched_s.any():  # The first moments count for most, and all of them for no more than a gap.
            weight = np.exp(-unwatched_s / p.HANDLING_S) * (p.UNWATCHED_S / p.HANDLING_S)
            self._filter.cross(
                self._crossing_rates * (open_s * np.where(unwatched_s > 0, weight, 1))[:, None]
            )
        else:
            self._filter.cross(self._crossing_rates * open_s)

    def _appear(self, t: float, seconds: float, rows: Array) -> None:
        """Allows that these tags, which have just been read, have come into range outside."""
        state, seconds = self._state, min(seconds, p.UNWATCHED_S)
        is_shown = t - state.shown_t <= max(_DOOR_WAIT_S, seconds)
        chances = np.zeros_like(self._appearing_rates)
        chances[:, rows] = self._appearing_rates[:, rows]
        chances[0] *= seconds * self._setting.crossing_share  # It is on its way back in.
        chances[1] *= seconds + p.OPENING_SHOWS_S * is_shown
        self._filter.appear(chances, door_open=state.door_open)

    def _move_door(self, round_: Round | None) -> None:
        """Lets a door's move take effect. The first round after it shows how thick the walls are."""
        state, guess = self._state, self._wall_guess
        if not state.door_is_new:
            return
        state.door_is_new = False
        if round_ is not None and self._setting.scene is not Scene.DRIVING and not self.failed_ports:
            likelihoods = self._hearing.at_face_value(round_, self._rows)
            state.wall = walls.learn(
                state.wall or guess, guess, self._filter.sides(), likelihoods, opens=state.door_open
            )
            self._filter.set_wall(walls.shift(state.wall, guess))
        self._filter.move_door(opens=state.door_open)

    def _go_unwatched(self, t: float, seconds: float, rows: Sequence[int]) -> None:
        self._marks[_UNWATCHED_S, rows] += seconds * self._setting.crossing_share
        for row in rows:
            if self._tags[row].is_aboard:
                self._tags[row].unwatched_t = t

    def _note_reads(self, t: float, rows: list[int]) -> None:
        tags, since_t, is_first = self._tags, self._heard_since_t, False
        for row in rows:
            tag = tags[row]
            is_first |= tag.heard_t <= since_t and tag.story != Story.STAYED_OUT
            tag.heard_t = t
        if is_first:  # Its move is no longer presumed.
            self._has_news = True
            self._believe()

    def _decide(self, t: float, seconds: float, stories: Array) -> None:
        """Changes the beliefs that no longer hold, after a round."""
        suspicion, wrong = self._marks[_SUSPICION], stories[self._wrongs, self._all_rows] * self._may_go_wrong
        suspicion += (wrong - suspicion) * -expm1(-seconds / p.SUSPICION_S)
        changes = {}
        for row in self._unsure_rows(stories, 1 - p.WRONG_AT):
            tag, mistake, chances = self._tags[row], self._roles[row].wrong, stories[:, row].tolist()
            if tag.story == mistake:
                story = tag.story if wrong[row] > p.WRONG_UNTIL else story_to_believe(tag.story, chances, 0.5)
            elif mistake is not None and min(wrong[row], suspicion[row]) > p.WRONG_AT:
                story = int(mistake)
            else:
                story = story_to_believe(tag.story, chances, p.BELIEVED_AT)
            just_silent = self._marks[_IS_FIRM, row] and t - tag.heard_t < self._rules.unread_s
            changes[row] = tag.story if just_silent and story >= Story.UNLOADED else story
        self._change(changes)

    def _change(self, stories: dict[int, int]) -> None:
        changed = [row for row, story in stories.items() if story != self._tags[row].story]
        for row in changed:
            self._tags[row].believe(stories[row])
        if changed:
            self._has_news = True
            self._believe()
