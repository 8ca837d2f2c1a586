"""The print to work from, read back from Chromium's PDF."""

import re
from dataclasses import replace
from itertools import pairwise

from ragged_ships import plans_for, ragged_instance, with_a_call
from small_ships import GRID, at, barge, case

from jaxstow.model.call.moves import arrival_boxes
from jaxstow.model.cargo.box import ASHORE, HIGH_CUBE_HEIGHT_MM, Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.reference.stowage import Names


def says(sheet, text):
    """Spaces aside: the PDF's reader takes a sheet with one narrow list for vertical writing."""
    return "".join(text.split()) in "".join(sheet.split())


def assert_a_sheet_for_each_bay(sheets, written, slots):
    """`slots` has the place of each box by its id."""
    names, bays = Names(written.instance, written.plan), sorted({slot[0] for slot in slots.values()})
    numbered = [re.findall(r"Sheet (\d+) of (\d+)", sheet) for sheet in sheets]
    count = sum(map(bool, numbered))
    assert numbered[:count] == [[(str(n + 1), str(count))] for n in range(count)]
    assert sum(sheet.startswith("Bay ") for sheet in sheets) == len(bays)
    listed = " ".join(sheet for sheet in sheets if "position port t " in sheet).split()
    lengths = {box.id: box.length for box in (*written.instance.boxes, *written.instance.call.discharged)}
    rows = [(name, place) for name, place in pairwise(listed) if name in slots and place.isdigit()]
    assert rows == [(name, names.place(lengths[name], slots[name])) for name in sorted(slots)]
    assert sheets[0].startswith("Master plan")
    for i, sheet in zip(bays, sheets[1:], strict=False):
        assert sheet.startswith(f"Bay {names.bay20(i)} ") and "hatch cover" in sheet  # its head and its foot
        found = {name: sheet.count(name) for name in slots if name in sheet}
        assert found == {name: 1 for name, slot in slots.items() if slot[0] == i}


def test_every_box_is_once_on_the_sheet_of_its_bay(show, printed, feeder):
    page, (instance, plan, _) = show(feeder), feeder
    sheets = printed(page)
    assert_a_sheet_for_each_bay(
        sheets, feeder, {box.id: instance.slot_of(box, plan) for box in instance.boxes}
    )
    for sheet in sheets:
        assert says(sheet, instance.vessel.name) and says(sheet, f"Departure from {instance.call.port}")
        assert re.search(r"port [A-Z]{5} \(\d+\)|position port", sheet)
    assert "H port DEHAM" in sheets[0] and "R port NLRTM" in sheets[0]
    assert page.locator(".master .title").count() == instance.vessel.shape[0]
    assert page.locator(".master .code").count() == len(instance.boxes)


def test_the_condition_on_screen_is_printed_whatever_is_picked(show, printed, call):
    page = show(call)
    assert "Departure from A" in printed(page)[0]
    page.check("[value=arrival]")
    page.check("[value=weight]")
    page.fill("#search", "oxid")
    sheets = printed(page, "Letter")
    assert_a_sheet_for_each_bay(sheets, call, {box.id: box.slot for box in arrival_boxes(call.instance)})
    assert all(says(sheet, "Arrival at A, before discharge") and "Departure" not in sheet for sheet in sheets)
    assert "RS to 0050202" in sheets[1]


def test_a_sheet_says_all_in_letters(show, printed):
    vessel = barge()
    vessel = replace(vessel, stacks=tuple(replace(stack, max_weight40_kg=30_000) for stack in vessel.stacks))
    common = {"port": "A", "height_mm": HIGH_CUBE_HEIGHT_MM}
    page = show(
        *case(
            vessel,
            at((0, 0, 0), 40, 28, imdg="3 8", id="HAZARD", type_code="42G1", port="B"),
            at((0, 0, 1), 40, 4, id="EMPTY", type_code="45G1", details={"empty": "yes"}, **common),
            at((0, 0, 2), 45, 21.5, id="LONG", type_code="L5R1", reefer=True, **common),
            at((0, 1, 2), 20, 9, id="FLAT", port="A", overhang=Overhang(top=500, starboard=300)),
        )
    )
    sheet = printed(page)[1]
    for entry in (
        "HAZARD B 28.0 42G1 ! DG 3+8",
        "EMPTY A 4.0 45G1 HC E !",
        "LONG A 21.5 L5R1 45' HC R",
        "FLAT A 9.0 20' ! OOG ↑→",
        "32.0 ! 30",
        "21.5 30",
        "9.0 4.5 30",
    ):
        assert entry in sheet
    for meaning in (
        "45' 45-footer",
        "HC high cube",
        "E empty",
        "R reefer",
        "DG dangerous",
        "OOG out of gauge",
    ):
        assert meaning in sheet
    numbers = page.locator(".bay-sheet > text:not(.entry)").all_text_contents()
    assert set(numbers) == {"01", "02", "04", "82", "84"}
    assert page.get_attribute(".bay-sheet .lids", "d").count("M") == 2


def test_special_cargo_is_listed_with_its_data(show, printed):
    goods = Hazard("3", (), "2924", packing_group="II", flashpoint_c=-4), Hazard("9", (), "3082", True)
    cargo = (
        at((2, 0, 0), id="HAZARD", port="B", hazards=goods),
        at(
            (4, 0, 2),
            40,
            id="COLD",
            port="A",
            reefer=True,
            type_code="45R1",
            details={"temperature": "-18 C"},
        ),
        at((0, 1, 2), id="UNSET", port="A", reefer=True),
        at((2, 1, 2), id="FLAT", port="C", overhang=Overhang(top=505, port=1, starboard=300)),
        at(ASHORE, id="LEFT", port="C", imdg="3"),
    )
    text = " ".join(printed(show(*case(barge(), *cargo))))
    for rows in (
        "flashpoint HAZARD 0050202 B 3 (8) 2924 II -4 °C HAZARD 0050202 B 9 3082 LQ One line",
        "setting UNSET 0010182 A 20' not given COLD 0100282 A 45R1 -18 °C",
        "top port side starboard fore aft FLAT 0050182 C 20' 50.5 cm not given 30 cm",
        "HAZARD 0050202 B LEFT ashore C UNSET",
    ):
        assert rows in text


def test_an_empty_ship_prints_without_its_controls(show, printed):
    sheets = printed(show(*case(GRID)))
    assert "Sheet 1 of 1" in sheets[0] and "Side view" in sheets[1]
    assert not any("Colour by" in sheet or "click" in sheet for sheet in sheets)


def test_senseless_plans_of_odd_ships_lose_no_box(show):
    instance = with_a_call(ragged_instance(3, "ship"), 3)
    for slots in plans_for(instance, 4)[2:]:
        page = show(instance, instance.plan_of(slots.tolist()))
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        named = page.locator(".entry, .chips span").all_text_contents()
        assert [named.count(box.id) for box in instance.boxes] == [1] * len(instance.boxes)
