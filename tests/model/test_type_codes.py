import pytest

from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import compatibility_group
from jaxstow.model.cargo.type_codes import parse_type, rating_note, type_code_of, type_in_bay

DRY, REEFER, OPEN = (False, False), (True, False), (False, True)


@pytest.mark.parametrize(
    ("spellings", "length", "height", "kind"),
    [
        ("22G1|2200|2210|22GP|20DV|DC20|20' dc|20 ft|20|20GP|22T6|2270|20TK|2086", 20, 2591, DRY),
        ("42G1|4200|4310|40DV|40ST|40'|4CG1", 40, 2591, DRY),
        ("45G1|4500|4510|40HC|hc40|40'HQ|40-HC|40 High Cube|4EG1|40NOR HC|4096", 40, 2896, DRY),
        ("L5G1|9500|45HC|HC45|45|45'GP|45 GP|LEG1", 45, 2896, DRY),
        ("L2G0", 45, 2591, DRY),
        ("20G0|2000", 20, 2438, DRY),
        ("45R1|4530|4532|40RH|40HR|RQ40", 40, 2896, REEFER),
        ("22R1|2232|20RF", 20, 2591, REEFER),
        ("22U1|2251|20'OT|20FR|22P1|2261", 20, 2591, OPEN),
        ("48P0|48PF", 40, 1295, OPEN),
        ("D2|2D|2SD|DC22|22DC|20SD86|20 DRY 8'6|2999", 20, 2591, DRY),
        ("D4|4SD|DC42|40' Standard|4999", 40, 2591, DRY),
        ("D5|4HDC|43DC|DC43|DC4H|4SH|4H|40H|40SD96|40 DRY 9'6|40' Dry High Cube|40HCDC", 40, 2896, DRY),
        ("D7|5SH|5EGB|L5GP|45 DRY 9'6", 45, 2896, DRY),
        ("R5|5R|RF43|43RF|4RH|4HRF|40 REEF 9'6|40HREF|40' High Cube Reefer|40RFHC", 40, 2896, REEFER),
        ("F4|O4|4FR|42OT|40 Flat Rack", 40, 2591, OPEN),
    ],
)
def test_codes_and_spellings(spellings, length, height, kind):
    for text in spellings.split("|"):
        assert parse_type(text)[:4] == (length, height, *kind), text


def test_a_spelling_gets_an_iso_code_and_a_bare_size_none():
    assert [parse_type(text).code for text in ("40RH", "45HC", "4530", "40")] == [
        "45R1",
        "L5G1",
        "4530",
        None,
    ]


def test_45gp_is_ambiguous_outside_a_field_for_iso_codes():
    with pytest.raises(ValueError, match="40' high cube .* may mean a 45'"):
        parse_type("45GP")
    assert parse_type("45GP", iso=True)[:2] == (40, 2896)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("M5G1", "48' long"), ("12G1", "10' long"), ("53HC", "53' long"), ("48HC", "48' long")]
    + [
        (text, "unknown container type") for text in ("", "HC", "40XX", "40AB", "22Z1", "2²00", "402", "9999")
    ],
)
def test_other_types_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_type(text)


@pytest.mark.parametrize(
    ("box", "code"),
    [
        (Box("a", 20), "22G1"),
        (Box("a", 40, height_mm=2930, reefer=True), "45R1"),
        (Box("a", 45, open=True), "L2U1"),
        (Box("a", 40, type_code="4310"), "4310"),
        (Box("a", 20, type_code="4310"), "22G1"),
        (Box("a", 45, height_mm=2896, type_code="45HC"), "L5G1"),
    ],
)
def test_the_code_of_a_box(box, code):
    assert type_code_of(box) == code


def test_group_codes_in_a_field_for_iso_codes():
    assert parse_type("45HR", iso=True)[:5] == (40, 2896, True, False, "45HR")
    assert parse_type("45GB", iso=True)[:5] == (40, 2896, False, False, "45GB")


def test_what_is_assumed_comes_with_a_doubt():
    assert all(parse_type(code).doubt for code in ("4999", "2999", "5EGB"))
    assert not any(parse_type(code).doubt for code in ("4510", "22G1", "LEGB"))


@pytest.mark.parametrize(
    ("code", "bay", "height"),
    [("9999", 20, 2591), ("9999", 40, 2591), ("M5G1", 40, 2896), ("12G1", 20, 2591)],
)
def test_a_box_of_another_type_is_as_long_as_its_bay_and_keeps_its_code(code, bay, height):
    unit = type_in_bay(code, bay)
    assert (unit.length, unit.height_mm) == (bay, height) and unit.doubt
    assert type_code_of(Box("a", bay, type_code=unit.code)) == code


def test_a_weight_far_past_the_rating():
    assert rating_note([Box("a", 20, 36_000), Box("flat", 40, 55_000, open=True, type_code="42P3")]) is None
    assert "1, the first 'b' at 58,000 kg" in rating_note([Box("a", 20), Box("b", 20, 58_000)])


def test_compatibility_groups():
    spellings = ("1.4S", "class 1.3 g", "1.4", "9A", "3", "?")
    assert list(map(compatibility_group, spellings)) == ["S", "G", None, None, None, None]
