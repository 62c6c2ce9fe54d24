"""Holds, presumed deliveries and "Which stop is this?" in Chromium, with nothing of the browser replaced."""

import pytest

from tests.vanagent.links.browser import phone_page, press, shows, watch_vibration
from tests.vanagent.links.plans import recall, spoil
from tests.vanagent.van import east, epc, make_plan
from vanagent._core.inputs import Report
from vanagent._phone import desk
from vanagent._phone.protocol import message

pytestmark = pytest.mark.phone

NAMES = {"A": "Olmo", "B": "Arana", "C": "Zubiaur", "D": "Plaza Nueva", "E": "Goiko", "F": "del Puerto"}
STOPS = {
    stop: (1000 * number, f"{stop}1 {stop}2", f'name="Farmacia {name}"')
    for number, (stop, name) in enumerate(NAMES.items(), 1)
}
FAR_FROM_A = east(1000, 600)
RECALL = "Recall of lot L2604A"
QUESTION = "Which stop is this?"


@pytest.fixture
def van(hotspot_van):
    return hotspot_van(make_plan(STOPS))


@pytest.fixture
def page(browser, van):
    with phone_page(browser, spy=False) as page:
        page.goto(van.url)
        van.until(shows(page, "Connected", "header"))
        yield page


def is_in_view(page, selector):
    """All of it, with no scrolling."""
    box, main = page.locator(selector).bounding_box(), page.locator("main").bounding_box()
    return main["y"] <= box["y"] and box["y"] + box["height"] <= main["y"] + main["height"]


def choices(page):
    return [text.removeprefix("Farmacia ") for text in page.locator(".question button").all_inner_texts()]


def answers(van):
    return [(report["reason"], report["stop"], report["by"]) for report in van.of_kind("report")]


def test_a_recalled_container_is_kept_in_the_van_and_red_says_why(page, van):
    van.load()
    vibrations = watch_vibration(page)
    van.set_off("A")
    van.wait(40)
    recall(van, A2=RECALL)
    page.click("#tab-route")
    van.until(shows(page, "1 container · 1 held"))
    page.click("#tab-cargo")
    van.until(shows(page, f"Held by the office: {RECALL}"))
    van.arrive()
    van.open()
    van.until(shows(page, "Keep 1 in the van", ".strip"))
    assert "…00A2 (held)" in page.inner_text("main")
    page.click("#tab-now")
    assert page.inner_text(".keep").split() == f"Keep in the van …00A2 Held by the office: {RECALL}".split()
    van.take_out("A1")
    van.until(shows(page, "All done here"))
    assert (is_in_view(page, ".keep"), vibrations()) == (True, 0)
    van.take_out("A2")
    van.until(shows(page, "Held container"))
    assert f"Put back …00A2. Held by the office: {RECALL}" in page.text_content("#announcer")
    assert (RECALL in page.inner_text(".red"), page.locator(".keep").count(), vibrations()) == (True, 0, 1)
    van.put_in("A2")
    van.until(shows(page, "All done here"))


def test_held_containers_that_are_loaded_share_their_one_reason(page, van):
    recall(van, A2=RECALL, B1=RECALL)
    van.load()
    van.until(shows(page, "Take off …00A2, …00B1"))
    assert page.locator(".red .why").all_inner_texts() == [f"Held by the office: {RECALL}"]


def test_a_spoilt_container_is_kept_in_the_van_with_its_reading_in_either_language(page, van):
    van.load()
    van.drive("A")
    spoil(van, "A1")
    van.work(out="A2")
    van.until(shows(page, "All done here"))
    assert "Held for its temperature: Fridge: 11.0 °C" in page.inner_text(".keep")
    assert page.inner_text("main").count("…00A1") == 1
    press(page, "Español", "header")
    assert "Retención por temperatura: Fridge: 11.0 °C" in page.inner_text(".keep")
    van.work(out="A1")
    van.until(shows(page, "Cubeta retenida"))
    assert "Fridge: 11.0 °C" in page.inner_text(".red")
    assert page.locator("main :is(button, a)").all_inner_texts() == ["No puedo corregirlo"]
    vibrations = watch_vibration(page)
    van.work(into="A1")
    van.until(shows(page, "Todo correcto"))
    page.click("#tab-cargo")
    van.until(shows(page, "…00A1 (retenida)"))
    assert vibrations() == 0


