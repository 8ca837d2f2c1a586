from dataclasses import replace

import pytest
from small_ships import grid_vessel

from jaxstow.model.ship.vessel import Cell, Numbering, Stack, Vessel, position_of, slot_at


def decked(hold, deck):
    below, above = tuple(map(Cell, range(hold))), tuple(map(Cell, range(hold, hold + deck)))
    return Vessel("decked", (2, 1, hold + deck), (Stack(0, 0, below), Stack(0, 0, above, on_deck=True)))


def test_usual_numbers_have_a_row_00_only_when_the_rows_are_odd():
    assert grid_vessel(5, 5, 2).numbers == Numbering((1, 3, 5, 7, 9), (2, 6, None), (4, 2, 0, 1, 3), (2, 4))
    assert grid_vessel(2, 4, 1).numbers.rows == (4, 2, 1, 3)


@pytest.mark.parametrize(("deck", "first"), [(1, 82), (9, 82), (10, 80), (14, 72), (15, 70), (16, 82)])
def test_deck_tiers_start_where_they_keep_two_digits(deck, first):
    assert decked(3, deck).numbers.tiers[:4] == (2, 4, 6, first)


@pytest.mark.parametrize(
    "vessel",
    [grid_vessel(*shape) for shape in [(1, 1, 1), (5, 4, 3), (600, 1, 2), (2, 130, 1), (2, 2, 60)]]
    + [decked(9, 9), decked(32, 32)],
    ids=lambda vessel: str(vessel.shape),
)
def test_every_place_has_a_position_of_its_own_that_maps_back(vessel):
    places = [
        (length, slot)
        for bay, j, k in vessel.cells
        for length, side in ((20, 0), (20, 1), (40, 0))
        if vessel.cell_for(length, slot := (2 * bay + side, j, k))
    ]
    positions = [position_of(vessel, *place) for place in places]
    assert len(set(positions)) == len(places)
    for (length, slot), position in zip(places, positions, strict=True):
        assert slot_at(vessel, position, length) == slot


@pytest.mark.parametrize(
    "text", ["0060104", "060104", "60104", " 06-01-04 ", "6.1.4", "06 01 04", "006/01/04"]
)
def test_spellings_of_a_position(text):
    assert slot_at(grid_vessel(4, 5, 4), text, 45) == (2, 3, 1)


@pytest.mark.parametrize("first", [70, 80, 82])
def test_a_vessel_keeps_its_own_numbers(first):
    vessel = replace(decked(1, 2), numbering=Numbering((3, 5), (4,), (1,), (2, first, first + 2)))
    assert position_of(vessel, 40, (0, 0, 1)) == f"00401{first}"
    assert slot_at(vessel, f"0501{first + 2}", 20) == (1, 0, 2)


def test_tier_100_in_eight_digits():
    assert slot_at(decked(1, 16), "00200100", 40) == (0, 0, 10)


@pytest.mark.parametrize(
    ("length", "slot"), [(40, (1, 0, 0)), (40, (4, 0, 0)), (20, (-1, -1, -1)), (20, (0, 9, 0))]
)
def test_no_position_for_a_place_outside_the_numbers(length, slot):
    assert position_of(grid_vessel(5, 4, 3), length, slot) is None


@pytest.mark.parametrize(
    ("text", "length", "cause"),
    [
        ("010102", 40, "in a 20' bay"),
        ("020102", 20, "in a 40' bay"),
        ("110102", 20, "no bay 11"),
        ("010002", 20, "no row 00"),
        ("010182", 20, "no tier 82"),
        ("1A0102", 20, "no bay-row-tier"),
        ("٠١٠١٠٢", 20, "no bay-row-tier"),
        ("", 20, "no bay-row-tier"),
    ],
)
def test_bad_positions_name_the_cause(text, length, cause):
    with pytest.raises(ValueError, match=cause):
        slot_at(grid_vessel(4, 4, 4), text, length)
