"""Test messages, character sets, and the limits of the directories."""

from collections import Counter

import pytest

from jaxstow import InputError
from jaxstow.formats.plans import write_plan
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge

BOX = "LOC+147+0010002::5'MEA+WT++KGM:9000'EQD+CN+{}+22G1+++5'"


def message(body, kind="BAPLIE:D:95B:UN:SMDG22", function="9", test="", syntax="UNOA:2", ship="TOY"):
    heading = f"UNH+1+{kind}'BGM++1+{function}'TDT+20+1+++++CALL:103::{ship}'"
    ending = f"UNT+{body.count(chr(39)) + 4}+1'UNZ+1+1'"
    return f"UNB+{syntax}+A+B+260101:1200+1++++++{test}'{heading}{body}{ending}"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="cargo.edi", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


@pytest.fixture
def vessel(saved):
    return saved("[grid]\nbays = 2\nrows = 1\ntiers = 2\nhold_tiers = 2", "vessel.toml")


def passed_on(vessel, cargo):
    instance = read_instance(vessel, cargo)
    write_plan(
        path := cargo.with_name("plan.edi"), instance, Plan({b.id: (0, 0, 0) for b in instance.to_load})
    )
    return path


@pytest.mark.parametrize("mark", [{"test": "1"}, {"function": "53"}])
def test_a_test_message_is_noted(saved, mark):
    cargo = read_cargo(saved(message(BOX.format("A"), **mark)))
    assert len(cargo.boxes) == 1 and "marked as a test" in cargo.notes[0]


@pytest.mark.parametrize("function", ["5", "1", "4", "9"])
def test_a_test_message_does_nothing_to_a_real_one(saved, vessel, function):
    real, test = message(BOX.format("REAL")), message(BOX.format("TEST"), function=function, test="1")
    assert [box.id for box in read_cargo(saved(real + test)).boxes] == ["REAL"]
    orders = (
        text.replace("BAPLIE", "COPRAR").replace("LOC+147+0010002::5'MEA+WT++KGM:9000'", "")
        for text in (real, test)
    )
    files = [saved(text, f"{n}.edi") for n, text in enumerate(orders)]
    assert [box.id for box in read_instance(vessel, *files).boxes] == ["REAL"]


@pytest.mark.parametrize(
    ("ship", "syntax", "encoding", "written"),
    [
        ("КАПИТАН МАСЛОВ", "UNOE:3", "iso8859-5", "UNOE:3"),
        ("КАПИТАН МАСЛОВ", "UNOC:3", "utf-8", "UNOE:3"),
        ("ŁÓDŹ", "UNOD:3", "iso8859-2", "UNOD:3"),
        ("ΑΘΗΝΑ", "UNOF:3", "iso8859-7", "UNOF:3"),
        ("MÖWE", "UNOC:3", "latin-1", "UNOC:3"),
        ("东方", "UNOW:4", "utf-8", "UNOY:4"),
    ],
)
def test_the_unb_names_the_character_set(saved, vessel, ship, syntax, encoding, written):
    path = saved(message(BOX.format("A"), syntax=syntax, ship=ship), encoding=encoding)
    plan = passed_on(vessel, path)
    assert read_cargo(path).details["vessel"] == read_cargo(plan).details["vessel"] == ship
    _, named, _, _, date, *_ = plan.read_text("latin-1").split("+")
    assert (named, len(date)) == (written, len("20260101:0000" if written == "UNOY:4" else "260101:0000"))


REPEATS = "EQD+CN+A+22R1+++5'RFF+BN:1'RFF+BM:2'RFF+BM:3'TMP+2+5:CEL'TMP+2+5:CEL'NAD+CF+MSC'NAD+CA+MSK'"


@pytest.mark.parametrize(
    "text",
    [
        message(REPEATS, "COPRAR:D:00B:UN:SMDG20"),
        message(f"LOC+147+0010002'{REPEATS}", "BAPLIE:D:13B:UN:SMDG31"),
    ],
)
def test_a_translated_cell_repeats_only_what_the_directory_allows(saved, vessel, text):
    cell = passed_on(vessel, saved(text)).read_text().partition("LOC+147")[2]
    counts = Counter(line[:3] for line in cell.splitlines())
    assert (counts["RFF"], counts["NAD"], counts["TMP"]) == (1, 1, 1) and "NAD+CA+MSK" in cell
    assert any("'RFF+BN'" in note and "'NAD+CF'" in note for note in read_cargo(saved(text)).notes)


