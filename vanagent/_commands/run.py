"""`vanagent run`: the daemon."""

import argparse
import logging
import signal
from pathlib import Path

from drivers._errors import DeviceError
from drivers._pins import board_pins
from vanagent._config import add_config_argument, read_config
from vanagent._daemon.clock import SystemClock
from vanagent._daemon.loop import Daemon
from vanagent._errors import InputError
from vanagent._process import keep_heap_small


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument(
        "--record", type=Path, metavar="TRACE", help="also write what is observed, for replay"
    )
    parser.add_argument("--set-clock", action="store_true", help="set the board's clock from the GPS")


def run(args: argparse.Namespace) -> int:
    keep_heap_small()
    config = read_config(args.config)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    stops = {signal.SIGTERM, signal.SIGINT}
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)  # A stop during start-up waits for its handler.
    try:
        daemon = Daemon(config, SystemClock(), board_pins(), record=args.record, set_clock=args.set_clock)
        for number in stops:
            signal.signal(number, lambda *_: daemon.stop())
    except DeviceError as error:
        raise InputError(f"{args.config}: {error}") from None
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    logging.getLogger("vanagent").info("%s started, with its journal in %s", config.van, config.state_dir)
    daemon.run()
    return 0
