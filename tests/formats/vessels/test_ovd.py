import json

import pytest
from damage import damaged
from planner_files import garbled

from jaxstow import InputError
from jaxstow.formats import ovd, vessel_toml
from jaxstow.formats.read import read_any
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.ship.vessel import slot_at


def bay(number, level, tiers, sizes, lcg, **more):
    places = [f"{row}{tier:02}" for row in ("02", "01") for tier in tiers]
    return {
        "isoBay": f"{number:03}",
        "level": level,
        "pairedBay": 2 if number == 1 else 1,
        "infoByContLength": {
            size: {"size": int(size), "lcg": lcg, "rowWeight": 60_000_000} for size in sizes
        },
        "perSlotInfo": {place: {"pos": place, "sizes": dict.fromkeys(sizes, 1)} for place in places},
        **more,
    }


def profile():
    rows = {
        "common": {"bottomBase": 2000, "maxHeight": 5400},
        "each": {"01": {"tcg": 1300, "maxHeight": 5900, "rowInfoByLength": {"20": {"rowWeight": 48e6}}}},
    }
    bays = [
        bay(1, 2, (2, 4), ["20"], 53_100, perRowInfo=rows, bulkhead={"fore": 1, "foreLcg": 57_000}),
        bay(3, 2, (2, 4), ["20", "40"], 46_900, bulkhead={"aft": 1, "aftLcg": 43_000}),
        bay(1, 1, (82, 84), ["20"], 53_100),
        bay(3, 1, (82, 84), ["20", "40"], 46_900),
    ]
    bays[0]["perSlotInfo"]["0202"] |= {"restricted": 1}
    bays[0]["perSlotInfo"]["0102"] |= {"hazardousProhibited": True}
    bays[1]["perSlotInfo"]["0104"] |= {"hazardousProhibited": {"imdgClasses": ["2", "3.1"]}}
    bays[3]["perSlotInfo"]["0182"] |= {"reefer": 1, "sizes": {"20": {"cone": 1}, "40": {}, "45": 0}}
    bays[3]["perSlotInfo"]["0184"] |= {"reefer": 1, "coolStowProhibited": 1}
    ship = {f"{axis}Options": {"values": 2} for axis in ("lcg", "tcg", "vcg")}
    ship |= {"shipClass": "MÖWE", "masterCGs": {"belowTcgs": {"02": -1400}, "bottomBases": {"82": 9000}}}
    lids = [
        {"portIsoRow": row, "starboardIsoRow": row, "startIsoBay": "001", "endIsoBay": "003"}
        for row in ("02", "01")
    ]
    return {"version": "1.0.0", "shipData": ship, "baysData": bays, "lidData": lids}


TEXT = json.dumps(profile(), indent=1, ensure_ascii=False)
SHIP = ovd.parse_vessel(TEXT, "ship.json")


def at(position):
    length = 20 if int(position[:2]) % 2 else 40
    return SHIP.cell_for(length, slot_at(SHIP, position, length))


def test_limits_and_centres_come_in_our_units():
    stack, cell = at("010104")
    assert (stack.corner_limits, stack.column_heights_mm) == ((48_000, 60_000, 60_000), (5900, None))
    assert (stack.lcg[:2], stack.tcg, at("010204")[0].tcg) == ((53.1, 46.9), 1.3, -1.4)
    assert (cell.vcg, at("010182")[1].vcg) == pytest.approx((2 + 1.5 * 2.591, 9 + 0.5 * 2.591), abs=1e-3)
    assert (SHIP.name, SHIP.bulkheads) == ("MÖWE", (43, 57))
    assert SHIP.notes == ("Not checked: the profile's cone (jaxstow has no rule for them).",)
    assert [at(p)[0].hatch for p in ("020204", "020282", "020104", "020182")] == [0, 0, 1, 1]


def test_a_restricted_slot_takes_nothing_and_no_forty_covers_it():
    assert [bool(at(p)) for p in ("010202", "020202", "030202", "020204")] == [False, False, True, True]