@pytest.mark.parametrize(
    ("size", "height", "overhang"),
    [
        ("15+CMT::30", 2591, (0, 300, 300, 0, 0)),
        ("16+CMT:40", 2591, (0, 0, 0, 400, 400)),
        ("17+CMT:::320", 3200, (0,) * 5),
        ("18+MMT:::3050", 3050, (0,) * 5),
        ("20+CMT:::410", 4100, (0,) * 5),
    ],
)
def test_the_sizes_of_baplie_3(saved, vessel, size, height, overhang):
    path = saved(
        message(
            f"LOC+147+0010002'EQD+CN+A+22P3+++4'MEA+AAE+AET+KGM:9000'DIM+{size}'", "BAPLIE:D:13B:UN:SMDG31"
        )
    )
    plan = passed_on(vessel, path)
    assert "JAXSTOW BOX" not in plan.read_text()
    for file in (path, plan):
        [box] = read_cargo(file).boxes
        assert (box.height_mm, box.overhang) == (height, overhang)


@pytest.mark.parametrize(
    "text", ["FTX+HAN+++AWAY FROM BOILER'", "FTX+SIN+++KEEP COOL'", "FTX+HAN+++UNDER WATERLINE'"]
)
def test_the_verdict_has_the_instructions_that_are_not_followed(saved, vessel, text):
    path = saved(message(BOX.format("A").replace("MEA", f"{text}MEA")))
    for file in (path, passed_on(vessel, path)):
        assert judge(read_instance(vessel, file), Plan({})).not_followed == ("A",)


def with_text(text, kind, more=""):
    """The same box in a bay plan, a load list and a stowage instruction."""
    unit = f"EQD+CN+A+{kind}'FTX+AAA+++{text}'{more}"
    cell = f"LOC+147+0010002'{unit}"
    return message(cell), message(unit, "COPRAR:D:00B:UN"), message(f"HAN+LOA'{cell}", "MOVINS:D:95B:UN")


@pytest.mark.parametrize(
    ("text", "kind", "more", "segment"),
    [
        ("IMO 5.1 UN 1479", "22G1", "", "DGS"),
        ("DANGEROUS GOODS", "22G1", "", "DGS"),
        ("CLASS 3 AND 8", "22G1", "DGS+IMD+3'", "DGS"),
        ("OVERHEIGHT 45 CM", "22U1", "", "DIM"),
        ("O/H 45", "22P1", "DIM+7+CMT::20'", "DIM"),
        ("SET POINT -18C", "22R1", "", "TMP"),
        ("FROZEN FISH", "22R1+++5", "", "TMP"),
    ],
)
def test_what_only_a_free_text_states_is_refused(saved, text, kind, more, segment):
    for sent in with_text(text, kind, more):
        with pytest.raises(InputError, match=rf"segment \d \(FTX\): '{text}' .* no {segment} "):
            read_cargo(saved(sent))


@pytest.mark.parametrize(
    ("text", "kind", "more"),
    [
        ("FIRST CLASS WINE", "22G1", ""),
        ("NON-HAZ", "22G1", ""),
        ("KEEP AWAY FROM DANGEROUS GOODS", "22G1", ""),
        ("FLAMMABLE LIQUID CLASS 3", "22G1", "DGS+IMD+3'FTX+AAD+++PAINT, FLASHPOINT -18C'"),
        ("OVERHEIGHT 45 CM", "22U1", "DIM+9+CMT:::45'"),
        ("FROZEN FISH -18C", "22R1", "TMP+2+-18:CEL'"),
        ("EMPTY REEFER", "22R1+++4", ""),
        ("TYRES IN REEFER", "22R1+++5", "TMP+2+999'"),
    ],
)
def test_an_ordinary_text_is_not(saved, text, kind, more):
    assert all(len(read_cargo(saved(sent)).boxes) == 1 for sent in with_text(text, kind, more))


def test_our_own_texts_are_read_where_another_program_has_dropped_our_remarks(saved):
    [live] = read_cargo(saved(with_text("LIVE REEFER, SETTING NOT KNOWN", "22R1")[0])).boxes
    [wide] = read_cargo(saved(with_text("OUT OF GAUGE, AMOUNT NOT KNOWN", "22P1")[0])).boxes
    assert live.reefer and wide.out_of_gauge
