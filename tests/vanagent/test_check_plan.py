import json

import pytest

from tests.vanagent.test_plan import EXAMPLE, SMALL, adding, edit
from vanagent.cli import main


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "p.xml").write_bytes(text.encode(encoding))
        return main(["check-plan", str(tmp_path / "p.xml"), *options]), *capsys.readouterr()

    return run


def test_json(check):
    status, out, err = check(SMALL, "--json")
    stop = {"id": "S", "name": "S", "lat": 43.3, "lon": -2.8, "radius": 50, "priority": "low"}
    assert (status, err) == (0, "")
    assert json.loads(out) == {"id": "a", "van": "v", "stops": [stop | {"deliver": ["AB01"]}]}


def test_holds_releases_and_parking_places_are_shown(check):
    text = edit('"S"', '"S" park-lat="43.301" park-lon="-2.8"').replace(
        '"AB01"/>', '"AB01" hold="Lote &lt;7&gt;"/><deliver epc="AB02" release="2026-03-02T09:40+01:00"/>'
    )
    stop = json.loads(check(text, "--json")[1])["stops"][0]
    assert (stop["park"], stop["holds"]) == ({"lat": 43.301, "lon": -2.8}, {"AB01": "Lote <7>"})
    assert stop["releases"] == {"AB02": "2026-03-02T09:40:00+01:00"}
    _, out, err = check(text)
    assert (err, "Containers: 2, of which 1 held" in out) == ("", True)
    assert "or of its parking place at 43.301, -2.8" in out
    assert "hold    AB01  stays in the van: Lote <7>" in out
    assert "deliver AB02  released from a temperature hold at 2026-03-02 09:40" in out


def test_text(check):
    status, out, err = check(EXAMPLE)
    assert (status, err) == (0, "")
    assert "Stop P1, Farmacia Begoña, Bilbao: within 50 m" in out
    assert "deliver 3374257BF40C0E4000000193" in out
    assert "from 2026-05-11 10:00 to 10:45" in out
    assert "highway is 80 instead of 75" in out


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            edit('"S"', '"S" prority="high"'),
            "line 3: unknown attribute prority of <stop> is ignored; is it priority?",
        ),
        (
            edit("<deliver", "<delivery"),
            "line 4: unknown element <delivery> in <stop> is ignored; is it deliver?",
        ),
        (
            adding("<matrix><row/></matrix>" * 3),
            "line 6: unknown element <matrix> in <plan> is ignored (3 times)",
        ),
        (edit("</stop>", "AB02</stop>"), "line 3: text inside <stop> is ignored"),
        (
            edit('"43.3" lon="-2.8"', '"43.2005" lon="-2.9005"'),
            "line 3: stop S lies inside the depot's radius",
        ),
        (
            edit('"S"', '"S" park-lat="43.4" park-lon="-2.8"'),
            "line 3: the parking place of stop S is about 11.1 km from it: check park-lat and park-lon",
        ),
        (edit('"AB01"', '"AB01" hold="recall" release="09:00"'), "line 3: AB01 stays held"),
        (adding('<frontier town="Bilbo" lat="1" lon="1" radius="9"/>'), "line 6: no place is in Bilbo"),
        (edit('"S"', '"Ñ"'), "line 3: the file is not UTF-8"),
    ],
)
def test_warnings_go_to_stderr_and_leave_the_json_alone(check, text, warning):
    status, out, err = check(text, "--json", encoding="cp1252")
    assert (status, json.loads(out)["id"]) == (0, "a")
    assert f"p.xml: {warning}" in err
    assert err.count("\n") == 1


def test_a_flood_of_warnings_is_cut(check):
    _, _, err = check(adding("".join(f"<x{number}/>" for number in range(500))))
    assert err.endswith("and 450 more\n")


def test_a_bad_plan_exits_with_2(check):
    status, out, err = check(edit("43.3", "north"), "--json")
    assert (status, out) == (2, "")
    assert err.endswith('p.xml: line 3: stop S: lat="north" is not a number\n')
