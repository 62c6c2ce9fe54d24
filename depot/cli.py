"""The `vandepot` command."""

import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from vanagent._dispatch import dispatch

__all__ = ["main"]

_COMMANDS = {
    "serve": "run the office service",
    "plan": "plan the vans' routes from the day's orders",
    "pack": "give planned routes their containers' EPCs",
    "import": "take in route logs",
    "trace": "show a container's history",
    "export": "write the cargo's moves as EPCIS 2.0",
    "backup": "copy the database, keys and logs into one file",
    "user": "add a user, or give one a new password",
    "mosquitto": "write the vans' logins for an outside Mosquitto",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if find_spec("alembic") is None or find_spec("amqtt") is None:
        print("vandepot: it needs its extra: pip install 'vanagent[depot]'", file=sys.stderr)
        return 2
    if words and words[0].startswith("--data"):  # It may come before the command.
        count = 1 if "=" in words[0] else 2
        words = [*words[count : count + 1], *words[:count], *words[count + 1 :]]
    for at in reversed(range(len(words) - 1)):
        if words[at] == "--depot" and re.match(
            r"-\d", words[at + 1]
        ):  # argparse takes a southern one for a flag.
            words[at : at + 2] = [f"--depot={words[at + 1]}"]
    return dispatch("vandepot", "depot._commands", _COMMANDS, words)
