"""The verdict says why cargo is ashore."""

from dataclasses import replace

import pytest
from small_ships import at, barge, case, one_stack

from jaxstow.model.cargo.box import ASHORE, Overhang
from jaxstow.model.ship.vessel import Cell
from jaxstow.reference.judge import judge

STACK = one_stack(Cell(0, plugs=1), Cell(1), max_weight_kg=30_000)


@pytest.mark.parametrize(
    ("stowed", "left", "cause"),
    [
        ([at((0, 0, 0), 40), at((0, 0, 1), 40)], at(ASHORE, 40), "no room is left for a 40' box"),
        ([at((0, 0, 0), 40)], at(ASHORE, 20), "no room is left for a 20' box"),
        ([at((0, 0, 0), 20)], at(ASHORE, 40), "no room is left for a 40' box"),
        ([at((0, 0, 0), reefer=True)], at(ASHORE, reefer=True), "the plugs ran out"),
        ([at((0, 0, 0), 40, overhang=Overhang(top=1))], at(ASHORE, 40), "must stay on top"),
        ([], at(ASHORE, stow=("deck",)), "its instructions bar it"),
        ([at((0, 0, 0), 40, 20)], at(ASHORE, 40, 11), "limits of weight"),
        ([at((0, 0, 0), 40, 20)], at(ASHORE, 40, 10), "free places remain"),
    ],
)
def test_the_first_need_that_no_place_meets(stowed, left, cause):
    note = judge(*case(STACK, *stowed, left)).remarks[0]
    assert note.startswith(f"1 box ashore (b{len(stowed)}): ") and cause in note


def test_room_under_a_closed_hatch():
    ship = replace(barge(), stacks=barge().stacks[:2])
    on_the_cover = (at((0, 0, k), 40, aboard=True) for k in (2, 3))
    assert "under closed hatches" in judge(*case(ship, *on_the_cover, at(ASHORE, 40))).remarks[0]
