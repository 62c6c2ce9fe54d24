"""The doors as the core knows them, and which of their contacts it has stopped believing."""

from dataclasses import dataclass, field

_CHATTER_EDGES, _CHATTER_S = 8, 10
_CALM_S = 60
_MOVING_OPEN_S = 3

# A shorter opening is a contact that bounced. Nobody gets a container through a door sooner either.
SHORTEST_OPENING_S = 1.5


@dataclass
class Doors:
    open: set[str] = field(default_factory=set)
    stuck: dict[str, float] = field(default_factory=dict)  # Open since then, though the van drove.
    chattering: dict[str, float] = field(default_factory=dict)  # Time of the last edge.
    edges: dict[str, list[float]] = field(default_factory=dict)
    opened_t: float | None = None  # While a believed door is open: since when.
    shut_t: float = 0.0

    @property
    def may_be_open(self) -> bool:
        return bool(self.open or self.chattering)

    def is_open(self, t: float) -> bool:
        """A door is believed open, and has been for longer than a bounce."""
        return self.opened_t is not None and t - self.opened_t >= SHORTEST_OPENING_S

    def observe(self, t: float, name: str, is_open: bool) -> bool:
        """Returns whether this is news."""
        if is_open == (name in self.open):
            return False
        self.open ^= {name}
        self.stuck.pop(name, None)
        edges = self.edges[name] = [*self.edges.get(name, ()), t][-_CHATTER_EDGES:]
        if name in self.chattering or (len(edges) == _CHATTER_EDGES and t - edges[0] <= _CHATTER_S):
            self.chattering[name] = t
        self._update(t)
        return True

    def restart(self, t: float, *, first: bool) -> None:
        """Each door is shut until its driver says otherwise."""
        for name in sorted(self.open - self.stuck.keys()):
            self.observe(t, name, is_open=False)
        if first:
            self.shut_t = t

    def tick(self, t: float, *, moving: bool) -> None:
        if moving and self.opened_t is not None and t - self.opened_t >= _MOVING_OPEN_S:
            self.stuck = dict.fromkeys(sorted(self.open), t) | self.stuck
            self._update(t)
        if self.chattering:
            self.chattering = {
                name: last_t for name, last_t in self.chattering.items() if t - last_t < _CALM_S
            }
            self._update(t)

    def _update(self, t: float) -> None:
        if self.open - self.stuck.keys() - self.chattering.keys():
            self.opened_t = t if self.opened_t is None else self.opened_t
        elif self.opened_t is not None:
            self.opened_t, self.shut_t = None, t
