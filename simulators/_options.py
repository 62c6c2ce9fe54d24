"""What the commands that play a day have in common."""

import argparse
import math
import tempfile
from importlib.util import find_spec
from pathlib import Path

from vanagent._errors import InputError


def a_speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0.01 up, or max")
    return speed


def empty_folder(wanted: Path | None) -> Path:
    if wanted and wanted.exists() and any(wanted.iterdir()):
        raise InputError(f"{wanted}: the folder is not empty")
    folder = (wanted or Path(tempfile.mkdtemp(prefix="vansim-"))).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def need_depot_extra() -> None:
    if find_spec("amqtt") is None:
        raise InputError("the office service needs its extra: pip install 'vanagent[depot]'")
