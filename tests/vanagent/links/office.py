"""An office that keeps its events in memory, behind a real Mosquitto or an HTTPS relay."""

import os
import shutil
import socket
import ssl
import subprocess
from base64 import b64encode
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, RLock, Thread

import pytest
from nacl.signing import SigningKey
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from tests.ports import free_port
from tests.vanagent.links.board import HOST, wait_for
from tests.vanagent.van import START
from vanagent._phone.app_files import HEADERS, app_file
from vanagent._uplink.office import OfficeEnd
from vanagent._wire import MessageError


class Office:
    def __init__(self):
        key = SigningKey.generate()
        self.sign = lambda content: key.sign(content).signature
        self.table = f'[uplink]\ndepot_key = "{b64encode(bytes(key.verify_key)).decode()}"\n'
        self.end = OfficeEnd(self.sign, self)
        self.keys, self.events, self.to_send = {}, [], []
        self.utc_s = START.timestamp
        self._lock = RLock()

    def van_key(self, van):
        return self.keys.get(van)

    def known(self, van, event_ids):
        return {event.id for event in self.events}.intersection(event_ids)

    def commit(self, van, events):
        self.events += events

    def notices(self, van):
        received = {fields["message"] for fields in self.of_kind("receipt")}
        return [notice for notice in self.to_send if notice.id not in received]

    def receive(self, sealed, **options):
        with self._lock:
            return self.end.receive(sealed, self.utc_s(), **options)

    def of_kind(self, kind):
        return [event.fields for event in self.events if event.kind == kind]


class Broker:
    """Mosquitto with TLS and a login for each van. `heard` is all that the office's own client was sent."""

    def __init__(self, folder, certificates, office):
        self._program = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
        if self._program is None:
            pytest.skip("mosquitto is not installed")
        self.port, self.heard, self.answers = free_port(), [], True
        self._folder, self._certificates, self._office = folder, certificates, office
        self._process = self._client = None
        (folder / "passwords").write_text("office:secret\nvan07:secret\nvan08:secret\n")
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True, capture_output=True)
        (folder / "acl").write_text(
            "user office\ntopic readwrite vanagent/#\n"
            "pattern write vanagent/%u/up\npattern write vanagent/%u/status\npattern read vanagent/%u/down\n"
        )
        (folder / "mosquitto.conf").write_text(
            f"user root\nlistener {self.port} {HOST}\ncertfile {certificates.certfile}\n"
            f"keyfile {certificates.certfile}\npassword_file {folder / 'passwords'}\n"
            f"acl_file {folder / 'acl'}\n"
        )

    def table(self, port=None):
        return (
            f'{self._office.table}host = "{HOST}"\nport = {port or self.port}\npassword = "secret"\n'
            f'ca_file = "{self._certificates.ca_file}"\n'
        )

    def start(self):
        command = [self._program, "-c", self._folder / "mosquitto.conf"]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        client = self._client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.username_pw_set("office", "secret")
        client.tls_set(str(self._certificates.ca_file))
        subscribed = Event()
        client.on_connect = lambda *_: client.subscribe([("vanagent/+/up", 1), ("vanagent/+/status", 1)])
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self._take(message.topic, message.payload)

        def connected():
            with suppress(ConnectionRefusedError):
                return client.connect(HOST, self.port) == 0

        wait_for(connected)
        client.loop_start()
        wait_for(subscribed.is_set)

    def stop(self):
        if self._process is not None:
            self._client.disconnect()
            self._client.loop_stop()
            self._process.kill()
            self._process.wait()
            self._process = None

    def send(self, sealed):
        self._client.publish("vanagent/van07/down", sealed, qos=1)

    def on(self, leaf):
        return [payload for topic, payload in self.heard if topic.endswith(leaf)]

    def _take(self, topic, payload):
        self.heard.append((topic, payload))
        if topic.endswith("/up") and self.answers:
            for reply in self._office.receive(payload, sender=topic.split("/")[1]):
                self.send(reply)


class Network:
    """Lies between the van and a server. While it is down, every connection is cut."""

    def __init__(self, server_port):
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        self._server_port, self._is_up, self._open = server_port, False, []
        Thread(target=self._accept, daemon=True).start()

    def set_up(self, is_up):
        self._is_up = is_up
        while not is_up and self._open:
            with suppress(OSError), self._open.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.set_up(False)
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if not self._is_up:
                    near.close()
                    continue
                far = socket.create_connection((HOST, self._server_port))
                self._open += [near, far]
                for ends in ((near, far), (far, near)):
                    Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)


class Website(ThreadingHTTPServer):
    """Serves the app and the relay by HTTPS."""

    def __init__(self, certificates, office):
        super().__init__((HOST, 0), _Pages)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificates.certfile)
        self.socket = context.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        self.office, self.url, self.answers = office, f"https://{HOST}:{self.server_port}/", True
        Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A browser drops the connections that it opened in advance."""


class _Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        found = app_file(self.path[1:], on_hotspot=False)
        self._reply(200, *found) if found else self._reply(404)

    def do_POST(self):
        sealed = self.rfile.read(int(self.headers["Content-Length"]))
        if not self.server.answers:
            return self._reply(503)
        try:
            return self._reply(200, "\n".join(self.server.office.receive(sealed)).encode())
        except MessageError as error:
            return self._reply(400, str(error).encode())

    def log_message(self, *_):
        pass

    def _reply(self, status, body=b"", media_type="text/plain"):
        self.send_response(status)
        for header in {**HEADERS, "Content-Type": media_type, "Content-Length": len(body)}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)
