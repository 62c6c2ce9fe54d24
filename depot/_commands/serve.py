"""`vandepot serve`: the office service."""

import argparse
import gc
import logging
import resource
import signal
from contextlib import closing
from threading import Event

from depot._service import Service
from depot._settings import FILE_NAME, add_data_argument, read_settings
from depot._users import first_password
from vanagent._daemon.systemd import Systemd
from vanagent._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_argument(parser)
    parser.add_argument(
        "--port", type=int, metavar="N", help="the web's port (default: 8000); FTP and MQTT take the next two"
    )


def run(args: argparse.Namespace) -> int:
    if args.port is not None and not 0 <= args.port <= 65_535:
        raise InputError("--port must be from 0 to 65535")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("alembic").setLevel(logging.WARNING)
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # Each van holds a socket.
    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    with closing(Service(read_settings(args.data, args.port))) as service:
        settings = service.office.settings
        if password := first_password(service.office):
            print(f"Log in as admin, with the password {password}\nIt is shown only this once.")
        broker = (
            f"the broker at {settings.broker.host}"
            if settings.broker
            else f"MQTT on port {settings.mqtt_port}"
        )
        print(
            f"The control panel is at {settings.url}\nVans use FTP on port {settings.ftp.port} and {broker}."
        )
        print(f"Its settings are in {settings.folder / FILE_NAME}", flush=True)
        gc.freeze()  # Looking through all that is loaded would pause every answer for a third of a second.
        Systemd().notify("READY=1")
        while not stopping.wait(0.2):
            pass
    return 0
