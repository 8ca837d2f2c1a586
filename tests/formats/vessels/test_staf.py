import pytest
from damage import damaged
from planner_files import STAF, garbled

from jaxstow import InputError
from jaxstow.formats import staf, vessel_toml
from jaxstow.formats.common.files import read_text
from jaxstow.formats.staf import sections as staf_sections
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.ship.vessel import Numbering, position_of, slot_at


def changed(*pairs):
    text = STAF
    for old, new in pairs:
        assert old.replace("|", "\t") in text
        text = text.replace(old.replace("|", "\t"), new.replace("|", "\t"))
    return staf.parse_vessel(text, "tern.txt")


TERN = changed()
FLOORS = "BOTTOM VCG is read as a stack's floor; if it is the lowest box's centre, VCGs are 1.3 m too high"


def at(position, vessel=TERN):
    """The stack and cell at a position, or None if they do not take the box that its bay is for."""
    length = 20 if int(position[:2]) % 2 else 40
    return vessel.cell_for(length, slot_at(vessel, position, length))


def assert_positions_map_back(vessel):
    for bay, j, k in vessel.cells:
        for length, side in ((20, 0), (20, 1), (40, 0)):
            if vessel.cell_for(length, slot := (2 * bay + side, j, k)):
                assert slot_at(vessel, position_of(vessel, length, slot), length) == slot


def test_shape_and_numbers():
    assert staf.recognises(STAF) and not staf.recognises("id,size\n*SHIPPED,20\n")
    assert TERN.numbering == Numbering((1, None, 3, 5, 7, 9), (None, 4, 8), (2, 0, 1), (2, 4, 6, 82, 84))
    assert (TERN.name, TERN.shape, TERN.teu, TERN.notes) == ("TERN", (6, 3, 5), 1 + 11 + 8 + 2, (FLOORS,))
    assert at("040102")[0] is not at("040182")[0]


def test_a_profile_survives_our_own_format():
    assert vessel_toml.parse_vessel(dump_vessel(TERN), "tern.toml") == TERN


def test_what_cells_take():
    assert at("010082")[1].slots == (True, False)
    assert at("050202")[1].slots == (False, True)
    assert [p for p in ("010084", "030202", "040202", "030106", "050106", "070082") if at(p)] == []
    assert at("040106")[1].slots == at("080082")[1].slots == (True, True)
    assert [at(p)[1].takes45 for p in ("040182", "040184", "040284")] == [False, True, False]


def test_either_half_can_bar_a_forty_that_both_list():
    vessel = changed(("03|B|01|06|02|-|1.3|Y|N", "03|B|01|06|02|-|1.3|Y|Y"))
    assert at("040104", vessel) and not at("040106", vessel)


def test_limits_fall_back_to_the_section_and_each_half_keeps_its_own():
    def limits(position):
        stack = at(position)[0]
        assert stack.max_weight20_kg is stack.max_weight40_kg is stack.max_height_mm is None
        return *stack.corner_limits, *stack.column_heights_mm

    assert limits("040102") == (72_000, 96_000, 120_000, 8100, 8100)
    assert limits("040204") == (72_000, 96_000, 60_000, 8100, 5500)
    assert limits("040182") == (60_000, 60_000, 85_000, None, None)
    assert limits("040282") == (60_000, 60_000, 90_000, None, None)
    assert limits("080082") == (None, None, 80_000, None, None)


def test_a_hold_column_with_no_limit_gets_the_height_of_its_tiers():
    open_ended = (("|8.1|", "|-|"), ("05|B|04|5.5", "05|B|04|5.5\n05|B|06|8.4"))
    vessel = changed(*open_ended)
    assert at("040102", vessel)[0].assumed_heights_mm == (8400 - 2900 + 2916,) * 2
    assert at("040204", vessel)[0].assumed_heights_mm == (8400 - 5500 + 2916, None)
    assert at("040182", vessel)[0].assumed_heights_mm == at("040102")[0].assumed_heights_mm == (None, None)
    estimated = changed(*open_ended, ("|TIER|Y", "|ESTIMATED|Y"))
    assert at("040102", estimated)[0].assumed_heights_mm == (None, None)


def test_a_tween_deck_goes_on_from_its_hold():
    vessel = changed(
        ("03|A|60.2", "05|T|53.9|57.0|40|-|-|3|F|N|-\n03|A|60.2"),
        ("03|A|02|84", "05|T|01|08|08|-|1.3|Y|N|N|-|-\n03|A|02|84"),
    )
    stack = at("050108", vessel)[0]
    assert stack is at("050102", vessel)[0] and not at("040108", vessel)
    assert (stack.corner_limits.aft20, stack.column_heights_mm[1]) == (40_000, 11_100)
    assert "tween deck" in vessel.notes[0]


