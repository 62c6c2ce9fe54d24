"""Takes GPIO pins from gpiozero, and says plainly why one cannot be had."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gpiozero import exc

from drivers._errors import DeviceError

_CAUSES = (
    (
        exc.BadPinFactory,
        "this machine has no GPIO that gpiozero can use: is a pin library such as lgpio installed?",
    ),
    (exc.GPIOPinInUse, "it is already in use"),
    (exc.PinInvalidPin, "this board has no such pin"),
    (exc.PinFixedPull, 'it has a fixed pull-up resistor: set pull = "up"'),
    (PermissionError, "no permission: add the user to the group gpio"),
)


@contextmanager
def taking(pin: int | str, purpose: str) -> Iterator[None]:
    """Turns whatever goes wrong inside into a DeviceError. Each pin library has errors of its own."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", exc.PinFactoryFallback)
            yield
    except Exception as error:
        cause = next((cause for kind, cause in _CAUSES if isinstance(error, kind)), str(error) or repr(error))
        raise DeviceError(f"cannot use pin {pin} for {purpose}: {cause}") from error
