"""`vandepot export`: the cargo's moves as EPCIS 2.0."""

import argparse
from contextlib import closing
from datetime import date
from pathlib import Path

from depot._files import whole_file
from depot._office import Office
from depot._outward import epcis
from depot._settings import add_data_argument, read_settings
from vanagent._errors import InputError

_FORMS = {".xml": epcis.as_xml, ".json": epcis.as_json, ".jsonld": epcis.as_json}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--epcis", type=Path, required=True, metavar="FILE", help="ending in .xml, .json or .jsonld"
    )
    for flag, name in (("--from", "first"), ("--to", "last")):
        parser.add_argument(
            flag, dest=name, type=date.fromisoformat, metavar="YYYY-MM-DD", help=f"the {name} day"
        )
    add_data_argument(parser)


def run(args: argparse.Namespace) -> int:
    if (form := _FORMS.get(args.epcis.suffix.lower())) is None:
        raise InputError(f"{args.epcis}: the name must end in .xml, .json or .jsonld")
    with (
        closing(Office.open(read_settings(args.data), create=False)) as office,
        whole_file(args.epcis) as file,
    ):
        file.writelines(form(epcis.events(office, *office.span_s(args.first, args.last))))
    print(f"Wrote {args.epcis}")
    return 0
