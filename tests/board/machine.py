"""The guest in qemu, with no network: its shell, its GPIO lines, its USB socket and its power."""

import json
import shlex
import socket
import subprocess
import time
from base64 import b64decode, b64encode
from contextlib import ExitStack

from tests.board.image import qemu_command

_GPIO_LEVELS = 0x090303FC  # The PL061's data register, with every line unmasked.
_PATIENCE_S = 300


def wait_for(condition, seconds=_PATIENCE_S, every_s=0.05):
    deadline_s = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(every_s)
    return result


class Machine:
    """`folder` holds its disk and sockets. It sees `folder`/share as /share."""

    def __init__(self, architecture, image, folder, reader_path, gps_path):
        self.folder, self.share = folder, folder / "share"
        self._reader_path, self._inputs = reader_path, {}
        self._command = [
            *qemu_command(architecture, image, folder / "disk.img"),
            "-rtc", "base=2001-01-01",  # As a board with no battery.
            "-chardev", f"file,id=log,path={folder / 'console.log'},append=on", "-serial", "chardev:log",
            "-qmp", "unix:qmp,server=on,wait=off",
            "-qtest", "unix:qtest,server=on,wait=off", "-qtest-log", "/dev/null",
            "-virtfs", "local,path=share,mount_tag=share,security_model=none",
            "-device", "virtio-serial-pci",
            "-chardev", "socket,id=shell,path=shell,server=on,wait=off",
            "-device", "virtconsole,chardev=shell",
            "-chardev", "socket,id=bt0,path=bt0", "-device", "virtconsole,chardev=bt0",
            "-chardev", "socket,id=bt1,path=bt1", "-device", "virtconsole,chardev=bt1",
            # As `serial` devices, the pseudo-terminals take the baud rate that the guest sets.
            "-chardev", f"serial,id=gps,path={gps_path}", "-device", "pci-serial,chardev=gps",
            "-device", "qemu-xhci,id=usb",
        ]  # fmt: skip
        self._running = ExitStack()
        subprocess.run(["cp", "--sparse=always", image / "disk.img", folder], check=True)

    def power_on(self):
        """Returns once its shell answers."""
        for name in ("qmp", "qtest", "shell"):
            (self.folder / name).unlink(missing_ok=True)
        process = self._running.enter_context(subprocess.Popen(self._command, cwd=self.folder))
        self._running.callback(process.kill)
        self._shell, self._qtest, self._qmp = map(self._connect, ("shell", "qtest", "qmp"))
        self._qmp.readline()
        self._ask("qmp_capabilities")
        parts = self._ask("qom-list", path="/machine/unattached")
        self._gpio = next(f"/machine/unattached/{each['name']}" for each in parts if "pl061" in each["type"])
        for line, level in self._inputs.items():
            self.drive(line, level)
        self.plug_reader()
        while not self._shell.readline().endswith("ready\n"):
            pass

    def cut_power(self):
        """What the guest's kernel had not written to the disk is lost."""
        self._running.close()

    def attempt(self, command, seconds=_PATIENCE_S):
        """Its exit status and its output."""
        answer = _exchange(
            self._shell, b64encode(f"timeout {seconds} bash -c {shlex.quote(command)}".encode()).decode()
        )
        status, _, output = answer.partition(" ")
        return int(status), b64decode(output).decode().strip()

    def run(self, command, seconds=_PATIENCE_S):
        status, output = self.attempt(command, seconds)
        assert status == 0, f"{command}\n{output}"
        return output

    def start(self, name, command):
        """Runs beside the shell. Returns a function that gives its output so far."""
        output = self.share / f"{name}.out"
        output.write_text("")
        self.run(
            f"systemd-run --collect --unit {name} bash -c {shlex.quote(f'({command}) &>/share/{name}.out')}"
        )
        return output.read_text

    def drive(self, line, level):
        self._inputs[line] = level
        assert _exchange(self._qtest, f"set_irq_in {self._gpio} unnamed-gpio-in {line} {int(level)}") == "OK"

    def level(self, line):
        return bool(int(_exchange(self._qtest, f"readl {_GPIO_LEVELS:#x}").split()[1], 16) >> line & 1)

    def plug_reader(self):
        """An FTDI adapter, always in the same socket."""
        self._ask(
            "chardev-add", id="reader", backend={"type": "serial", "data": {"device": self._reader_path}}
        )
        self._ask("device_add", driver="usb-serial", id="adapter", chardev="reader", bus="usb.0", port="2")

    def unplug_reader(self):
        self._ask("device_del", id="adapter")
        wait_for(lambda: "return" in self._answer("chardev-remove", id="reader"))

    def _connect(self, name):
        line = self._running.enter_context(socket.socket(socket.AF_UNIX))
        wait_for(lambda: line.connect_ex(str(self.folder / name)) == 0, 30)
        line.settimeout(3600)
        return self._running.enter_context(line.makefile("rw"))

    def _ask(self, command, **arguments):
        answer = self._answer(command, **arguments)
        assert "return" in answer, answer
        return answer["return"]

    def _answer(self, command, **arguments):
        answer = json.loads(_exchange(self._qmp, json.dumps({"execute": command, "arguments": arguments})))
        while "event" in answer:
            answer = json.loads(self._qmp.readline())
        return answer


def _exchange(line, text):
    line.write(text + "\n")
    line.flush()
    answer = line.readline()
    assert answer, "qemu has stopped"
    return answer.strip()
