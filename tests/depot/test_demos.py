import subprocess
import sys
from pathlib import Path

from tests.vanagent.links.board import wait_for
from tests.vanagent.links.browser import chromium

VANSIM = Path(sys.executable).with_name("vansim")


def test_the_demo_syncs_with_the_office_and_ends_by_itself(tmp_path):
    done = subprocess.run(
        [VANSIM, "run", "demo", "--depot", "--dir", tmp_path], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "and 1 signed log" in done.stdout
    assert "Left in the wrong place: Farmacia de la Plaza" in done.stdout
    assert Path(done.stdout.split()[-1]).is_file()


def test_the_live_demo_shows_three_vans_moving_beside_the_phone_and_asks_no_other_host(tmp_path):
    command = [VANSIM, "live", "--no-browser", "--speed", "40", "--dir", tmp_path]
    with chromium() as browser, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stdout if line.startswith("http")).strip()
            page, asked, errors = browser.new_page(viewport={"width": 1400, "height": 800}), [], []
            page.on("request", lambda request: asked.append(request.url))
            page.on("pageerror", lambda error: errors.append(error.stack))
            page.goto(url)
            panel, phone = page.frames[1:]

            def places():
                marks = "[...document.querySelectorAll('.mark.van')].map((mark) => mark.style.transform)"
                return found if len(found := panel.evaluate(marks)) == 3 else None

            first = wait_for(places)
            wait_for(lambda: (now := places()) and all(a != b for a, b in zip(first, now, strict=True)))
            wait_for(lambda: "Incidents:" in panel.inner_text("#vans"))
            assert "van07" in phone.inner_text("header")
            assert (errors, [url for url in asked if not url.startswith("http://127.0.0.1:")]) == ([], [])
        finally:
            process.terminate()
        assert process.wait(30) == 0
