"""What a list states anywhere is read or refused, and what an ordinary list says besides is let be."""

import datetime

import openpyxl
import pytest

from jaxstow import InputError
from jaxstow.formats.read import read_cargo
from jaxstow.formats.tables.load_list import read_load_list
from jaxstow.model.cargo.box import Overhang

A, B = "TSTU0000011", "TSTU0000022"
GOODS, GAUGE, COLD = "dangerous goods", "gauge", "temperature"
LIST = [["Container", "Type", "Weight", "Booking"], [A, "40HC", 9000, "BKG001"], [B, "40OT", 9000, "BKG002"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("heading", ["Remark", "Commodity", "Uwagi", "Handling"])
@pytest.mark.parametrize(
    ("cells", "text", "topic"),
    [
        ({}, "DANGEROUS GOODS CLASS 5.1", GOODS),
        ({}, "Gefahrgut Klasse 3", GOODS),
        ({}, "haz cargo, see manifest", GOODS),
        ({}, "D.G.", GOODS),
        ({}, "PAINT CL.3", GOODS),
        ({}, "flammable liquid", GOODS),
        ({}, "危险品", GOODS),
        ({}, "NON-HAZ glue; oxidizer 5,1", GOODS),
        ({"IMDG": "9"}, "ALSO IMDG 5.1 UN 1942", GOODS),
        ({"IMDG": "3"}, "IMDG 3 + 8", GOODS),
        ({"IMDG": "8"}, "sub risk 6.1", GOODS),
        ({"IMDG": "3", "UN": "1263"}, "and UN1090", GOODS),
        ({}, "O.H. 45cm", GAUGE),
        ({}, "Überhöhe 45", GAUGE),
        ({"type": "40FR"}, "1180 x 310 x 290", GAUGE),
        ({"type": "40FR", "OH": "30"}, "O.W. 20", GAUGE),
        ({"type": "40OT", "OH": "30"}, "over high by 5, O.H. 0,6 m", GAUGE),
        ({}, "LIVE REEFER", COLD),
        ({}, "keep at -18ºC", COLD),
        ({"type": "40RH", "Temp": ""}, "FROZEN FISH", COLD),
        ({"type": "40RH", "Reefer": "N"}, "set point 4", COLD),
    ],
)
def test_what_is_stated_and_not_read_is_refused(box, heading, cells, text, topic):
    with pytest.raises(InputError, match=f"line 2, box 'A': .* bear on {topic}.*--column 'ignore=#"):
        box(**{"type": "40HC"} | cells | {heading: text})


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        ({"Remark": "IMDG 8 (5.1)"}, "classes", ("8", "5.1")),
        ({"Remark": "imo 3(6.1) un1992"}, "classes", ("3", "6.1")),
        ({"Remark": "O/H 1.2m"}, "overhang", Overhang(1200)),
        ({"Stow": "ON DK"}, "stow", ("deck",)),
        ({"Remark": "stow u/dk"}, "stow", ("hold",)),
        (
            {"IMDG": "3", "Commodity": "PAINT, FLAMMABLE UN1263 CLASS 3 PG 3, 8 DRUMS, FP 23°C"},
            "classes",
            ("3",),
        ),
        ({"type": "40RH", "Temp": "-18", "Commodity": "FROZEN FISH -18C"}, "reefer", True),
        ({"type": "40RH", "Reefer": "N", "Info": "40' reefer, non-operating"}, "reefer", False),
        ({"type": "40RH", "Temp": "", "F/E": "E", "Info": "empty reefer"}, "reefer", False),
        ({"type": "40FR", "OH": "30", "Info": "OOG, O/H 30cm, 600x230x290"}, "overhang", Overhang(300)),
        ({"type": "40FR", "Info": "600x230x190, in gauge"}, "overhang", Overhang()),
        ({"Position": "0010082", "Location": "on deck"}, "stow", ()),
        ({"Stow": "ON DECK, away from heat"}, "details", {"not_followed": "away from heat"}),
        ({"Priority": "2"}, "priority", 2),
        ({"Prio": "High"}, "priority", 1),
        ({"Priority": "call the agent"}, "priority", None),
    ],
)
def test_what_is_read_passes(box, cells, field, value):
    assert getattr(box(**cells), field) == value


