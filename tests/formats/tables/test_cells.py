"""Cells as people fill them."""

import pytest

from jaxstow import InputError
from jaxstow.model.cargo.box import Box, Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.report.contents import contents


@pytest.mark.parametrize("nothing", ["/", "-", "N/A", "NIL", "n.a.", "无"])
def test_signs_for_nothing(box, nothing):
    headings = "Weight POD Temp Reefer IMDG UN PG LQ OH OOG Height Stow Position Booking".split()  # noqa: SIM905
    assert box(**dict.fromkeys(headings, nothing)) == Box("A", 20)


@pytest.mark.parametrize(
    ("cell", "setting"),
    [("AMB", None), ("Ambient", None), ("NOR", None), ("999", None), ("RF -18", "-18 C"), ("18-", "-18 C")]
    + [("2-8", "2 C"), ("+5℃", "5 C"), ("minus 20", "-20 C"), ("34°F", "34 F")],
)
def test_temperatures(box, cell, setting):
    found = box(type="40RH", temp=cell)
    assert (found.reefer, found.details.get("temperature")) == (setting is not None, setting)


@pytest.mark.parametrize(
    ("cells", "hazards"),
    [
        ({"imdg": "UN 1263 class 3 PG II"}, [Hazard("3", (), "1263", packing_group="II")]),
        ({"imdg": "1992/3(6.1), UN1950-2.1"}, [Hazard("3", ("6.1",), "1992"), Hazard("2.1", (), "1950")]),
        ({"imdg": "3/1263, 8 (UN1760)"}, [Hazard("3", (), "1263"), Hazard("8", (), "1760")]),
        ({"imdg": "2"}, [Hazard("2.1", ("2.2", "2.3"))]),
        ({"imdg": "3", "Sub risk": "6, MP"}, [Hazard("3", ("6.1",))]),
        ({"imdg": "1.4S", "Stowage category": "1"}, [Hazard("1.4", group="S", category="01")]),
        (
            {"imdg": "3", "PG": "3", "Flash point (F)": "77"},
            [Hazard("3", packing_group="III", flashpoint_c=25)],
        ),
        ({"imdg": "3", "Flashpoint": "<23"}, [Hazard("3", flashpoint_c=22.9)]),
        (
            {"imdg": "3/8", "PG": "II/III", "FP": "-4/-"},
            [Hazard("3", packing_group="II", flashpoint_c=-4), Hazard("8", packing_group="III")],
        ),
        ({"Remark": "RF +23 IMDG 9 UN_CD 3480"}, [Hazard("9", (), "3480")]),
        ({"Remark": "first class cargo, no DG"}, []),
    ],
)
def test_dangerous_goods(box, cells, hazards):
    assert list(box(**cells).hazards) == hazards


@pytest.mark.parametrize(
    ("cells", "overhang", "height"),
    [
        ({"OOG_HEIGHT": "30", "OOG_RIGHT": "20", "OOG_LEFT": "10"}, (300, 100, 200, 0, 0), 2891),
        ({"OH (mm)": "450", "OOG Front (m)": "1", "OOG Back (in)": "10"}, (450, 0, 0, 1000, 254), 3041),
        ({"OVH": "0.5", "OVW": "40", "OVL": "10/30"}, (500, 200, 200, 100, 300), 3091),
        ({"OL": "10", "OR": "20"}, (0, 100, 200, 0, 0), 2591),
        ({"OH": "Y"}, (1, 0, 0, 0, 0), 2591),
        ({"OOG": "Y"}, (1, 1, 1, 0, 0), 2591),
        ({"OOG": "Y", "type": "40OT"}, (1, 0, 0, 0, 0), 2591),
        ({"OOG": "Y", "OW": "30"}, (0, 150, 150, 0, 0), 2591),
        ({"OOG": "OH 30cm, OW 20/25"}, (300, 200, 250, 0, 0), 2891),
        ({"OOG (H/W/L)": "30/20/0"}, (300, 100, 100, 0, 0), 2891),
        ({"OOG": "H30 L10 R20"}, (300, 100, 200, 0, 0), 2891),
        ({"OOG": "In gauge", "OH": "0.00"}, (0, 0, 0, 0, 0), 2591),
        ({"Height": "3.9", "Width": "3.0"}, (1309, 281, 281, 0, 0), 3900),
        ({"Remarks": "O/H 45"}, (450, 0, 0, 0, 0), 3041),
    ],
)
def test_out_of_gauge(box, cells, overhang, height):
    found = box(**{"type": "40FR"} | cells)
    assert (found.overhang, found.height_mm) == (Overhang(*overhang), height)


