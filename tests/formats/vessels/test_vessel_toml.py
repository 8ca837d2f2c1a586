from dataclasses import replace
from pathlib import Path

import pytest
from damage import damaged
from hypothesis import given, strategies as st
from small_ships import grid_vessel

from jaxstow import InputError
from jaxstow.formats.read import read_any
from jaxstow.formats.vessel_toml import parse_vessel, recognises
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Tank
from jaxstow.model.ship.vessel import Cell, Numbering, Stack, Vessel

SAMPLE = Path(__file__).parents[2] / "samples" / "vessel-1.toml"
FULL = SAMPLE.read_text()
GRID = "[grid]\nbays = 4\nrows = 5\ntiers = 4\n"


def read_vessel(path):
    return read_any(path)[1]


def assert_round_trip(vessel):
    in_order = tuple(sorted(vessel.stacks, key=lambda stack: (stack.bay, stack.row, stack.on_deck)))
    assert parse_vessel(dump_vessel(vessel), "other.toml") == replace(vessel, stacks=in_order)


@pytest.mark.parametrize("bays", [1, 4, 5])
def test_plain_grid(bays):
    assert parse_vessel(GRID.replace("bays = 4", f"bays = {bays}"), "grid.toml") == grid_vessel(bays, 5, 4)


@pytest.mark.parametrize("text", [GRID.upper(), "grid = { bays = 4, rows = 5.0, tiers = 4 }"])
def test_other_spellings(text):
    assert recognises(text)
    assert parse_vessel(text, "grid.toml") == grid_vessel(4, 5, 4)


def test_a_grid_with_limits_is_judged_as_a_ship():
    vessel = parse_vessel(GRID + "hold_tiers = 3\nplug_tiers = 1\nmax_weight = 80.5\n", "v.toml")
    assert (vessel.default_rules, vessel.plugs_known, vessel.teu) == ("ship", True, 80)
    assert vessel.stacks[:2] == (
        Stack(0, 0, (Cell(0, plugs=2), Cell(1), Cell(2)), max_weight_kg=80500),
        Stack(0, 0, (Cell(3, plugs=2),), on_deck=True, max_weight_kg=80500),
    )


def test_the_kept_sample_of_format_2():
    vessel = read_vessel(SAMPLE.with_name("vessel-2.toml"))
    hold, deck = vessel.stacks[:2]
    assert (hold.corner_limits, hold.max_weight20_kg) == ((48_000, None, 60_500), None)
    assert (hold.column_heights_mm, hold.assumed_heights_mm) == ((5300, None), (None, 5516))
    explosives = ("1.1", "1.2", "1.3", "1.4", "1.5", "1.6")
    assert hold.cells[1].barred == ((*explosives, "2.3", "5.2"),) * 2
    assert (deck.cells[0].barred, vessel.cells[1, 0, 2][1].barred) == (((), ()), ((), ("3",)))
    assert {"1.4S", "9"} <= set(vessel.cells[1, 1, 0][1].barred[0])
    assert_round_trip(vessel)
    assert dump_vessel(vessel).startswith("format = 2")
    assert dump_vessel(read_vessel(SAMPLE)).startswith("format = 1")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('classes = ["12"]', "classes: unknown IMDG class '12'"),
        ("deck = false", "'classes' is missing"),
        ('classes = ["3"]\ndeck = true', "names no slot"),
    ],
)
def test_a_bad_table_of_barred_classes(table, message):
    with pytest.raises(InputError, match=rf"\[\[barred\]\] no. 1.*{message}"):
        parse_vessel(f"{GRID}[[barred]]\n{table}", "v.toml")


