import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from replan import Frontier, TravelSettings
from vanagent._errors import InputError
from vanagent._plan.model import Break, Item, Place, Stop
from vanagent._plan.reading import (
    MAX_CONTAINERS,
    MAX_PLAN_BYTES,
    MAX_STOPS,
    inspect_plan,
    parse_plan,
    plan_element,
    read_plan,
)

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = (ROOT / "examples/plan.xml").read_text(encoding="utf-8")
SCHEMA = etree.XMLSchema(file=str(ROOT / "vanagent/schemas/plan.xsd"))
SMALL = """\
<plan version="1" id="a" van="v" departure="2026-03-02T08:00:00+01:00">
<depot id="D" lat="43.2" lon="-2.9"/>
<stop id="S" lat="43.3" lon="-2.8">
<deliver epc="AB01"/>
</stop>
</plan>"""


def parse(document):
    """Whatever is accepted must also go into a log and come out the same."""
    document = document.encode() if isinstance(document, str) else document
    plan = parse_plan(document, "p.xml")
    assert plan.document == document
    element = plan_element(document)
    SCHEMA.assertValid(element)
    assert parse_plan(etree.tostring(element), "log") == plan
    return plan


def edit(old, new, text=SMALL):
    assert old in text
    return text.replace(old, new, 1)


def adding(elements):
    """On line 6."""
    return edit("</plan>", f"{elements}</plan>")


@pytest.mark.parametrize(
    "release", ["2026-03-02T08:40:00Z", "2026-03-02 09:40", "20260302T094000+0100", "09:40", "9h40"]
)
def test_a_release_is_written_like_any_other_time(release):
    plan = parse(edit('"AB01"', f'"ab01" release="{release}"'))
    assert plan.releases == {"AB01": datetime(2026, 3, 2, 8, 40, tzinfo=UTC)}


@pytest.mark.parametrize(
    ("hold", "holds"), [(" Retirada &amp; más ", {"AB01": "Retirada & más"}), ("", {}), ("False", {})]
)
def test_a_hold_keeps_its_reason(hold, holds):
    plan = parse(edit('"AB01"', f'"AB01" hold="{hold}"'))
    assert (plan.holds, plan.stops[0].deliver) == (holds, ("AB01",))


def test_a_parking_place_may_lie_on_the_meridian():
    assert parse(edit('"S"', '"S" park-lat="43,301" park-lon="0"')).stops[0].park == (43.301, 0)


