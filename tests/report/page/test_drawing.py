"""What the page draws, and its legends."""

import re
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from small_ships import GRID, at, barge, case

from jaxstow.model.call.moves import arrival_boxes
from jaxstow.model.cargo.box import ASHORE, Overhang

CARGO = (
    at((0, 0, 0), 40, 28, id="ABCU 1234567", port="A", imdg="3"),
    at((0, 1, 0), 20, 12, id="OXID", port="B", imdg="5.1"),
    at((4, 1, 2), 40, 4, id="COLD", port="B", reefer=True),
    at(ASHORE, 20, 9, id="LEFT", port="C"),
    at((-5, 0, 0), 20, 9, id="LOST", port="C"),
)


def test_every_colouring_writes_its_code_on_the_boxes(show):
    page = show(*case(barge(), *CARGO))
    assert (page.locator(".bay").count(), page.locator(".bay rect").count()) == (3, 5)
    for mode, codes in {
        "port": ["A", "B", "B"],
        "weight": ["28", "12", "4"],
        "class": ["3", "5.1", ""],
    }.items():
        page.check(f"[value={mode}]")
        assert page.locator(".bay .code").all_text_contents() == codes
    assert page.locator("#legend b").all_text_contents() == ["3", "5.1", ""]
    assert page.locator("#bay-0 .dangerous").count() == page.locator("#bay-2 .reefers").count() == 1
    assert page.locator("#bay-0 .reefers").count() == 0


def test_hover_search_and_highlight(show):
    page = show(*case(barge(), *CARGO))
    page.locator("#bay-0 rect").first.hover()
    for fact in ("ABCU 1234567", "0020202", "28,000 kg", "class 3", "breaks: segregation"):
        assert fact in page.inner_text("#tip")

    page.fill("#search", "abcu12")
    assert page.inner_text("#matches").startswith("ABCU 1234567: 0020202 (i,j,k 0,0,0)")
    assert (page.locator("#bay-0 rect.hit").count(), page.locator(".share.hit").count()) == (2, 1)
    page.fill("#search", "left")
    assert page.inner_text("#matches").startswith("LEFT: ashore")
    assert page.inner_text(".chips .hit") == "LEFT"

    page.get_by_role("button", name="are too close").click()
    assert page.locator("#bay-0 rect.hit").count() == page.locator(".bay rect.hit").count() == 3
    page.keyboard.press("Escape")
    assert page.locator(".hit").count() == 0


def test_charts_mark_the_bays_past_a_limit_and_skip_what_is_not_finite(show):
    history = [SimpleNamespace(step=n, seconds=n / 10, unfitness=9 - n, objective=100 - n) for n in range(10)]
    history[0].objective = float("inf")
    page = show(*case(barge(), at((0, 1, 0), 40, 60)), history)
    shapes = ("#shear .over", "#bending .over", "#shear .limit", "#unfitness .point", "#objective .point")
    assert [page.locator(shape).count() for shape in shapes] == [1, 2, 2, 10, 9]


def test_overhang_and_breaches_on_arrival_are_shown(show):
    flat = at((0, 0, 1), 20, 9, port="A", aboard=True, overhang=Overhang(top=1200, port=1), stow=("top",))
    page = show(*case(GRID, flat, at((4, 0, 0), 40, 9, port="B")))
    assert page.inner_text("#verdict.warning").startswith("No new breach")
    assert page.locator("#rules li", has_text="support").inner_text().split() == [
        "support",
        "1",
        "on",
        "arrival",
    ]
    assert page.locator("#bay-0 .overhangs").count() == page.locator("#bay-0 .inherited").count() == 1
    assert page.locator("#ports tbody th").all_text_contents() == ["A", "B"]
    page.locator("#bay-0 rect").first.hover()
    for fact in ("out of gauge: top 120 cm, port", "to be stowed on top", "broke on arrival: support"):
        assert fact in page.inner_text("#tip")


def test_users_text_stays_text(show):
    name = '</script><script>document.title="x"</script><img src=x>{{7*7}}&amp;"'
    page = show(
        *case(replace(barge(), name=name), at((0, 0, 1), 40, 5, id=name, port=name), rotation=(name,))
    )
    page.check("[value=port]")
    page.locator("#bay-0 rect").first.hover()
    for part in ("h1", "#breaches", "#legend", "#tip", "#ports"):
        assert name in page.text_content(part)
    assert page.title() == f"{name}: stowage plan" and page.locator("img").count() == 0


def legend(page, mode):
    page.check(f"[value={mode}]")
    entries = page.eval_on_selector_all(
        "#legend button", "all => all.map(one => [...one.childNodes].slice(1).map(part => part.textContent))"
    )
    return {label: int(re.sub(r"\D", "", count)) for label, count in entries}


def legends_of(boxes):
    def band(box):
        low = box.weight_kg // 5000 * 5
        return f"{low} to {low + 5} t" if low < 25 else "25 t or more"

    def classes(box):
        names = {name for good in box.hazards for name in (good.imdg, *good.subsidiary)}
        names.update(box.classes)  # with those that a UN number brings
        return [f"class {name}" for name in names] or ["not dangerous"]

    return {
        "port": Counter(f"port {box.port}" for box in boxes),
        "weight": Counter(map(band, boxes)),
        "class": Counter(label for box in boxes for label in classes(box)),
    }


@pytest.mark.parametrize("name", ["call", "feeder"])
def test_every_legend_counts_the_boxes_own_data_in_both_conditions(show, request, name):
    written = request.getfixturevalue(name)
    page, instance = show(written), written.instance
    for condition, boxes in (("arrival", arrival_boxes(instance)), ("departure", instance.boxes)):
        page.check(f"[value={condition}]")
        assert {mode: legend(page, mode) for mode in ("port", "weight", "class")} == legends_of(boxes)


def test_the_plan_that_sailed_has_every_class_in_its_legend(show, sailed):
    found = legend(show(sailed), "class")
    assert found == legends_of(sailed.instance.boxes)["class"]
    assert found["class 2.1"] == 9 and {"class 2.2", "class 4.1", "class 6.1"} <= found.keys()


def test_a_box_is_picked_under_each_of_its_classes(show, call):
    page = show(call)
    page.check("[value=class]")
    assert "8+" in page.locator(".bay .code").all_text_contents()
    for name in ("8", "2.1", "6.1"):
        page.locator("#legend button", has_text=f"class {name}").click()
        assert page.locator("#matches b").all_text_contents() == ["OOLU4293959"]


def test_a_filter_is_named_and_ends_with_its_legend(show, call):
    page = show(call)
    for other in ("class", "arrival"):
        page.check("[value=weight]")
        page.locator("#legend button", has_text="25 t or more").click()
        assert page.inner_text("#caption") == "25 t or more: 1 box"
        assert page.locator(".picking .bay rect.hit").count() == 2
        page.check(f"[value={other}]")
        assert page.locator(".picking, .hit").count() == 0 and page.is_hidden("#found")


def test_after_back_the_controls_say_what_is_drawn(show, call):
    page = show(call)
    page.check("[value=weight]")
    page.check("[value=arrival]")
    page.fill("#search", "lid")
    page.goto("about:blank")
    page.go_back()
    mode, condition = page.eval_on_selector_all(":checked", "all => all.map(one => one.value)")
    assert page.inner_text("#legend button >> nth=0").endswith(
        "t\n(2)" if mode == "weight" else "port B\n(2)"
    )
    assert page.inner_text("#condition").lower().startswith(condition)
    assert bool(page.input_value("#search")) == page.is_visible("#found")
