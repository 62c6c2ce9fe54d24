"""What can be checked without a system to install on. tests/board does the rest."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "systemd"


@pytest.mark.parametrize("words", [["verify"], ["security", "--offline=true", "--threshold=25"]])
def test_systemd_accepts_the_unit_and_finds_it_confined(tmp_path, words):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = tmp_path / "vanagent.service"
    unit.write_text((FOLDER / unit.name).read_text().replace("/opt/vanagent/current", sys.prefix))
    result = subprocess.run(["systemd-analyze", *words, unit], capture_output=True, text=True)
    assert (result.returncode, unit.name in result.stderr) == (0, False)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--colour"], "--colour is not an option"),
        (["--config"], "--config needs a value"),
        (["--config", "absent.zip"], "absent.zip: there is no such file"),
        (["absent.whl"], "absent.whl: there is no such file"),
        (["--reader", __file__], "is not a serial port"),
        (["--reader", "/dev/null", "--gps", "/dev/null"], "cannot share"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_touched(words, cause):
    result = subprocess.run([FOLDER / "install.sh", *words], capture_output=True, text=True)
    assert (result.returncode, cause in result.stderr) == (2, True)