def test_a_restricted_slot_with_no_sizes_is_half_of_a_cell_for_forties():
    document = profile()
    document["baysData"][0]["perSlotInfo"]["0202"]["sizes"] = {}
    _, cell = ovd.parse_vessel(json.dumps(document), "ship.json").cells[0, 0, 0]
    assert (cell.takes20, cell.takes40) == ((False, True), True)


def test_barred_classes_and_plugs():
    everything, nothing = at("010102")[1].barred
    assert {"1.1", "1.4", "1.4S", "3", "9"} <= set(everything) and nothing == ()
    assert at("030104")[1].barred == ((), ("2.1", "2.2", "2.3", "3"))
    assert (at("020182")[1].plug_slots, at("020182")[1].takes45, at("020184")[1].plugs) == ((0, 1), False, 0)
    assert vessel_toml.parse_vessel(dump_vessel(SHIP), "ship.toml") == SHIP


@pytest.mark.parametrize(
    ("value", "named"), [("4", True), ('{"a": ["3"]}', True), ("0", False), ('{"a": []}', False)]
)
@pytest.mark.parametrize("key", ["engineRmBulkFore", "limitOfALaterVersion"])
def test_a_limit_that_is_not_checked_is_named(key, value, named):
    text = TEXT.replace('"level": 1', f'"{key}": {value}, "level": 1')
    assert (key in ovd.parse_vessel(text, "ship.json").notes[0]) == named


def test_sources_of_heat_are_named(data):
    note = read_any(data / "cases" / "sources.ovd.json")[1].notes[-1]
    assert "Not checked: the profile's heatSrcFore, quartersFore, rowWeightCalculation" in note


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "ship").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_any(tmp_path / "ship") == ("Open Vessel Definition", SHIP, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"level": 2', '"level": 7', r"baysData\[0\]: level is 7"),
        ('"0284": {', '"02X4": {', r"baysData\[2\].perSlotInfo: '02X4' is no row and tier"),
        ("60000000", "60", r"baysData\[0\].infoByContLength.20: .*in grams"),
        ("5400", "NaN", r"baysData\[0\].perRowInfo.common: maxHeight is nan"),
        ('"3.1"', '"12"', ".*hazardousProhibited: unknown IMDG class"),
        ('"1.0.0"', '"2.0.0"', "top level: version '2.0.0'"),
        ('"lidData": [', '"lidData": ', r"line \d+: damaged"),
    ],
)
def test_damage_is_refused_with_its_place(old, new, message):
    with pytest.raises(InputError, match=f"ship.json, {message}"):
        ovd.parse_vessel(TEXT.replace(old, new), "ship.json")


@pytest.mark.parametrize("limit", ["MAX_CHARS", "MAX_SLOTS", "MAX_EXTENT", "MAX_LIDS"])
def test_limits_of_size(monkeypatch, limit):
    monkeypatch.setattr(ovd, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        ovd.parse_vessel(TEXT, "ship.json")


def with_each_value_replaced(node, odd):
    """Changes the document in place, and yields after each change."""
    for key, value in list(node.items() if isinstance(node, dict) else enumerate(node)):
        node[key] = odd
        yield
        node[key] = value
        if isinstance(value, dict | list):
            yield from with_each_value_replaced(value, odd)


def test_fuzzing_gives_a_vessel_or_a_message():
    document, read = profile(), 0
    texts = [*garbled(TEXT, ["0", "9", "-", '"', "{", "e9"], 300), *damaged(TEXT, 100)]
    for odd in (None, [[]], "x", -1, 10**400):
        texts += [json.dumps(document) for _ in with_each_value_replaced(document, odd)]
    for text in filter(ovd.recognises, texts):
        try:
            read += bool(ovd.parse_vessel(text, "ship.json").stacks)
        except InputError as error:
            assert error.place
    assert 100 < read < len(texts) - 100


def test_a_real_ship_is_the_same_as_its_staf(data):
    assert read_any(data / "ovd" / "ADAMS-ovd.json")[1] == read_any(data / "staf" / "ADAMS.staf.txt")[1]