@pytest.mark.parametrize(
    ("name", "note"), [("vcg-estimated", ""), ("tween-deck", "tween deck"), ("bottom-vcg", "1.3 m too high")]
)
def test_variants_of_a_profile_give_its_cells(data, name, note):
    plain, variant = (
        staf.parse_vessel(read_text(data / "cases" / f"{stem}.staf.txt"), stem) for stem in ("toy", name)
    )
    assert (variant.cells.keys(), variant.teu) == (plain.cells.keys(), plain.teu)
    assert [s.corner_limits for s in variant.stacks] == [s.corner_limits for s in plain.stacks]
    assert note in " ".join(variant.notes)


def test_plugs_are_by_slot():
    assert TERN.plugs_known
    assert [cell.plug_slots for _, cell in TERN.cells.values() if cell.plugs] == [(False, True)]
    assert not changed(("|REEFER TYPE", "|OTHER")).plugs_known


def test_lids_join_hold_and_deck_by_their_rows():
    assert [at(p)[0].hatch for p in ("040204", "040282", "040104", "040182", "010082")] == [0, 0, 1, 1, None]
    assert at("040182", changed(("DP|03|A|04|02\nDS|03|A|01|03\n", "")))[0].hatch == 1


def test_centres_and_bulkheads():
    stack, cell = at("040102")
    assert (stack.lcg, stack.tcg, cell.vcg, TERN.bulkheads) == ((60.1, 53.9, 57.0), 1.3, 2.9, (64.0,))
    assert at("080082")[0].lcg == (43.067, 36.933, 40.0)
    assert at("040104", changed(("|TIER|Y", "|STACK|Y")))[1].vcg == pytest.approx(1.5 + 1.5 * 2.591, abs=1e-3)
    assert changed(("Y|64.0", "Y|-")).bulkheads == (63.6,)


def test_directions_are_turned_to_forward_and_starboard():
    vessel = changed(("AP|F", "FP|A"), ("STBD|BAY", "PORT|BAY"))
    stack = at("040102", vessel)[0]
    assert (stack.lcg[2], stack.tcg, vessel.bulkheads) == (-57.0, -1.3, (-64.0,))


def test_british_units():
    vessel = changed(("METRIC", "BRITISH"))
    stack = at("040102", vessel)[0]
    assert (stack.lcg[2], stack.column_heights_mm[0], stack.corner_limits.forty) == (17.374, 2469, 121_926)
    assert "long tons" in vessel.notes[0]


def test_estimates_leave_no_gap_for_a_lone_bay_or_a_missing_row_00():
    vessel = changed(("METRIC|Y|AP|F|TIER|Y", "METRIC|N|AP|F|N|N"))
    lone, port, starboard = (at(p, vessel)[0] for p in ("010082", "040204", "040104"))
    assert lone.lcg[0] - port.lcg[0] == pytest.approx(6.6)
    assert (port.tcg, starboard.tcg, len(vessel.notes)) == (-1.25, 1.25, 2)
    assert port.lcg[0] + 3.029 < vessel.bulkheads[0] < lone.lcg[0] - 3.029


def test_another_order_in_slot_positions():
    slots = [
        (p, p[:2] + p[4:] + p[2:4]) for p in ("030106", "050106", "050182", "050184", "010084", "050202")
    ]
    assert changed(("BAY-STACK-TIER", "BAY-TIER-STACK"), *slots) == TERN


def test_deck_tiers_from_70_and_past_100():
    vessel = changed(("84|82", "102|70"), ("050184", "0501100"))
    assert vessel.numbering.tiers[3:] == tuple(range(70, 104, 2))
    assert at("04-01-100", vessel)[1].takes45


def test_hold_and_deck_may_pair_differently():
    vessel = changed(
        ("01|A|70.0|-|50|-|-|-|-", "01|A|70.0|-|50|-|-|-|A"),
        ("03|A|60.2|-|60|-|-|-|A", "03|A|60.2|-|60|-|-|-|F"),
        ("85|-|F", "85|-|A"),
        ("80|-|-|F", "80|-|-|A"),
    )
    assert at("030182", vessel)[0].bay != at("030102", vessel)[0].bay
    assert_positions_map_back(vessel)


