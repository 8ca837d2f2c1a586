"""Bay plans with the oddities of real ones, as the rules get to see them."""

import pytest
from planner_files import cell, message

from jaxstow import InputError
from jaxstow.formats.edifact import baplie
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.model.cargo.box import Overhang
from jaxstow.reference.judge import judge


@pytest.mark.parametrize(
    ("name", "boxes", "note"),
    [
        ("unknown-types", [(40, 2591), (20, 2591), (40, 2591), (20, 2591)], "8'6"),
        ("group-code-45HR", [(40, 2896)] * 2, ""),
        ("length-code-5", [(45, 2896)], "read as 45'"),
        ("over-height-third-value", [(40, 2991)] * 2, "translated to 2.2"),
        ("two-in-a-cell", [(40, 2590)], "several units"),
    ],
)
def test_sizes(data, name, boxes, note):
    cargo = read_cargo(data / "cases" / f"{name}.edi")
    assert [(box.length, box.height_mm) for box in cargo.boxes] == boxes
    assert note in " ".join(cargo.notes)


@pytest.mark.parametrize(
    ("name", "kg", "broken"), [("break-bulk", 145_000, {"stack_weight": 1}), ("two-in-a-cell", 18_000, {})]
)
def test_what_shares_a_cell_counts(data, name, kg, broken):
    instance = read_instance(data / "cases" / "toy.staf.txt", data / "cases" / f"{name}.edi")
    assert [box.weight_kg for box in instance.boxes] == [kg]
    assert {rule: n for rule, n in judge(*instance.unloaded()).violations.items() if n} == broken


def test_a_range_makes_a_reefer_live(data):
    assert [box.reefer for box in read_cargo(data / "cases" / "range-reefer.edi").boxes] == [True]


def test_a_box_that_names_itself_is_no_bundle(data):
    cargo = read_cargo(data / "cases" / "eqa-names-itself.edi")
    assert ["bundle" in box.details for box in cargo.boxes] == [False]
    assert "bundle" not in " ".join(cargo.notes)


def test_an_order_to_delete_is_refused(data):
    with pytest.raises(InputError, match=r"segment 3 \(BGM\): this is an order to delete"):
        read_cargo(data / "cases" / "delete-message.edi")


def test_two_whole_boxes_in_a_cell_stay_two():
    assert len(baplie.parse_cargo(message(cell(), cell(name="B")), "in.edi").boxes) == 2


def piece(position, kg, size=""):
    return f"LOC+147+{position}::5'MEA+WT++KGM:{kg}'{size}RFF+ET:0020184'EQD+BB+XXAAA00001'"


FLATS = [cell(f"0020{row}82", f"FLAT{row}", "42P3", "MEA+WT++KGM:5000'") for row in (1, 3)]
SIZE = "DIM+1+CMT:1100:700:480'"


@pytest.mark.parametrize(
    "stated",
    [
        pytest.param([(300_000, SIZE), (0,), (0,), (0,)], id="in the leading cell"),
        pytest.param([(75_000,)] * 4, id="in shares"),
        pytest.param([(300_000, SIZE)] * 4, id="copied"),
    ],
)
def test_break_bulk_weighs_on_the_flats_under_it(stated):
    places = ("0020184", "0020384", "0020584", "0020186")
    pieces = [piece(place, *more) for place, more in zip(places, stated, strict=True)]
    cargo = baplie.parse_cargo(message(*FLATS, *pieces), "in.edi")
    assert [(box.position, box.weight_kg, box.break_bulk) for box in cargo.boxes[2:]] == [
        ("0020184", 150_000, True),
        ("0020384", 150_000, True),
    ]
    assert cargo.lost_positions == ("0020584", "0020186")


def test_break_bulk_in_one_cell_reaches_as_far_as_its_size():
    (box,) = baplie.parse_cargo(message(piece("0020184", 9000, SIZE)), "in.edi").boxes
    assert (box.length, box.height_mm, box.overhang) == (40, 4800, Overhang(port=2250, starboard=2250))
