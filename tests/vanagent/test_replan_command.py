import json

import pytest

from vanagent.cli import main

# Along one meridian, 0.01 degrees (1,111.95 m) apart. The route runs out to D and calls at E on its way home.
PLAN = """<plan version="1" id="a" van="v" departure="2026-03-02T08:00:00+01:00">
<depot id="WH" lat="43" lon="-3"/>
<stop id="A" lat="43.01" lon="-3" name="Farmacia Uno"/>
<stop id="B" lat="43.02" lon="-3" priority="high"/>
<stop id="D" lat="43.04" lon="-3" service-rush="500"/>
<stop id="E" lat="43.03" lon="-3"/>
</plan>"""


@pytest.fixture
def replan(tmp_path, capsys):
    (tmp_path / "p.xml").write_text(PLAN)

    def run(heading_for, at, revisit, *options):
        words = ["--next", heading_for, "--at", at, "--revisit", revisit, *options]
        return main(["replan", str(tmp_path / "p.xml"), *words]), *capsys.readouterr()

    return run


def drive_s(legs, hops):
    return 3.6 * (legs * (200 / 40 + 200 / 35) + (hops * 1111.95 - legs * 400) / 75)


@pytest.mark.parametrize(
    ("at", "revisit", "remaining", "seconds"),
    [
        ("16:00", "A", "DEA", 900 + drive_s(legs=3, hops=4)),
        ("16:00", "B", "DBE", 900 + drive_s(legs=3, hops=6)),
        ("11:00", "A", "DEA", 1100 + drive_s(legs=3, hops=4)),
        ("0:05", "A", "DEA", 900 + drive_s(legs=3, hops=4)),
    ],
)
def test_a_revisit_goes_by_its_priority(replan, at, revisit, remaining, seconds):
    status, out, err = replan("D", at, revisit, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out) == {"remaining": list(remaining), "seconds": pytest.approx(seconds, abs=0.01)}


@pytest.mark.parametrize("revisit", ["D", "E"])
def test_a_stop_still_ahead_gets_no_second_visit(replan, revisit):
    status, out, err = replan("D", "16:00", revisit, "--json")
    assert (status, json.loads(out)["remaining"]) == (0, ["D", "E"])
    assert f"{revisit} is still ahead" in err


def test_text(replan):
    assert replan("D", "16:00", "A")[1].splitlines()[2:] == [
        "  3. A  Farmacia Uno  (revisit, low priority)",
        "Back at WH at 16:19, 1172 s after 16:00 (+319 s for the revisit).",
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("d", "9:00", "A"), "p.xml: --next d is not a stop of this plan; the closest ids are D"),
        (("D", "9:00", "Z"), "p.xml: --revisit Z is not a stop"),
        (("WH", "9:00", "A"), "--next WH is the depot"),
        (("D", "9:00", "WH"), "--revisit WH is the depot"),
        (("D", "25:00", "A"), "--at 25:00 is not a time of day"),
        (("D", "9:60", "A"), "--at 9:60 is not a time of day"),
    ],
)
def test_bad_arguments_exit_with_2(replan, words, cause):
    status, out, err = replan(*words, "--json")
    assert (status, out) == (2, "")
    assert cause in err