@pytest.mark.parametrize(
    ("old", "more", "message"),
    [
        ('"S"', 'park-lat="43.3"', "line 3: a <stop> has both park-lat and park-lon, or neither"),
        ('"S"', 'park-lat="93" park-lon="1"', 'line 3: stop S: park-lat="93" is out of range'),
        ('"S"', 'park-lat="0" park-lon="0"', "line 3: park-lat and park-lon are 0, 0"),
        ('"AB01"', 'release="yes"', 'line 4: <deliver>: release="yes" is not a date and time'),
        ('"AB01"', f'hold="{"x" * 201}"', "passes the limit of 200 characters"),
    ],
)
def test_a_bad_hold_release_or_parking_place_is_refused(old, more, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(edit(old, f"{old} {more}"))


def test_the_example_is_valid_and_read_in_full():
    SCHEMA.assertValid(etree.fromstring(EXAMPLE.encode()))
    plan = parse(EXAMPLE)
    assert (plan.key, plan.van, plan.epc_prefix) == ("2026-05-11-van03-1#1", "van03", "3374257BF4")
    assert plan.stops[0] == Stop(
        id="P1",
        name="Farmacia Begoña",
        town="Bilbao",
        lat=43.2587,
        lon=-2.9139,
        radius_m=50,
        priority="high",
        service_s=240,
        service_rush_s=420,
        deliver=("3374257BF40C0E4000000191", "3374257BF40C0E4000000192"),
        items=(
            Item(
                epc="3374257BF40C0E4000000191",
                gtin="00614141000012",
                lot="L2604A",
                expiry="2028-04-30",
                name="Ibuprofeno 600 mg",
                quantity="12",
            ),
        ),
    )
    assert [stop.empties_on_spot for stop in plan.stops] == [False, True, False, False]
    start = datetime(2026, 5, 11, 8, tzinfo=UTC)
    assert plan.breaks == (Break(lat=43.3109, lon=-2.9738, start=start, end=start + timedelta(minutes=45)),)
    assert plan.frontiers == (Frontier(town="Bilbao", lat=43.263, lon=-2.935, radius_m=3000),)
    assert plan.travel == TravelSettings(highway_kmh=80, rush_periods=((27000, 34200), (46800, 54000)))


def test_defaults():
    plan = parse(SMALL)
    assert (plan.revision, plan.epc_prefix, plan.travel) == (1, "", TravelSettings())
    assert plan.timezone.utcoffset(None) == timedelta(hours=1)
    assert plan.depot == Place(id="D", name="D", lat=43.2, lon=-2.9, radius_m=100)
    assert plan.stops == (Stop(id="S", name="S", lat=43.3, lon=-2.8, radius_m=50, deliver=("AB01",)),)
    assert parse(edit('id="S"', 'id="S" service="90" name=""')).stops[0].service_rush_s == 90


def test_the_schemas_defaults_are_the_parsers():
    document = adding('<break lat="1" lon="1"/><travel/>').encode()
    filled = etree.fromstring(document, etree.XMLParser(schema=SCHEMA, attribute_defaults=True))
    assert filled.find("travel").get("away") == "40"
    assert parse(etree.tostring(filled)) == parse(document)


def test_a_plan_may_have_no_stops():
    assert parse(re.sub("(?s)<stop.*</stop>", "", SMALL)).stops == ()


def test_the_sample_plans(shared):
    paths = sorted((shared / "data/traces").glob("*.plan.xml"))
    assert paths
    for path in paths:
        SCHEMA.assertValid(etree.parse(path))
        assert len(parse(path.read_bytes()).stop_by_epc) == path.read_bytes().count(b"<deliver")


@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16", "ISO-8859-1", "nonsense", None])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "cp1252"]
)
def test_any_encoding_whatever_is_declared(encoding, declared):
    text = edit("UTF-8", declared, EXAMPLE) if declared else EXAMPLE.partition("\n")[2]
    assert parse(text.encode(encoding)) == parse(EXAMPLE)


@pytest.mark.parametrize(
    ("declared", "encoding", "name"), [("ISO-8859-1", "cp1252", "5 €"), ("ISO-8859-2", "iso8859-2", "Łódź")]
)
def test_a_declared_code_page(declared, encoding, name):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + edit('id="S"', f'id="S" name="{name}"')
    assert parse(text.encode(encoding)).stops[0].name == name


@pytest.mark.parametrize(
    ("pattern", "change"),
    [
        (r"</?\w+|[\w-]+=", str.upper),
        (r'"(high|true)"', str.upper),
        (r'"3374[^"]*"|Europe/Madrid|11T08', str.lower),
        ("urn:epc:tag:grai", str.upper),
        (r'"[^"\n]*"', lambda value: f'" {value[1:-1]}\u00a0"' if value != '"UTF-8"' else value),
        (r'="-?\d+\.\d+"', lambda value: value.replace(".", ",")),
        ("\n", lambda _: "\r\n"),
        ("ñ", lambda _: "n\u0303"),
        (r"^<\?xml", lambda start: f"\n  {start}"),
        ("<plan ", lambda start: f'{start}xmlns="urn:example" '),
        (r"T08:30:00\+02:00", lambda _: " 8:30"),
        (r"T08:30:00\+02:00", lambda _: "T06:30:00Z"),
    ],
)
def test_other_spellings_read_like_the_clean_one(pattern, change):
    text = re.sub(pattern, lambda found: change(found[0]), EXAMPLE)
    assert text != EXAMPLE
    assert parse(text) == parse(EXAMPLE)
    assert inspect_plan(text.encode(), "p.xml")[1] == []


