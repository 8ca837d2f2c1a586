import textwrap
from dataclasses import replace

import pytest
from planner_files import cell, garbled, message

from jaxstow import InputError
from jaxstow.formats.common.files import read_text
from jaxstow.formats.common.placing import SEGMENTS
from jaxstow.formats.edifact import baplie, messages as baplie_messages, syntax as edifact
from jaxstow.formats.edifact.messages import is_edifact
from jaxstow.model.cargo.box import Overhang
from jaxstow.model.cargo.imdg import Hazard

SECOND = cell("0040182", "TSTU0000022", "45R1", "MEA+VGM++KGM:21000'TMP+2+-18:CEL'", "DGS+IMD+3+1263'")
PLAIN = message(cell(), SECOND)
VERSION3 = "D:13B:UN:SMDG31"


def read(text):
    assert is_edifact(text)
    return baplie.parse_cargo(text, "in.edi")


def only_box(**parts):
    (box,) = read(message(cell(**parts))).boxes
    return box


def test_a_plain_message():
    cargo = read(PLAIN)
    assert [
        (b.id, b.position, b.length, b.height_mm, b.weight_kg, b.port, b.reefer) for b in cargo.boxes
    ] == [
        ("TSTU0000011", "0010082", 20, 2591, 8000, "NLRTM", False),
        ("TSTU0000022", "0040182", 40, 2896, 21000, "NLRTM", True),
    ]
    assert (cargo.details["vessel"], cargo.notes, cargo.rotation) == ("TERN", (), None)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(PLAIN.replace("'", "'\n\n"), id="blank lines"),
        pytest.param(PLAIN.replace("'", "'  \n\t"), id="padding"),
        *(pytest.param("\n".join(textwrap.wrap(PLAIN, n)), id=f"breaks every {n}") for n in (7, 80)),
        pytest.param("\ufeff" + PLAIN, id="byte-order mark"),
        pytest.param("UNA:+.? '" + PLAIN, id="UNA"),
        pytest.param("UNA:+.?'\n" + PLAIN, id="short UNA"),
        pytest.param("UNA:+.  '" + PLAIN, id="no release character"),
        pytest.param("UNA:+.? '\nUNA:+.? '" + PLAIN.replace("UNH", "UNA:+.? 'UNH"), id="repeated UNA"),
        pytest.param("UNA>*,! ~" + PLAIN.translate(str.maketrans(":+'", ">*~")), id="other signs"),
        pytest.param("UNA:+.? \n" + PLAIN.replace("'", "\n"), id="lines as segments"),
        pytest.param(PLAIN[PLAIN.index("UNH") : PLAIN.index("UNZ")], id="no envelope"),
        pytest.param(PLAIN.replace("RFF", "'RFF"), id="empty segments"),
        pytest.param(message(cell()) + "\nUNA:+.? '" + message(SECOND), id="two interchanges"),
        *(
            pytest.param(PLAIN.replace("MEA", f"FTX+AAA+++{words}'MEA"), id=words)
            for words in (
                "WHAT??",
                "MEN?'S",
                "MEN'S SHOES",
                "20' + 40' PARTS'",
                "L'EQD",
                "A?\n+B",
                "TUNA, ---",
            )
        ),
        pytest.param(PLAIN.replace("TERN", "L'ETOILE"), id="apostrophe in the ship's name"),
    ],
)
def test_quirks_of_syntax_change_no_box(text):
    def bare(box):  # the kept segments hold the free text that was added
        return replace(box, details={**box.details, SEGMENTS: ""})

    assert list(map(bare, read(text).boxes)) == list(map(bare, read(PLAIN).boxes))


def test_released_characters_in_an_id():
    assert only_box(name="A?+B?:C?'D??").id == "A+B:C'D?"


@pytest.mark.parametrize(
    ("before", "kg"),
    [
        ("MEA+WT++KGM:8000'MEA+VGM++KGM:8100'", 8100),
        ("MEA+VGM++KGM'MEA+WT++KGM:8000.6'", 8001),
        ("MEA+VGM++KGM:0'MEA+WT++KGM:8000,4'", 8000),
        ("MEA+WT++LBR:22046'", 10000),
        ("MEA+AAE+T+KGM:2200'MEA+AAE+G+TNE:12.5'", 12500),
        ("", None),
    ],
)
def test_weights(before, kg):
    assert only_box(before=before, after="DGS+IMD+3+1263'MEA+AAE+VGM+KGM:55'").weight_kg == kg


