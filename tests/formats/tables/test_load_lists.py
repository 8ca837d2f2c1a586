import csv
import io

import pytest

from jaxstow import InputError
from jaxstow.formats.read import read_cargo
from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard

ROWS = [
    ["Load list for Göteborg"],
    [],
    ["No.", "Cntr. No", "POD", "Tp/Sz", "Gross (t)", "VGM", "RF Temp", "IMO_DG", "UN No", "Remark"],
    [1, "AAAU1000001", "SEGOT", "40HC", "12,5", "", "", "", "", "two\nlines"],
    [2, "AAAU1000002", "SEGOT", "DC20", "3", "3.210", "", "5,1", "1479", "a; b, c"],
    [],
    [3, "AAAU1000003", "NOOSL", "45R1", "28,25", "", "-18,5", "", "", ""],
    ["", "Total", "", "3", "43,75", "", "", "", "", ""],
    ["Prepared by the terminal"],
]
BOXES = [
    ("AAAU1000001", 40, 2896, 12500, "SEGOT", False, ()),
    ("AAAU1000002", 20, 2591, 3210, "SEGOT", False, (Hazard("5.1", un_number="1479"),)),
    ("AAAU1000003", 40, 2896, 28250, "NOOSL", True, ()),
]


def essentials(cargo):
    return [(b.id, b.length, b.height_mm, b.weight_kg, b.port, b.reefer, b.hazards) for b in cargo.boxes]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_a_planners_list(read, separator, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(ROWS)
    cargo = read(text.getvalue(), encoding)
    assert essentials(cargo) == BOXES
    notes = " ".join(cargo.notes)
    assert "'Cntr. No' as id" in notes and "'Gross (t)' as weight (t)" in notes
    assert "did not use 'No.', 'Remark'" in notes and "remarks: line 9, line 10" in notes


def test_the_smallest_list_needs_no_notes(read):
    cargo = read("id,size,imdg\nA,40,\nB,20,3\nC,20\n")
    assert cargo.boxes == (Box("A", 40), Box("B", 20, hazards=(Hazard("3"),)), Box("C", 20))
    assert not cargo.notes


@pytest.mark.parametrize(
    ("heading", "cell", "kg"),
    [
        ("weight", "2,830", 2830),
        ("weight", "2.830", 2830),
        ("weight", "22", 22000),
        ("weight", "12,5", 12500),
        ("weight", "12.500,4", 12500),
        ("weight", "12,500.6", 12501),
        ("weight", "12 500", 12500),
        ("weight", "12'500", 12500),
        ("weight", "1.25E+04", 12500),
        ("weight", "12.5 t", 12500),
        ("weight", "-", None),
        ("WEIGHT_KG", "5000.000", 5000),
        ("Weight in kg", "1900", 1900),
        ("VGM [MT]", "12,500", 12500),
        ("Weight (net)", "12500", None),
        ("GWT", "12500", 12500),
        ("Gross lbs", "22,046", 10000),
    ],
)
def test_weights(box, heading, cell, kg):
    assert box(**{heading: cell}).weight_kg == kg


def test_units_in_a_column_or_under_the_header(read, box):
    assert box(weight="10000", uom="LBS").weight_kg == 4536
    assert read("id,size,weight\n,ft,lbs\nA,20,10000\n").boxes[0].weight_kg == 4536


@pytest.mark.parametrize(
    ("cells", "length", "height"),
    [
        ({"size": "40.0"}, 40, 2591),
        ({"size": "40'", "type": "hc"}, 40, 2896),
        ({"size": "45", "type": "GP"}, 45, 2896),
        ({"size": "40", "type": "45GP"}, 40, 2896),
        ({"size": "40", "height": "9'6\""}, 40, 2896),
        ({"size": "40", "height": "2,59"}, 40, 2590),
        ({"type": "DC43"}, 40, 2896),
        ({"type": "special", "ISO code": "L5G1"}, 45, 2896),
    ],
)
def test_sizes(box, cells, length, height):
    assert (box(**cells).length, box(**cells).height_mm) == (length, height)


@pytest.mark.parametrize(
    ("cells", "live"),
    [
        ({"type": "40RH"}, True),
        ({"type": "40RH", "F/E": "E"}, False),
        ({"type": "40RH", "temp": ""}, False),
        ({"type": "40RH", "temp": "0"}, True),
        ({"type": "40HC", "temp": "0"}, False),
        ({"type": "40RH", "temp": "-18", "REEF_ALIVE": "N", "F/E": "E"}, False),
        ({"reefer": "TRUE"}, True),
        ({"reefer": "-18 °C"}, True),
    ],
)
def test_live_reefers(box, cells, live):
    assert box(**cells).reefer is live


@pytest.mark.parametrize(
    ("cells", "classes"),
    [
        ({"imdg": "3,8"}, ("3", "8")),
        ({"DG class no.": "８", "IMDG subsidiary class": "6.1"}, ("8", "6.1")),
        ({"imdg": "6,1"}, ("6.1",)),
        ({"imdg": "Class 2.1 / 1.4 S + 9"}, ("2.1", "1.4", "9")),
        ({"imdg": "3 (6.1, 8)"}, ("3", "6.1", "8")),
        ({"imdg": "3 (LQ), 8"}, ("8",)),
        ({"imdg": "3", "Sub risk": "8"}, ("3", "8")),
        ({"imdg": "3", "Ltd Qty": "Y"}, ()),
        ({"imdg": "3/8", "LQ": "N/Y"}, ("3",)),
        ({"DG": "Y", "Class 1": "3", "Class 2": "8"}, ("3", "8")),
        ({"DG": "N", "Class": "-", "UN": "0"}, ()),
    ],
)
def test_dangerous_goods(box, cells, classes):
    assert box(**cells).classes == classes


def test_open_units_and_positions(box):
    assert box(type="20FR").open and box(open="yes").open and not box(type="20OT", open="no").open
    assert box(Stowage="10282").position == box(bay="1", row="2", tier="82").position == "0010282"
    assert box(i="1", j="2.0", k="3E+00").slot == (1, 2, 3)


def test_naming_columns(read):
    text = "Kiste,Art,VGM,Masse,Masse,Slot\nA,20,9000,4500,1,Y7\n"
    cargo = read(text, id="kiste", size="Art", weight_kg="#4", position="")
    assert cargo.boxes == (Box("A", 20, 4500),)
    with pytest.raises(InputError, match="no column 'Hafen'"):
        read(text, id="Kiste", size="Art", port="Hafen")
    with pytest.raises(InputError, match="did you mean 'weight'"):
        read(text, wieght="Masse")


def test_an_empty_or_weaker_heading_is_no_rival(read):
    cargo = read("ID,Container No,size,POD,Discharge port\n1,A,20,,X\n")
    assert cargo.boxes == (Box("A", 20, port="X"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("Dear planner", "no known format"),
        ("thing,size\nA,20", "--column id="),
        ("id,size\nA,30", "line 2, box 'A': unknown size '30'"),
        ("id,size\nA,20\nB\n", "box 'B': it has no size"),
        ("id,size\nA,20\nAAAU 100000 1 on hold\n", "no size"),
        ("id,size\nA,20\n,40", "line 3: this row has no id"),
        ("id,size\nA,20\nA,40", "repeated id 'A'"),
        ("id,size,type\nA,20,40HC", "40' long, but '20' is 20' long"),
        ("id,type\nA,45GP", "may mean a 45'"),
        ("id,size,imdg\nA,20,12", "unknown IMDG class '12'"),
        ("id,size,DG\nA,20,Y", "has no IMDG class"),
        ("id,size,UN No\nA,20,1263", "has no IMDG class"),
        ("id,size,imdg\nA,20,3\n,,8", "line 3: this row has no id"),
        ("id,size,weight\nA,20,-5", "not a number of 0 or more"),
        ("id,size,weight\nA,20,12\nB,20,12000", "cannot tell kg from tonnes"),
        ("id,size,weight\nA,20,225", "cannot tell kg from tonnes"),
        ("id,size,weight (t)\nA,20,12000", "over the limit"),
        ("id,size,reefer\nA,20,maybe", "yes or no"),
        ("id,size,position\nA,20,yard", "no bay-row-tier"),
        ("id,size,i,j,k\nA,20,1,,2", "j must be a whole number"),
        ("id,size,POD,Discharge\nA,20,X,Y", "could both be the port"),
        ("id,size,weight,imdg\nA,20,12,\nB,20,12,3,\n", "line 3: 5 cells under 4 headings"),
        ("id,size,weight,imdg\nA,20,12000,\nB,20,1200", "line 3: the last row breaks off"),
        ('id,size,note\nA,20,"x\nB,20,\n', "line 2: a cell's quotes"),
        ('id,size,note\nA,20,"x\nB,20,y"\n', "line 2: a cell's quotes"),
        pytest.param("id,size\n" + "A,20\n" * 250_001, "more than 250,000 rows", id="rows"),
    ],
)
def test_mistakes_are_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_real_lists(data):
    ange = read_cargo(data / "loadlists/ange_loadlist3.csv").boxes
    with open(data / "loadlists/ange_loadlist3.csv") as file:
        assert [box.weight_kg for box in ange] == [int(row["WEIGHT_KG"]) for row in csv.DictReader(file)]
    assert (len(ange), sum(box.height_mm == 2896 for box in ange)) == (1060, 788)
    korean = read_cargo(data / "loadlists/kr_list_cll.xlsx").boxes
    assert [box.length for box in korean] == [20] * 11 + [40, 20]
    assert (korean[0].weight_kg, korean[-1].weight_kg) == (5030, 2500)  # an empty with no weight


def test_what_a_baplie_needs_is_carried_along(box):
    found = box(type="40RH", POL="CNTAG", temp="-4", TEMP_UNIT="FAH", VGM="9000", OVH="30", FE="F")
    assert found.height_mm == 2896 + 300
    assert found.details == {
        "load_port": "CNTAG",
        "temperature": "-4 F",
        "vgm": "yes",
        "over_height": "30",
        "empty": "no",
    }
