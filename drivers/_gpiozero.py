"""Pins on one of gpiozero's back ends, such as its mock pins."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gpiozero import InputDevice, OutputDevice, exc

from drivers._errors import DeviceError
from drivers._pins import IN_USE, NO_CHIP, NO_SUCH_PIN, Input, Output, Pull

_CAUSES = {
    exc.BadPinFactory: NO_CHIP,
    exc.GPIOPinInUse: IN_USE,
    exc.PinInvalidPin: NO_SUCH_PIN,
    exc.PinFixedPull: 'it has a fixed pull-up resistor: set pull = "up"',
}
_PULLS: dict[Pull, dict[str, bool | None]] = {
    "up": {"pull_up": True},
    "down": {"pull_up": False},
    "none": {"pull_up": None, "active_state": True},
}


class GpiozeroPins:
    """With a `factory` of None, gpiozero chooses one."""

    def __init__(self, factory: Any) -> None:
        self._factory = factory

    def take_input(self, pin: int | str, pull: Pull, on_edge: Callable[[], None]) -> Input:
        with _in_plain_words(), ExitStack() as stack:
            device = stack.enter_context(InputDevice(pin, pin_factory=self._factory, **_PULLS[pull]))
            taken = _Input(device, on_edge)
            stack.pop_all()
        return taken

    def take_output(self, pin: int | str, *, is_high: bool) -> Output:
        with _in_plain_words():
            return _Output(OutputDevice(pin, initial_value=is_high, pin_factory=self._factory))


class _Input:
    def __init__(self, device: Any, on_edge: Callable[[], None]) -> None:
        self._device, self._on_edge = device, on_edge
        device.pin.bounce = None  # Pin libraries debounce in different ways, and some drop the last edge.
        device.pin.edges = "both"
        device.pin.when_changed = self._note_edge  # gpiozero holds it weakly, and only as a method.

    def is_high(self) -> bool:
        return bool(self._device.pin.state)

    def close(self) -> None:
        self._device.close()

    def _note_edge(self, _ticks: object, _level: object) -> None:
        self._on_edge()


class _Output:
    def __init__(self, device: Any) -> None:
        self._device = device

    def set_high(self, is_high: bool) -> None:
        self._device.value = is_high

    def close(self) -> None:
        self._device.close()


@contextmanager
def _in_plain_words() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", exc.PinFactoryFallback)
            yield
    except tuple(_CAUSES) as error:
        raise DeviceError(next(text for kind, text in _CAUSES.items() if isinstance(error, kind))) from error
