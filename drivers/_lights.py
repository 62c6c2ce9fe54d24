"""The red and green lights on GPIO pins."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import cycle
from math import inf
from typing import Any

from drivers._pins import Output, pins_of, taking

# Each state is a cycle of (the lamp that is lit, seconds). Only "green" ever lights green.
_PATTERNS: dict[str, tuple[tuple[str | None, float], ...]] = {
    "off": ((None, inf),),
    "red": (("red", inf),),
    "green": (("green", inf),),
    "undone": (("red", 0.5), (None, 0.5)),
    "fault": (("red", 0.125), (None, 0.125), ("red", 0.125), (None, 0.125), ("red", 0.125), (None, 2.375)),
}


@dataclass(frozen=True, slots=True)
class LightSettings:
    red_pin: int | str
    green_pin: int | str
    active_high: bool = True


class Lights:
    """Blinks only for as long as `show` is called again by `wake_s`."""

    def __init__(self, settings: LightSettings, pin_factory: Any) -> None:
        self.wake_s = inf
        self._state, self._steps = "off", cycle(_PATTERNS["off"])
        self._lit: str | None = None
        self._lamps: dict[str, Output] = {}
        self._active_high, pins = settings.active_high, pins_of(pin_factory)
        with ExitStack() as stack:
            for colour, pin in (("red", settings.red_pin), ("green", settings.green_pin)):
                with taking(pin, f"the {colour} light"):
                    lamp = pins.take_output(pin, is_high=not settings.active_high)
                    self._lamps[colour] = stack.enter_context(closing(lamp))
            self._devices = stack.pop_all()

    def show(self, state: str, now_s: float) -> None:
        if state != self._state:
            self._steps, self._state = cycle(_PATTERNS[state]), state
        elif now_s < self.wake_s:
            return
        # A late call stretches the pattern and skips no flash.
        colour, seconds = next(self._steps)
        self.wake_s = now_s + seconds
        self._light(colour)

    def close(self) -> None:
        self.wake_s = inf
        with self._devices:
            self._light(None)

    def _light(self, colour: str | None) -> None:
        if colour != self._lit:
            if self._lit is not None:  # First, so that both are never lit.
                self._lamps[self._lit].set_high(not self._active_high)
            if colour is not None:
                self._lamps[colour].set_high(self._active_high)
            self._lit = colour
