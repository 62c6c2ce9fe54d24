"""Collects what is odd about a plan that is accepted all the same."""

from collections.abc import Iterable

_MAX_LISTED = 50


class Doubts:
    def __init__(self, source: str) -> None:
        self._source = source
        self._first: dict[str, tuple[int | None, str]] = {}
        self._counts: dict[str, int] = {}
        self._unlisted = 0

    def add(self, line: int | None, cause: str, name: str = "", known: Iterable[str] = ()) -> None:
        """If `name` looks like a misspelling of one of `known`, the message says which."""
        if cause in self._first:
            self._counts[cause] += 1
        elif len(self._first) < _MAX_LISTED:
            from difflib import get_close_matches  # Late, to spare the daemon's memory.

            close = get_close_matches(name[:40], sorted(known), n=1)
            self._first[cause] = line, f"; is it {close[0]}?" if close else ""
            self._counts[cause] = 1
        else:
            self._unlisted += 1

    def messages(self) -> list[str]:
        messages = []
        for cause, (line, hint) in sorted(self._first.items(), key=lambda item: item[1][0] or 0):
            times = f" ({self._counts[cause]} times)" if self._counts[cause] > 1 else ""
            messages.append(f"{self._source}: line {line}: {cause}{times}{hint}")
        if self._unlisted:
            messages.append(f"{self._source}: and {self._unlisted} more")
        return messages
