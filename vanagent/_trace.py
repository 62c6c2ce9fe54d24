"""Traces: observations as JSON Lines, plain or gzipped. docs/replay.md has the format."""

import gzip
import hashlib
import io
import json
import re
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, NoReturn, get_args

from drivers._observations import Door, Fix, Health, NoFix, Round, Temperature, Temperatures
from vanagent._core.inputs import Boot, Observation, Reason, Report, Reporter
from vanagent._errors import InputError
from vanagent._plan.document import MAX_PLAN_BYTES, encoding_of
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan

VERSION = 1
MAX_LINE_CHARS = 1_000_000
MAX_PLAN_LINE_CHARS = MAX_LINE_CHARS + 6 * MAX_PLAN_BYTES  # JSON may spell one byte as \u00f1.

_YEAR_3000_S = 32_503_680_000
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


def read_trace(path: Path, seed: str = "") -> Iterator[tuple[str, float, list[Observation]]]:
    """Each line's text, time and observations. A line of unknown keys has none.

    A boot comes first in its line, and has an id made from `seed` and the line's number.
    """
    decode = json.JSONDecoder(parse_constant=_not_a_number).raw_decode
    epcs, last_t, number = _Epcs(), 0.0, 0
    with path.open("rb") as raw, _as_text(raw) as file:
        try:
            while line := file.readline(MAX_LINE_CHARS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARS:
                    line = _long_line(line, file)
                if not (text := line.strip()):
                    continue
                entry, end = decode(text)
                if end < len(text) or not isinstance(entry, dict):
                    raise ValueError("a line must be a JSON object, and hold nothing else")
                t = last_t = _time(entry, last_t)
                observations = _observations(entry, epcs)
                if "plan" in entry and "\ufffd" in text:  # A stop's id may hang on one accent.
                    raise ValueError("its plan has bytes that are not UTF-8: save the trace as UTF-8")
                if "boot" in entry:
                    boot_id = hashlib.sha256(f"{seed} {number}".encode()).hexdigest()[:12]
                    observations.insert(0, Boot(boot_id, _number(entry, "boot", 0, _YEAR_3000_S)))
                yield text, t, observations
        except json.JSONDecodeError as error:
            cut = "" if line.endswith("\n") else "; the trace seems cut short"
            raise InputError.at(path, number, f"not JSON ({error.msg}, column {error.colno}){cut}") from None
        except (ValueError, RecursionError) as error:
            raise InputError.at(path, number, str(error)) from None
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError.at(
                path, number + 1, f"the gzip file is cut short or damaged ({error})"
            ) from None


def _long_line(start: str, file: IO[str]) -> str:
    """The whole of a line that begins so. Only a plan needs more than the usual limit."""
    limit = MAX_PLAN_LINE_CHARS if '"plan"' in start else MAX_LINE_CHARS
    line = start if start.endswith("\n") else start + file.readline(limit + 1 - len(start))
    if len(line) > limit:
        raise ValueError(f"the line is longer than the limit of {limit:,} characters")
    return line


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
    # A wrong accent in a report's text must not cost the whole trace.
    return io.TextIOWrapper(file, encodings.get(start, "utf-8-sig"), errors="replace")


def _observations(entry: dict[str, Any], epcs: _Epcs) -> list[Observation]:
    found: list[Observation] = []
    if "plan" in entry:
        found.append(_plan(entry))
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


def _plan(entry: dict[str, Any]) -> Plan:
    text, encoding = _text(entry, "plan") or "", _text(entry, "encoding") or "utf-8"
    try:
        return parse_plan(text.encode(encoding), "its plan")
    except InputError as error:
        raise ValueError(str(error)) from None
    except LookupError:
        raise ValueError(f'"encoding" must name one, such as "cp1252", not {encoding!r}') from None
    except UnicodeEncodeError as error:
        raise ValueError(f"its plan holds U+{ord(text[error.start]):04X}, which {encoding} lacks") from None


def _round(entry: dict[str, Any], epcs: _Epcs) -> Round:
    reads = entry["reads"]
    if reads is None:
        return Round((), complete=False)
    try:
        if not isinstance(reads, list):
            raise TypeError
        # Whole columns are checked at once: replay spends most of its time on reads.
        if not abs(_sum_of_strengths(reads)) < 1e9:
            raise TypeError
        if not epcs.plain.issuperset(map(_NAME, reads)) or sum(map(len, reads)) != 4 * len(reads):
            reads = [(epcs[read[0]], read[1], read[2], read[3]) for read in reads]
    except (TypeError, LookupError, OverflowError):
        raise ValueError('"reads" must be a list of [EPC, RSSI, count, antenna]') from None
    return Round(reads, entry.get("complete") is not False)


def _sum_of_strengths(reads: list[Any]) -> float:
    """Raises TypeError for one that is neither a number nor null."""
    try:
        total: float = sum(map(_STRENGTH, reads))
    except TypeError:
        total = sum(dbm for dbm in map(_STRENGTH, reads) if dbm is not None)
    return total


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
        case Boot(_, utc_s):
            entry = {"boot": round(min(max(utc_s, 0), _YEAR_3000_S), 3)}
        case Plan(document=document):
            # A plan's key is a checksum of its bytes, so a replay must get the very same ones.
            encoding = encoding_of(document)
            entry = {"plan": document.decode(encoding)} | (
                {} if encoding == "utf-8" else {"encoding": encoding}
            )
        case _:
            return None
    return {"t": t} | entry


def trace_line(entry: dict[str, Any]) -> str:
    return json.dumps(entry, separators=(",", ":")) + "\n"


def trace_names(path: Path) -> Iterator[Path]:
    """`path` and its numbered successors, up to the first that holds no trace."""
    stem, dot, endings = path.name.partition(".")
    for copy in count():
        yield (name := path.with_name(f"{stem}-{copy}{dot}{endings}") if copy else path)
        if not (name.is_file() and name.stat().st_size):
            return


class TraceWriter:
    """Writes a trace in one go. It never writes over an earlier one: the name gains a number."""

    def __init__(self, path: Path) -> None:
        *_, self.path = trace_names(path)
        zipped = path.suffix.lower() == ".gz"
        self._file: IO[str] = gzip.open(self.path, "wt") if zipped else self.path.open("w", buffering=1)  # noqa: SIM115
        self._extra = {"trace_version": VERSION}

    def write(self, t: float, observation: Observation) -> None:
        if entry := trace_entry(t, observation):
            self._file.write(trace_line(entry | self._extra))
            self._extra = {}

    def close(self) -> None:
        self._file.close()
