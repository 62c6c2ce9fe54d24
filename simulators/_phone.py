"""Gives a simulated van a hotspot, so that a browser can be its driver's phone."""

import socket
import sys
import time
from pathlib import Path

import segno

from simulators._play import Play
from vanagent._config_links import an_address
from vanagent._errors import InputError
from vanagent._phone.settings import HotspotSettings
from vanagent._phone.token import new_token

LOOPBACK = "127.0.0.1"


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
        (folder / "state").mkdir(exist_ok=True)
        self.url = self._settings.url(new_token(folder / "state"))
        self.table = f'[hotspot]\naddress = "{address}"\nport = {self._settings.port}\n'
        self._was_opened = False

    def wait_until_opened(self, playing: Play) -> None:
        if self._was_opened:
            return
        if self._settings.address != LOOPBACK:
            segno.make_qr(self.url).terminal(sys.stderr, compact=True)
        print(f"The day begins when you open the driver's app:\n{self.url}", file=sys.stderr, flush=True)
        while not playing.daemon.links.has_phones:
            time.sleep(0.05)
        self._was_opened = True
