"""COPRAR and MOVINS as lines send them: in series, with codes, statuses, gear and wrong counts."""

import json
import re
from dataclasses import replace

import pytest
from commands import in_process
from planner_files import cell, message
from small_ships import barge

from jaxstow import InputError
from jaxstow.formats.port_call import with_call, write_moves
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.instance import Plan
from jaxstow.model.ship.vessel import position_of


def box(number, tonnes=10, kind="22G1", status=2, more=""):
    return f"EQD+CN+TSTU000000{number}+{kind}++{status}+5'LOC+11+NLRTM'MEA+AAE+G+KGM:{tonnes}000'{more}"


def order(name, function, *body, kind="COPRAR"):
    text = f"UNH+{name}+{kind}:D:95B:UN:SMDG20'BGM+45+{name}+{function}'{''.join(body)}"
    return f"{text}UNT+{text.count(chr(39)) + 1}+{name}'"


@pytest.fixture
def read(tmp_path):
    """Gives the instance of the barge with these texts as its cargo files."""
    (tmp_path / "ship.toml").write_text(dump_vessel(replace(barge(), hydrostatics=None)))

    def instance(*texts):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.edi").write_text(text)
        return read_instance(tmp_path / "ship.toml", *(tmp_path / f"{n}.edi" for n in range(len(texts))))

    return instance


def tonnes(instance):
    return {int(box.id[-1]): box.weight_kg // 1000 for box in instance.boxes}


FIRST = order("A", 9, box(1), box(2))
SERIES = [
    ([order("B", 5, "RFF+ACW:A'", box(3))], {3: 10}),
    ([order("B", 5, box(3))], {3: 10}),
    ([order("B", 9, box(3)), order("C", 5, box(3, 12), box(4))], {1: 10, 2: 10, 3: 12, 4: 10}),
    ([order("B", 2, box(3)), order("C", 5, "RFF+ACW:A'", box(4))], {4: 10}),
    ([order("B", 2, box(3))], {1: 10, 2: 10, 3: 10}),
    ([order("B", 3, box(1))], {2: 10}),
    ([order("B", 4, box(2, 17))], {1: 10, 2: 17}),
    ([order("B", 3, box(1)), order("C", 1, "RFF+ACW:B'")], {1: 10, 2: 10}),
    ([order("B", 9, box(3)), order("C", 1, "RFF+ACW:A'")], {3: 10}),
    ([order("A", 7, box(1), box(2))], {1: 10, 2: 10}),
]


@pytest.mark.parametrize(("later", "left"), SERIES)
def test_later_messages_amend_earlier_ones_in_one_file_or_several(read, later, left):
    together = read(FIRST + "".join(later))
    assert tonnes(together) == tonnes(read(FIRST, *later)) == left
    assert together.notes


def test_a_replacement_leaves_another_operators_order_alone(read):
    ours, theirs = order("A", 9, "NAD+CA+ONE'", box(1)), order("A", 9, "NAD+CA+TWO'", box(2))
    assert tonnes(read(ours, theirs, order("A", 5, "NAD+CA+ONE'", box(3)))) == {2: 10, 3: 10}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (order("B", 3, box(1)), "order to delete"),
        (order("B", 1), "order to cancel"),
        (FIRST + order("B", 9, box(3)) + order("C", 5, box(4)), "which of 2 earlier ones"),
        (FIRST + order("B", 9, box(2)), "listed twice"),
    ],
)
def test_a_series_that_cannot_be_followed_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (order("A", 9, box(1, more="FTX+HAN++XQ7'")), "instruction 'XQ7', which is not followed"),
        (order("A", 9, box(1, more="HAN+AB'")), "instruction 'AB', which is not followed"),
        (order("A", 9, box(1, more="FTX+HAN+++UNDER DECK AWAY FROM HEAT'")), "followed only as to deck"),
        (order("A", 9, box(1, more="FTX+AAI+++STOW ON DECK'")), "'STOW ON DECK', which is not followed"),
        (order("A", 9, "FTX+AAI+++ALL UNDER DECK'", box(1)), "texts in the heading"),
        (order("A", 9, box(1, status=3)), "status '3' (import)"),
        (order("A", 9, box(1, status=77)), "status '77' (not understood)"),
        (order("A", 9, box(1, more="EQA+RG+GEN1'")), "(generator)"),
        (order("A", 9, "EQD+CH+CHASSIS1+40CH'", box(1)), "(chassis)"),
        (order("A", 99, box(1)), "function '99' in BGM is not understood"),
        (f"UNB+UNOA:2+A+B+1:1+1'UNG+COPRAR'{order('A', 9, box(1))}UNE+4+1'UNZ+1+1'", "UNE counts '4'"),
    ],
)
def test_what_is_not_followed_is_named(read, text, note):
    instance = read(text)
    assert tonnes(instance) == {1: 10}
    assert [note in one for one in instance.notes] == [True]


def test_a_shifter_is_the_box_of_the_bay_plan(read):
    instance = read(message(cell("0010202", "TSTU0000001")), order("A", 9, box(1, status=5), box(2)))
    assert [(one.id[-1], one.slot) for one in instance.boxes] == [("1", (0, 0, 0)), ("2", None)]


@pytest.mark.parametrize("envelope", [True, False])
@pytest.mark.parametrize("end", ["", "\r\n"])
def test_the_separators_of_unob(read, envelope, end):
    text = f"UNB+UNOB:2+A+B+1:1+1'{FIRST}UNZ+1+1'" if envelope else FIRST
    assert tonnes(read(text.translate(str.maketrans({"+": "\x1d", ":": "\x1f", "'": f"\x1c{end}"})))) == {
        1: 10,
        2: 10,
    }