def test_a_hostile_reason_stays_text_and_on_a_small_screen(page, van):
    hostile = "<img src=x onerror=alert(1)> {tags} a|b $& </q>" + "W" * 150
    page.set_viewport_size({"width": 320, "height": 568})
    van.load()
    recall(van, A1=hostile, A2=hostile)
    van.visit("A", out="A1")
    van.until(shows(page, "Put back …00A1"))
    for tab, reasons in (("now", [hostile[:79] + "…"] * 2), ("cargo", [hostile])):
        page.click(f"#tab-{tab}")
        assert page.locator("main q").all_text_contents() == reasons
        assert page.evaluate("[document.images.length, document.querySelector('main').scrollWidth]") == [
            0,
            320,
        ]


def test_far_from_the_plans_place_red_comes_first_and_the_answer_turns_it_green(page, van):
    van.load()
    van.visit(FAR_FROM_A, out="A1 A2")
    van.until(shows(page, QUESTION))
    assert "…00A1, …00A2: they are for Farmacia Olmo" in page.inner_text("main > .red:first-child")
    assert choices(page) == ["Olmo", "None of these"]
    assert is_in_view(page, ".red")
    assert is_in_view(page, ".question")
    press(page, "Farmacia Olmo")
    van.until(shows(page, "All done here"))
    assert (van.light, choices(page)) == ("green", [])
    van.drive("B")
    assert (answers(van), van.incidents) == ([("here", "A", "driver")], [])


def test_parked_at_a_neighbours_door_the_answer_turns_it_green(browser, hotspot_van):
    van = hotspot_van(make_plan(STOPS | {"B": (1150, *STOPS["B"][1:])}))
    van.load()
    van.visit("A", out="B1 B2")
    with phone_page(browser, spy=False, color_scheme="dark") as page:
        page.goto(van.url)
        van.until(shows(page, QUESTION))
        assert choices(page) == ["Arana", "Olmo", "None of these"]
        press(page, "Farmacia Arana")
        van.until(shows(page, "All done here"))
        assert page.inner_text(".place") == "Farmacia Arana"


def open_with_no_fix(van, stop):
    van.set_off(stop)
    van.wait(20)
    van.has_gps = False
    van.arrive()
    van.wait(120)
    van.open()


def test_with_no_fix_any_remaining_stop_can_be_picked_and_nothing_vibrates(page, van):
    van.load()
    vibrations = watch_vibration(page)
    page.click("#tab-route")
    open_with_no_fix(van, "F")
    van.until(shows(page, QUESTION, ".strip"))
    page.click(".strip")
    assert choices(page) == ["Olmo", "Arana", "Zubiaur", "Plaza Nueva", "Another stop…", "None of these"]
    assert is_in_view(page, ".question")
    assert min(button.bounding_box()["height"] for button in page.locator(".question button").all()) >= 60
    press(page, "Another stop")
    assert choices(page) == [*NAMES.values(), "None of these"]
    press(page, "Farmacia del Puerto")
    van.until(shows(page, "Unload 2 containers"))
    van.take_out("F1 F2")
    van.until(shows(page, "All done here"))
    assert (answers(van), vibrations()) == ([("here", "F", "driver")], 0)


def test_the_question_goes_by_itself_once_the_cargo_tells(page, van):
    van.load()
    open_with_no_fix(van, "B")
    van.until(shows(page, QUESTION))
    van.take_out("B1")
    van.until(shows(page, "Farmacia Arana\n\nWork under way"))
    assert (choices(page), answers(van)) == ([], [])


