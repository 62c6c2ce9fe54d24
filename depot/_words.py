"""The names that people see for what the code calls by a key, and their translation."""

import unicodedata
from collections.abc import Callable

from depot._spanish import SPANISH
from vanagent._core.kinds import KINDS

LANGUAGES = ("en", "es")

INCIDENTS: dict[str, str] = {name: kind.words for name, kind in KINDS.items()}
MEANINGS = {
    "dispatched": "Loaded as planned",
    "unplanned": "Loaded, and not in the plan",
    "delivered": "Delivered",
    "misplaced": "Left in the wrong place",
    "recovered": "Picked up again",
    "collected": "Collected empty",
    "returned": "Back at the depot",
    "unknown": "Moved, with no plan to judge by",
    "aboard": "In the van",
    "not_loaded": "Not loaded",
}
EVIDENCE = {
    "reader": "Read by the van",
    "presumed": "Presumed: the van did not see it",
    "driver": "The driver's word",
}
REASONS = {
    "needs": "No van has what it needs.",
    "capacity": "It is more than any van that may take it can hold.",
    "road": "No allowed road leads there and back.",
    "window": "It closes before a van can get there.",
    "longest": "Serving it would pass the longest route.",
    "town": "Its town is served in one go, and that van has no room or time left for it.",
    "fleet": "No van has room or time left for it.",
}
LABELS = {
    "info": "Information", "warning": "Warning", "critical": "Critical",
    "open": "Open", "resolved": "Resolved", "withdrawn": "Withdrawn",
    "new": "New", "acknowledged": "Acknowledged",
    "acknowledge": "Acknowledged", "resolve": "Resolved", "reopen": "Reopened", "comment": "Comment",
    "signed": "Signed", "unsigned": "Unsigned", "unverified": "Key not verified",
    "draft": "Draft", "published": "Published", "logged": "From a log",
    "running": "Running", "failed": "Failed", "done": "Done",
    "viewer": "Viewer", "manager": "Manager",
    "reader": "Tag reader", "gps": "GPS", "door": "Door sensor",
    "journal": "Memory card", "depot": "Link to the depot",
    "power": "Power", "thermometer": "Thermometer",
}  # fmt: skip


def translator(language: str) -> Callable[..., str]:
    """The English is the key. Values fill its `{names}`."""

    def translate(english: str, **values: object) -> str:
        text = SPANISH.get(english, english) if language == "es" else english
        return text.format(**values) if values else text

    return translate


def span(seconds: float | None, *, in_hours: bool = False) -> str:
    """Two days or more are given in days, unless `in_hours`."""
    if seconds is None:
        return ""
    minutes, rest = divmod(round(max(seconds, 0)), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
    return (
        f"{minutes // 60} h {minutes % 60:02} min"
        if in_hours or minutes < 48 * 60
        else f"{minutes // 1440} d"
    )


def folded(text: str) -> str:
    """Without case or accents, as people type a search."""
    letters = unicodedata.normalize("NFKD", " ".join(text.casefold().split()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
