"""Which column is read for which field, and what is asked about the others."""

import pytest

from jaxstow import InputError
from jaxstow.model.cargo.box import Overhang

A, B = "TSTU0000011", "TSTU0000022"


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        ({"Class": "XX", "IMDG": "3"}, "classes", ("3",)),
        ({"Class": "FCL"}, "classes", ()),
        ({"IMO": "9397585"}, "classes", ()),
        ({"DG": "1", "Class": "8"}, "classes", ("8",)),
        ({"IMDG": "1263", "Class": "3"}, "classes", ("3",)),
        ({"Dangerous cargo code": "6.1"}, "classes", ("6.1",)),
        ({"DG": "Y", "Class": "3", "DG description": "PAINT"}, "classes", ("3",)),
        ({"Total Wt.": "9000", "Cargo weight": "6800"}, "weight_kg", 9000),
        ({"Gross weight": "6800", "Total weight": "9000"}, "weight_kg", 9000),
        ({"Net weight": "150", "Tare": "2200"}, "weight_kg", 2350),
        ({"Weight (lbs)": "22046", "Weight (kg)": "10000"}, "weight_kg", 10000),
        ({"Declared weight kg": "9000", "Max gross weight": "30480"}, "weight_kg", 9000),
        ({"VGM": "PENDING", "VGM date": "2025-01-01", "Weight": "9000"}, "weight_kg", 9000),
        ({"毛重(吨)": "9"}, "weight_kg", 9000),
        ({"size": "40HC", "Type": "FCL"}, "height_mm", 2896),
        ({"size": "40", "Bauart": "HC"}, "height_mm", 2896),
        ({"size": "40", "Cntr Height": "9'6"}, "height_mm", 2896),
        ({"size": "40", "High cube": "Y"}, "height_mm", 2896),
        ({"type": "40RH", "Temp Required (C)": "-18"}, "reefer", True),
        ({"type": "40RH", "Reefer running?": "no", "Temp": "0"}, "reefer", False),
        ({"Stowage": "ON DECK"}, "stow", ("deck",)),
        ({"Position": "Y-T1-A01B2"}, "position", None),
        ({"Stow position": "TBA"}, "position", None),
        ({"O/F": "350", "Un-stuffed": "Y"}, "overhang", Overhang()),
        ({"cDG": "3"}, "classes", ("3",)),
        ({"type": "40HC", "Kühlung °C": "-18"}, "reefer", True),
        ({"type": "40RH", "Reefer Y/N": "N"}, "reefer", False),
        ({"Slot": "Y7"}, "position", None),
        ({"卸货港\u3000POD": "CNSHA"}, "port", "CNSHA"),
        ({"POD": "Rotterdam", "POD Code": "NLRTM"}, "port", "NLRTM"),
    ],
)
def test_cells_have_a_say(box, cells, field, value):
    assert getattr(box(**cells), field) == value


def test_the_same_heading_twice(read):
    cargo = read(f"Container,Art,Weight,Weight\n{A},40HC,5000,8900\n{B},20DV,0,2200\n")
    assert [(box.length, box.weight_kg) for box in cargo.boxes] == [(40, 8900), (20, 2200)]
    assert "the weight is read from 'Weight' (#4), not from 'Weight' (#3)" in cargo.notes
    assert read(f"Container,Container,Type,Type\nCOC,{A},Export,40HC\n").boxes[0].id == A
    assert read(f"Container,Container\n{A},40HC\n").boxes[0].height_mm == 2896
    with pytest.raises(InputError, match="could both be the weight"):
        read("id,size,Weight,Weight\nA,20,5000,8900\nB,20,9000,2200\n")


@pytest.mark.parametrize(
    "text",
    [
        f"Lista załadunkowa\nLp,Numer kontenera,Rodzaj\n1,{A},40HC\n2,{B},22G1\n",
        f"Sıra,Konteyner,Boy,Tip\n1,{A},40,HC\n2,{B},20,DC\n",
        f"Name,MV TERN,Type,Feeder\nCntr No,Sz/Tp,POD\n{A},D5,X\n{B},D2,X\n",
    ],
)
def test_numbers_and_types_under_any_heading(read, text):
    assert [(box.id, box.length, box.height_mm) for box in read(text).boxes] == [(A, 40, 2896), (B, 20, 2591)]


@pytest.mark.parametrize(
    "header",
    [
        "Container No,Type,Weight,,OOG,,\n,,Net,Gross,Height,Left,Right\n",
        ",,Weight,,OOG,,\nContainer No,Type,Net,Gross,Height,Left,Right\n",
    ],
)
def test_a_header_of_two_rows(read, header):
    [box] = read(f"{header}{A},40FR,5000,9000,30,0,15\n").boxes
    assert (box.weight_kg, box.overhang) == (9000, Overhang(300, 0, 150))


@pytest.mark.parametrize(
    ("heading", "cell", "topic"),
    [
        ("DG details", "paint, flammable", "dangerous goods"),
        ("Hazard info", "#N/A", "dangerous goods"),
        ("Commodity", "PAINT UN1263", "dangerous goods"),
        ("Klasa", "5.1", "dangerous goods"),
        ("Cargo type", "DG", "dangerous goods"),
        ("Awkward cargo details", "see drawing", "gauge"),
        ("Max temp", "-18", "temperature"),
        ("Height class", "tall", "height"),
        ("Gross weight approx", "12-14 t", "gross weight"),
    ],
)
def test_a_column_that_bears_on_safety_is_asked_about(read, heading, cell, topic):
    text = f"id;size;{heading}\nA;20;\nB;20;{cell}\n"
    with pytest.raises(InputError, match=f"line 3, box 'B': .* bear on {topic}.*'ignore=#3'"):
        read(text)
    assert len(read(text, ignore=heading).boxes) == len(read(text, ignore="other,#3").boxes) == 2


def test_such_a_column_gets_a_note_where_the_box_is_known_anyway(read):
    cargo = read("id,size,imdg,EmS\nA,20,3,F-E S-E\nB,20,,-\n")
    assert "'EmS' may bear on dangerous goods; other columns were read for that" in cargo.notes


def test_a_list_without_headings_is_refused(read):
    with pytest.raises(InputError, match="needs a row of headings"):
        read(f"{A},40HC,9000\n{B},20DV,9000\n")
