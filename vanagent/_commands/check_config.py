"""`vanagent check-config`: reads a configuration as the daemon would, and touches no device."""

import argparse
from pathlib import Path

from vanagent._config import read_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="FILE", type=Path, help="the configuration")


def run(args: argparse.Namespace) -> int:
    print(f"{args.config} is a valid configuration for {read_config(args.config).van}")
    return 0
