"""Travel times, route timing and reinsertion. Knows no hardware, file or clock."""

from typing import TYPE_CHECKING

from replan._inputs import Frontier, Place, Start, TravelSettings

__all__ = ["Frontier", "Network", "Place", "Start", "TravelSettings"]

if TYPE_CHECKING:
    from replan._network import Network
else:

    def __getattr__(name):
        # Imported late: a program that only holds the settings should not pay for numpy.
        if name == "Network":
            from replan._network import Network

            return Network
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
