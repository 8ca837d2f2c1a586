"""Finding boxes."""

import pytest


def found(page, text):
    page.fill("#search", text)
    return page.locator("#matches b").all_text_contents()


def in_view(page, selector):
    """Whether each of them is what a reader sees at its centre."""
    return page.eval_on_selector_all(
        selector,
        """all => all.map(one => {
          const { x, y, width, height } = one.getBoundingClientRect();
          return one.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        })""",
    )


def test_a_position_or_a_number_is_found_however_it_is_written(show, call):
    page = show(call)
    positions = ["0060102", "060102", "60102", "06 01 02", "6-1-2", " 006/01/02 ", "06.01.02", "０６０１０２"]
    halves = ["0050102", "0070102", "07 01 02"]
    numbers = ["OOLU4293959", "oolu 429395-9", "OOLU 429 395 / 9", "429395", "3959"]
    for text in (*positions, *halves, *numbers):
        assert found(page, text) == ["OOLU4293959"], text
    assert found(page, "10 02 02") == ["NEWU0012345", "NEWU1234500"]  # both 20's of a cell
    assert found(page, "11 02 02") == ["NEWU1234500"]
    for text in ("-", "zz"):
        assert found(page, text) == [] and page.inner_text("#caption") == "On departure: 0 boxes"


def test_an_empty_slot_is_shown_and_told_from_a_place_that_the_ship_lacks(show, call):
    page = show(call)
    for text in ("0140102", "0060302", "0060106"):
        assert found(page, text) == [] and f"no position {text} on this ship" in page.inner_text("#caption")
    found(page, "6 1 84")
    assert page.inner_text("#matches") == "0060184: empty, and blocked"
    found(page, "0010202")  # OFFU1112345 stood here on arrival
    page.keyboard.press("Enter")
    assert page.inner_text("#caption") == "On departure: an empty slot" and page.is_visible("#elsewhere")
    assert in_view(page, "#bay-0 .place.current") == [True] and page.is_checked("[value=departure]")


def test_the_end_of_a_search_brings_back_the_condition_that_enter_left(show, call):
    page = show(call)
    for key in ("Escape", "Backspace"):
        found(page, "oxid")
        page.keyboard.press("Enter")
        assert page.inner_text("#condition").startswith("Arrival")
        page.locator("#search").select_text()
        page.keyboard.press(key)
        assert page.inner_text("#condition").startswith("Departure") and page.is_checked("[value=departure]")


def test_a_box_of_the_other_condition_is_offered_and_the_text_is_kept(show, call):
    page = show(call)
    assert found(page, "offu 111") == []
    assert page.inner_text("#elsewhere") == "Show OFFU1112345 on arrival"
    page.keyboard.press("Enter")
    assert page.is_checked("[value=arrival]") and page.input_value("#search") == "offu 111"
    assert "discharged here" in page.inner_text("#matches") and page.locator("rect.current").count() == 2

    assert found(page, "2345") == ["OFFU1112345"]
    assert page.inner_text("#elsewhere") == "Show 3 boxes on departure"
    page.check("[value=departure]")
    assert page.input_value("#search") == "2345" and page.locator("#matches b").count() == 3


def test_several_matches_are_listed_and_stepped_through(show, call):
    page = show(call)
    ids = found(page, "2345")
    assert ids == ["NEWU0012345", "NEWU1234500", "NEWU9912345"]
    keys = {"Enter": 1, "ArrowDown": 1, "Shift+Enter": -1, "ArrowUp": -1}
    at = -1
    for key in ("Enter", "Enter", "ArrowDown", "Enter", "Shift+Enter", "ArrowUp"):
        page.keyboard.press(key)
        at = (at + keys[key]) % 3
        assert page.inner_text("[aria-current=true] b") == ids[at]
        assert page.inner_text("#caption b") == f"{at + 1} of 3 boxes"
        assert in_view(page, ".bay rect.current") == [True]
    page.click("#next")
    assert page.inner_text("[aria-current=true] b") == ids[2]


def test_the_result_has_all_that_the_tooltip_has_and_the_keyboard_reaches_it(show, call):
    page = show(call)
    found(page, "4293959")
    for _ in range(3):  # past Print and Show all
        page.keyboard.press("Tab")
    result = page.inner_text("#matches :focus")
    for fact in ("26,000 kg", "42G1", "class 8, UN 2794", "class 2.1 (6.1), UN 1950"):
        assert fact in result
    page.locator(".bay rect.hit").first.hover()
    facts = page.locator("#tip > *").all_text_contents()
    assert len(facts) > 5 and all(fact in result for fact in facts)


@pytest.mark.parametrize("width", [390, 1280])
def test_a_breach_keeps_its_text_in_view_with_its_boxes(show, call, width):
    page = show(call, width=width)
    breach = page.locator("#breaches [data-kind=support]")
    breach.click()
    assert breach.text_content() in page.inner_text("#caption") and page.evaluate("scrollY") > 0
    assert in_view(page, "#caption, .bay rect.current") == [True, True]
