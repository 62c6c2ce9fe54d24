"""What is kept of each tag beside the filter: above all its paths, which are the smoother.

Time is cut into links, one for each chance that cargo had to move. A path lists the links in which a tag
crossed the doorway. Two are kept: the likeliest if it was aboard when the present link began, and the
likeliest if it was not. The filter goes on weighing them, so what is heard later chooses between whole pasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from vanagent._core.sensing import parameters as p
from vanagent._core.sensing.parameters import Role, Story

Crossing = tuple[int, bool]  # A link, and whether the tag was heard to go rather than presumed gone.
Path = list[Crossing]  # It begins outside, so the crossings go in and out by turns.

CARRIED_IN: Crossing = (0, True)  # Aboard before the route's first link.
NEVER_T = -1e9

_ABOARD, _OUTSIDE = (Story.STAYED, Story.RETURNED, Story.LOADED), (Story.UNLOADED, Story.STAYED_OUT)
_CROSSINGS = (0, 2, 1, 1, 0)
# For each story, those with the same beginning and the other end.
_RIVALS = (
    [Story.UNLOADED],
    [Story.UNLOADED],
    [Story.STAYED_OUT],
    [Story.STAYED, Story.RETURNED],
    [Story.LOADED],
)


@dataclass(slots=True)
class Tag:
    if_aboard: Path = field(default_factory=lambda: [CARRIED_IN])
    if_out: Path = field(default_factory=list)
    story: int = int(Story.STAYED_OUT)  # The one that is believed.
    heard_t: float = NEVER_T
    unwatched_t: float = NEVER_T  # When it was last aboard with nobody able to hear it.

    @property
    def is_aboard(self) -> bool:
        return self.story < Story.UNLOADED

    def path(self, link: int, since_t: float, story: int | None = None) -> Path:
        """Its whole path, by the story believed or given. A tag not heard `since_t` was not seen to go."""
        story = self.story if story is None else story
        before = self.if_out if story in (Story.LOADED, Story.STAYED_OUT) else self.if_aboard
        if not _CROSSINGS[story]:
            return before
        return before + [(link, self.heard_t > max(since_t, self.unwatched_t))] * _CROSSINGS[story]

    def believe(self, story: int) -> None:
        self.story = story

    def end_link(self, link: int, since_t: float, chances: Sequence[float]) -> None:
        """Keeps one path for each side: the one believed, and the likeliest that ends on the other."""
        other = _likeliest(_OUTSIDE if self.is_aboard else _ABOARD, chances)
        believed, rival = self.path(link, since_t), self.path(link, since_t, other)
        self.if_aboard, self.if_out = (believed, rival) if self.is_aboard else (rival, believed)
        self.story = int(Story.STAYED if self.is_aboard else Story.STAYED_OUT)

    def begin_route(self, closing_link: int, link: int, *, is_carried: bool) -> None:
        """Shortens both paths to what the next route needs. `link` is its first."""
        came_in = sum(crossing[0] >= closing_link for crossing in self.if_aboard) % 2
        self.if_aboard = [(link, True) if came_in else CARRIED_IN]
        self.if_out = [CARRIED_IN, (link, False)] if is_carried else []


def doubts(story: int, chances: Sequence[float], role: Role) -> bool:
    """Whether the believed story is too unsure for a green light."""
    if role.wrong in _RIVALS[story]:
        return chances[role.wrong] > p.WRONG_DOUBT_AT
    return role.due and sum(chances[rival] for rival in _RIVALS[story]) > p.DUE_DOUBT_AT


def story_to_believe(story: int, chances: Sequence[float], sure_at: float) -> int:
    """The story believed now, given the one that was. It changes only for a rival as likely as `sure_at`."""
    side, other = (_ABOARD, _OUTSIDE) if story < Story.UNLOADED else (_OUTSIDE, _ABOARD)
    if sum(chances[each] for each in other) > sure_at:
        return _likeliest(other, chances)
    rival = _likeliest(side, chances)
    return rival if chances[rival] * (1 - sure_at) > chances[story] * sure_at else story


def _likeliest(stories: Sequence[Story], chances: Sequence[float]) -> int:
    return int(max(stories, key=chances.__getitem__))