@pytest.mark.parametrize(
    ("kind", "before", "live"),
    [
        ("22R1", "", False),
        ("22R1", "TMP+2+000:CEL'", True),
        ("2232", "TMP+2+?+34:FAH'", True),
        ("22R1", "TMP+2+999:CEL'", False),
        ("22T6", "TMP+2+20,5:CEL'", True),
        ("22G1", "TMP+2+:CEL'", False),
        ("22R1", "RNG+4+CEL:0:0'", True),
        ("22G1", "RNG+4+CEL:0:0'", False),
        ("22R1", "TMP+2+999:CEL'RNG+4+CEL:2:4'", False),
    ],
)
def test_a_reefer_is_live_when_it_has_a_setting(kind, before, live):
    assert only_box(kind=kind, before=before).reefer is live


@pytest.mark.parametrize(
    ("after", "hazards"),
    [
        ("DGS+IMD+9'", [Hazard("9")]),
        (
            "DGS+IMD+1.3G+0335'DGS+IMD+8:8151+1760'",
            [Hazard("1.3", (), "0335", group="G"), Hazard("8", (), "1760")],
        ),
        ("DGS+IMD+3:6.1+1992+++++++3:8:MP'", [Hazard("3", ("6.1", "8"), "1992")]),
        ("DGS+IMD+3'FTX+AAC+++LTD QTY'DGS+IMD+8'", [Hazard("3", limited_quantity=True), Hazard("8")]),
        ("DGS+IMD+3'ATT+26+QTY:DGATT:306+TLQ:DGQTY:306'", [Hazard("3", limited_quantity=True)]),
        ("DGS+IMD+3'FTX+AAC+++NOT LIMITED QUANTITY'", [Hazard("3")]),
        ("DGS+IMD+2++++++++2.2'", [Hazard("2.2")]),
        ("DGS+IMD+2'", [Hazard("2.1", ("2.2", "2.3"))]),
        ("DGS+IMD+3++-04:CEL+2'", [Hazard("3", packing_group="II", flashpoint_c=-4)]),
        ("DGS+IMD+3++077:FAH+III'", [Hazard("3", packing_group="III", flashpoint_c=25)]),
        ("DGS+IMD+3++999:CEL+0'DGS+IMD+3++N/A'", [Hazard("3")] * 2),
        ("DGS+IMD'", []),
        ("DGS+IMD+9'" * 40, [Hazard("9")] * 40),
    ],
)
def test_dangerous_goods(after, hazards):
    assert list(only_box(after=after).hazards) == hazards


def test_over_height_adds_to_the_height():
    box = only_box(kind="22P1", before="DIM+9+CMT:::50'DIM+7+CMT::20'")
    assert (box.height_mm, box.open, box.overhang) == (3091, True, Overhang(top=500, starboard=200))


@pytest.mark.parametrize(
    ("before", "overhang"),
    [
        ("DIM+5+CMT:10'DIM+6+INH:10'DIM+8+MTR::0,3'", Overhang(fore=100, aft=254, port=300)),
        ("DIM+9+CMT:40'", Overhang(top=400)),
        ("DIM+9+CMT:10:20:0'DIM+7+CMT::0'DIM+5'", Overhang()),
    ],
)
def test_each_side_of_overhang(before, overhang):
    assert only_box(kind="22P1", before=before).overhang == overhang


