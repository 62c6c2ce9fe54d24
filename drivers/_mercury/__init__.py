"""ThingMagic RFID readers on the Mercury serial protocol: M5e, M6e, Micro, Nano and M7e."""

from drivers._mercury.reader import Reader
from drivers._mercury.settings import REGIONS, ReaderSettings

__all__ = ["REGIONS", "Reader", "ReaderSettings"]