@pytest.mark.parametrize(
    "text",
    [
        STAF.lower().replace("tern", "TERN"),
        STAF.replace("\n", "\t\t\n\t\t\n").replace("\n0", "\n").replace(".", ","),
        STAF.replace("\t", ";"),
        "# exported\n" + STAF.replace("*END", "*NOTES\n**TEXT\nanything\n*END"),
    ],
)
def test_as_other_programs_save_it(text):
    assert staf.recognises(text) and staf.parse_vessel(text, "tern.txt") == TERN


def test_a_slot_outside_every_stack_is_noted():
    assert "line 34" in changed(("010084", "010086")).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("01|A|00|84|82|-|0|Y|N|N|-|-", "01|A|00|84", "line 14: 4 fields"),
        ("01|A|00|84|82", "01|A|00|82|84", "line 14: tiers cannot run"),
        ("01|A|00|84|82", "01|A|00|184|82", "line 14: more than the limit of 32 tiers"),
        ("01|A|00|84|82", "11|A|00|84|82", "line 14: .* no .SECTION"),
        ("01|A|00|84|82|-|0|Y|N", "01|A|00|84|82|-|0|Y|Y", "line 6: .*PAIRED BAY is blank"),
        ("01|A|00|84|82|-|0|Y", "01|A|00|84|82|-|0|J", "line 14: ACCEPTS 20 is 'J'"),
        ("03|B|01|06|02", "03|B|02|06|02", "line 16: .* differently on line 15"),
        ("50|-|-|-|-", "50|-|-|-|A", "line 9: bay 03 is paired both"),
        ("60|5.5", "nan|5.5", "line 17: STACK WT 40 is 'nan'"),
        ("60|5.5", "-60|5.5", "line 17: STACK WT 40 is below zero"),
        ("METRIC", "CUBITS", "line 3: UNITS is 'CUBITS'"),
        ("|TOP TIER", "|TOP", "line 13: .STACK has no column TOP TIER"),
        ("*SLOT\n", "*SLOP\n", "line 29: the headers of .SLOT"),
        ("050182", "05X182", "line 32: SLOT is"),
    ],
)
def test_damage_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=f"tern.txt, {message}"):
        changed((old, new))


def test_a_cut_anywhere_is_refused():
    for end in range(1, len(STAF) - 1, 7):
        with pytest.raises(InputError, match=r"line \d+: .*cut off"):
            staf.parse_vessel(STAF[:end], "tern.txt")


def test_the_limit_on_slots(monkeypatch):
    monkeypatch.setattr(staf_sections, "MAX_SLOTS", 10)
    with pytest.raises(InputError, match="line 18: more than the limit of 10 slots"):
        changed()


def test_fuzzing_gives_a_sound_vessel_or_a_message():
    pieces = ["\t", "\n", "*", "-", "%", "0", "1", "2", "9", "99", "A", "B", "F", "Y", "N", ".", "²", "1e9"]
    read = 0
    for text in (*garbled(STAF, pieces, 1000), *damaged(STAF, 500)):
        try:
            vessel = staf.parse_vessel(text, "tern.txt")
        except InputError as error:
            assert error.place.startswith("line ")
        else:
            read += 1
            assert_positions_map_back(vessel)
    assert 100 < read < 1400


@pytest.mark.parametrize(
    ("name", "teu", "plugs", "bulkheads", "first_bays"),
    [("OOCL-BEIJING", 8888, 701, 8, (2, 6)), ("ADAMS", 5896, 100, 0, (None, 4))],
)
def test_real_profiles(data, name, teu, plugs, bulkheads, first_bays):
    path = data / "staf" / f"{name}.staf.txt"
    vessel = staf.parse_vessel(read_text(path), path)
    assert (vessel.teu, len(vessel.bulkheads), vessel.numbering.bays40[:2]) == (teu, bulkheads, first_bays)
    assert sum(cell.plugs for _, cell in vessel.cells.values()) == plugs == read_text(path).count("\tI\t")
    assert_positions_map_back(vessel)


def test_columns_and_tables_that_no_rule_reads_are_named():
    vessel = changed(
        ("POSITION FORMAT", "POSITION FORMAT|MAX PLUGS|ATHWARTSHIPS"),
        ("BAY-STACK-TIER", "BAY-STACK-TIER|120|N"),
        ("*END", "*LASHING\n**STAF BAY|BRIDGE TIERS\n05|2\n*END"),
    )
    assert vessel == TERN
    assert vessel.notes[-1].startswith("Not checked: the profile's MAX PLUGS, table *LASHING (")
