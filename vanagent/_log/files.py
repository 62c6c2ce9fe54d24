"""Writes all of a replay's journal as log files."""

from dataclasses import replace
from pathlib import Path

from vanagent._journal.store import Journal, RouteRow
from vanagent._log.writing import write_log


def write_log_files(journal: Journal, van: str, path: Path) -> list[Path]:
    """The files written: `path` for the first plan's route, and NAME-2.xml and so on for later ones.

    The office takes a log for one route, whose visits are numbered apart from any other's.
    """
    paths = []
    for number, span in enumerate(_spans(journal), 1):
        paths.append(path if number == 1 else path.with_stem(f"{path.stem}-{number}"))
        paths[-1].write_bytes(write_log(journal, span, van)[1])
    return paths


def _spans(journal: Journal) -> list[RouteRow]:
    """The routes, with each that has no plan of its own joined to its neighbour."""
    planned = journal.entries_of_kinds(["planned"], 0, journal.last_seq())
    keys = {entry.route: entry.fields.get("key") for entry in planned}
    routes = journal.routes()
    spans, key = routes[:1], None
    for route in routes:
        own = keys.get(route.number)
        if key and own and own != key:
            spans.append(route)
        spans[-1], key = replace(spans[-1], last_seq=route.last_seq), own or key
    return spans
