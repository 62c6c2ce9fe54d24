"""The error that a driver raises when it cannot start at all."""


class DeviceError(Exception):
    """The message names the device and the cause, in a technician's words."""
