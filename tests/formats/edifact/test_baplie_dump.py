import json
import re
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, strategies as st
from pydifact.segmentcollection import Interchange
from small_ships import grid_vessel

from jaxstow.formats.common.placing import BALLAST, HEADING, LOST_POSITIONS
from jaxstow.formats.edifact import baplie, baplie_dump
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Box, Overhang
from jaxstow.model.cargo.imdg import CLASSES, Hazard
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import slot_at

GRID = grid_vessel(4, 30, 2)
SAMPLE = Path(__file__).parents[2] / "samples" / "plan-1.edi"
SAMPLE_BOXES = (
    Box("TSTU0000011", 40, 21_000, 2896, "NLRTM", True, (Hazard("3", ("8",), "2924", True),)),
    Box("größe 'b'", 20, None, 2620, "Le Havre", open=True),
)
SECOND_SAMPLE_BOXES = (
    replace(SAMPLE_BOXES[0], on_arrival=True),
    replace(
        SAMPLE_BOXES[1],
        hazards=(Hazard("1.4", (), "0012", False, "S", "II", -4.25, "05"),),
        overhang=Overhang(top=1, aft=255),
        stow=("deck", "top"),
    ),
)
# The segments of BAPLIE D.95B in their order, with their repeats.
STRUCTURE = re.compile(
    "UNH BGM DTM TDT (LOC ){2}(DTM )+"
    "(LOC (FTX ){0,9}MEA (DIM ){0,9}(TMP )?(LOC ){0,9}RFF (EQD (EQA ){0,9}(NAD )?)?(DGS (FTX )?)*)*UNT "
)

texts = st.text(min_size=1, max_size=25) | st.sampled_from(
    ["<script>", "=1+1", "a'b?", "??'", "A'MEA", " x ", "UNA:+.? 'UNB+", "%41", "ADGS", "X" * 200]
)
classes = st.sampled_from(sorted(CLASSES))
hazards = st.builds(
    Hazard,
    classes,
    st.lists(classes, max_size=5).map(tuple),
    st.sampled_from([None, "0012", "12"]),
    st.booleans(),
    st.none(),
    st.sampled_from([None, "I", "III"]),
    st.sampled_from([None, -4.0, 0.0, 22.5, 140.25]),
    st.sampled_from([None, "D"]),
) | st.just(Hazard("1.4", group="S"))
any_box = st.builds(
    Box,
    id=texts,
    length=st.sampled_from([20, 40, 45]),
    weight_kg=st.none() | st.integers(0, 60_000),
    height_mm=st.sampled_from([2591, 2896, 2620, 1000]),
    port=st.none() | st.just("NLRTM") | st.text(min_size=1, max_size=8),
    reefer=st.booleans(),
    hazards=st.lists(hazards, max_size=3).map(tuple),
    open=st.booleans(),
    type_code=st.sampled_from([None, "22R1", "4351", "9500"]),
    overhang=st.builds(Overhang, *[st.sampled_from([0, 0, 1, 250, 333])] * 5),
    break_bulk=st.booleans(),
    stow=st.sampled_from([(), ("deck",), ("hold", "top")]),
)


def written(boxes, ballast=(), ashore=0, **more):
    plan = Plan({box.id: (0, j, 0) for j, box in enumerate(boxes[ashore:])}, dict(ballast))
    return baplie_dump.dump_plan(Instance(GRID, tuple(boxes), RuleSet("none"), **more), plan).decode("ascii")


def own_data(boxes):
    return [replace(box, type_code=None, position=None, details={}) for box in boxes]


def assert_valid(text, structure=STRUCTURE):
    """By pydifact's own reader of interchanges, and the message's structure."""
    assert re.fullmatch(r"[A-Z0-9 .,()/='+:?!\"%&*;<>\n-]+", text)
    with warnings.catch_warnings(action="ignore"):  # it has no directory D.95B to check against
        segments = Interchange.from_str(text).segments
    assert structure.fullmatch("".join(f"{segment.tag} " for segment in segments))
    assert segments[-1].elements == [str(len(segments)), "1"]
    for segment in segments:
        if segment.tag == "FTX" and segment[0] == "ZZZ":
            assert isinstance(segment[3], str) and len(segment[3]) <= 70
        assert segment.tag != "EQD" or len(segment[1]) <= 17


@given(st.lists(any_box, max_size=5, unique_by=lambda box: box.id))
def test_any_boxes_come_back_the_same_from_a_valid_message(boxes):
    text = written(boxes)
    # A hostile name takes more lines of remark than the nine that a cell may have.
    assert_valid(text, re.compile(STRUCTURE.pattern.replace("(FTX ){0,9}", "(FTX )*")))
    cargo = baplie.parse_cargo(text, "plan.edi")
    assert own_data(cargo.boxes) == own_data(boxes)
    assert [slot_at(GRID, b.position, b.length) for b in cargo.boxes] == [
        (0, j, 0) for j in range(len(boxes))
    ]


