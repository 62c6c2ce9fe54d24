"""The outcome of one check."""

from dataclasses import dataclass

# A fault's message names these four in the same words, whichever device it is.
_PROBLEMS = ("no device", "no data", "wrong baud rate", "no fix")


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str

    @property
    def problem(self) -> str | None:
        """The kind of fault, for programs."""
        if self.ok:
            return None
        clauses = self.detail.split(": ")
        return next((kind for kind in _PROBLEMS if any(each.startswith(kind) for each in clauses)), "other")
