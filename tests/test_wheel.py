import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_its_demo_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build", "dist", "__pycache__")
    )
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assets = [path for folder in ("vanagent/app", "depot/_web/[st]*") for path in ROOT.glob(f"{folder}/*")]
    assert [path for path in assets if not (site / path.relative_to(ROOT)).exists()] == []

    def run(package, *words):
        # -S keeps the editable install out of sight, and the dependencies come in by PYTHONPATH.
        environment = os.environ | {"PYTHONPATH": f"{site}:{sysconfig.get_path('purelib')}"}
        program = f"import {package}.cli as c; assert {str(site)!r} in c.__file__; raise SystemExit(c.main())"
        command = [sys.executable, "-S", "-c", program, *words]
        return subprocess.run(
            command, cwd=site, env=environment, check=True, capture_output=True, text=True
        ).stdout

    (log,) = json.loads(run("simulators", "run", "demo", "--json", "--dir", tmp_path / "run"))["logs"]
    assert "Signed by" in run("vanagent", "check-log", log)
    assert "events are new" in run("depot", "import", log, "--data", tmp_path / "office")
