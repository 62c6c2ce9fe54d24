"""Traces: observations as JSON Lines, plain or gzipped. docs/replay.md has the format."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, NoReturn, get_args

from drivers._observations import Door, Fix, Health, NoFix, Round, Temperature, Temperatures
from vanagent._core.inputs import Observation, Reason, Report, Reporter
from vanagent._errors import InputError

VERSION = 1
MAX_LINE_CHARS = 1_000_000

_NAME, _STRENGTH = itemgetter(0), itemgetter(1)
_HEX = re.compile(r"[0-9A-F]{4,128}")


class _Epcs(dict[str, str]):
    """Each spelling of an EPC is checked once."""

    def __init__(self) -> None:
        self.plain: set[str] = set()  # Those that are already as they should be.

    def __missing__(self, text: str) -> str:
        epc = "".join(text.split()).upper() if isinstance(text, str) else ""
        if not _HEX.fullmatch(epc):
            raise ValueError(f"{text!r} is not an EPC in hex")
        self[text] = epc
        self.plain.add(epc)
        return epc


def _not_a_number(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def read_trace(path: Path) -> Iterator[tuple[str, float, list[Observation]]]:
    """Each line's text, time and observations. A line of unknown keys has none."""
    decode = json.JSONDecoder(parse_constant=_not_a_number).raw_decode
    epcs, last_t, number = _Epcs(), 0.0, 0
    with path.open("rb") as raw, _as_text(raw) as file:
        try:
            while line := file.readline(MAX_LINE_CHARS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARS:
                    raise ValueError(f"the line is longer than the limit of {MAX_LINE_CHARS:,} characters")
                if not (text := line.strip()):
                    continue
                entry, end = decode(text)
                if end < len(text) or not isinstance(entry, dict):
                    raise ValueError("a line must be a JSON object, and hold nothing else")
                t = last_t = _time(entry, last_t)
                yield text, t, _observations(entry, epcs)
        except json.JSONDecodeError as error:
            cut = "" if line.endswith("\n") else "; the trace seems cut short"
            raise InputError.at(path, number, f"not JSON ({error.msg}, column {error.colno}){cut}") from None
        except (ValueError, RecursionError) as error:
            raise InputError.at(path, number, str(error)) from None
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError.at(
                path, number + 1, f"the gzip file is cut short or damaged ({error})"
            ) from None


def _time(entry: dict[str, Any], last_t: float) -> float:
    t = entry.get("t")
    if type(t) is float and last_t <= t <= 1e10:
        return t
    if (t := _number(entry, "t", 0, 1e10)) < last_t:
        raise ValueError(f"t goes back from {last_t:g} to {t:g}: a trace is in time order")
    return t


def _as_text(raw: io.BufferedReader) -> IO[str]:
    file: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    try:
        start = file.peek(2)[:2]
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError.at(raw.name, 1, f"the gzip file is cut short or damaged ({error})") from None
    encodings = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"{\0": "utf-16-le", b"\0{": "utf-16-be"}
    # Only a report's text can be other than ASCII, and a wrong accent there must not cost the whole trace.
    return io.TextIOWrapper(file, encodings.get(start, "utf-8-sig"), errors="replace")


def _observations(entry: dict[str, Any], epcs: _Epcs) -> list[Observation]:
    found: list[Observation] = []
    if "fix" in entry:
        found.append(NoFix() if entry["fix"] is None else _fix(_object(entry, "fix")))
    if "door" in entry:
        door = _object(entry, "door")
        if door.get("open") not in (True, False):
            raise ValueError('a door needs "open": true or false')
        found.append(Door(_text(door, "name") or "door", bool(door["open"])))
    if "reads" in entry:
        found.append(_round(entry, epcs))
    if "report" in entry:
        found.append(_report(_object(entry, "report"), epcs))
    if "temperatures" in entry:
        found.append(_temperatures(entry["temperatures"]))
    if "health" in entry:
        health = _object(entry, "health")
        found.append(Health(_text(health, "device") or "device", _text(health, "fault")))
    if "trace_version" in entry and entry["trace_version"] != VERSION:
        raise ValueError(f"trace version {entry['trace_version']!r} is unknown: this program reads {VERSION}")
    return found


def _round(entry: dict[str, Any], epcs: _Epcs) -> Round:
    reads = entry["reads"]
    if reads is None:
        return Round((), complete=False)
    try:
        if not isinstance(reads, list):
            raise TypeError
        # Whole columns are checked at once: replay spends most of its time on reads.
        if not abs(sum(map(_STRENGTH, reads))) < 1e9:
            raise TypeError
        if not epcs.plain.issuperset(map(_NAME, reads)) or sum(map(len, reads)) != 4 * len(reads):
            reads = [(epcs[read[0]], read[1], read[2], read[3]) for read in reads]
    except (TypeError, LookupError, OverflowError):
        raise ValueError('"reads" must be a list of [EPC, RSSI, count, antenna]') from None
    return Round(reads, entry.get("complete") is not False)