@pytest.mark.parametrize(
    ("uri", "epc"),
    [
        ("sgtin-96:3.0614141.812345.6789", "3074257BF7194E4000001A85"),
        ("sscc-96:3.0614141.1234567890", "3174257BF4499602D2000000"),
        ("grai-96:3.0614141.12345.5678", "3374257BF40C0E400000162E"),
        ("gid-96:31415.271828.1414", "350007AB70425D4000000586"),
    ],
)
def test_tag_uris(uri, epc):
    assert parse(edit("AB01", f"urn:epc:tag:{uri}")).stops[0].deliver == (epc,)


def test_a_break_on_a_night_route_falls_on_the_next_day():
    text = edit(
        "T08:00", "T22:00", adding('<break start="23:45" end="00:15"/><break start="2:00" end="2:30"/>')
    )
    spans = [f"{rest.start:%d %H:%M} {rest.end:%d %H:%M}" for rest in parse(text).breaks]
    assert spans == ["02 23:45 03 00:15", "03 02:00 03 02:30"]


REFUSED = [
    ("", 1, "empty"),
    ("id,lat,lon", 1, "not XML"),
    ("<route/>", 1, "not a plan"),
    (SMALL[:-20], 4, "cut short"),
    (SMALL.encode("utf-16")[:-1], 6, "cut short"),
    ('<!-- a -->\n<!DOCTYPE plan [<!ENTITY a "b">]>' + SMALL, 2, "DOCTYPE"),
    (f"<!DOCTYPE plan>{SMALL}".encode("utf-16"), 1, "DOCTYPE"),
    (edit('"1"', '"2"'), 1, "unknown version"),
    (edit(' van="v"', ""), 1, "has no van"),
    (edit("+01:00", ""), 1, "has no offset"),
    (edit("T08:00:00+01:00", ""), 1, "not a date and time"),
    (edit("2026-03-02", "02/03/2026"), 1, "not a date and time"),
    (edit("2026", "9999"), 1, "year"),
    (edit("van=", 'timezone="../Madrid" van='), 1, "not a time zone"),
    (edit("van=", 'revision="1.5" van='), 1, "whole number"),
    (edit("van=", 'epc-prefix="AC" van='), 4, "outside epc-prefix"),
    (edit("<depot", "<depo"), 1, "no <depot>"),
    (adding("<depot/>"), 6, "limit of 1 <depot>"),
    (edit('"S"', '"D"'), 3, "id D appears twice, first on line 2"),
    (adding('<stop id="T" lat="1" lon="1"><deliver epc="ab 01"/></stop>'), 6, "AB01 appears twice"),
    (edit("43.3", "NaN"), 3, 'stop S: lat="NaN" is not a number'),
    (edit("43.3", "90.1"), 3, "out of range"),
    (edit("-2.8", "1e999"), 3, "out of range"),
    (edit('lat="43.3" lon="-2.8"', 'lat="0" lon="-0,0"'), 3, "impossible position"),
    (edit('"S"', '"S" LAT="1"'), 3, "lat twice"),
    (edit('"S"', '"S" service="1,200"'), 3, "ambiguous"),
    (edit('"S"', '"S" radius="0"'), 3, "out of range"),
    (edit('"S"', '"S" priority="urgent"'), 3, "neither high nor low"),
    (edit('"S"', '"S\x1d"'), 3, "control character U+001D"),
    (edit('"S"', '"S&#29;"'), 3, "control character"),
    (edit('"S"', '"S&#10;T"'), 3, "control character U+000A"),
    (edit('"S"', '"S & T"'), 3, "&amp;"),
    (edit('"S"', f'"{"S" * 201}"'), 3, "limit of 200 characters"),
    (edit("AB01", "AB0"), 4, "3 hex digits"),
    (edit("AB01", "3.37E+23"), 4, "not hex"),
    (edit("AB01", "urn:epc:id:grai:0614141.12345.400"), 4, "not a GS1 tag URI"),
    (edit("AB01", "urn:epc:tag:grai-96:9.0614141.12345.400"), 4, "not a valid grai-96"),
    (edit("AB01", "urn:epc:tag:grai-96:3.0614141.12345.999999999999"), 4, "not a valid grai-96"),
    (adding('<stops><stop id="T" lat="1" lon="1"/></stops>'), 6, "directly inside <plan>"),
    (adding('<deliver epc="AB02"/>'), 6, "directly inside <stop>"),
    (adding("<break/>"), 6, "needs a place"),
    (adding('<break lat="1"/>'), 6, "has no lon"),
    (adding('<break start="10:00"/>'), 6, "both start and end"),
    (adding('<break start="10:00" end="10:00"/>'), 6, "end after it starts"),
    (adding('<travel away="0"/>'), 6, "out of range"),
    (adding('<travel rush-hours="08:00-25:00"/>'), 6, "not a list of periods"),
    (adding('<frontier town="A" lat="1" lon="1" radius="9"/>' * 2), 6, "frontier of A appears twice"),
    (adding(f'<travel rush-hours="{"1:00-2:00 " * 25}"/>'), 6, "limit of 24 periods"),
    (adding("<stop/>" * MAX_STOPS), 6, "limit of 2,000 <stop>"),
    (
        adding(
            '<stop id="T" lat="1" lon="1">'
            + "".join(f'<deliver epc="{number:04}"/>' for number in range(MAX_CONTAINERS))
            + "</stop>"
        ),
        6,
        "limit of 10,000 containers",
    ),
]