ORDINARY = """FIRST CLASS WINE|NON-HAZ|Non hazardous chemicals|NOT DANGEROUS GOODS|no DG, no OOG|DG: NO
HAZELNUTS
APPLES CLASS 1|BOLTS CLASS 8.8|NON-TOXIC CRAYONS|ANTI-CORROSIVE PAINT|not restricted as per IMDG|非危险品
REEFER PARTS|OVERSIZED T-SHIRTS|OVERALLS|OVERWEIGHT|TEMPERED GLASS|PLUG-IN HYBRID CARS|DECK CHAIRS|WINE 12°
Columbus, OH 43215|DG Trading Ltd|ex MV TERN IMO 9397585|IMO 2020 surcharge paid|DG123456|UN1234567|RF0012
customs hold, T/S|DO NOT STACK|TILES 60x60x1|5.1 CBM|SAID TO CONTAIN 3 PALLETS|HS 8471.30|A-12C|VGM SM2
2026-01-05|B/L 2231, 9.5 MT|WINE 75 CL 3 PALLETS|WATER HEATERS"""


@pytest.mark.parametrize("heading", ["Remark", "Commodity", "Seal"])
def test_ordinary_words_pass(read, heading):
    texts = ORDINARY.replace("\n", "|").split("|")
    rows = "".join(f"B{n}|40HC|{text}\n" for n, text in enumerate(texts))
    boxes = read(f"id|type|{heading}\n{rows}").boxes
    assert len(boxes) == len(texts)
    assert not any(box.hazards or box.reefer or any(box.overhang) for box in boxes)


@pytest.mark.parametrize(
    ("column", "topic"),
    [(("3", "5.1"), GOODS), (("", "8"), GOODS), (("", "45"), GAUGE), (("", "ON DK"), "deck or hold")],
)
def test_cells_tell_under_any_heading(read, column, topic):
    with pytest.raises(InputError, match=f"bear on {topic}"):
        read("id,type,Xyz\nA,40HC,{}\nB,40OT,{}\n".format(*column))


@pytest.mark.parametrize(
    ("heading", "cell"), [("危险品", "3"), ("超高", "45"), ("위험물", "Y"), ("溫度", "-18")]
)
@pytest.mark.parametrize("guess", ["cp1252", "cp1251"])
def test_a_wrong_guess_of_the_encoding_hides_no_heading(read, monkeypatch, guess, heading, cell):
    monkeypatch.setattr("chardet.detect", lambda *_, **__: {"encoding": guess})
    with pytest.raises(InputError, match="may be garbled.*save it as UTF-8"):
        read(
            f"Container,Type,{heading}\n{A},40HC,{cell}\n{B},40HC,{cell}\n", "cp949" if cell == "Y" else "gbk"
        )


def test_a_right_guess_reads_the_heading(read):
    first, second = read(f"Container,Type,危险品,超高,件数\n{A},40HC,5.1,,12\n{B},40OT,,45,3\n", "gbk").boxes
    assert (first.classes, second.overhang) == (("5.1",), Overhang(450))


@pytest.mark.parametrize(
    "line",
    [f"NB: {B} is hazardous", "One unit with UN 1942 class 5.1", ",,,,dangerous cargo", f"{B} O.H. 45"],
)
def test_a_footnote_counts_too(read, line):
    text = f"Container,Type,Weight,POD,Remark\n{A},40HC,9000,X,\n{B},40HC,9000,X,\n{line}\n"
    with pytest.raises(InputError, match="line 4.*(bear on|no size)"):
        read(text)