def _fix(fix: dict[str, Any]) -> Fix | NoFix:
    time = None
    if (text := _text(fix, "time")) is not None:
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            raise ValueError(f'"time" must be an ISO 8601 time, not {text!r}') from None
        if not 1970 <= time.year < 3000:
            raise ValueError(f'"time" {text!r} is not a time that a receiver could give')
        time = time if time.tzinfo else time.replace(tzinfo=UTC)
    lat, lon = _number(fix, "lat", -90.0, 90.0), _number(fix, "lon", -180.0, 180.0)
    speed = None if fix.get("speed") is None else abs(_number(fix, "speed", -1000, 1000))
    hdop = None if fix.get("hdop") is None else _number(fix, "hdop", 0, 10_000)
    return Fix(time, lat, lon, speed, hdop) if lat or lon else NoFix()  # 0,0 is a receiver with no idea.


def _temperatures(readings: Any) -> Temperatures:
    if not isinstance(readings, list) or not all(isinstance(reading, dict) for reading in readings):
        raise ValueError('"temperatures" must be a list of objects with "name" and "celsius"')
    return Temperatures(
        tuple(
            Temperature(
                _text(reading, "name") or "hold",
                None if reading.get("celsius") is None else round(_number(reading, "celsius", -200, 200), 2),
                round(_number({"set": 20} | reading, "set", -200, 200), 2),
            )
            for reading in readings
        )
    )


def _report(report: dict[str, Any], epcs: _Epcs) -> Report:
    reason: Any = report.get("reason") or "problem"
    if reason not in get_args(Reason):
        reason = "problem"  # A reason from a later version still needs somebody to look.
    epc = _text(report, "epc")
    by = next((who for who in get_args(Reporter) if who == report.get("by")), None)
    return Report(_text(report, "stop"), _text(report, "text") or "", reason, epcs[epc] if epc else None, by)


def _object(entry: dict[str, Any], key: str) -> dict[str, Any]:
    value = entry[key]
    if not isinstance(value, dict):
        raise ValueError(f'"{key}" must be a JSON object')
    return value


def _text(entry: dict[str, Any], key: str) -> str | None:
    value = entry.get(key)
    if value is None or isinstance(value, str):
        return value
    raise ValueError(f'"{key}" must be text, not {value!r}')


def _number(entry: dict[str, Any], key: str, low: float, high: float) -> float:
    value = entry.get(key)
    if type(value) is float and low <= value <= high:
        return value
    if type(value) is int and low <= value <= high:
        return float(value)
    if key not in entry:
        raise ValueError(f'"{key}" is missing')
    raise ValueError(f'"{key}" must be a number from {low:g} to {high:g}, not {value!r}')


def trace_entry(t: float, observation: Observation) -> dict[str, Any] | None:
    """The line for an observation, if traces hold its kind."""
    entry: dict[str, Any]
    match observation:
        case Round(reads, complete):
            entry = {"reads": reads} if complete else {"reads": reads, "complete": False}
        case Fix(time, lat, lon, speed_mps, hdop):
            text = time.isoformat().replace("+00:00", "Z") if time else None
            entry = {"fix": {"time": text, "lat": lat, "lon": lon, "speed": speed_mps, "hdop": hdop}}
        case NoFix():
            entry = {"fix": None}
        case Door(name, is_open):
            entry = {"door": {"name": name, "open": is_open}}
        case Temperatures(readings):
            entry = {
                "temperatures": [{"name": r.name, "celsius": r.celsius, "set": r.set_c} for r in readings]
            }
        case Health(device, fault):
            entry = {"health": {"device": device, "fault": fault}}
        case Report(stop, words, reason, epc, by):
            entry = {"report": {"stop": stop, "text": words, "reason": reason, "epc": epc, "by": by}}
        case _:
            return None
    return {"t": t} | entry


class TraceWriter:
    """Never writes over an earlier recording: after a restart the name gains a number."""

    def __init__(self, path: Path) -> None:
        stem, dot, endings = path.name.partition(".")
        self.path, copy = path, 0
        while self.path.is_file() and self.path.stat().st_size:
            copy += 1
            self.path = path.with_name(f"{stem}-{copy}{dot}{endings}")
        zipped = path.suffix.lower() == ".gz"
        self._file: IO[str] = gzip.open(self.path, "wt") if zipped else self.path.open("w", buffering=1)  # noqa: SIM115
        self._extra = {"trace_version": VERSION}

    def write(self, t: float, observation: Observation) -> None:
        if entry := trace_entry(t, observation):
            self._file.write(json.dumps(entry | self._extra, separators=(",", ":")) + "\n")
            self._extra = {}

    def close(self) -> None:
        self._file.close()
