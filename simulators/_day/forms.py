"""Matches a scenario's sentence to a form such as `rest TIME`, and reads the quantities in it."""

import re
from collections.abc import Callable
from pathlib import Path

from vanagent._errors import InputError

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_WORDS = {word: number for number, word in enumerate(_NUMBERS)}
_WORDS |= {"a": 1, "an": 1, "fifteen": 15, "twenty": 20, "thirty": 30}
_PARTS = {
    "N": r"(\w+(?:[.,]\d+)?)",
    "DEGREES": r"(-?\d+(?:[.,]\d+)?)",
    "STOP": r"([^\s']+)",
    "TIME": r"(\w+(?:[.,]\d+)? ?(?:s|seconds?|min|minutes?|h|hours?))",
    "DECIBELS": r"(\S+?) ?dB",
    "PERCENT": r"(\S+?) ?%",
    "TEXT": r'"([^"]*)"',
}
_PART = re.compile(rf"\b({'|'.join(_PARTS)})\b")

Forms = dict[str, Callable[..., object]]


def apply_form(forms: Forms, sentence: str, path: Path, line: int | None) -> bool:
    """Carries out the first form that the sentence has, and returns whether there is one."""
    for form, action in forms.items():
        pattern = _PART.sub(lambda part: _PARTS[part[0]], form)
        if match := re.fullmatch(pattern, sentence, re.IGNORECASE):
            try:
                action(*match.groups())
            except ValueError as error:
                raise InputError.at(path, line, str(error)) from None
            return True
    return False


def as_number(word: str, low: float, high: float) -> float:
    try:
        value = float(_WORDS.get(word.lower(), word.replace(",", ".")))
    except ValueError:
        raise ValueError(f"{word!r} is not a number") from None
    if not low <= value <= high:
        raise ValueError(f"{word} is not from {low:g} to {high:g}")
    return value


def as_count(word: str, low: int, high: int) -> int:
    value = as_number(word, low, high)
    if value % 1:
        raise ValueError(f"{word} is not a whole number")
    return int(value)


def as_seconds(words: str, least_s: float = 0) -> float:
    match = re.fullmatch(r"(.+?) ?(s|seconds?|min|minutes?|h|hours?)", words.lower())
    assert match is not None
    unit_s = {"s": 1, "m": 60, "h": 3600}[match[2][0]]
    return as_number(match[1], least_s / unit_s, 43_200 / unit_s) * unit_s
