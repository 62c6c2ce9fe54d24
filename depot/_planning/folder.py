"""Writes a planning into a folder: the plans, the loading lists and the map."""

import re
from pathlib import Path

from depot._files import whole_file
from depot._planning.outcome import Outcome
from depot._web.maps import outcome_shapes
from depot._web.templating import standalone
from vanagent._errors import InputError
from vanagent._text import read_text

_STORED = "planning.json"
_MAX_STORED_BYTES = 512 * 2**20


def read_folder(folder: Path) -> Outcome:
    if not (path := folder / _STORED).is_file():
        raise InputError(f"{folder}: there is no planning here: `vandepot plan --out` writes one")
    return Outcome.from_json(read_text(path, _MAX_STORED_BYTES), path)


def prepare_folder(folder: Path) -> None:
    """Before the search, so that it is not run for nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / _STORED).exists():
        read_folder(folder)
    with whole_file(probe := folder / ".writable"):
        pass
    probe.unlink()


def write_folder(folder: Path, outcome: Outcome, language: str) -> str:
    """A plan is written only once it has its EPCs. Returns what to tell the user."""
    # An earlier planning's plans would send the same containers out in other vans.
    for name in _file_names(read_folder(folder)) if (folder / _STORED).exists() else ():
        (folder / name).unlink(missing_ok=True)
    ready = {
        name: each.document
        for name, each in zip(_file_names(outcome), outcome.rounds, strict=True)
        if not each.untagged
    }
    pages = {
        "loading-lists.html": standalone("loading", language, outcome=outcome),
        "map.html": standalone("planned", language, outcome=outcome, shapes=outcome_shapes(outcome)),
    }
    for name, text in {_STORED: outcome.to_json(), **ready, **pages}.items():
        with whole_file(folder / name) as file:
            file.write(text.encode())
    told = f"Wrote {len(ready)} of {len(outcome.rounds)} plans, {' and '.join(pages)} in {folder}"
    if len(ready) < len(outcome.rounds):
        told += f"\nThe other plans wait for their containers' EPCs: vandepot pack {folder} PACKING"
    return told


def _file_names(outcome: Outcome) -> list[str]:
    names: dict[str, str] = {}
    for number, each in enumerate(outcome.rounds, 1):
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", f"{each.plan.id}-{each.plan.van}")[:100]
        stem += f".{number}" * (stem.lower() in names)
        names[stem.lower()] = f"{stem}.xml"
    return list(names.values())
