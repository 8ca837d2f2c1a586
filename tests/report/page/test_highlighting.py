"""Highlighted boxes, and how the reader moves among them."""

import pytest

from .test_search import found, in_view

OPACITIES = "all => all.map(one => getComputedStyle(one).opacity)"


def focused(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent")


def shapes(page, selector, start):
    """How many shapes the paths draw at full strength. Each has one `start`."""
    paths = page.eval_on_selector_all(selector, "all => all.map(one => one.getAttribute('d'))")
    opacities = page.eval_on_selector_all(selector, OPACITIES)
    return sum(path.count(start) for path, opacity in zip(paths, opacities, strict=True) if opacity == "1")


def test_the_plan_that_sailed_keeps_the_marks_of_a_port(show, sailed):
    page = show(sailed)
    page.locator("#legend button", has_text="TWKHH").click()
    own = [box for box in sailed.instance.boxes if box.port == "TWKHH" and box.hazards]
    assert (
        shapes(page, ".bay .dangerous", "M") == len(own) < sum(bool(b.hazards) for b in sailed.instance.boxes)
    )
    assert shapes(page, "#bay-2 .dangerous", "M") == 39 and shapes(page, "#bay-2 .flagged", "M") >= 9


def test_the_side_view_lights_only_the_share_of_the_hits(show, call):
    page = show(call)
    page.fill("#search", "NEWU0012345")  # one of two 20's in a tier of four slots
    lit, tier = (
        page.locator(f"#side {part}").first.get_attribute("width") for part in (".hit rect", ".zone")
    )
    assert float(lit) == pytest.approx(float(tier) / 4)
    page.check("[value=weight]")
    page.locator("#legend button", has_text="5 to 10 t").click()
    opacities = page.eval_on_selector_all("#side .share", OPACITIES)
    codes = page.locator("#side .share").evaluate_all(
        "all => all.map(one => one.firstChild.getAttribute('fill'))"
    )
    assert {fill for fill, opacity in zip(codes, opacities, strict=True) if opacity == "1"} == {"#7ad151"}
    assert opacities.count("1") == 2 < len(opacities)


def test_the_top_bar_leaves_the_page_where_it_is(show, feeder):
    page = show(feeder)
    bay = page.locator(".bay").nth(4)
    bay.evaluate("card => card.scrollIntoView({ block: 'center' })")

    def click(selector):  # as a reader does it: Playwright's own click would scroll first
        box = page.locator(selector).first.bounding_box()
        page.mouse.click(box["x"] + box["width"] - 4, box["y"] + box["height"] / 2)

    actions = [
        *((click, f"label:has([value={value}])") for value in ("arrival", "weight", "departure")),
        (click, "#search"),
        *((page.keyboard.press, key) for key in ("0", "Tab", "Tab", "Shift+Tab", "Escape")),
        (click, "#legend button"),
        (click, "#clear"),
    ]
    top = bay.bounding_box()["y"]
    for action, argument in actions:
        action(argument)
        assert bay.bounding_box()["y"] == pytest.approx(top, abs=2), argument
    assert page.is_checked("[value=weight]")


def test_the_focus_goes_to_the_panel_and_comes_back(show, feeder):
    page = show(feeder)
    for source in (page.locator("#legend button").first, page.locator("[data-boxes]").first):
        for closing in (["Escape"], ["Enter"]):
            source.focus()
            page.keyboard.press("Enter")
            assert page.locator("#found :focus").count() == 1
            page.keyboard.press("ArrowDown")
            assert in_view(page, ".bay rect.current")[0]
            page.focus("#clear")
            page.keyboard.press(*closing)
            assert page.is_hidden("#found") and focused(page) == source.text_content()

    assert len(found(page, "jxsu")) == 50
    for _ in range(7):  # Print, four buttons, the matches, the legend
        page.keyboard.press("Tab")
    assert page.locator("#legend :focus").count() == 1
    page.keyboard.press("Escape")
    assert focused(page) == "search"


def test_a_phone_shows_the_hits_and_keeps_the_search(show, feeder):
    page = show(feeder, width=390)
    page.locator("#legend button").last.click()
    assert any(in_view_of_side(page))
    found(page, "jxsu")
    for key in ("Enter", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
        assert in_view(page, "#search, #caption") == [True, True] and in_view(page, ".bay rect.current")[0]


def in_view_of_side(page):
    boxes = [share.bounding_box() for share in page.locator("#side .share.hit").all()]
    return [0 <= box["x"] <= 390 - box["width"] and 0 <= box["y"] <= 800 - box["height"] for box in boxes]


def test_next_follows_the_bays(show, feeder):
    page, (instance, plan, _) = show(feeder), feeder
    boxes = sorted(instance.boxes, key=lambda box: instance.slot_of(box, plan))
    assert boxes != list(instance.boxes)
    port = instance.rotation[0]
    page.locator("#legend button", has_text=port).click()
    assert (
        page.locator("#matches b").all_text_contents() == [box.id for box in boxes if box.port == port][:50]
    )
    assert found(page, "jxsu") == [box.id for box in boxes[:50]]
    page.keyboard.press("ArrowUp")
    assert page.inner_text("[aria-current=true] b") == boxes[-1].id
    assert in_view(page, "[aria-current=true] b") == [True]
