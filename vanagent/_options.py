"""Reads options from TOML tables, so that each error names its option and line."""

import re
import tomllib
from collections.abc import Callable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from vanagent._errors import InputError

# Returns the value to use, or raises ValueError with what the option must be.
Check = Callable[[Any], Any]

_REQUIRED = object()


class Table:
    def __init__(
        self, values: Mapping[str, Any] | None, name: str, path: Path, text: str, index: int = 0
    ) -> None:
        self.given = values is not None
        self._values, self._name, self._path, self._text, self._index = values or {}, name, path, text, index

    def expect(self, *names: str) -> None:
        for name in self._values:
            if name not in names:
                from difflib import get_close_matches  # Late, to spare the daemon's memory.

                guess = get_close_matches(name.lower(), names, 1)
                hint = f"did you mean {guess[0]}?" if guess else f"the options here are {', '.join(names)}"
                raise self.error(name, f"is not an option: {hint}")

    def take(self, name: str, check: Check, default: Any = _REQUIRED) -> Any:
        if name not in self._values:
            if default is _REQUIRED:
                raise self.error(name, "is missing")
            return default
        try:
            return check(self._values[name])
        except ValueError as error:
            raise self.error(name, str(error)) from None

    def read(self, required: Mapping[str, Check], **optional: Check) -> dict[str, Any]:
        """The options that are given, checked. Any other is an error."""
        self.expect(*required, *optional)
        checks = {**required, **{name: check for name, check in optional.items() if name in self._values}}
        return {name: self.take(name, check) for name, check in checks.items()}

    def table(self, name: str) -> "Table":
        values = self._values.get(name)
        if not isinstance(values, dict | None):
            raise self.error(name, f"must be a table, written [{name}]")
        return Table(values, name, self._path, self._text)

    def tables(self, name: str) -> list["Table"]:
        values = self._values.get(name, [])
        if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
            raise self.error(name, f"must be one table for each, written [[{name}]]")
        return [Table(value, name, self._path, self._text, index) for index, value in enumerate(values)]

    def error(self, name: str, cause: str) -> InputError:
        return InputError.at(self._path, self._line(name), f"{self._name}.{name} {cause}".lstrip("."))

    def _line(self, name: str) -> int | None:
        """tomllib keeps no positions, so the option is looked for under its table's heading."""
        headings = [*re.finditer(rf"^[ \t]*\[+ *{re.escape(self._name)} *\]", self._text, re.MULTILINE)]
        start = headings[self._index].end() if self._index < len(headings) else 0
        option = re.compile(rf"^[ \t]*\[* *{re.escape(name)} *[=\]]", re.MULTILINE).search(self._text, start)
        at = option.start() if option and name in self._values else start
        return self._text.count("\n", 0, at) + 1 if at or (option and name in self._values) else None


def parse_toml(text: str, path: Path) -> Table:
    try:
        return Table(tomllib.loads(text), "", path, text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError.at(path, None, f"not valid TOML: {error}") from None


def a_number(low: float, high: float) -> Check:
    def check(value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            raise ValueError(f"must be a number from {low:g} to {high:g}, not {value!r}")
        return float(value)

    return check


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f"must be a whole number from {low} to {high}, not {value!r}")
        return value

    return check


def one_of(*choices: str | int) -> Check:
    def check(value: Any) -> str | int:
        for choice in choices:
            if str(value).lower() == str(choice).lower():
                return choice
        raise ValueError(f"must be {' or '.join(map(repr, choices))}, not {value!r}")

    return check


def some_text(value: Any, *, secret: bool = False) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError("must be one line of text in quotes" + ("" if secret else f", not {value!r}"))
    return value if secret else value.strip()


def a_password(value: Any) -> str:
    return "" if value == "" else some_text(value, secret=True)


def a_flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, without quotes, not {value!r}")
    return value


def a_date(value: Any) -> date:
    try:
        return value.date() if isinstance(value, datetime) else date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"must be a date such as 2026-01-31, not {value!r}") from None


def a_pin(value: Any) -> int | str:
    if (type(value) is int and 0 <= value < 1024) or (isinstance(value, str) and value.strip()):
        return value
    raise ValueError(f'must be a GPIO number from 0 to 1023 or a name such as "GPIO17", not {value!r}')


def ports(value: Any) -> tuple[int, ...]:
    numbers = value if isinstance(value, list) else [value]
    if (
        not numbers
        or any(type(n) is not int or not 1 <= n <= 16 for n in numbers)
        or len(set(numbers)) < len(numbers)
    ):
        raise ValueError(f"must list different ports from 1 to 16, such as [1, 2], not {value!r}")
    return tuple(numbers)