@pytest.mark.parametrize(
    ("cells", "stow"),
    [
        ({"SPECIAL_STOW": "ONDECK"}, ("deck",)),
        ({"Stow": "under deck, away from heat"}, ("hold",)),
        ({"Handling": "ODT"}, ("deck", "top")),
        ({"Stowage instruction": "do not stow on deck"}, ("hold",)),
        ({"Stow": "on or under deck"}, ()),
        ({"Stow": "under deck if possible"}, ()),
        ({"On deck": "x"}, ("deck",)),
        ({"Remark": "TOP STOW"}, ("top",)),
        ({"Remark": "customs hold, T/S"}, ()),
    ],
)
def test_stow_instructions(box, cells, stow):
    assert box(**cells).stow == stow


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ({"size": "40HC", "type": "RF"}, "45R1"),
        ({"size": "4H", "type": "DC"}, "45G1"),
        ({"size": "20", "type": "G1"}, "22G1"),
        ({"type": "40'H"}, "45G1"),
        ({"type": "1 x 20' OT"}, "22U1"),
        ({"size": "12192", "type": "R"}, "42R1"),
        ({"iso": "9999", "type": "40HQ"}, "45G1"),
    ],
)
def test_types(box, cells, code):
    assert box(**cells).type_code == code


def test_break_bulk_and_what_is_carried(box):
    found = box(size="40", type="BB", weight="140 t", Operator="ABC", **{"Booking No": "77"})
    assert (found.break_bulk, found.details) == (True, {"carrier": "ABC", "booking": "77"})


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,size,imdg\nA,20,2\n", "lacks its division, held to every division: 1"),
        ("id,type,weight\nA,20DV,58000\n", "far heavier than their type's rating: 1, the first 'A'"),
        ("id,iso\nA,4999\n", "length alone, taken as 8'6\" high: 1"),
        ("id,size,type\nA,40,HC\nB,40,\n", "a size but no type"),
        ("id,iso,type\nA,42G1,40HC\n", "only one of their columns calls a high cube"),
        ("id,size,Net weight\nA,20,9000\n", "'Net weight' lacks the tare"),
        ("id,size,Weight,Tare\nA,20,9000,2200\n", "'Weight' is taken to include 'Tare'"),
        ("id,size,stow\nA,20,KC\n", "is not followed: 1"),
    ],
)
def test_what_is_assumed_is_noted(read, text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,SZ,TY\nA,40,XX\n", "unknown container type"),
        ("id,size,OH\nA,40,high\n", "over-height must be centimetres"),
        ("id,size,imdg\nA,20,UN1263\n", "has no IMDG class"),
        ("id,size,Remark\nA,20,UN 1263\n", "has no IMDG class"),
        ("id,size,port\nA,20,#REF!\n", "holds the error"),
        ("id,size,VGM\nA,20,#WERT!\n", "holds the error"),
    ],
)
def test_what_cannot_be_assumed_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_info_shows_heights_open_units_and_out_of_gauge(read):
    found = contents("CSV", None, read("id,type,OH\nA,40HC,\nB,40OT,50\nC,20FR,\n"))
    assert found["heights_mm"] == {"2591": 1, "2896": 1, "3091": 1}
    assert (found["open"], found["out_of_gauge"]) == (2, 1)