@pytest.mark.parametrize(
    ("handling", "stow"),
    [
        ("FTX+HAN+++OD", "deck"),
        ("FTX+HAN++UT", "hold top"),
        ("FTX+LOI+++BDK", "hold"),
        ("HAN+TS:HANDLING:306", "top"),
        ("FTX+HAN+++AB,OD/TS", "deck top"),
        ("FTX+HAN+++Stow under-deck, away from boiler", "hold"),
        ("FTX+HAN+++UNDER DECK ONLY", "hold"),
        ("FTX+HAN+++DO NOT STOW ON DECK", "hold"),
        ("FTX+HAN+++UNDER DECK PROHIBITED", "deck"),
        ("FTX+HAN+++DO NOT OVERSTOW", "top"),
        ("FTX+HAN+++ON OR UNDER DECK", ""),
        ("FTX+HAN+++NOT ON TOP", ""),
        ("FTX+HAN+++OPEN TOP", ""),
        ("FTX+AAA+++ON DECK CHAIRS", ""),
    ],
)
def test_stowage_instructions(handling, stow):
    assert only_box(before=f"{handling}'").stow == tuple(stow.split())


def test_version_15_names_ports_by_other_codes():
    text = message(
        cell(name="TSTU 0000011").replace("LOC+11", "LOC+6+DEHAM'LOC+12"), version="1:911:UN:SMDG15"
    )
    (box,) = read(text).boxes
    assert (box.id, box.port, box.details["load_port"]) == ("TSTU 0000011", "NLRTM", "DEHAM")


def test_a_bundle_is_one_box():
    assert only_box(after="EQA+CN+B'EQA+CN+C'").details["bundle"] == "B,C"
    flats = "".join(f"EQD+CN+{name}+42P3'MEA+AAE+AET+KGM:5000'DGS+IMD+9'MEA+AAE+AAA+KGM:7'" for name in "AB")
    cargo = read(message(f"LOC+147+0040182'{flats}CNT+8:2'", version=VERSION3))
    assert [(box.id, box.weight_kg, len(box.hazards)) for box in cargo.boxes] == [("A", 10_000, 2)]
    assert "counted as one box" in " ".join(cargo.notes)


def test_a_lost_cell_holds_no_box_and_break_bulk_counts():
    lost = "LOC+147+0040184'FTX+AGW++LOST'CNT+8:0'"
    bulk = "LOC+147+0040282'EQD+BB+PIPE1'MEA+AAE+AET+KGM:9000'LOC+147+0010082'EQD+BB+PIPE1'"
    cargo = read(message(cell(), lost, bulk, version=VERSION3))
    assert cargo.lost_positions == ("0040184", "0040282")
    assert [(box.id, box.weight_kg, box.break_bulk) for box in cargo.boxes] == [("TSTU0000011", 17_000, True)]
    assert "break bulk" in cargo.notes[0]


def test_missing_and_repeated_ids_are_replaced_and_noted():
    cargo = read(message(*(cell(f"0010{n}82", name) for n, name in enumerate(["", "X", "X", "X/2", "X"]))))
    assert [box.id for box in cargo.boxes] == ["NOID0010082", "X", "X/3", "X/2", "X/4"]
    assert ["no id" in cargo.notes[0], "repeated id" in cargo.notes[1]] == [True, True]


def test_a_box_of_unknown_type_takes_the_length_of_its_bay():
    cargo = read(message(cell(kind=""), cell("0040182", "B", "M5G1"), "LOC+147+0040184'MEA+WT++KGM:900'"))
    assert [box.length for box in cargo.boxes] == [20, 40, 40]
    assert "no known" in cargo.notes[0]


def test_a_box_with_no_position_is_to_load():
    assert only_box(position="0000000").position is None


def test_a_weight_far_past_the_rating_is_noted():
    assert "far heavier" in read(PLAIN.replace("KGM:8000", "KGM:80000")).notes[0]


def test_a_wrong_count_is_noted():
    assert "UNT counts" in read(PLAIN.replace("RFF+BM:1'", "")).notes[0]


