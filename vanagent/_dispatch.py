"""Runs one subcommand of a program, importing no other, and turns bad input into exit status 2."""

import argparse
import io
import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module

from drivers._errors import DeviceError
from vanagent._errors import InputError


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        # Imported late: it costs the daemon 2 MB.
        from importlib.metadata import version

        print(parser.prog, version("vanagent"))
        parser.exit()


def _help_formatter(prog: str) -> argparse.HelpFormatter:
    """argparse's own, told the width. To find that it imports shutil, which costs the daemon 0.5 MB."""
    columns = os.environ.get("COLUMNS", "")
    width = int(columns) if columns.isdecimal() else os.get_terminal_size(1).columns if os.isatty(1) else 0
    return argparse.HelpFormatter(prog, width=(width or 80) - 2)


def dispatch(program: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None) -> int:
    """`commands` maps each name to its summary; its code is the module of that name in `package`."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog=program, formatter_class=_help_formatter)
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in commands.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, formatter_class=_help_formatter
        )
        if words[:1] == [name]:
            module = import_module(f"{package}.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A pharmacy's name must not crash an ASCII console.
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # Piped into `head`. Python flushes again on exit, so give it somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, DeviceError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"{program}: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status
