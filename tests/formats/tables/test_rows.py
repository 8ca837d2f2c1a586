"""Rows that are no box, one box, or several."""

from contextlib import suppress

import pytest
from damage import damaged

from jaxstow import InputError
from jaxstow.formats.tables.plan_table import read_plan_table

A, B, C = "TSTU0000011", "TSTU0000022", "TSTU0000033"
HEADER = "No,Container,Type,POD,Weight\n"
TWO = f"1,{A},20DV,NLRTM,9000\n2,{B},20DV,NLRTM,8000\n"
THIRD = f"3,{C},40HC,DEHAM,7000\n"


@pytest.mark.parametrize(
    "between",
    [",,,,17000", ",2,,,17000", ",,2,,17000", ",,20DV,,17000", ",,20DV,NLRTM,17000", "2,,,NLRTM,17000"]
    + [",DEHAM,,,", "POD: DEHAM", ",小计,2,,17000", HEADER.strip()],
)
def test_subtotals_and_titles_between_boxes(read, between):
    assert [box.id for box in read(f"{HEADER}{TWO}{between}\n{THIRD}").boxes] == [A, B, C]


@pytest.mark.parametrize(
    "below",
    [
        "\n,,20DV,,2\n,,40HC,,1",
        "\n,20',40',,\nFull,2,1,,\nEmpty,0,0,,",
        ",Summary,,,\n,FULL,20DV,NLRTM,17000\n,,40HC,DEHAM,7000",
        "\n,20DV,2,,17000\n,40HC,1,,7000\n,Signed,,,",
        "\n,Type,Count,,\n,20DV,2,,",
    ],
)
def test_summaries_below(read, below):
    cargo = read(f"{HEADER}{TWO}{THIRD}{below}\n")
    assert [box.id for box in cargo.boxes] == [A, B, C]
    assert any(note.startswith("skipped as totals or remarks") for note in cargo.notes)


@pytest.mark.parametrize(
    "row",
    ["4,TBN,20DV,NLRTM,17000", "4,,20DV,NLRTM,5000", "\n4,,20DV,NLRTM,5000", "4,SOC7,20DV,,5000"]
    + [",Total,,,17000\n4,123456,20DV,,5000"],
)
def test_a_box_with_no_container_number_is_kept(read, row):
    assert len(read(f"{HEADER}{TWO}{row}\n").boxes) == 3


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4,,40XX,NLRTM,5000", "unknown container type"),
        (f"{C},,40HC,DEHAM,7000", "no id"),
        (f"4,{C}", "no size"),
    ],
)
def test_a_damaged_box_is_no_remark(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{HEADER}{TWO}{row}\n")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("Qty,Type,POD,Weight\n1,20DV,X,9\n1,20DV,X,9\n,Total,,18\n2,20DV,Y,18\n4,,,\n", [9, 9, 18, 18]),
        ("Count,Type,Total weight\n12,20DV,240000\n0,40HC,0\n", [20] * 12),
        ("Booking,Type,Weight\nB1,2x40HC,9000\nB2,20GP*1,8000\n", [9, 9, 8]),
        ("id,size,count,weight\nLOT,20,2,9000\n", [9, 9]),
        (f"Container,Type,Qty,Weight\n{A},20DV,850,9000\n{B},20DV,0,2000\n", [9, 2]),
        ("id,size,Qty,weight\nA,20,850,9000\n", [9]),
        (f"箱号,箱量,重\n{A},40HC*0,150.000\n{A},40HC*1,9850.000\n", [10]),
    ],
)
def test_counts(read, text, weights):
    assert [box.weight_kg / 1000 for box in read(text).boxes] == weights


def test_made_up_ids_survive_sorting_and_differ_between_lists(read):
    rows = ["2,20DV,X\n", "1,40HC,Y\n"]
    first, turned, other = (
        {box.id for box in read("".join(["count,type,POD\n", *each])).boxes}
        for each in (rows, rows[::-1], ["2,20DV,Z\n"])
    )
    assert first == turned and len(first) == 3 and not first & other


def test_a_count_past_the_limit_is_refused_at_once(read):
    with pytest.raises(InputError, match="limit of 200,000 boxes"):
        read("count,type\n999999999,20DV\n")


def test_a_row_for_each_dangerous_good(read):
    [box] = read(f"Container,Type,Weight,Class,UN\n{A},20DV,9000,3,1263\n{A},20DV,9000,8,1760\n").boxes
    assert (box.classes, box.weight_kg) == (("3", "8"), 9000)


@pytest.mark.parametrize("below", [",,17000", "2,,17000", "\nTotal,2,\n20',2,\n40',0,", "\nNLRTM,2,17000"])
def test_a_plan_may_have_them_too(below):
    text = f"Container,Position,Weight\n{A},0010202,9000\n{B},,8000\n{below}\n"
    entries, *_ = read_plan_table(text.encode(), "plan")
    assert [(entry.id, entry.position) for entry in entries] == [(A, "0010202"), (B, None)]


def test_a_damaged_list_is_read_or_refused(read):
    text = (
        "Booking;Container;Type;Count;Net;Tare;DG;OOG (H/W/L);Stow;Remark\n"
        f"B1;{A};40FR;;9000;5000;1263,3 II;30/20/0;ON DECK;\nB2;;20RF*2;2;8000;3000;;;;RF -18\n;Total;3\n"
    )
    counts = []
    for copy in damaged(text, 150):
        with suppress(InputError):
            counts.append(len(read(copy).boxes))
    assert len(read(text).boxes) == 3 and 20 < len(counts) < 150