def test_a_red_comes_into_view_from_the_foot_of_the_list_of_stops(page, van):
    page.set_viewport_size({"width": 320, "height": 568})
    van.load()
    recall(van, A1=RECALL)
    open_with_no_fix(van, "B")
    van.until(shows(page, QUESTION))
    press(page, "Another stop")
    page.get_by_text("None of these").scroll_into_view_if_needed()
    van.take_out("A1")
    van.until(shows(page, "Put back …00A1"))
    assert is_in_view(page, ".red")


def test_none_of_these_tells_the_van_nothing_and_lasts_for_one_visit(page, van):
    van.load()
    van.visit(FAR_FROM_A, out="A1")
    van.until(shows(page, QUESTION))
    press(page, "None of these")
    assert choices(page) == []
    page.reload()
    van.until(shows(page, "Put back …00A1"))
    assert choices(page) == []
    van.work(into="A1")
    van.visit(east(1000, 1200), out="A1")
    van.until(shows(page, QUESTION))
    assert answers(van) == []


def test_an_answer_that_comes_late_is_not_held_against_the_next_visit(page, van):
    van.load()
    van.visit(FAR_FROM_A, out="A1 A2")
    van.until(shows(page, QUESTION))
    page.route("**/link", lambda route: route.abort() if route.request.method == "POST" else route.fallback())
    with page.expect_event("requestfailed"):
        press(page, "Farmacia Olmo")
    van.visit("B", out="B1 B2")
    page.unroute("**/link")
    page.click("#tab-incidents")
    van.until(shows(page, "Too late: the van had moved on."))
    assert answers(van) == []


def test_a_delivery_on_the_drivers_word_is_marked_under_its_green(page, van):
    van.load(but="A2")
    van.tell(Report(None, reason="loaded", epc=epc("A2")))
    van.visit("A", out="A1")
    van.until(shows(page, "Unload 1 container"))
    page.click("#tab-incidents")
    press(page, "I delivered it")
    press(page, "I delivered it", "dialog")
    page.click("#tab-now")
    van.until(shows(page, "Presumed delivered: the van did not see it leave"))
    assert "All done here" in page.inner_text(".green")
    assert page.locator(".presumed code").all_inner_texts() == ["…00A2"]


def test_a_delivery_that_the_reader_missed_never_looks_like_one_that_it_saw(page, van):
    van.load()
    van.serve("A")
    van.drive("B")
    van.has_reader = False
    van.work(out="B1 B2")
    van.set_off("C")
    van.wait(30)
    van.has_reader = True
    van.arrive()
    for tab in ("cargo", "route"):
        page.click(f"#tab-{tab}")
        van.until(shows(page, "Presumed delivered: the van did not see them leave"))
        assert page.locator(".presumed :is(strong, code)").all_inner_texts() == [
            "Farmacia Arana",
            "…00B1",
            "…00B2",
        ]
        page.locator(".presumed").scroll_into_view_if_needed()
    assert page.locator("li.done").all_inner_texts() == ["Farmacia Olmo"]


def test_a_van_of_an_earlier_release_sends_none_of_the_keys(page, van, monkeypatch):
    later = {"visit", "has_fix", "ask", "keep", "to_keep", "held", "presumed"}

    def earlier(value):
        if isinstance(value, dict):
            return {key: earlier(each) for key, each in value.items() if key not in later}
        return [earlier(each) for each in value] if isinstance(value, list) else value

    monkeypatch.setattr(desk, "message", lambda kind, **fields: message(kind, **earlier(fields)))
    van.load()
    spoil(van, "C1")
    van.serve("A")
    van.visit("B", out="B1 D1")
    van.until(shows(page, "Put back …00D1: it is for Farmacia Plaza Nueva"))
    for tab, text in (
        ("route", "Visited"),
        ("cargo", "Ask the office before you deliver it."),
        ("now", "Wrong"),
    ):
        page.click(f"#tab-{tab}")
        van.until(shows(page, text))
        assert "undefined" not in page.inner_text("main")