def test_a_movins_as_cargo_keeps_its_void_cells_empty(read):
    load = cell("0010202", "TSTU0000001")
    body = f"HAN+LOA'{load}HAN+VOI'LOC+147+0060104::5'HAN+COD'{cell('0090202')}"
    instance = with_call(read(order("A", 9, body, kind="MOVINS")))
    assert (instance.call.blocked, [one.pin for one in instance.boxes]) == (
        ((2, 1, 1), (3, 1, 1)),
        [(0, 0, 0)],
    )
    assert "(change of destination), which are not used" in " ".join(instance.notes)


# The groups of a cell in MOVINS D.95B, each opened by its first segment.
CELL = re.compile(
    r"LOC (RFF )+(FTX )*(MEA )*(DIM )*(LOC )*(NAD )+(TMP (RNG )?)?"
    r"(EQD (EQA )*)*(GID (GDS )?)?(RFF (DGS (FTX )?)+)?"
)


def written_cells(path, instance, plan):
    write_moves(path, instance, plan)
    text = path.read_text().replace("\n", "")
    cells = re.split(r"'(?=LOC\+147)", text[: text.index("'UNT+")])[1:]
    for one in cells:
        assert CELL.fullmatch("".join(f"{segment[:3]} " for segment in one.split("'"))), one
    return cells


def test_our_movins_has_the_order_of_its_directory_and_reads_back(read, tmp_path):
    cold = box(1, kind="42R1", more="TMP+2+4:CEL'RNG+4+CEL:2:6'FTX+HAN++UD'EQA+CN+TSTU0000099'")
    wide = box(2, kind="42P1", more="DIM+7+CMT::30'DGS+IMD+3+1263'FTX+AAD+++PAINT'DGS+IMD+8+1760'")
    instance = read(order("A", 9, cold, wide))
    plan = Plan({"TSTU0000001": (0, 0, 0), "TSTU0000002": (2, 0, 2)})
    assert "TMP+2+04.0:CEL" in written_cells(path := tmp_path / "moves.edi", instance, plan)[0]

    def essentials(boxes):
        return [(b.id, b.weight_kg, b.reefer, b.stow, b.overhang, b.classes, b.port) for b in boxes]

    assert essentials(read_cargo(path).boxes) == essentials(instance.boxes)


@pytest.mark.parametrize(
    ("name", "boxes", "notes"),
    [
        ("coprar-replace", [(40, 20_000)], ["'L2' replaces message 'L1'"]),
        (
            "coprar-codes",
            [(20, 12_000), (40, 20_000), *[(20, 9000)] * 3],
            [f"'{code}', which is not followed" for code in ("118", "RCT", "ODY", "NO", "EO")],
        ),
        (
            "coprar-restow-status",
            [(20, 12_000), (20, 14_000), (20, 16_000)],
            [r"shifter.*TOYU0000022", r"reloader.*TOYU0000033"],
        ),
        ("coprar-generator", [(40, 24_000), (20, 12_000)], ["generator"]),
        (
            "coprar-own-id-twice",
            [(20, 12_000)] * 3,
            ["repeated id.*'SOC12345/2', 'SOC 12345/3'"],
        ),
        ("coprar-wrong-cnt", [(20, 12_000)], ["CNT counts '3'"]),
        ("coprar-wrong-unz", [(20, 12_000)], ["UNZ counts '2'"]),
        ("unob-separators", [(20, 12_000)], []),
        ("coprar-type-as-text", [(40, 20_000)], []),
    ],
)
def test_the_cases_of_cargo(data, name, boxes, notes):
    cargo = read_cargo(data / "cases" / f"{name}.edi")
    assert [(one.length, one.weight_kg) for one in cargo.boxes] == boxes
    assert all(any(re.search(note, found) for found in cargo.notes) for note in notes)


def test_the_cases_of_single_fields(data):
    def boxes(name):
        return read_cargo(data / "cases" / f"{name}.edi").boxes

    assert [one.stow for one in boxes("handling-ondk")] == [("deck",), ("hold",)]
    assert [one.reefer for one in boxes("coprar-generator")] == [True, False]
    assert boxes("coprar-type-as-text")[0].height_mm == 2896


def test_the_cases_of_pins(data, monkeypatch):
    def check(*arguments):
        return json.loads(in_process("check", *arguments, "--json").stdout)

    monkeypatch.chdir(data / "cases")
    planned = ("toy.staf.txt", "movins-void.csv", "--plan=movins-void-plan.csv")
    void, blocked = check(*planned, "--pin=movins-void.edi"), check(*planned, "--block=0020004")
    assert check(*planned)["feasible"]
    assert void["violations"] == blocked["violations"] and void["violations"]["slot"] == 1
    assert "void cells, which are kept empty: 1 ('0020004')" in " ".join(void["notes"])
    assert "Not checked: lashing" in " ".join(void["notes"])
    task = with_call(read_instance("toy.staf.txt", "movins-reefer-cell.csv"), pin="movins-reefer-cell.edi")
    assert [(one.reefer, position_of(task.vessel, 40, one.pin)) for one in task.pinned] == [(True, "0020082")]


def test_the_case_of_moves(data, tmp_path):
    instance = read_instance(data / "cases" / "ship.toml", data / "cases" / "moves-order.edi")
    plan = Plan({"TOYU0000011": (0, 0, 0), "TOYU0000022": (2, 0, 0)})
    cold, dangerous = written_cells(tmp_path / "moves.edi", instance, plan)
    assert "TMP+2+-18.0:CEL" in cold and re.search(r"'RFF[^']*'DGS", dangerous)