def test_the_kept_sample():
    vessel = read_vessel(SAMPLE)
    assert (vessel.name, vessel.teu, vessel.bulkheads, vessel.default_rules) == ("Coaster", 58, (0,), "ship")
    assert vessel.numbering == Numbering((1, 3, 5, 7, 9), (2, 6, None), (2, 0, 1), (2, 4, 82, 84, 86))
    hold = (Cell(0, (False, True), (False, True), False, False, vcg=2.3), Cell(1, takes45=False, vcg=4.9))
    assert vessel.stacks[0] == Stack(0, 0, hold, False, 1, 5800, 48000, 57600)
    deck = (
        Cell(2, plugs=2, vcg=9),
        Cell(3, plugs=1, plug_slots=(False, True), vcg=11.9),
        Cell(4, takes20=(False, False), vcg=14.8),
    )
    assert vessel.stacks[1] == Stack(
        0, 0, deck, True, 1, max_weight_kg=90000, lcg=(10.067, 3.933, 7), tcg=-2.6
    )
    assert vessel.cells[1, 2, 2][0].lcg == (-4, -10.2, -7.1)
    assert vessel.cell_for(20, (4, 2, 4))
    assert not any(vessel.cell_for(*place) for place in [(40, (4, 2, 4)), (20, (4, 2, 3)), (20, (4, 1, 2))])
    hull = vessel.hydrostatics
    assert hull.points[1] == HydroPoint(900, -6, -4, 8)
    assert hull.frames[2] == Frame(-18, 60, 5, -70, 70, 600, (40, 200))
    assert hull.tanks[0].bays == ((0, 0.5), (1, 0.5))
    assert hull.tanks[1] == Tank("Aft peak", 20, -16, 0, 1, 3, ((1, 0.25), (2, 0.75)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID.replace("rows", "rws"), r"\[grid\]: unknown key 'rws'; did you mean 'rows'"),
        (GRID.replace("tiers = 4", ""), "'tiers' is missing"),
        (GRID.replace("5", "0"), r"\[grid\] rows: expected a whole number of at least 1, found 0"),
        (GRID.replace("5", "true"), "expected a whole number"),
        (GRID.replace("5", '"five"'), "found 'five'"),
        (GRID.replace("5", "5 5"), "not valid TOML.*line 3"),
        (GRID.replace("tiers = 4", "tiers = 33"), "spans 33 tiers; the limit is 32"),
        ("[grid]\nbays = 999\nrows = 999\ntiers = 30", "the limit is 500,000"),
        ("format = 3\nnew_key = 1\n" + GRID, "format 3 is newer"),
        (GRID + "max_weight = 9\n[[stacks]]", "max_weight: it is for a grid with no"),
        (GRID + "[[stacks]]\n[[stacks]]\nrows = 3", r"no. 2: 40' bay 0, row 3 has a second hold stack"),
        (GRID + "[[stacks]]\n[[stacks]]\ndeck = true\ntiers = 3", "does not start above the hold"),
        (GRID + "[[stacks]]\nbays40 = '0-2'", "bays40: expected indices from 0 to 1.*found '0-2'"),
        (GRID + "[[stacks]]\nrows = '3-1'", "runs backwards"),
        (GRID + "[[stacks]]\ntiers = '0-1'\nplugs = { 2 = 1 }", "plugs: tier 2 is not one of 0-1"),
        (GRID + "[[stacks]]\nmax_wieght = 1", "did you mean 'max_weight'"),
        (GRID + "[[stacks]]\nmax_height = nan", "expected a number"),
        (FULL.replace("[40, 200]", "[40]"), "no. 3 buoyancy: expected 2 values, found 1"),
        (FULL.replace("bays = 5", "bays = 7"), "expected 7 values"),
        (FULL.replace("lcg = -18", "lcg = 18"), "must fall"),
        (FULL.replace("0.75", "0.5"), "shares add up to 0.75"),
        (FULL.replace("Aft peak", "Double bottom"), "two are named"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_input(text, message):
    with pytest.raises(InputError, match=f"^v.toml.*{message}"):
        parse_vessel(text, "v.toml")


def test_a_damaged_file_is_refused_or_is_a_vessel_that_can_be_written():
    read = 0
    for copy in damaged(FULL, 600):
        try:
            vessel = parse_vessel(copy, "v.toml")
        except InputError:
            continue
        read += 1
        assert_round_trip(vessel)
    assert 0 < read < 300


def maybe(values):
    return st.none() | values


METRES = st.floats(-500, 500)
PAIRS = st.tuples(st.booleans(), st.booleans())


@st.composite
def stacks(draw, bay, row, on_deck):
    cells = []
    for tier in sorted(draw(st.sets(st.integers(3 * on_deck, 3 * on_deck + 2), min_size=1))):
        by_slot = draw(maybe(PAIRS))
        plugs = sum(by_slot) if by_slot else draw(st.integers(0, 2))
        takes = draw(PAIRS), *draw(PAIRS)
        cells.append(Cell(tier, draw(PAIRS.filter(any)), *takes, plugs, by_slot, draw(maybe(METRES))))
    numbers = [draw(maybe(st.integers(0, 10**6))) for _ in range(5)]
    lcg = draw(maybe(st.tuples(METRES, METRES, METRES)))
    return Stack(bay, row, tuple(cells), on_deck, *numbers, lcg, draw(maybe(METRES)))


@given(st.data(), st.text())
def test_any_vessel_reads_back(data, name):
    places = data.draw(st.sets(st.tuples(st.integers(0, 1), st.integers(0, 1), st.booleans()), min_size=1))
    drawn = tuple(data.draw(stacks(*place)) for place in sorted(places))
    assert_round_trip(Vessel(name, (4, 2, 6), drawn, plugs_known=True))


def test_grids_read_back():
    assert_round_trip(grid_vessel(5, 2, 3))
    assert_round_trip(replace(grid_vessel(1, 1, 1), plugs_known=True))


@pytest.mark.parametrize("pattern", ["larsen-pacino/vessel_data/*.txt", "staf/*.txt", "delgado/Instance_2*"])
def test_real_vessels_read_back(data, pattern):
    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        assert_round_trip(read_vessel(path))
