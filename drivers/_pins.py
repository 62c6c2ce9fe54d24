"""Takes GPIO pins from gpiozero, and says plainly why one cannot be had."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpiozero import exc

from drivers._errors import DeviceError

_CAUSES = (
    (exc.BadPinFactory, "no device: this machine has no /dev/gpiochip"),
    (exc.GPIOPinInUse, "it is already in use"),
    (exc.PinInvalidPin, "this board has no such pin"),
    (exc.PinFixedPull, 'it has a fixed pull-up resistor: set pull = "up"'),
    (PermissionError, "no permission: add the user to the group gpio"),
)
_CAUSES_BY_NUMBER = {
    errno.EBUSY: "it is already in use by another program, or by the kernel",
    errno.ENXIO: "it cannot signal a change: choose another pin",
}


def board_pins() -> Any:
    """Our factory, unless GPIOZERO_PIN_FACTORY asks for one of gpiozero's own."""
    if os.environ.get("GPIOZERO_PIN_FACTORY"):
        return None
    from drivers._gpiod import GpiodFactory

    return GpiodFactory()


@contextmanager
def taking(pin: int | str, purpose: str) -> Iterator[None]:
    """Turns whatever goes wrong inside into a DeviceError. Each pin library has errors of its own."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", exc.PinFactoryFallback)
            yield
    except Exception as error:
        other = _CAUSES_BY_NUMBER.get(getattr(error, "errno", 0)) or str(error) or repr(error)
        cause = next((cause for kind, cause in _CAUSES if isinstance(error, kind)), other)
        raise DeviceError(f"cannot use pin {pin} for {purpose}: {cause}") from error
