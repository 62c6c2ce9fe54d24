"""Gives a simulated van a hotspot, so that a browser can be its driver's phone."""

import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

import segno

from simulators._day.world import World
from simulators._play import Play
from vanagent._config_links import an_address
from vanagent._errors import InputError
from vanagent._phone.settings import HotspotSettings
from vanagent._phone.token import new_token

LOOPBACK = "127.0.0.1"

_PATIENCE_S = 120


def phone_speed(world: World) -> float:
    """Leaves time to read the screen and make a report."""
    return 40 if world.leg else 8 if world.at_depot else 1.5


class Phone:
    def __init__(self, address: str, folder: Path) -> None:
        try:
            address = an_address(address)
            with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as trial:
                trial.bind((address, 0))
                self._settings = HotspotSettings(address=address, port=trial.getsockname()[1])
        except (ValueError, OSError):
            raise InputError(
                f"--phone-address: {address!r} is not one of this computer's addresses"
            ) from None
        (folder / "state").mkdir(parents=True, exist_ok=True)
        self.url = self._settings.url(new_token(folder / "state"))
        self.table = f'[hotspot]\naddress = "{address}"\nport = {self._settings.port}\n'
        self._was_opened = False

    def wait_until_served(self) -> None:
        """So that the address works as soon as it is given out."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline_s:
            with (
                suppress(ConnectionError),
                socket.create_connection((self._settings.address, self._settings.port)),
            ):
                return
            time.sleep(0.02)
        raise InputError(f"the simulated van did not start to serve on port {self._settings.port}")

    def wait_until_opened(self, playing: Play) -> None:
        if self._was_opened:
            return
        self.wait_until_served()
        if self._settings.address != LOOPBACK:
            segno.make_qr(self.url).terminal(sys.stderr, compact=True)
        print(f"The day begins when you open the driver's app:\n{self.url}", file=sys.stderr, flush=True)
        while not playing.daemon.links.has_phones:
            time.sleep(0.05)
        self._was_opened = True
