"""`vanagent hotspot`: the QR code that opens the driver's app on the van's own Wi-Fi."""

import argparse
import json
from pathlib import Path

import segno

from vanagent._config import add_config_argument, read_config
from vanagent._errors import InputError
from vanagent._phone.token import new_token, read_token


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--new-token", action="store_true", help="shut out every phone that has the old code")
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="write the code to print: .png, .svg or .pdf"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    config = read_config(args.config)
    if config.hotspot is None:
        raise InputError.at(args.config, None, "there is no [hotspot]")
    if args.save and args.save.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{args.save}: the name must end in .png, .svg or .pdf")
    config.state_dir.mkdir(parents=True, exist_ok=True)
    token = None if args.new_token else read_token(config.state_dir)
    url = config.hotspot.url(token or new_token(config.state_dir))
    code = segno.make_qr(url)
    if args.save:
        code.save(str(args.save), scale=8)
    if args.json:
        print(json.dumps({"url": url}))
    else:
        code.terminal(compact=True)
        print(f"Join the Wi-Fi of {config.van}, then scan this or open {url}")
    return 0
