import pytest
from planner_files import garbled

from jaxstow import InputError
from jaxstow.formats.edifact import baplie, baplie_dump, coprar, messages
from jaxstow.formats.edifact.messages import holds
from jaxstow.formats.plans import recorded_plan
from jaxstow.formats.read import read_any, read_cargo, read_instance
from jaxstow.model.cargo.box import Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Plan

ORDER = """\
UNB+UNOC:3+LINE+TERM+300101:1200+1'
UNH+1+COPRAR:D:95B:UN:SMDG12'
BGM+45+1+9'
TDT+20+7W+1++ABC:172:20+++XX1:103::MÖWE'
LOC+9+DEHAM:139:6'
NAD+CA+ABC:172:20'
EQD+CN+TSTU 0000011+45R1:102:5++2+5'
RFF+BN:BK1'
TMD+3'
LOC+11+NLRTM:139:6'
LOC+7+CHBSL:139:6'
MEA+AAE+G+KGM:20000'
MEA+AAE+VGM+KGM:21000'
TMP+2+-18:CEL'
SEL+123+CA'
FTX+HAN++UD'
DGS+IMD+3+1263+023:CEL+3'
FTX+AAD+++PAINT'
MEA+AAE+G+KGM:50'
TDT+30++8'
LOC+11+DEDUI'
NAD+CF+XYZ:160:20'
EQD+CN+TSTU0000022+22P1:102:5++2'
LOC+147+0010082'
LOC+11+BEANR:139:6'
MEA+AAE+AET+KGM:9000'
DIM+7+CMT::0'
DIM+13+CMT:::40'
HAN+OD'
EQD+CN++22G1:102:5++2+4'
EQN+3'
LOC+11+BEANR:139:6'
MEA+AAE+T+KGM:2200'
CNT+16:5'
UNT+34+1'
UNZ+1+1'
"""


def read(text):
    assert holds(text, "COPRAR")
    return coprar.parse_cargo(text, "in.edi")


@pytest.mark.parametrize("version", ["95B:UN:SMDG12", "00B:UN:SMDG21"])
def test_a_load_order(version):
    cargo = read(ORDER.replace("95B:UN:SMDG12", version))
    reefer, flat, *empties = cargo.boxes
    assert (reefer.weight_kg, reefer.port, reefer.reefer, reefer.stow) == (21_000, "NLRTM", True, ("hold",))
    assert reefer.hazards == (Hazard("3", (), "1263", packing_group="III", flashpoint_c=23),)
    assert (flat.height_mm, flat.overhang, flat.stow, flat.position) == (2991, Overhang(400), ("deck",), None)
    assert [(box.id, box.weight_kg) for box in empties] == [
        ("NOID", 2200),
        ("NOID/2", 2200),
        ("NOID/3", 2200),
    ]
    assert "proposed position is not used: 1 ('TSTU0000022')" in " ".join(cargo.notes)


def test_its_boxes_go_into_a_bay_plan_with_all_that_it_said(tmp_path):
    paths = tmp_path / "ship", tmp_path / "order"
    paths[0].write_text("[grid]\nbays = 2\nrows = 5\ntiers = 1\n")
    paths[1].write_text(ORDER, "utf-8")
    instance = read_instance(*paths)
    assert recorded_plan(instance, *paths)[1] == Plan({})
    text = baplie_dump.dump_plan(
        instance, Plan({b.id: (0, j, 0) for j, b in enumerate(instance.boxes)})
    ).decode()
    assert " ".join(line for line in text.splitlines() if "JAXSTOW" not in line).count(
        "FTX+HAN+++UD' MEA+VGM++KGM:21000' TMP+2+-18:CEL' LOC+11+NLRTM:139:6' LOC+83+CHBSL:139:6' "
        "LOC+9+DEHAM:139:6' RFF+BN:BK1' EQD+CN+TSTU0000011+45R1++2+5' NAD+CA+XYZ:172:20' "
        "DGS+IMD+3+1263+023:CEL+3' FTX+AAD+++PAINT' LOC+147"
    )
    assert "EQD+CN+TSTU0000022+22P1++2+5'\nNAD+CA+ABC:172:20'" in text
    assert [box.id for box in baplie.parse_cargo(text, "plan.edi").boxes] == [b.id for b in instance.boxes]


def test_the_smallest_order(data):
    (box,) = read_cargo(data / "cases" / "coprar-load-order.edi").boxes
    assert (box.length, box.weight_kg, box.position) == (20, 12_000, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("end", ["", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "order").write_bytes(ORDER.replace("\n", end).encode(encoding))
    assert read_any(tmp_path / "order") == ("COPRAR", None, read(ORDER))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BGM+45", "BGM+43", r"3 \(BGM\): this is an order to discharge"),
        ("BGM+45+1+9", "BGM+45+1+1", r"3 \(BGM\): this is an order to cancel"),
        ("TSTU0000022", "TSTU0000011", r"23 \(EQD\): container 'TSTU0000011' is listed twice"),
        ("22P1", "XXXX", r"23 \(EQD\): .*unknown container type"),
        ("EQN+3", "EQN+X", r"31 \(EQN\): the number of units"),
        ("EQN+3", "EQN+999999", r"30 \(EQD\): more than the limit"),
        ("UNT+34+1'\nUNZ+1+1'", "", r"34 \(CNT\): .*cut off"),
    ],
)
def test_what_is_no_sound_load_list_is_refused(old, new, cause):
    with pytest.raises(InputError, match=f"in.edi, segment {cause}"):
        read(ORDER.replace(old, new))


def test_too_many_boxes_are_refused_unread(monkeypatch):
    monkeypatch.setattr(messages, "MAX_CELLS", 2)
    with pytest.raises(InputError, match=r"in\.edi: more than the limit of 2"):
        read(ORDER)


def test_fuzzing_gives_sound_boxes_or_a_message():
    count = 0
    for text in garbled(ORDER, [*"'+:?\n 09-,²", "EQD+CN'", "TDT'", "DGS+", "UNT'", "9" * 30], 1000):
        try:
            boxes = coprar.parse_cargo(text, "in.edi").boxes
        except InputError as error:
            assert error.place.startswith("segment ")
        else:
            count += 1
            assert len({box.id for box in boxes} - {""}) == len(boxes)
    assert 100 < count < 900
