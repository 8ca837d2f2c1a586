"""The page's figures, each under the condition that it belongs to."""

from dataclasses import replace

from box_barge import SAMPLE, afloat
from small_ships import EVERYTHING, at, barge, case

from jaxstow.model.call.making import make_call
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge


def cells(page, table):
    return page.eval_on_selector_all(
        f"{table} tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def totals(page):
    return dict(
        zip(*(page.locator(f".totals {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True)
    )


def test_arrival_has_its_own_figures_and_breaches(show, call):
    page = show(call)
    departure = page.locator("header, #key, main").all_text_contents()
    assert page.inner_text("#condition") == "Departure from A" and "support" in page.inner_text("#verdict")
    assert (totals(page)["tonnes of cargo"], totals(page)["dangerous"]) == ("51", "1")
    assert "1 restow, 3 loaded, 1 pinned, 2 slots blocked" in page.inner_text("#call h2")
    for mark in ("#bay-1 .restows", "#bay-2 .pins", "#bay-2 .flagged"):
        assert page.locator(mark).count() == 1
    assert page.locator("#bay-0 rect").count() == 0

    page.check("[value=arrival]")
    assert page.inner_text("#condition") == "Arrival at A, before discharge"
    assert page.inner_text("#verdict") == "Broken on arrival: segregation 1"
    assert page.inner_text("#tally") == "4 boxes on board"
    assert (totals(page)["tonnes of cargo"], totals(page)["dangerous"]) == ("53", "3")
    assert [row[:2] for row in cells(page, "#ports tbody")] == [["A", "2"], ["B", "1"], ["C", "1"]]
    assert page.locator("#breaches, .bay .flagged, .bay .pins, .limits").count() == 0
    assert page.locator("#bay-0 rect").count() == 3 and page.locator("#bay-0 .restows").count() == 1
    page.click("#excused button")
    assert sorted(page.locator("#matches b").all_text_contents()) == ["OFFU1112345", "OXID"]

    page.check("[value=departure]")
    assert page.locator("header, #key, main").all_text_contents() == departure


def test_a_restow_says_where_it_comes_from_and_where_it_goes(show, call):
    page = show(call)
    page.fill("#search", "lid")
    for condition, place in (("arrival", "0010282"), ("departure", "0050202")):
        page.check(f"[value={condition}]")
        assert page.inner_text("#matches").startswith(f"LID: {place}")
        assert "restow from 0010282 to 0050202" in page.inner_text("#matches")


def test_the_crane_table_is_whole_and_has_a_total(show, call):
    page = show(call)
    assert cells(page, "#call tbody") == [
        ["02", "2", "1", "0", "0", "3"],
        ["06", "0", "0", "1", "0", "1"],
        ["10", "0", "0", "0", "3", "3"],
        ["total", "2", "1", "1", "3", "7"],
    ]
    assert page.locator("#call .scroll").count() == 0


def test_the_crane_split_the_deck_stacks_and_the_heel_by_port(show):
    cargo = [at((0, 0, tier), 40, 20, port="A") for tier in (2, 3)]
    cargo += [at((2, 1, 0), 40, 5, port="A"), at((4, 1, 0), 40, 10, port="B")]
    page = show(*case(barge(), *cargo, rules=replace(EVERYTHING, max_stack_moment=50)))
    assert cells(page, ".cranes")[1:] == [
        ["call", "moves", "long crane", "cranes", "10", "06", "02"],
        ["this call", "4", "3", "1.3", "1", "1", "2"],
        ["A", "3", "3", "1.0", "", "1", "2"],
        ["B", "1", "1", "1.0", "1", "", ""],
    ]
    assert page.locator(".long-crane").all_text_contents() == ["1", "2", "1", "2", "1"]
    # 10 t on each end, at a half and at one and a half of 2.591 m.
    assert cells(page, "#stack_moment tbody") == [["02", "02", "2", "40", "52", "1.8"]]
    assert (
        page.get_by_text("stand-in for lashing, from no class rule").count() == 2
    )  # under the objective too
    assert cells(page, "#port_heel tbody") == [
        ["A", "70 t m to port", "20 t m to starboard"],
        ["B", "20 t m to starboard", "0 t m"],
    ]


def test_the_arrival_condition_belongs_to_the_departure_and_names_the_next_port(show):
    cargo = at((2, 1, 0), 40, 20, aboard=True, port="A"), at((4, 1, 0), 40, 20, aboard=True, port="B")
    instance = make_call(afloat(*cargo, path=SAMPLE.with_name("stability-2.toml"))[0], "A")
    page, verdict = show(instance, Plan({})), judge(instance, Plan({}))
    first, second = page.locator("#strength .card").all_inner_texts()
    assert "departure condition" in first and f"{verdict.stability.gm:.3f} m" in first
    assert "after the voyage" in second and f"{verdict.stability_on_arrival.gm:.3f} m" in second
    assert "On reaching B" in second and verdict.stability.gm != verdict.stability_on_arrival.gm
    assert page.locator("#afloat text").all_text_contents()[:2] == [
        f"draft aft {verdict.stability.draft_aft:.2f} m",
        f"draft fore {verdict.stability.draft_fore:.2f} m",
    ]

    page.get_by_label("arrival at A").check()
    assert page.locator(".limits, #afloat").count() == 0
    assert "as she came in is not checked" in page.inner_text("#strength")


def test_an_arrival_condition_that_is_not_given_is_said_to_be_unchecked(show, call):
    assert "The arrival condition, on reaching B, was not checked" in show(call).inner_text("#strength")
