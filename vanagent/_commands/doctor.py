"""`vanagent doctor`: checks each device and link, or surveys the radio."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain

from vanagent._checkup.devices import check_devices
from vanagent._checkup.links import check_links
from vanagent._checkup.survey import Advice
from vanagent._checkup.sweeping import survey
from vanagent._commands._devices import between
from vanagent._config import Config, add_config_argument, read_config
from vanagent._errors import InputError
from vanagent._plan import values

_ROUNDS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    group = parser.add_argument_group("survey")
    group.add_argument(
        "--survey", action="store_true", help="suggest the read power and this van's radio levels"
    )
    group.add_argument("--containers", metavar="N", type=between(1, 10_000), help="how many are loaded")
    group.add_argument("--prefix", metavar="HEX", help="ignore tags whose EPC does not begin so")
    group.add_argument(
        "--rounds", metavar="N", type=between(2, 1000), help=f"at each power (default: {_ROUNDS})"
    )


def run(args: argparse.Namespace) -> int:
    config = read_config(args.config)
    if args.survey:
        return _survey(config, args)
    if args.containers or args.prefix or args.rounds:
        raise InputError("--containers, --prefix and --rounds go with --survey")
    checks = []
    for check in chain(check_devices(config), check_links(config)):
        checks.append(check)
        if not args.json:
            print(f"{'ok' if check.ok else 'FAULT':<7}{check.name:<13}{check.detail}", flush=True)
    ok = all(check.ok for check in checks)
    if args.json:
        print(json.dumps({"ok": ok, "checks": [asdict(each) | {"problem": each.problem} for each in checks]}))
    return 0 if ok else 1


def _survey(config: Config, args: argparse.Namespace) -> int:
    try:
        prefix = values.hex_digits(args.prefix) if args.prefix else ""
    except ValueError as error:
        raise InputError(f"--prefix {args.prefix} {error}") from None
    advice = survey(config, args.rounds or _ROUNDS, args.containers, prefix)
    print(json.dumps(asdict(advice)) if args.json else "\n".join(_lines(advice)))
    return 1 if advice.warnings else 0


def _lines(advice: Advice) -> Iterator[str]:
    def dbm(value: float | None) -> str:
        return "none" if value is None else f"{value:g} dBm"

    def strength(value: int | None, is_heard: bool) -> str:
        return "heard" if value is None and is_heard else dbm(value)

    yield f"\n{'':>7}{'':>10}{'Worst read rate':>19}{'With the doors open':>28}"
    yield f"{'Power':>7}{'Heard':>10}{'shut':>10}{'open':>9}{'weak inside':>15}{'strong outside':>16}"
    for level in advice.levels:
        yield (
            f"{dbm(level.power_dbm):>7}{f'{level.heard}/{advice.containers}':>10}{level.shut_rate:>10.0%}"
            f"{level.open_rate:>9.0%}{strength(level.inside_dbm, level.open_rate > 0):>15}"
            f"{strength(level.outside_dbm, level.heard_outside > 0):>16}"
            + "  <"
            * (level.power_dbm == advice.power_dbm)
        )
    yield f"\nSet these in the configuration:\n\n[reader]\npower_dbm = {advice.power_dbm:g}\n"
    yield "[rules]"
    yield from _rules(advice)
    yield from (f"\n{warning}" for warning in advice.warnings)


def _rules(advice: Advice) -> Iterator[str]:
    """Lines of TOML."""

    def line(name: str, remark: str) -> str:
        return f"{f'{name} = {getattr(advice, name):g}':<20}# {remark}"

    if advice.hold_dbm is None:
        yield "# The reader gives no strength, so inside_dbm, hold_dbm and floor_dbm do not apply."
    else:
        yield line("inside_dbm", "A weaker read may be of a tag outside.")
        yield line("hold_dbm", "The usual strength of a tag aboard.")
        yield line("floor_dbm", "A tag this weak answers in half the rounds.")
    if advice.wall_db is None:
        yield "# wall_db was not measured: that needs tags outside, with the doors open and then shut."
    elif advice.wall_is_bound:
        yield line("wall_db", "At least: nothing outside was heard with the doors shut.")
    else:
        yield line("wall_db", "What shut doors and walls take off a tag outside.")
    yield line("unread_s", "No container counts as gone after a shorter silence.")
