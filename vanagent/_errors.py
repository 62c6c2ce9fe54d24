"""The error that users can put right themselves."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the cause; commands print it and exit with 2."""

    @classmethod
    def at(cls, source: object, line: int | None, cause: str) -> "InputError":
        return cls(f"{source}: line {line}: {cause}" if line else f"{source}: {cause}")