def test_over_9999_groups():
    cells = [f"LOC+147+{1 + 2 * (n // 99):03}{n % 99:02}82'EQD+CN+SAME+22G1'" for n in range(10_050)]
    assert len({box.id for box in read(message(*cells)).boxes}) == 10_050


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BAPLIE", "COPRAR", r"2 \(UNH\): the message is 'COPRAR'"),
        ("0010082", "00X0082", r"5 \(LOC\): .*no bay-row-tier"),
        ("KGM:8000", "KGM:8OOO", r"6 \(MEA\): weight '8OOO' is not a number"),
        ("KGM:8000", "KGM:-8000", r"6 \(MEA\): weight -8000 KGM is outside"),
        ("KGM:8000", "STN:8000", r"6 \(MEA\): unknown unit"),
        ("IMD+3+", "IMD+12+", r"16 \(DGS\): unknown IMDG class"),
        ("IMD+3+", "IMD++", r"16 \(DGS\): .*no IMDG class"),
        ("DGS", "DGX", "16: 'DGX' is no segment"),
        ("'DGS", "DGS", r"15 \(EQD\): the segment is not closed"),
        ("'TMP", "\nTMP", "11: the segment is not closed"),
        ("TMP", "FTX+AAA+++WHY?'TMP", r"12 \(FTX\): a stray \?"),
        ("LOC+147+0040182::5'", "", r"14 \(EQD\): .*LOC\+147 is missing"),
        ("LOC+147+0010082::5'", "", r"5 \(MEA\): .*before any LOC\+147"),
        ("UNT+16+1'", "", r"17 \(UNZ\): .*no UNT"),
        ("UNB", "UNA::.? 'UNB", "1: UNA gives one sign two meanings"),
        ("TERN", "N" * 30_000, "4: .*longer than the limit"),
        ("TMP", "FTX+ZZZ+++JAXSTOW BOX 3:A'TMP", r"12 \(FTX\): written by a newer jaxstow"),
    ],
    ids=lambda value: value[:20],
)
def test_damage_is_refused_with_its_segment(old, new, cause):
    with pytest.raises(InputError, match=f"in.edi, segment {cause}"):
        read(PLAIN.replace(old, new))


def test_a_cut_anywhere_is_refused():
    for end in range(4, len(PLAIN)):
        with pytest.raises(InputError, match=r"segment \d+.*cut off"):
            read(PLAIN[:end])


@pytest.mark.parametrize(
    ("module", "limit"),
    [(edifact, "MAX_CHARS"), (baplie_messages, "MAX_CELLS"), (baplie_messages, "MAX_GROUP")],
)
def test_limits_of_size(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        read(PLAIN)


def test_fuzzing_gives_sound_boxes_or_a_message():
    remark = "FTX+ZZZ+++JAXSTOW PLAN 1:BALLAST=A,1.5;LOST=0010084;'FTX+ZZZ+++JAXSTOW BOX 1:KG=5;HAZARD=3,,1;'"
    remark += "FTX+ZZZ+++JAXSTOW BOX 2 OVER=1,0,0,0,0;GOODS=3,,0,,I,-4.0,;'FTX+HAN+++OD'RNG+4+CEL:1:2'"
    rich = cell("0040282", "C", "42P1", f"{remark}DIM+9+CMT:::50'", "EQA+CN+D'DGS+IMD+2:8++++++++2.1'")
    pieces = [*"'+:?\n 09-,;=%²", "UNA", "EQD+CN'", "LOC+147'", "DGS+", "UNT'", "UNH+1+BAPLIE'", "9" * 30]
    read_count = 0
    for text in garbled("UNA:+.? '" + message(cell(), SECOND, rich), pieces, 1500):
        try:
            boxes = baplie.parse_cargo(text, "in.edi").boxes
        except InputError as error:
            assert error.place.startswith("segment ")
        else:
            read_count += 1
            assert len({box.id for box in boxes} - {""}) == len(boxes)
    assert 100 < read_count < 1400


@pytest.mark.parametrize(
    ("name", "containers", "dangerous", "kg"),
    [
        ("v15_ange_43005", 5609, 88, 42213400),
        ("v20_lbct", 2799, 73, 40609010),
        ("v22_abudhabi", 609, 16, 12438340),
        ("v22_delmonte", 642, 0, 12449139),
        ("v31_tiny_edifabric", 1, 0, 22600),
    ],
)
def test_real_files(data, name, containers, dangerous, kg):
    boxes = read(read_text(data / "baplie" / f"{name}.edi")).boxes
    assert len(boxes) == containers
    assert sum(bool(box.hazards) for box in boxes) == dangerous
    assert sum(box.weight_kg for box in boxes) == kg