def test_titles_and_small_print_pass(read):
    rows = f"Container,Type,IMDG,Temp\n{A},40HC,8,\n{B},40RH,,-18\n"
    below = "\nDG: 3\nReefers at -18C: 1\nOOG: 0\nDangerous goods must be declared\nClass 7 is not accepted\n"
    assert len(read(f"MV TERN IMO 9397585\nDG AND REEFER LIST\n{rows}{below}").boxes) == 2
    assert len(read(f"{rows}\nNear UN 1942\n", ignore="line 5").boxes) == 2


@pytest.mark.parametrize(
    ("name", "rows", "topic"),
    [
        ("DG", [["Container", "IMDG Class", "UN No"], [B, "5.1", "1942"]], GOODS),
        ("Sheet2", [["Specials"], ["Booking", "Over height"], ["BKG002", 45]], GAUGE),
        ("Hazardous", [["tstu 000002-2"]], GOODS),
    ],
)
def test_another_sheet_counts_too(tmp_path, name, rows, topic):
    path = workbook(tmp_path / "list.xlsx", Load=LIST, **{name: rows})
    with pytest.raises(InputError, match=f"sheet '{name}', row .*box '{B}'.* {topic}.*'ignore={name}'"):
        read_cargo(path)


def test_ordinary_sheets_pass(tmp_path):
    sheets = {
        "Seals": [["Container", "Seal", "VGM", "DG"], [A, "DG123456", 9000, "N"], [B, 4711, 9000, "-"]],
        "Key": [["Class 3", "flammable liquids"], ["OOG", "out of gauge"]],
        "DG": [["Container", "Class"], ["TSTU0000033", 3]],
        "Old": [["Container", "Class"], [A, 3]],
    }
    assert (
        len(read_cargo(workbook(tmp_path / "list.xlsx", Load=LIST, **sheets), {"ignore": "old"}).boxes) == 2
    )


def test_a_class_that_became_a_date(tmp_path, box):
    rows = [["id", "iso", "imdg"], ["A", "22G1", datetime.date(2026, 1, 5)], ["B", "22G1", 3]]
    with pytest.raises(InputError, match="row 2, box 'A'.* is a date"):
        read_cargo(workbook(tmp_path / "list.xlsx", Load=rows))
    for cell in ("05-Jan", "5/1/2026", "05.01.26", "5月1日", "46027"):
        with pytest.raises(InputError, match="is a date"):
            box(Class=cell)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"type": "40RH", "Reefer": "N", "Temp": "-18"}, "no live reefer, but has the temperature '-18'"),
        ({"type": "40RH", "NOR": "x", "Remark": "TEMP +5C"}, "no live reefer, but has the temperature"),
        ({"Weight (kg)": "30.5"}, "weighs 30 kg.*weight_t=HEADING"),
        ({"VGM": "850 kg"}, "weighs 850 kg"),
    ],
)
def test_cells_that_cannot_be(box, cells, cause):
    with pytest.raises(InputError, match=cause):
        box(**cells)


def test_a_plan_with_no_sizes_still_states_weights_and_classes():
    text = f"Container,Position,Weight,IMDG\n{A},0020082,30000,3\n"
    [box] = read_load_list(text.encode(), "plan", lengths={A: 40})[1].boxes
    assert (box.length, box.weight_kg, box.classes) == (40, 30000, ("3",))


@pytest.mark.parametrize(
    "name",
    ["remark-dropped.csv", "remark-beside-class.csv", "dg-sheet.xlsx", "class-as-date.xlsx"]
    + ["reefer-n-18.csv", "tonnes-under-kg.csv"],
)
def test_the_shared_cases_that_are_refused(data, name):
    with pytest.raises(InputError, match="box '"):
        read_cargo(data / "cases" / "stated" / name)


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("remark-second-class.csv", "classes", [("3",), ("8", "5.1")]),
        ("gbk-dg.csv", "classes", [("3",), ("5.1",)]),
        ("gbk-oh.csv", "overhang", [Overhang(450), Overhang()]),
    ],
)
def test_the_shared_cases_that_are_read(data, name, field, values):
    assert [getattr(box, field) for box in read_cargo(data / "cases" / "stated" / name).boxes] == values
