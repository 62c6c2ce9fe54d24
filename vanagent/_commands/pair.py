"""`vanagent pair`: lets one phone pair by Bluetooth, or lists or forgets those that have."""

import argparse
import asyncio
import os
import sys

from drivers._bluez.pairing import admitted, forget, pair_one
from drivers._errors import DeviceError
from vanagent._config import add_config_argument, read_config
from vanagent._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--seconds", type=int, default=120, metavar="N", help="how long to wait (default: 120)"
    )
    which.add_argument("--list", action="store_true", help="list the paired phones")
    which.add_argument("--forget", metavar="ADDRESS", help="shut a phone out")


def run(args: argparse.Namespace) -> int:
    config = read_config(args.config)
    if config.bluetooth is None:
        raise InputError.at(args.config, None, "there is no [bluetooth]")
    if not 1 <= args.seconds <= 3600:
        raise InputError("--seconds must be from 1 to 3600")
    try:
        return asyncio.run(_run(args, config.bluetooth.adapter, config.van))
    except DeviceError as error:
        print(f"vanagent: {error}", file=sys.stderr)
        return 1


async def _run(args: argparse.Namespace, adapter: str, van: str) -> int:
    if args.list:
        print("\n".join(await admitted(adapter)) or "No phone is paired.")
        return 0
    if args.forget:
        if not await forget(adapter, args.forget):
            raise InputError(f"no paired phone has the address {args.forget}: see `vanagent pair --list`")
        print(f"Forgot {args.forget}.")
        return 0
    invitation = f"Pairing is open for {args.seconds} s. In the app, connect to {van}."
    phone = await pair_one(adapter, args.seconds, _ask, lambda: print(invitation, flush=True))
    print(f"Paired {phone}." if phone else "No phone was paired.", "Pairing is closed.")
    return 0 if phone else 1


async def _ask(phone: str, code: str) -> bool:
    print(f"{phone} wants to pair. Does it show {code}? [y/N]", flush=True)
    loop, typed = asyncio.get_running_loop(), asyncio.Event()
    try:
        loop.add_reader(0, typed.set)
    except PermissionError:  # A plain file, which is always ready.
        typed.set()
    try:
        await typed.wait()
    finally:
        loop.remove_reader(0)
    return os.read(0, 80).strip().lower() in (b"y", b"yes")
