"""DS18B20 thermometers, through the files of the kernel's w1_therm driver."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path

from drivers._health import HealthReporter
from drivers._observations import Health, Temperature, Temperatures

FOLDER = Path("/sys/bus/w1/devices")
PERIOD_S = 10

_TRIES = 3
_RETRIES = 2  # Periods. The kernel takes up to 10 s to find a thermometer, and ignition noise passes.
_STUCK_S = 60
_POWER_ON_C, _UNDERPOWERED_C = 85, 127.937
_LOWEST_C, _HIGHEST_C = -55, 125
_ANSWER = re.compile(r"((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\s+(?:[0-9a-f]{2} ){9}t=(-?\d{1,9})\s*")
_WIRING = "check its wires and the 4.7 kΩ pull-up"


@dataclass(frozen=True, slots=True)
class ThermometerSettings:
    """`set_c` is what its compartment is kept at. `offset_c` comes from its calibration."""

    name: str
    id: str
    set_c: float = 20
    offset_c: float = 0
    folder: Path = FOLDER


class ThermometerError(Exception):
    """The message is the cause, in a technician's words."""


def decode(text: str) -> float:
    """The degrees Celsius in a `w1_slave` file."""
    answer = _ANSWER.fullmatch(text)
    if answer is None or set(answer[1].split()) == {"ff"}:
        raise ThermometerError(f"no data: {_WIRING}")
    if answer[2] == "NO":
        raise ThermometerError(f"its readings fail their CRC: {_WIRING}, and shorten the cable")
    if set(answer[1].split()) == {"00"}:  # Nine zeros pass the CRC, and would read as 0 °C.
        raise ThermometerError(f"no data: its data wire is held low; {_WIRING}")
    celsius = int(answer[3]) / 1000
    if celsius in (_POWER_ON_C, _UNDERPOWERED_C):
        raise ThermometerError("it loses power while it measures: give it a supply wire of its own")
    if not _LOWEST_C <= celsius <= _HIGHEST_C:
        raise ThermometerError(f"it reads {celsius:g} °C, which a DS18B20 cannot measure")
    return celsius


def read_celsius(settings: ThermometerSettings, tries: int = _TRIES) -> float:
    """Blocks for 0.75 s a try."""
    try:
        text = (settings.folder / settings.id / "w1_slave").read_text("ascii", "replace")
        return round(decode(text) + settings.offset_c, 2)
    except FileNotFoundError:
        raise ThermometerError(f"no device {settings.id} on the 1-Wire bus: {_WIRING}") from None
    except (OSError, ThermometerError) as error:
        if tries > 1:
            return read_celsius(settings, tries - 1)
        raise ThermometerError(f"no data: {_WIRING}" if isinstance(error, OSError) else str(error)) from None


def ids_on_the_bus(folder: Path = FOLDER) -> list[str]:
    return sorted(path.name for path in folder.glob("28-*"))


class Thermometers:
    """Reading is slow, so `start` runs it beside the caller. `on_ready` should wake whoever calls `poll`."""

    def __init__(
        self,
        settings: Sequence[ThermometerSettings],
        start: Callable[[Callable[[], None]], None],
        on_ready: Callable[[], None],
    ) -> None:
        self.wake_s = 0.0 if settings else inf
        self._settings, self._start, self._on_ready = settings, start, on_ready
        self._health = [HealthReporter(f"thermometer/{each.name}") for each in settings]
        self._began_s: float | None = None
        self._outcomes: list[float | str] | None = None

    def poll(self, now_s: float) -> list[Temperatures | Health]:
        outcomes = self._outcomes
        if outcomes is not None:
            self._outcomes = self._began_s = None
        elif now_s >= self.wake_s:
            self.wake_s = now_s + PERIOD_S
            if self._began_s is None:
                self._began_s = now_s
                self._start(self._read_all)
            elif now_s - self._began_s >= _STUCK_S:
                outcomes = ["no data: the 1-Wire bus does not answer"] * len(self._settings)
        return [] if outcomes is None else self._report(outcomes)

    def _read_all(self) -> None:
        outcomes: list[float | str] = []
        for each in self._settings:
            try:
                outcomes.append(read_celsius(each))
            except ThermometerError as error:
                outcomes.append(str(error))
        self._outcomes = outcomes
        self._on_ready()

    def _report(self, outcomes: Sequence[float | str]) -> list[Temperatures | Health]:
        news: list[Health] = []
        readings = []
        for each, health, outcome in zip(self._settings, self._health, outcomes, strict=True):
            if isinstance(outcome, str):
                news += health.failed(f"{each.name}: {outcome}", retries=_RETRIES)
            else:
                news += health.worked()
            readings.append(Temperature(each.name, None if isinstance(outcome, str) else outcome, each.set_c))
        return [*news, Temperatures(tuple(readings))]
