"""Follows a planned item through its container's moves. It is pure.

A recall must name every pharmacy that may have the goods, so a doubtful one is listed, and marked.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

_STRAY_S = 12 * 3600  # Earlier than this before its departure, a container is not packed yet.


@dataclass(frozen=True)
class Whereabouts:
    item: Any
    state: str  # "delivered", "misplaced", "recovered", "aboard", "returned" or "not_loaded".
    move: Any | None = None
    is_certain: bool = True  # Otherwise the container may have been empty by then.


def whereabouts_of(item: Any, moves: Sequence[Any], lists_items: Callable[[Any], bool]) -> list[Whereabouts]:
    """`moves` are in order. `lists_items` tells whether a move's plan says what its container holds."""
    found: list[Whereabouts] = []
    is_certain = True
    for move in _while_packed(item, moves, lists_items):
        is_own, last = move.series == item.series, found[-1] if found else None
        if move.event != "loaded":
            if last and last.state == "aboard":
                found.pop()
            state = "misplaced" if move.meaning == "delivered" and not is_own else move.meaning
            if is_certain or state != "returned":
                found.append(Whereabouts(item, state, move, is_certain))
            is_certain &= state == "misplaced"
        elif last is None:
            is_certain = is_own or move.time_s <= item.departure_s + _STRAY_S
            found += [Whereabouts(item, "not_loaded")] * (not is_certain)
            found.append(Whereabouts(item, "aboard", move, is_certain))
        else:
            if last.state == "misplaced" and move.meaning == "recovered":
                found[-1] = Whereabouts(item, "recovered", last.move, last.is_certain)
            elif last.state == "returned" and is_own:
                found.pop()
                is_certain = True
            is_certain &= move.meaning != "collected"
            if move.meaning != "collected":
                found.append(Whereabouts(item, "aboard", move, is_certain))
    return found or [Whereabouts(item, "not_loaded")]


def _while_packed(item: Any, moves: Sequence[Any], lists_items: Callable[[Any], bool]) -> Iterator[Any]:
    """From its first loading until the route that left it at a pharmacy is over, or it is packed anew."""
    own_s = next((move.time_s for move in moves if move.series == item.series), None)
    began, left_on = False, None
    for move in moves:
        is_own = move.series == item.series
        is_repacked = move.meaning == "dispatched" and not is_own
        if not began:
            if is_repacked and own_s is None and move.time_s > item.departure_s and lists_items(move):
                return
            is_stray = move.meaning == "unplanned" and move.time_s >= item.departure_s - _STRAY_S
            began = is_own or is_stray or (is_repacked and own_s is None and move.time_s > item.departure_s)
        elif not is_own and ((is_repacked and lists_items(move)) or left_on not in (None, move.route)):
            return
        if began:
            if move.meaning in ("delivered", "misplaced", "recovered"):
                left_on = None if move.meaning == "recovered" else move.route
            yield move
