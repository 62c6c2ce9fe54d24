"""`vanagent phone`: finds a van by Bluetooth, pairs, and shows what the driver's phone would."""

import argparse
import asyncio
import json
import sys
from typing import Any

from bleak import BleakClient
from bleak.exc import BleakError

from vanagent._errors import InputError
from vanagent._phone.client import find_vans, follow
from vanagent._phone.protocol import SECTIONS
from vanagent._summary import describe_temperature
from vanagent._wire import MessageError

_PAIRING_S = 60
_SHOWN = ("now", "plan", "route", "cargo", "incidents")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("van", nargs="?", metavar="VAN", help="its name or address, if several are in range")
    parser.add_argument(
        "--seconds", type=float, default=15, metavar="N", help="how long to search (default: 15)"
    )
    parser.add_argument("--adapter", metavar="NAME", help="such as hci1, if this computer has several")
    parser.add_argument("--once", action="store_true", help="show the van's state, and leave")
    parser.add_argument("--json", action="store_true", help="print each message as a line of JSON")


def run(args: argparse.Namespace) -> int:
    if not 0 < args.seconds <= 3600:
        raise InputError("--seconds must be over 0, and at most 3600")
    try:
        problem = asyncio.run(_watch(args))
    except BrokenPipeError:
        raise
    except (BleakError, MessageError, OSError, EOFError) as error:
        problem = f"Bluetooth failed: {error or type(error).__name__}"
        if any(word in problem for word in ("Authentication", "NotAuthorized", "NotPermitted")):
            problem = f"the van refused to pair: run `vanagent pair` on it ({error})"
    if problem:
        print(f"vanagent: {problem}", file=sys.stderr)
    return 1 if problem else 0


async def _watch(args: argparse.Namespace) -> str | None:
    vans = await find_vans(args.van, args.seconds, args.adapter)
    if not vans:
        return f"found no van{f' called {args.van}' if args.van else ''}: see `vanagent doctor` on the van"
    if len(vans) > 1:
        listed = ", ".join(f"{_plain(name)} ({device.address})" for name, device in vans)
        raise InputError(f"several vans are in range, so name one: {listed}")
    print(f"Connecting to {_plain(vans[0][0])} ({vans[0][1].address})", file=sys.stderr, flush=True)
    sections: dict[str, Any] = {}
    shown: list[str] = []
    async with BleakClient(vans[0][1], pair=True, timeout=_PAIRING_S) as client:
        async for message in follow(client):
            sections[message["type"]] = message
            if args.json:
                print(json.dumps(message), flush=True)
            elif sections.keys() >= set(_SHOWN):
                lines = [_plain(f"{label:<11}{text}") for label, text in _rows(sections)]
                if news := [line for line in lines if line not in shown]:
                    print(*news, sep="\n", flush=True)
                shown = lines
            if args.once and sections.keys() >= set(SECTIONS):
                return None
    return "the van is out of range, or has stopped"


def _rows(sections: dict[str, Any]) -> list[tuple[str, str]]:
    now, plan, route, cargo, incidents = (sections[name] for name in _SHOWN)
    place = "driving" if now["driving"] else " + ".join(place["name"] for place in now["at"]) or "halted"
    asked = " or ".join(stop["name"] for stop in now.get("ask", ()))
    counts = (
        f"{len(cargo[name])} {name.replace('_', ' ')}"
        for name in ("aboard", "to_load", "to_unload", "collected")
    )
    return [
        ("Plan", f"{plan['id']}, revision {plan['revision']}" if plan["id"] else "none"),
        ("Place", place),
        ("Light", now["light"]),
        *(
            ("Put back", _held(item) or f"{item['epc']}, for {item['for'] or 'the depot'}")
            for item in now["put_back"]
        ),
        *(("Take off", _held(item) or item["epc"]) for item in now["take_off"]),
        *(("Keep", _held(item)) for item in now.get("keep", ())),
        *([("Which stop", f"{asked}?")] if asked else []),
        ("Faults", ", ".join(now["faults"]) or "none"),
        ("Cargo", ", ".join(counts)),
        *(("Held", f"{hold['epc']}: {hold['reason']}") for hold in cargo.get("held", ())),
        *(("Presumed", f"{epc}: delivered, but not seen to leave") for epc in cargo.get("presumed", ())),
        *(("Cold chain", describe_temperature(reading)) for reading in cargo.get("temperatures", ())),
        ("Ahead", " > ".join(f"{item['stop']} {item['eta']}" for item in route["ahead"]) or "nothing"),
        *(
            (
                "Incident",
                " ".join(incident[name] for name in ("kind", "stop", "epc", "status") if name in incident),
            )
            for incident in reversed(incidents["incidents"])
        ),
    ]


def _held(item: dict[str, Any]) -> str:
    return f"{item['epc']}, held: {item['held']['reason']}" if "held" in item else ""


def _plain(text: str) -> str:
    """What comes over the air must not be able to steer the terminal."""
    return "".join(filter(str.isprintable, text))
