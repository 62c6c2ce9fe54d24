"""`vanagent key`: prints the public key with which the van's logs are checked."""

import argparse

from vanagent._config import add_config_argument, read_config
from vanagent._log.signing import VanKey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    folder = read_config(args.config).state_dir
    folder.mkdir(parents=True, exist_ok=True)
    print(VanKey(folder).public)
    return 0
