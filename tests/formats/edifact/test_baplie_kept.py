"""What came in a bay plan leaves in the next one, by whatever way."""

import re
from dataclasses import replace

import pytest
from planner_files import cell, garbled, message

from jaxstow import InputError
from jaxstow.formats.common.files import read_text
from jaxstow.formats.common.placing import SEGMENTS
from jaxstow.formats.edifact import baplie, baplie_dump
from jaxstow.formats.plans import check_plan_path, read_plan, recorded_plan, write_plan
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Plan

WIDE_SHIP = "[grid]\nbays = 60\nrows = 25\ntiers = 24\nhold_tiers = 15\n"


def cells(text):
    """The text of each cell's group, with no help from the reader."""
    body = re.split(r"(?<=')UNT\+", re.sub(r"'\s+", "'", text))[0]
    return re.split(r"(?=LOC\+147\+)", body)[1:]


@pytest.fixture
def load(tmp_path):
    def load(*texts, **options):
        paths = [tmp_path / f"file{number}" for number in range(len(texts) + 1)]
        for path, text in zip(paths, (WIDE_SHIP, *texts), strict=True):
            path.write_text(text, "utf-8")
        return read_instance(*paths, **options)

    return load


@pytest.fixture
def write(tmp_path):
    def write(instance, slots=(), suffix=".edi"):
        path = tmp_path / f"plan{suffix}"
        write_plan(path, instance, Plan(dict(slots)))
        return read_text(path) if suffix == ".edi" else path

    return write


@pytest.mark.parametrize("way", [None, ".csv", ".xlsx", ".json"])
@pytest.mark.parametrize(
    "name",
    [
        *(
            f"cases/{name}"
            for name in ("rich", "break-bulk", "two-in-a-cell", "unknown-types", "range-reefer")
        ),
        *(f"baplie/{name}" for name in ("v20_lbct", "v22_abudhabi", "v22_delmonte")),
    ],
)
def test_boxes_on_board_leave_as_they_came(data, tmp_path, load, write, name, way):
    text = read_text(data / f"{name}.edi")
    instance = load(text)
    if way:
        instance = read_instance(tmp_path / "file0", write(instance, suffix=way))
    written = write(instance)
    assert cells(written) == cells(text)
    assert re.search(r"TDT[^']*", text)[0] in written


def test_the_heading_keeps_its_parties_and_references(data, load, write):
    text = read_text(data / "cases" / "rich.edi")
    lines = write(load(text.replace("RFF+VON:018S'", "RFF+VON:018S'FTX+AAI+++HELLO'"))).splitlines()
    assert lines[0].startswith("UNB+UNOA:2+TERMA+LINEB+")
    assert lines[4:10] == text.splitlines()[4:10]


def test_a_plan_tells_its_own_boxes_from_those_that_came_with_the_ship(load, write):
    arrival = message(cell("0010002"), cell("0010102", ""))
    assert not any(box.on_arrival for box in load(arrival).boxes)
    first = write(
        load(arrival, "id,size,port,weight\nA,20,DEHAM,9000\n", rotation=["NLRTM", "DEHAM"]), {"A": (4, 0, 0)}
    )
    assert cells(first)[:2] == cells(arrival)
    instance, plan = recorded_plan(load(first))
    assert ([box.id for box in instance.on_board], plan.slots) == (
        ["TSTU0000011", "NOID0010102"],
        {"A": (4, 0, 0)},
    )
    assert instance.rotation == ("NLRTM", "DEHAM")

    # At the next port, all of them came with the ship.
    second = write(load(first, "id,size\nB,20\n"), {"B": (6, 0, 0)})
    assert [box.id for box in load(second).boxes if not box.on_arrival] == ["B"]
    assert "JAXSTOW" not in "".join(cells(second)[:3])
    assert [box.on_arrival for box in load(write(load(second))).boxes] == [True] * 4


def test_what_a_user_changed_in_a_plan_table_is_written(load, write):
    instance = load(message(cell(before="GDS+09'MEA+WT++KGM:8000'", after="DGS+IMD+3+1263'FTX+AAD+++PAINT'")))
    box = replace(instance.boxes[0], id="B", weight_kg=9000, port="DEHAM", hazards=(Hazard("8"),), slot=None)
    assert cells(write(replace(instance, boxes=(box,)), {"B": (2, 12, 0)})) == [
        "LOC+147+0050002::5'GDS+09'FTX+ZZZ+++JAXSTOW BOX 2 PLACED=1;'MEA+WT++KGM:9000'"
        "LOC+11+DEHAM:139:6'RFF+BM:1'EQD+CN+B+22G1+++5'DGS+IMD+8'"
    ]


