"""What the commands set for their process, and what the daemon leaves unloaded."""

import os
import subprocess
import sys

import pytest


def output_of(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    output = subprocess.check_output([sys.executable, "-c", code], env=inherited | environment, text=True)
    return output.splitlines()[-1]


@pytest.mark.parametrize("package", ["vanagent", "simulators"])
@pytest.mark.parametrize(("environment", "threads"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "3"}, "3")])
def test_openblas_gets_one_thread_unless_the_user_chose(package, environment, threads):
    code = f"""
import contextlib, os, sys
from {package}.cli import main
assert "numpy" not in sys.modules
with contextlib.suppress(SystemExit):
    main(["run", "--help"])
print(os.environ["OPENBLAS_NUM_THREADS"])
"""
    assert output_of(code, **environment) == threads


def test_the_daemon_loads_no_library_that_only_other_commands_need():
    code = """
import sys
import drivers._gpiod, vanagent._commands.run, vanagent._phone.bluetooth, vanagent._phone.hotspot
with vanagent._process.without_http_client():
    import vanagent._uplink.mqtt
unneeded = {"email", "epcpy", "gpiozero", "http.client", "importlib.metadata", "rich"}
loaded = sorted(unneeded & sys.modules.keys())
from urllib.request import urlopen
print(loaded)
"""
    assert output_of(code) == "[]"
