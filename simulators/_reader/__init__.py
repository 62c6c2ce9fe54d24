"""A ThingMagic reader that speaks the real bytes. It has no I/O and no clock of its own."""

from simulators._reader.device import SimulatedReader
from simulators._reader.models import MODELS

__all__ = ["MODELS", "SimulatedReader"]
