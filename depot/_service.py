"""Starts every part of the office, and stops them in the reverse order."""

import logging
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from multiprocessing.process import BaseProcess
from threading import Event, Thread

import uvicorn
from fastapi import FastAPI

from depot._ftp import FtpServer
from depot._ingest.inbox import Inbox
from depot._mqtt.broker import BuiltInBroker
from depot._mqtt.client import OfficeClient
from depot._office import Office
from depot._outward.alerts import start_senders
from depot._outward.traccar import Traccar
from depot._settings import FILE_NAME, TEMPLATE, Settings
from depot._vans import OFFICE_USER
from depot._web.app import make_app
from depot._workers import Worker
from vanagent._errors import InputError
from vanagent._journal.files import locked
from vanagent._secrets import save_secret
from vanagent._uplink.settings import BrokerSettings


class Service:
    """It is serving once it is made. `office.settings` has the ports that it got."""

    def __init__(self, settings: Settings) -> None:
        with ExitStack() as stack:
            settings.folder.mkdir(0o700, parents=True, exist_ok=True)
            try:
                stack.enter_context(locked(settings.folder))
            except InputError:
                raise InputError(f"{settings.folder}: another vandepot is serving this folder") from None
            if not (settings.folder / FILE_NAME).exists():
                save_secret(settings.folder / FILE_NAME, TEMPLATE.read_bytes())
            web = stack.enter_context(_listen(settings, "web", settings.web.port))
            ftp = stack.enter_context(_listen(settings, "ftp", settings.ftp.port))
            mqtt = (
                None
                if settings.broker
                else stack.enter_context(_listen(settings, "mqtt", settings.mqtt_port))
            )
            settings = replace(
                settings,
                web=replace(settings.web, port=web.getsockname()[1]),
                ftp=replace(settings.ftp, port=ftp.getsockname()[1]),
                mqtt_port=mqtt.getsockname()[1] if mqtt else settings.mqtt_port,
            )
            office = self.office = stack.enter_context(closing(Office.open(settings, create=True)))
            office.make_keys()
            login = settings.broker or _start_broker(office, mqtt, stack)
            inbox = Inbox(office)
            sweeper = stack.enter_context(closing(Worker("taking in logs", inbox.sweep, 30)))
            inbox.uploading = stack.enter_context(closing(FtpServer(office, ftp, sweeper.due.set))).uploading
            if settings.traccar_url:
                job = Traccar(office, settings.traccar_url).send_some
                stack.enter_context(closing(Worker("passing positions on", job, 2, office.positions_due)))
            self.app = _start_shared_parts(office, web, login, stack, is_first=True)
            stack.enter_context(closing(_Helpers(settings, web, login)))
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        self._cleanup.close()


def _listen(settings: Settings, name: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.listen else socket.AF_INET
    try:
        listener = socket.create_server((settings.listen, port), family=family, backlog=1024)
    except OSError as error:
        cause = f"cannot listen on {settings.listen} port {port} ({os.strerror(error.errno or 0)})"
        raise InputError(
            f"{cause}: set {name}.port in {settings.folder / FILE_NAME}, or use --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener


def _start_broker(office: Office, listener: socket.socket | None, stack: ExitStack) -> BrokerSettings:
    assert listener is not None
    broker, settings = stack.enter_context(closing(BuiltInBroker(office, listener))), office.settings
    return BrokerSettings(
        host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.listen, settings.listen),
        port=settings.mqtt_port,
        user=OFFICE_USER, password=broker.password, ca_file=office.certificates.ca_file,
    )  # fmt: skip


def _start_shared_parts(
    office: Office, web: socket.socket, login: BrokerSettings, stack: ExitStack, *, is_first: bool
) -> FastAPI:
    """Those that every worker runs."""
    start_senders(office, stack)
    client = stack.enter_context(closing(OfficeClient(office, login, is_first=is_first)))
    office.on_notice = client.send_notices
    app, settings = make_app(office, lambda: client.problem), office.settings.web
    config = uvicorn.Config(
        app, log_config=None, access_log=False, lifespan="off", ws="none", server_header=False,
        forwarded_allow_ips=settings.proxy, ssl_certfile=settings.cert_file, ssl_keyfile=settings.key_file,
        timeout_graceful_shutdown=3,
    )  # fmt: skip
    logging.getLogger("uvicorn").setLevel(logging.ERROR)
    try:
        config.load()
    except OSError as error:
        raise InputError(
            f"{settings.cert_file}: this and web.key_file are not a certificate and its key: {error}"
        ) from None
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=([web],), name="web", daemon=True)
    thread.start()
    stack.callback(thread.join, 10)
    stack.callback(setattr, server, "should_exit", True)
    while thread.is_alive() and not server.started:
        time.sleep(0.01)
    return app


class _Helpers:
    """The workers after the first, each a process. One that dies is started again."""

    def __init__(self, settings: Settings, web: socket.socket, login: BrokerSettings) -> None:
        context = multiprocessing.get_context("spawn")
        self._new: Callable[[], BaseProcess] = lambda: context.Process(
            target=_help, args=(settings, web, login)
        )
        self._count, self._processes = settings.workers - 1, list[BaseProcess]()
        self._keeper = Worker("starting workers", self._keep_up, 2)

    def close(self) -> None:
        self._keeper.close()
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            process.join(15)
            process.kill()

    def _keep_up(self) -> None:
        self._processes = [process for process in self._processes if process.is_alive()]
        while len(self._processes) < self._count:
            (process := self._new()).start()
            self._processes.append(process)


def _help(settings: Settings, web: socket.socket, login: BrokerSettings) -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    stopping, parent = Event(), multiprocessing.parent_process()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    with ExitStack() as stack:
        office = stack.enter_context(closing(Office.open(settings, create=False)))
        _start_shared_parts(office, web, login, stack, is_first=False)
        while parent is not None and parent.is_alive() and not stopping.wait(0.2):
            pass
