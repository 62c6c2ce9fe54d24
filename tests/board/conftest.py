import os
import shutil
from contextlib import ExitStack, closing

import pytest

from tests.board.image import ARCHITECTURES, ROOT, built_image


@pytest.fixture(scope="session")
def van(tmp_path_factory):
    """Switched on, with nothing installed. The tests take it through one day, in order."""
    pytest.importorskip("bumble")
    if missing := [name for name in ("qemu-system-aarch64", "mmdebstrap", "cpio") if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    if os.geteuid():
        pytest.skip("building the guest needs root")
    from tests.board.fitted import FittedVan

    architecture = ARCHITECTURES[os.environ.get("BOARD", "arm64")]
    kept = ROOT / "build" / "board" / architecture.name
    image = built_image(architecture, kept)
    with ExitStack() as stack:
        van = stack.enter_context(closing(FittedVan(architecture, image, tmp_path_factory.mktemp("van"))))
        van.power_on()
        yield van
        (kept / "results.txt").write_text(
            "".join(f"{name}: {value}\n" for name, value in van.results.items())
        )
        (kept / "daemon.log").write_text(van.run("journalctl --unit vanagent --output short-monotonic"))
