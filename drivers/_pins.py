"""GPIO pins as the doors and lights need them, and plain words for why one cannot be had."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, Protocol, runtime_checkable

from drivers._errors import DeviceError

Pull = Literal["up", "down", "none"]

NO_CHIP = "no device: this machine has no /dev/gpiochip"
NO_SUCH_PIN = "this board has no such pin"
IN_USE = "it is already in use"

_NO_PERMISSION = "no permission: add the user to the group gpio"
_CAUSES_BY_NUMBER = {
    errno.EBUSY: "it is already in use by another program, or by the kernel",
    errno.ENXIO: "it cannot signal a change: choose another pin",
}


class Input(Protocol):
    def is_high(self) -> bool: ...

    def close(self) -> None: ...


class Output(Protocol):
    def set_high(self, is_high: bool) -> None: ...

    def close(self) -> None: ...


@runtime_checkable
class Pins(Protocol):
    """A board's pins. Each is held until it is closed."""

    def take_input(self, pin: int | str, pull: Pull, on_edge: Callable[[], None]) -> Input:
        """`on_edge` is called on another thread at each change of level, with no debouncing."""

    def take_output(self, pin: int | str, *, is_high: bool) -> Output:
        """The pin never shows another level before this one."""


def board_pins() -> Pins:
    """The kernel's, unless GPIOZERO_PIN_FACTORY asks for one of gpiozero's back ends."""
    if os.environ.get("GPIOZERO_PIN_FACTORY"):
        return pins_of(None)
    from drivers._gpiod import GpiodFactory

    return GpiodFactory()


def pins_of(factory: Any) -> Pins:
    """`factory` is `Pins` already, or a pin factory of gpiozero's, or None for its default one."""
    if isinstance(factory, Pins):
        return factory
    # Imported late: it costs the daemon 4 MB.
    from drivers._gpiozero import GpiozeroPins

    return GpiozeroPins(factory)


@contextmanager
def taking(pin: int | str, purpose: str) -> Iterator[None]:
    """Turns whatever goes wrong inside into a DeviceError. Each pin library has errors of its own."""
    try:
        yield
    except Exception as error:
        known = _CAUSES_BY_NUMBER.get(getattr(error, "errno", 0))
        cause = _NO_PERMISSION if isinstance(error, PermissionError) else known or str(error) or repr(error)
        raise DeviceError(f"cannot use pin {pin} for {purpose}: {cause}") from error
