"""`vandepot mosquitto`: the password and ACL files with which Mosquitto holds each van to its own topics."""

import argparse
from contextlib import closing
from pathlib import Path

from depot._files import whole_file
from depot._office import Office
from depot._settings import FILE_NAME, add_data_argument, read_settings
from depot._vans import hash_password, password_hashes
from vanagent._errors import InputError
from vanagent._uplink.settings import topic


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write `passwords` and `acl`")
    add_data_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = read_settings(args.data)
    if settings.broker is None:
        raise InputError.at(
            settings.folder / FILE_NAME, None, "mqtt.host is not set, so the built-in broker is in use"
        )
    with closing(Office.open(settings, create=False)) as office:
        logins = password_hashes(office) | {settings.broker.user: hash_password(settings.broker.password)}
    rules = [
        f"user {settings.broker.user}",
        "topic readwrite vanagent/#",
        *(
            f"pattern {way} {topic('%u', leaf)}"
            for way, leaf in (("write", "up"), ("write", "status"), ("read", "down"))
        ),
    ]
    for name, lines in (
        ("passwords", [f"{user}:{hashed}" for user, hashed in logins.items()]),
        ("acl", rules),
    ):
        with whole_file(args.folder / name, 0o600) as file:
            file.write("".join(f"{line}\n" for line in lines).encode())
    print(f"Wrote passwords and acl in {args.folder}. Give them to Mosquitto's user, and reload it.")
    return 0