def test_damaged_segments_are_refused_before_the_search(tmp_path, load):
    instance = load(message(cell()))
    box = replace(instance.boxes[0], details={SEGMENTS: "LOC+147+0010082'MEA+WT++KGM:8"})
    with pytest.raises(InputError, match=r"kept segments of box 'TSTU0000011'.*cut off"):
        check_plan_path(tmp_path / "plan.edi", replace(instance, boxes=(box,)))


@pytest.mark.parametrize(("words", "syntax"), [("Tea", "UNOB:2"), ("THÉ", "UNOC:3"), ("茶?+", "UNOY:4")])
def test_text_beyond_unoa_is_kept_and_declared(load, write, words, syntax):
    text = message(cell(before=f"FTX+AAA+++{words}'MEA+WT++KGM:8000'"))
    written = write(load(text))
    assert cells(written) == cells(text) and written.startswith(f"UNB+{syntax}+")


def test_version_31_is_translated_with_a_note(load, write):
    unit = (
        "LOC+147+0020082:9711:5'EQD+CN+TSTU0000011:6346:5+42U1:6346:5+++5'NAD+CF+ABC:LINES:306'"
        "MEA+AAE+VGM+KGM:22600'MEA+AAE+T+KGM:4000'HAN+OD:HANDLING:306'DIM+13+CMT:::92'RFF+BN:7'"
        "LOC+9+DEHAM'LOC+11+NLRTM+ECT:TERMINALS:306'DGS+IMD+3+1263+-04:CEL+2'"
        "ATT+26+PSN:DGATT:306+:::NON-DRIP PAINT'ATT+26+QTY:DGATT:306+TLQ:DGQTY:306'CNT+8:1'"
    )
    lost = "LOC+147+0020084:9711:5'FTX+AGW++LOST:STOWLOC:306'CNT+8:0'"
    instance = load(message(unit, lost, version="D:13B:UN:SMDG31"))
    assert re.search(r"2.2 cannot hold.*MEA\+T", " ".join(instance.notes))
    written = write(instance)
    assert cells(written) == [
        "LOC+147+0020082::5'FTX+HAN+++OD'MEA+VGM++KGM:22600'DIM+9+CMT:::92'LOC+9+DEHAM:139:6'"
        "LOC+11+NLRTM:139:6+ECT:ZZZ'RFF+BN:7'EQD+CN+TSTU0000011+42U1+++5'NAD+CA+ABC:172:ZZZ'"
        "DGS+IMD+3+1263+-04:CEL+2'FTX+AAD+++LIMITED QUANTITY OF NON-DRIP PAINT'",
        "LOC+147+0020084::5'FTX+AAA+++LOST SLOT'MEA+WT++KGM:0'RFF+BM:1'",
    ]
    again = load(written)
    assert (again.vessel, again.boxes[0].hazards) == (instance.vessel, instance.boxes[0].hazards)


def test_a_real_plan_in_version_15_is_translated(data, tmp_path, load, write):
    instance = load(read_text(data / "baplie" / "v15_ange_43005.edi"))
    written = write(instance)
    assert not re.search(r"LOC\+(6|12)\+|EQD\+CN\+\w+ |DIM\+9\+CM:", written)
    assert "TDT+20+1002+++680:172:ZZZ+++OVXO2:103:ZZZ:ESTELLE MAERSK'" in written
    again = read_cargo(tmp_path / "plan.edi").boxes
    assert again == tuple(replace(box, slot=None, on_arrival=True) for box in instance.boxes)
    assert read_plan(tmp_path / "plan.edi", instance) == Plan({})


@pytest.mark.parametrize("version", ["1:911:UN:SMDG15", "D:95B:UN:SMDG22", "D:13B:UN:SMDG31"])
def test_whatever_is_read_can_be_written_and_loses_no_weight(load, version):
    bulk = "LOC+147+00200{}'MEA+WT++KGM:900'DIM+1+CMT:9:300:9'RFF+ET:0020004'EQD+BB+PIPE1'"
    flat = cell("0020004", "F", "42P3", "FTX+HAN+++OD'MEA+WT++KGM:50'DIM+9+CMT:::5'", "EQA+CN+G'DGS+IMD+2'")
    text = message(cell(), bulk.format("04"), bulk.format("06"), flat, version=version)
    empty, read = load(), 0
    for copy in garbled(text, [*"'+:? 09B", "EQD+CN'", "EQD+BB'", "LOC+147'", "DGS+IMD+3'"], 400):
        try:
            cargo = baplie.parse_cargo(copy, "in.edi")
        except InputError:
            continue
        boxes = tuple(replace(box, slot=(-2, -2, -2)) for box in cargo.boxes if box.position)
        written = baplie_dump.dump_plan(replace(empty, boxes=boxes, details=cargo.details), Plan({}))
        again = baplie.parse_cargo(written.decode(), "out.edi").boxes
        assert sum(box.weight_kg or 0 for box in again) == sum(box.weight_kg or 0 for box in boxes), copy
        read += 1
    assert read > 30
