"""Door contacts on GPIO pins."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from drivers._observations import Door, Health
from drivers._pins import Pins, Pull, pins_of, taking

_RECHECK_S = 1.0  # In case an edge was lost. It wakes nobody: it waits for the next poll.


@dataclass(frozen=True, slots=True)
class DoorSettings:
    """The defaults suit a reed switch from the pin to ground. A cut wire then reads as an open door."""

    name: str
    pin: int | str
    open_when: Literal["high", "low"] = "high"
    pull: Pull = "up"
    debounce_s: float = 0.05


class Doors:
    """`on_edge` is called from another thread, and should only wake whoever calls `poll`."""

    def __init__(
        self, settings: Sequence[DoorSettings], pin_factory: Any, on_edge: Callable[[], None]
    ) -> None:
        self._contacts = []
        pins = pins_of(pin_factory)
        with ExitStack() as stack:
            for door in settings:
                with taking(door.pin, f"the {door.name} door"):
                    self._contacts.append(stack.enter_context(closing(_Contact(door, pins, on_edge))))
            self._devices = stack.pop_all()

    @property
    def wake_s(self) -> float:
        return min((0.0 if contact.stirred else contact.settled_s for contact in self._contacts), default=inf)

    def poll(self, now_s: float) -> list[Door | Health]:
        observations: list[Door | Health] = []
        for contact in self._contacts:
            observations += contact.poll(now_s)
        return observations

    def fileno(self) -> int | None:
        return None

    def close(self) -> None:
        self._contacts = []
        self._devices.close()


class _Contact:
    """A level counts once no edge has come for the debounce time."""

    def __init__(self, settings: DoorSettings, pins: Pins, on_edge: Callable[[], None]) -> None:
        self.stirred = False
        self.settled_s = 0.0
        self._settings, self._on_edge = settings, on_edge
        self._is_open: bool | None = None
        self._is_broken = False
        self._recheck_s = inf
        self._pin = pins.take_input(settings.pin, settings.pull, self._note_edge)

    def close(self) -> None:
        self._pin.close()

    def _note_edge(self) -> None:
        self.stirred = True
        self._on_edge()

    def poll(self, now_s: float) -> list[Door | Health]:
        if self.stirred:
            self.stirred = False
            if self._is_open is not None:
                self.settled_s = now_s + self._settings.debounce_s
        is_settled = now_s >= self.settled_s
        if not is_settled and (self.settled_s < inf or now_s < self._recheck_s):
            return []
        self.settled_s, self._recheck_s = inf, now_s + _RECHECK_S
        name = self._settings.name
        try:
            is_open = self._pin.is_high() == (self._settings.open_when == "high")
        except Exception as error:  # Each pin library has errors of its own.
            was_broken, self._is_broken, self.settled_s = self._is_broken, True, self._recheck_s
            return (
                []
                if was_broken
                else [
                    Health(
                        f"door/pin/{name}", f"cannot read door {name} on pin {self._settings.pin}: {error}"
                    )
                ]
            )
        observations: list[Door | Health] = [Health(f"door/pin/{name}", None)] if self._is_broken else []
        self._is_broken = False
        if is_open != self._is_open:
            if is_settled and not (self.stirred and self._is_open is not None):
                self._is_open = is_open
                observations.append(Door(name, is_open))
            else:
                self.settled_s = now_s + self._settings.debounce_s
        return observations