def test_a_usual_box_needs_no_remark_but_its_mark():
    details = {"temperature": "-18 C", "vgm": "yes", "load_port": "DEHAM", "empty": "no"}
    lines = written([replace(SAMPLE_BOXES[0], details=details)]).splitlines()
    assert lines[8:-2] == [
        "LOC+147+0023002::5'",
        "FTX+ZZZ+++JAXSTOW BOX 2 PLACED=1;'",
        "MEA+VGM++KGM:21000'",
        "TMP+2+-18.0:CEL'",
        "LOC+9+DEHAM:139:6'",
        "LOC+11+NLRTM:139:6'",
        "RFF+BM:1'",
        "EQD+CN+TSTU0000011+45R1+++5'",
        "DGS+IMD+3+2924+++++++8'",
        "FTX+AAC+++LIMITED QUANTITY'",
    ]


def test_a_new_box_has_all_that_its_list_gave():
    goods = (
        Hazard("3", (), "1263", packing_group="II", flashpoint_c=-4),
        Hazard("2.1", ("2.2", "2.3"), "1950"),
    )
    more = {"overhang": Overhang(top=400, port=150), "stow": ("deck",), "type_code": "42P1"}
    details = {"operator": "abc", "booking": "BK 7", "full_empty": "F"}
    box = Box("TSTU 000001-1", 40, 9000, 2991, "NLRTM", True, goods, True, details=details, **more)
    text = written([box], details={"departure_port": "DEHAM"})
    assert_valid(text)
    assert [line for line in text.splitlines()[9:-2] if "JAXSTOW" not in line] == [
        "FTX+AAA+++LIVE REEFER, SETTING NOT KNOWN'",
        "FTX+HAN+++OD'",
        "MEA+WT++KGM:9000'",
        "DIM+8+CMT::15'",
        "DIM+9+CMT:::40'",
        "LOC+9+DEHAM:139:6'",
        "LOC+11+NLRTM:139:6'",
        "RFF+BN:BK 7'",
        "EQD+CN+TSTU0000011+42P1+++5'",
        "NAD+CA+ABC:172:ZZZ'",
        "DGS+IMD+3+1263+-04:CEL+2'",
        "DGS+IMD+2+1950'",
    ]


@pytest.mark.parametrize(
    ("kg", "details", "code"), [(2200, {}, 4), (2200, {"full_empty": "F"}, 5), (9000, {}, 5)]
)
def test_full_or_empty_is_always_given(kg, details, code):
    assert f"EQD+CN+A+22G1+++{code}'" in written([Box("A", 20, kg, details=details)])


def test_each_plan_has_its_own_reference():
    first, again, other = (written([Box("A", 20, kg)]).splitlines() for kg in (9000, 9000, 9001))
    reference = first[0].split("+")[5][:-1]
    assert first == again and first[0] != other[0]
    assert len(reference) == 14 and first[-1] == f"UNZ+1+{reference}'"


@pytest.mark.parametrize("on_board", [0, 1, 20])
def test_ballast_rotation_lost_cells_and_boxes_ashore_come_back(on_board):
    boxes = [Box(f"box {n}", 20) for n in range(300 + on_board)]
    ballast = {f"Tank {n}, port": n / 7 * 1e-5 ** (n % 2) for n in range(30)}
    details = {LOST_POSITIONS: json.dumps(["0060104"])}
    text = written(boxes, ballast, ashore=300, rotation=("b", "A;"), details=details)
    cargo = baplie.parse_cargo(text, "plan.edi")
    assert json.loads(baplie.parse_cargo(text, "plan.edi").details.get(BALLAST, "{}")) == ballast
    assert (len(cargo.boxes), cargo.rotation, cargo.lost_positions) == (on_board, ("b", "A;"), ("0060104",))
    assert "left ashore" in cargo.notes[0] and "300 ('box 0'" in cargo.notes[0]
    if on_board == 20:
        assert_valid(text)


@pytest.mark.parametrize(
    ("name", "boxes"), [("plan-1.edi", SAMPLE_BOXES), ("plan-2.edi", SECOND_SAMPLE_BOXES)]
)
def test_the_kept_samples(name, boxes):
    text = SAMPLE.with_name(name).read_text()
    cargo = baplie.parse_cargo(text, SAMPLE)
    assert own_data(cargo.boxes) == list(boxes)
    assert (cargo.rotation, json.loads(baplie.parse_cargo(text, SAMPLE).details.get(BALLAST, "{}"))) == (
        ("Le Havre", "NLRTM"),
        {"fore peak": 12.5},
    )


def test_a_real_plan_comes_back_the_same(data, tmp_path):
    ship = data / "staf" / "OOCL-BEIJING.staf.txt"
    first = read_instance(ship, data / "baplie" / "v20_lbct.edi")
    (tmp_path / "plan.edi").write_bytes(baplie_dump.dump_plan(first, Plan({})))
    second = read_instance(ship, tmp_path / "plan.edi")
    assert second.boxes == tuple(replace(box, on_arrival=True) for box in first.boxes)
    assert all(second.details[key] == first.details[key] for key in first.details.keys() - {HEADING})
    assert "JAXSTOW BOX" not in (tmp_path / "plan.edi").read_text()