@pytest.mark.parametrize(("document", "line", "cause"), REFUSED, ids=[cause for *_, cause in REFUSED])
def test_refusals_name_the_file_the_line_and_the_cause(document, line, cause):
    with pytest.raises(InputError, match=rf"^p\.xml: line {line}: .*{re.escape(cause)}"):
        parse_plan(document.encode() if isinstance(document, str) else document, "p.xml")


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "huge.xml").write_bytes(SMALL.encode().ljust(MAX_PLAN_BYTES + 1))
    for name, cause in [("huge.xml", "size limit"), ("absent.xml", "No such file"), (".", "directory")]:
        with pytest.raises(InputError, match=f"{tmp_path / name}: .*{cause}"):
            read_plan(tmp_path / name)


def test_no_part_of_a_plan_passes_for_a_whole_one():
    document = EXAMPLE.rstrip().encode()
    for length in range(len(document)):
        with pytest.raises(InputError, match=r"cut short|empty"):
            parse_plan(document[:length], "p.xml")


def test_a_doctype_in_a_comment_is_harmless():
    assert parse(f"<!-- no <!DOCTYPE here -->{SMALL}") == parse(SMALL)


VALUES = [found.span(1) for found in re.finditer(r'="([^"]*)"', EXAMPLE)]


@settings(max_examples=150)
@given(
    st.sampled_from(VALUES), st.integers(0, 25), st.integers(0, 3), st.text("019:.,-+eTZ /&é\t") | st.text()
)
def test_any_damage_gives_a_plan_or_a_refusal(span, offset, length, junk):
    first = min(span[0] + offset, span[1])
    document = (EXAMPLE[:first] + junk + EXAMPLE[min(first + length, span[1]) :]).encode()
    try:
        plan = parse_plan(document, "p.xml")
    except InputError:
        return
    assert parse(document) == plan


def test_reading_a_plan_loads_neither_numpy_nor_epcpy():
    code = (
        "import sys; from vanagent._plan import reading, routing;"
        f"routing.Router(reading.parse_plan({SMALL.encode()!r}, 'p'));"
        "print({'numpy', 'epcpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("typed", "kept", "warning"),
    [
        ("0 614141 000012", "00614141000012", ""),
        ("614141000013", "614141000013", "wrong check digit"),
        ("6.14141E+11", "6.14141E+11", "is not a GTIN"),
    ],
)
def test_a_gtin_is_padded_and_a_bad_one_is_only_a_warning(typed, kept, warning):
    example = (Path(__file__).parents[2] / "examples" / "plan.xml").read_bytes()
    plan, warnings = inspect_plan(example.replace(b"00614141000012", typed.encode()), "plan")
    assert (plan.stops[0].items[0].gtin, len(warnings)) == (kept, bool(warning))
    assert warning in "".join(warnings)
