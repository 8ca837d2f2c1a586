"""The changes to a kept plan, on screen and in print."""

from dataclasses import replace

import pytest
from small_ships import GRID, at, case

from jaxstow.model.cargo.box import ASHORE
from jaxstow.model.instance import Plan

from .test_search import in_view


@pytest.fixture(scope="module")
def late(write):
    instance, plan = case(
        GRID,
        at((0, 0, 0), id="SAME", port="A"),
        at((0, 1, 0), id="SHIFTED", port="A"),
        at((2, 0, 0), 40, id="LATE", port="B"),
        at((8, 0, 0), id="ALONE", port="B"),
        at(ASHORE, id="SHORT", port="B"),
    )
    kept = {"SHIFTED": (0, 1, 1), "ROLLED": (0, 1, 0), "SHORT": (3, 0, 0), "LAST": (6, 0, 0)}
    kept |= {name: plan.slots[name] for name in ("SAME", "ALONE")}
    positions = {"ROLLED": "0010202", "LAST": "0130402"}
    return write(replace(instance, kept=Plan(kept), kept_positions=positions), plan)


def test_changes_are_listed_marked_and_found(show, late):
    page = show(late)
    assert "2 dropped, 1 left ashore, 1 moved, 1 added" in page.inner_text("#changes h2")
    assert page.locator("#changes li").all_text_contents() == [
        "ROLLED from 0010202 to the quay",
        "LAST from 0130402 to the quay",
        "SHORT from 0070402 to the quay",
        "SHIFTED from 0010204 to 0010202",
        "LATE from the quay to 0060402",
    ]
    marked = page.eval_on_selector_all(
        ".bay :is(.added, .moved, .vacated)[d^=M]",
        "all => all.map(one => `${one.closest('.bay').id} ${one.classList}`)",
    )
    assert marked == ["bay-0 vacated", "bay-0 moved", "bay-1 added", "bay-3 vacated"]
    assert page.locator(".bay h3", has_text="changed").count() == 3

    page.get_by_role("button", name="Highlight all").click()
    assert page.locator("#matches b").all_text_contents() == ["ROLLED", "SHIFTED", "LATE", "SHORT", "LAST"]
    assert page.locator(".bay rect.hit").count() == 3
    for mark in ("added", "moved"):
        assert page.locator(f".highlights .{mark}").evaluate("one => getComputedStyle(one).opacity") == "1"
    page.fill("#search", "rolled")
    assert page.inner_text("#matches") == "ROLLED: dropped from the list · the kept plan had it at 0010202"


@pytest.mark.parametrize(("name", "bay"), [("ROLLED", 0), ("SHORT", 1), ("LAST", 3)])
def test_a_box_that_is_gone_leads_to_its_old_place(show, late, name, bay):
    page = show(late, width=390)
    page.locator("#changes li button", has_text=name).click()
    assert in_view(page, f"#bay-{bay} .place.current") == [True]


def test_the_sheets_that_changed_say_so(show, printed, late):
    sheets = printed(show(late))
    assert [(sheet[:6], "CHANGED" in sheet) for sheet in sheets[1:6]] == [
        ("Bay 01", True),
        ("Bay 05", True),
        ("Bay 07", True),  # its one box has made way for a 40'
        ("Bay 13", True),
        ("Bay 17", False),
    ]
    assert "SHIFTED A 20' ! WAS 0010204" in sheets[1] and "LATE B 40' NEW" in sheets[2]
    assert "ROLLED from 0010202 to the quay" in " ".join(sheets[6:])


def test_a_plan_with_no_change_says_so(show):
    instance, plan = case(GRID, at((0, 0, 0)))
    assert show(replace(instance, kept=plan), plan).inner_text("#changes") == "Changes to the kept plan: none"
