"""Runs a seed's day with and without its faults, and checks what must hold whatever went wrong."""

import logging
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from simulators._soak.day import Outcome, run_day
from simulators._soak.faults import KINDS, Fault, day_of, faults_of
from vanagent._errors import InputError
from vanagent._journal.entry import Entry
from vanagent._journal.files import read_journal
from vanagent._log.reading import parse_log
from vanagent._log.signing import VanKey
from vanagent._summary import summarise

_VERDICT_KINDS = (
    "missing_load",
    "wrong_load",
    "missing_delivery",
    "wrong_unload",
    "unplanned_stop",
    "skipped_stop",
)

Verdicts = Counter[tuple[object, ...]]


@dataclass
class Trial:
    seed: int
    scenario: str
    faults: list[Fault] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)  # From the verdicts of the day without faults.
    excuses: list[str] = field(default_factory=list)
    events: int = 0
    events_in_damage: int = 0  # Left only in a damaged file that was set aside.


def run_trial(seed: int, keep: Path | None = None) -> Trial:
    trial = Trial(seed, day_of(seed)[0])
    logging.disable()
    try:
        with tempfile.TemporaryDirectory(prefix="vansim-") as scratch:
            sound = run_day(day_of(seed)[1], (), seed, Path(scratch) / "sound")
            trial.faults = faults_of(seed, sound.last_door_s)
            faulty = run_day(day_of(seed)[1], trial.faults, seed, (keep or Path(scratch)) / f"seed-{seed}")
            check(trial, sound, faulty)
    except Exception:
        trial.failures.append(f"crashed: {traceback.format_exc()}")
    finally:
        logging.disable(logging.NOTSET)
    return trial


def check(trial: Trial, sound: Outcome, faulty: Outcome) -> None:
    with closing(read_journal(faulty.state_dir)) as journal:
        entries = list(journal.entries())
        open_route = [r for r in journal.routes() if r.last_seq is None]
    unsent = [entry for entry in entries if open_route and entry.seq >= open_route[0].first_seq]
    trial.events = len(faulty.committed)
    trial.failures += _check_records(trial, faulty, unsent)
    trial.failures += _check_verdicts(trial, sound, entries)
    trial.failures += [f"did not come back: {fault}" for fault in faulty.faults_left]
    if not faulty.handed_in:
        trial.failures.append("a route was never closed or uploaded")


def _check_records(trial: Trial, day: Outcome, unsent: list[Entry]) -> Iterator[str]:
    set_aside = [path.read_bytes() for path in day.state_dir.glob("damaged-*.db")]
    if any(data not in day.damaged_files for data in set_aside):
        yield "a journal was set aside that had not been damaged, or it was changed on the way"
    held = Counter((entry.id, entry.hash) for entry in unsent)
    for path in sorted(day.logs_dir.iterdir()):
        try:
            log = parse_log(path.read_bytes(), path.name, VanKey(day.state_dir).public)
        except InputError as error:
            yield f"the depot has a bad file: {error}"
        else:
            held.update((event.get("id", ""), event.get("hash", "")) for event in log.events)
    lost = [entry for entry in day.committed if (entry.id, entry.hash) not in held]
    ids = Counter(event_id for event_id, _ in held)
    # After damage a log may be sent again under another name, and the depot drops its events by their ids.
    doubled = [key[0] for key, count in held.items() if ids[key[0]] > 1 or (count > 1 and not set_aside)]
    trial.events_in_damage = len(lost) if set_aside else 0
    if lost and not set_aside:
        yield f"{len(lost)} committed events are lost, from {lost[0].kind} at t={lost[0].t:g}"
    if doubled:
        yield f"{len(doubled)} events are doubled, from {doubled[0]}"


def _check_verdicts(trial: Trial, sound: Outcome, entries: list[Entry]) -> Iterator[str]:
    wanted, got = _verdicts(sound.committed), _verdicts(entries)
    trial.differences = [f"lacks {_words(v)}" for v in wanted - got] + [
        f"adds {_words(v)}" for v in got - wanted
    ]
    devices = {device for fault in trial.faults for device in KINDS[fault.name].excuses}
    trial.excuses = [
        f"{incident['device']}: {incident['text']}"
        for incident in summarise(entries)["incidents"]
        if incident["kind"] == "device_fault" and incident["device"] in devices
    ]
    if trial.differences and not trial.excuses:
        yield f"the verdicts differ, and no device_fault says why: {'; '.join(trial.differences[:4])}"


def _verdicts(entries: Iterable[Entry]) -> Verdicts:
    """The incidents that stand, and the net cargo moves of each place."""
    summary = summarise(entries)
    verdicts: Verdicts = Counter(
        (incident["kind"], incident["stop"], incident["epc"], incident["status"])
        for incident in summary["incidents"]
        if incident["kind"] in _VERDICT_KINDS and incident["status"] != "withdrawn"
    )
    for visit in summary["visits"]:
        place = "+".join(sorted(visit["stops"]))
        verdicts.update((way, place, epc) for way in ("loaded", "unloaded") for epc in visit[way])
    return verdicts


def _words(verdict: tuple[object, ...]) -> str:
    return " ".join(str(word) for word in verdict if word)
