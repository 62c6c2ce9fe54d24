"""Where each container is and has been, from reads that miss some and catch others outside."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from drivers._observations import Round, TagRead
from vanagent._core.rules import Rules
from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.antennas import Antenna, Reception
from vanagent._core.sensing.filter import ABOARD, Filter, rates_of
from vanagent._core.sensing.model import AWAY, HEARD, MISSED, SILENT, STATES, UNKNOWN, Array, Model
from vanagent._core.sensing.parameters import Role, Scene, Story
from vanagent._core.sensing.tags import CARRIED_IN, NEVER_T, Path, Tag, story_to_believe

ANY_TAG = ""  # Stands for every tag that has never been heard. A new one starts as a copy of it.

_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.1, 16
_FORGET_S = 60
_FIRM = 0.95
# The rows of `Cargo._marks`, which has a column for each tag.
_SURVIVES, _PATIENCE, _IS_FIRM, _WAS_MISSED = range(4)


@dataclass
class Setting:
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
    round_t: float = 0.0
    door_t: float = NEVER_T
    door_open: bool = False
    tags: dict[str, Tag] = field(
        default_factory=lambda: {ANY_TAG: Tag()}
    )  # In the order of the filter's rows.
    references: dict[str, Reception] = field(default_factory=dict)
    antennas: list[Antenna] = field(default_factory=lambda: [Antenna()])
    exact: str = ""  # The whole filter, in a snapshot that must go on bit for bit.


class Cargo:
    """The model, run for every tag."""

    def __init__(self, state: CargoState, rules: Rules) -> None:
        self._state, self._rules, self._model = state, rules, Model(rules)
        self._filter = Filter(self._model)
        self._marks = np.tile(np.array([[p.SURVIVOR_SHARE], [1], [1], [0]], np.float32), len(state.tags))
        self._setting = Setting(door_open=state.door_open)
        self._role_of: Callable[[str], Role] = lambda epc: p.PASSING
        self._expected: Collection[str] = ()
        self._has_news = False
        self.aboard = {epc for epc, tag in state.tags.items() if tag.is_aboard}
        self._restore()
        self._index()

    @property
    def link(self) -> int:
        return self._state.link

    @property
    def failed_ports(self) -> list[int | None]:
        return [antenna.port for antenna in self._state.antennas if antenna.has_failed]

    @property
    def is_deaf(self) -> bool:
        return len(self.failed_ports) == len(self._state.antennas)

    def paths(self) -> Iterator[tuple[str, Path]]:
        """The believed path of each tag that has been aboard on this route."""
        link, since_t = self._state.link, self._heard_since_t
        return ((epc, path) for epc, tag in self._state.tags.items() if (path := tag.path(link, since_t)))

    def heard_t(self, epc: str) -> float:
        tag = self._state.tags.get(epc)
        return tag.heard_t if tag else NEVER_T

    def take_news(self) -> bool:
        """Whether a path may have changed since this was last asked."""
        has_news, self._has_news = self._has_news, False
        return has_news

    def shadowed(self) -> set[str]:
        """Believed aboard, and not to be heard."""
        return {self._epcs[row] for row in np.flatnonzero(self._filter.shadowed() > 0.5)} & self.aboard

    def in_doubt(self) -> bool:
        """Some tag may well have made a wrong move, or not have made one that was due."""
        stories = self._filter.stories
        for row in self._unsure_rows(stories, 1 - p.DOUBT_AT):
            chances, story, role = stories[:, row].tolist(), self._tags[row].story, self._roles[row]
            rivals = _RIVALS[story] if role.due else [role.wrong] * (role.wrong in _RIVALS[story])
            if sum(chances[rival] for rival in rivals if rival is not None) > p.DOUBT_AT:
                return True
        return False

    def expect(self, role_of: Callable[[str], Role], planned: Collection[str]) -> None:
        """Gives each tag its role. The `planned` ones are followed even before they are heard."""
        self._role_of, self._expected = role_of, planned
        self._add([epc for epc in planned if epc not in self._rows])
        self._cast()

    def follow(self, t: float, setting: Setting) -> None:
        """Lets time pass, when the circumstances change or no round has done so for long."""
        state = self._state
        if setting != self._setting or t - state.t >= _LONGEST_STEP_S:
            self._advance(t)
            self._setting = setting
        if setting.door_open != state.door_open:
            state.door_open, state.door_t = setting.door_open, t
            self._move_door(opens=setting.door_open)

    def resume(self, setting: Setting) -> None:
        self._setting = setting

    def hear(self, t: float, round_: Round, prefix: str) -> None:
        state = self._state
        self._advance(t)
        if t - state.door_t <= self._rules.fast_round_s:
            return  # It began before the door moved.
        references = self._rules.reference_epcs
        reads = round_.reads
        fresh = [read[0] for read in reads if read[0] not in self._rows]
        fresh = [epc for epc in dict.fromkeys(fresh) if epc.startswith(prefix) and epc not in references]
        self._add(fresh)
        unread = self._filter.beliefs[:, 0].copy() if fresh else None
        codes, relayed = self._encode(t, reads, MISSED if round_.complete else UNKNOWN)
        table = self._model.readings[self._setting.scene is Scene.DRIVING]
        if round_.complete:
            is_missed = codes == MISSED
            if t - state.round_t <= p.RUN_S:
                codes += is_missed & (self._marks[_WAS_MISSED] > 0)
            self._marks[_WAS_MISSED] = is_missed
            likelihoods = self._allow_for_antennas(t, table[codes], codes, reads)
        else:
            likelihoods = table[codes, 0]
        for row, code in relayed.items():
            likelihoods[row] = self._model.readings[True][code, 0]
        self._filter.weigh(likelihoods)
        if unread is not None:
            firsts = self._filter.beliefs[:, -len(fresh) :]
            firsts += p.GARBLED_SHARE * (unread[:, None] / unread.sum() - firsts)
        stories = self._filter.stories
        is_read = codes <= HEARD
        is_read[[*relayed]] = True
        np.copyto(self._marks[_IS_FIRM], stories[ABOARD].sum(axis=0) > _FIRM, where=is_read)
        self._decide(t, stories, p.BELIEVED_AT)

    def settle(self, t: float) -> None:
        """Believes the likeliest of every tag, however narrowly."""
        self._advance(t)
        self._filter.normalise()
        self._decide(None, self._filter.stories, 0.5)

    def cut(self, t: float) -> int:
        """Ends the present link, and returns the number of the next."""
        state = self._state
        self._advance(t)
        link, since_t = state.link, self._heard_since_t
        for tag, chances in zip(self._tags, self._filter.stories.T.tolist(), strict=True):
            tag.end_link(link, since_t, chances)
        self._filter.restart_stories()
        self._marks[_PATIENCE] = 1
        state.link, state.link_t = link + 1, t
        self._believe()
        return state.link

    def skip_gap(self, t: float) -> int:
        """Allows for a time in which the van was off, and anything may have happened. Returns its link."""
        self._state.t, self._state.door_open = t, False
        link = self.cut(t)
        for epc in self.aboard:
            self._state.tags[epc].unwatched_t = t
        self._cross(p.UNWATCHED_S, p.UNWATCHED_S, watched=False)
        self._filter.let_pass(Scene.OPEN, p.UNWATCHED_S)
        self._filter.let_pass(Scene.UNSURE, p.UNWATCHED_S)
        self.cut(t)
        return link

    def door_was_open(self) -> None:
        """Cargo has moved with every contact shut, so the rest of it had a way too."""
        self._filter.favour_crossings(p.UNSEEN_DOOR_SHARE / p.SHUT_DOOR_SHARE)

    def unload_shadowed(self, t: float) -> None:
        """The van has been emptied, so what could not be heard in it has gone too."""
        beliefs, rows = self._filter.beliefs, [self._rows[epc] for epc in self.shadowed()]
        for row in rows:
            beliefs[Story.UNLOADED, row, AWAY] += beliefs[ABOARD, row, SILENT].sum()
            beliefs[ABOARD, row, SILENT] *= 1 - p.BELIEVED_AT
        self.settle(t)

    def begin_route(self, t: float, closing_link: int, carried: Collection[str]) -> int:
        """Forgets the route that has closed. What came in since `closing_link` is loaded in the link returned."""
        link = self.cut(t)
        for epc, tag in self._state.tags.items():
            came_in = sum(crossing[0] >= closing_link for crossing in tag.if_aboard) % 2
            tag.if_aboard = [(link, True) if came_in else CARRIED_IN]
            tag.if_out = [CARRIED_IN, (link, False)] if epc in carried else []
        return link

    def forget(self, t: float, prefix: str) -> None:
        """Drops tags that are no containers, and strangers that have gone by."""
        aboard = self._filter.stories[ABOARD].sum(axis=0).tolist()

        def is_kept(row: int, epc: str, tag: Tag) -> bool:
            if not epc.startswith(prefix) or epc in self._rules.reference_epcs:
                return epc == ANY_TAG
            matters = (
                epc == ANY_TAG or epc in self._expected or tag.story != Story.STAYED_OUT or bool(tag.if_out)
            )
            return matters or t - tag.heard_t < _FORGET_S or aboard[row] > max(0.001, 2 * aboard[0])

        rows = [row for row, (epc, tag) in enumerate(self._state.tags.items()) if is_kept(row, epc, tag)]
        if len(rows) < len(self._tags):
            self._state.tags = {self._epcs[row]: self._tags[row] for row in rows}
            self._has_news = True
            self.aboard &= self._state.tags.keys()
            self._take_rows(rows)

    def snapshot(self, *, exact: bool) -> CargoState:
        digests = self._filter.digest()
        tags = {
            epc: replace(tag, digest=digests[row]) for row, (epc, tag) in enumerate(self._state.tags.items())
        }
        whole = np.concatenate([self._filter.beliefs.ravel(), self._marks.ravel()]) if exact else np.zeros(0)
        return replace(self._state, tags=tags, exact=b64encode(whole.astype("<f4")).decode())

    def _restore(self) -> None:
        state, count = self._state, len(self._state.tags)
        whole = np.frombuffer(b64decode(state.exact), "<f4").astype(np.float32)
        if whole.size == count * len(Story) * STATES + self._marks.size:
            self._filter.beliefs = whole[: -self._marks.size].reshape(len(Story), count, STATES)
            self._marks = whole[-self._marks.size :].reshape(-1, count)
        elif state.tags[ANY_TAG].digest:
            self._filter.rebuild([tag.digest for tag in state.tags.values()])
        state.exact = ""
        for tag in state.tags.values():
            tag.digest = []

    @property
    def _heard_since_t(self) -> float:
        """The last round before the present link was no earlier."""
        return self._state.link_t - 1.5 * self._rules.slow_round_s

    def _add(self, epcs: Sequence[str]) -> None:
        if epcs:
            like = self._tags[0]
            self._state.tags |= {epc: Tag(like.if_aboard, like.if_out) for epc in epcs}
            self._take_rows([*range(len(self._tags)), *[0] * len(epcs)])

    def _take_rows(self, rows: list[int]) -> None:
        self._filter.take_rows(rows)
        self._marks = self._marks.take(rows, axis=1)
        self._index()

    def _index(self) -> None:
        self._epcs, self._tags = [*self._state.tags], [*self._state.tags.values()]
        self._rows = {epc: row for row, epc in enumerate(self._epcs)}
        self._all_rows = np.arange(len(self._epcs))
        self._cast()

    def _cast(self) -> None:
        self._roles = [self._role_of(epc) for epc in self._epcs]
        rates = np.array([rates_of(role) for role in self._roles], np.float32)
        self._rates = rates.reshape(-1, len(Story), 3).transpose(1, 0, 2).copy()
        self._believe()

    def _believe(self) -> None:
        self._stories = np.array([tag.story for tag in self._tags])
        self._is_witness = (self._stories < Story.UNLOADED) & (self._rates[0, :, 0] < p.MAY_LEAVE_RATE)
        self._is_witness &= [tag.heard_t > NEVER_T for tag in self._tags]

    def _advance(self, t: float) -> None:
        state, setting = self._state, self._setting
        seconds = t - state.t
        if seconds < _SHORTEST_STEP_S:
            return
        state.t, seconds = t, min(seconds, 4 * _LONGEST_STEP_S)
        self._cross(seconds * setting.crossing_share, seconds, watched=setting.can_read)
        self._filter.let_pass(setting.scene, seconds)
        if not setting.can_read:
            self._go_unwatched(t, seconds, self._all_rows)
            self._filter.normalise()

    def _cross(self, crossing_s: float, appearing_s: float, *, watched: bool) -> None:
        chances = self._rates * (crossing_s * self._marks[_PATIENCE, :, None])
        chances[Story.STAYED_OUT, :, 2] = self._rates[Story.STAYED_OUT, :, 2] * appearing_s
        self._filter.cross(chances, door_open=self._state.door_open, watched=watched)

    def _go_unwatched(self, t: float, seconds: float, rows: Array) -> None:
        self._marks[_PATIENCE, rows] *= np.exp(-seconds * self._setting.crossing_share / p.UNWATCHED_S)
        for row in rows.tolist():
            if self._tags[row].is_aboard:
                self._tags[row].unwatched_t = t

    def _move_door(self, *, opens: bool) -> None:
        self._filter.transform(self._model.opening if opens else self._model.shutting)
        if opens:
            self._cross(0, p.OPENING_SHOWS_S, watched=self._setting.can_read)

    def _encode(self, t: float, reads: Sequence[TagRead], unread: int) -> tuple[Array, dict[int, int]]:
        """What its best antenna says of each tag; and for those that only another heard, what that says."""
        antennas, rows, tags, code = self._state.antennas, self._rows, self._tags, self._model.code
        if any(read[3] != antennas[0].port for read in reads):
            self._note_ports(read[3] for read in reads)
        codes, relayed, since_t = [unread] * len(tags), {}, self._heard_since_t
        if len(antennas) == 1:
            heard = [(row, dbm) for epc, dbm, _, _ in reads if (row := rows.get(epc))]
            for row, dbm in heard:
                codes[row] = code(dbm)
        else:
            heard = []
            for row, dbm, is_best in self._combine(reads):
                heard.append((row, dbm))
                (codes if is_best else relayed)[row] = code(dbm)
        for row, _ in heard:
            tag = tags[row]
            if tag.heard_t <= since_t and tag.story != Story.STAYED_OUT:
                self._has_news = True  # Its move is no longer presumed.
            tag.heard_t = t
        return np.array(codes), relayed

    def _note_ports(self, ports: Iterable[object]) -> None:
        antennas = self._state.antennas
        for port in sorted(set(map(_port, ports)) - {antenna.port for antenna in antennas}):
            if antennas[0].port is None:
                antennas[0].port = port
                continue
            for tag in self._tags if len(antennas) == 1 else ():
                tag.reception.port = antennas[0].port if tag.heard_t > NEVER_T else None
            antennas.append(Antenna(port))

    def _combine(self, reads: Sequence[TagRead]) -> Iterator[tuple[int, float | None, bool]]:
        """Each tag's row, its strength as its best antenna would give it, and whether that one heard it."""
        by_tag: dict[str, dict[int, float]] = {}
        unmeasured = {epc for epc, dbm, _, _ in reads if dbm is None}
        for epc, dbm, _, port in reads:
            by_tag.setdefault(epc, {})[_port(port)] = self._model.zero_dbm if dbm is None else dbm
        floor_dbm = self._model.zero_dbm + self._model.floor_db
        for epc, by_port in by_tag.items():
            if row := self._rows.get(epc):
                reception = self._tags[row].reception
                reception.learn(by_port, floor_dbm)
                port = reception.port if reception.port in by_port else max(by_port, key=by_port.__getitem__)
                dbm = by_port[port] + reception.offset_db[str(port)]
                yield row, None if epc in unmeasured else dbm, port == reception.port
            elif epc in self._rules.reference_epcs:
                self._state.references.setdefault(epc, Reception()).learn(by_port, floor_dbm)

    def _allow_for_antennas(self, t: float, readings: Array, codes: Array, reads: Sequence[TagRead]) -> Array:
        """Each tag's likelihood in each state, over the modes that its antenna may be in."""
        state, antennas = self._state, self._state.antennas
        seconds, state.round_t = t - state.round_t, t
        sides = self._filter.sides()
        by_mode = (readings @ sides[:, :, None])[:, :, 0] / sides.sum(axis=1, keepdims=True)
        weights = np.empty((len(codes), len(p.MODES)), np.float32)
        first = antennas[0].port
        ports = None
        if len(antennas) > 1:
            ports = np.array(
                [first if tag.reception.port is None else tag.reception.port for tag in self._tags]
            )
        for antenna in antennas:
            rows = self._all_rows if ports is None else np.flatnonzero(ports == antenna.port)
            survives = self._marks[_SURVIVES, rows]
            weights[rows] = antenna.weigh(
                seconds,
                by_mode[rows],
                codes[rows],
                self._is_witness[rows],
                survives,
                reference_heard=self._is_reference_heard(antenna, reads),
            )
            self._marks[_SURVIVES, rows] = survives
            if antenna.has_failed and self._setting.can_read:
                self._go_unwatched(t, seconds, rows[codes[rows] >= MISSED])
        if self._setting.can_read:
            np.copyto(self._marks[_PATIENCE], 1, where=codes <= HEARD)
        likelihoods: Array = (weights[:, None, :-1] @ readings)[:, 0] + weights[:, -1:]
        return likelihoods

    def _is_reference_heard(self, antenna: Antenna, reads: Sequence[TagRead]) -> bool | None:
        """None when it has no reference tag, or hears other tags without it."""
        references, state = self._rules.reference_epcs, self._state
        if not references:
            return None
        heard = [read[0] for read in reads if _port(read[3]) == antenna.port]
        if any(epc in references for epc in heard):
            return True
        ports = {state.references[epc].port for epc in references if epc in state.references}
        return False if not heard and antenna.port in (ports or {state.antennas[0].port}) else None

    def _unsure_rows(self, stories: Array, under: float) -> list[int]:
        rows: list[int] = np.flatnonzero(stories[self._stories, self._all_rows] < under).tolist()
        return rows[1:] if rows[:1] == [0] else rows

    def _decide(self, t: float | None, stories: Array, sure_at: float) -> None:
        """With no `t` it is a verdict, which leans to neither side."""
        has_changed = False
        for row in self._unsure_rows(stories, 1 - p.WRONG_AT):
            tag, epc = self._tags[row], self._epcs[row]
            wrong = None if t is None else self._roles[row].wrong
            story = story_to_believe(tag.story, stories[:, row].tolist(), wrong, sure_at)
            only_silent = (
                t is not None and self._marks[_IS_FIRM, row] and t - tag.heard_t < self._rules.unread_s
            )
            if story != tag.story and not (only_silent and story >= Story.UNLOADED):
                tag.story, has_changed = story, True
                (self.aboard.add if tag.is_aboard else self.aboard.discard)(epc)
        if has_changed:
            self._has_news = True
            self._believe()


# The stories with the same beginning and the other end.
_RIVALS: dict[int, list[Story | None]] = {
    Story.STAYED: [Story.UNLOADED],
    Story.RETURNED: [Story.UNLOADED],
    Story.LOADED: [Story.STAYED_OUT],
    Story.UNLOADED: [Story.STAYED, Story.RETURNED],
    Story.STAYED_OUT: [Story.LOADED],
}


def _port(port: object) -> int:
    """A trace may hold anything there."""
    return port if type(port) is int and 0 <= port < 64 else 1
