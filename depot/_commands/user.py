"""`vandepot user`: adds a user, or gives one a new password."""

import argparse
from contextlib import closing

from depot._office import Office
from depot._settings import add_data_argument, read_settings
from depot._users import ROLES, set_user


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("--role", choices=ROLES, help="default: the user's own, or viewer")
    add_data_argument(parser)


def run(args: argparse.Namespace) -> int:
    with closing(Office.open(read_settings(args.data), create=False)) as office:
        print(f"The password of {args.name} is now {set_user(office, args.name, args.role)}")
    return 0
