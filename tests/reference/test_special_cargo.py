"""The rules and costs that only planners' own files call for, on cases worked out by hand."""

import csv
from dataclasses import replace

import pytest
from ragged_ships import ragged_instance
from small_ships import EVERYTHING, GRID, at, barge, case, one_stack

from jaxstow.model.cargo.box import Overhang
from jaxstow.model.cargo.imdg import CLASSES, Hazard, why_deck_only
from jaxstow.model.places import length_refusal, place_key, stow_refusal
from jaxstow.model.ship.geometry import neighbours
from jaxstow.model.ship.vessel import Cell, CornerLimits, Stack, Vessel
from jaxstow.reference.judge import judge

HIGH, TO_PORT, LONG = Overhang(top=500), Overhang(port=1), Overhang(aft=200)
TIERS = [Cell(k) for k in range(4)]
DECK = replace(GRID, stacks=tuple(replace(stack, on_deck=True) for stack in GRID.stacks))
NO_CENTRE = replace(DECK, stacks=tuple(stack for stack in DECK.stacks if stack.row != 2))


def verdict(vessel, *cargo, **settings):
    return judge(*case(vessel, *cargo, rules=replace(EVERYTHING, **settings)))


def count(rule, vessel, *cargo, **settings):
    return verdict(vessel, *cargo, **settings).violations[rule]


@pytest.mark.parametrize("shape", [{"overhang": HIGH}, {"break_bulk": True}])
def test_each_box_above_counts_once_and_only_in_that_column(shape):
    units = at((0, 0, 0), **shape), at((0, 0, 1), **shape)
    assert count("out_of_gauge", GRID, *units, at((0, 0, 3), 40), at((1, 0, 1))) == 2


def test_over_width_takes_the_next_row_on_its_own_side():
    unit = at((0, 3, 1), overhang=TO_PORT)
    beside = {(0, 2, 1): 1, (1, 2, 1): 0, (0, 4, 1): 0, (0, 2, 0): 0, (0, 2, 2): 0, (0, 1, 1): 0}
    assert {slot: count("out_of_gauge", DECK, unit, at(slot)) for slot in beside} == beside
    assert count("out_of_gauge", NO_CENTRE, unit, at((0, 1, 1), 40)) == 1


def test_an_overhang_starts_at_the_floor_of_the_flat_and_ends_at_its_top():
    def breaches(height_mm, tier=0, overhang=TO_PORT):
        unit = at((0, 3, 0), 40, height_mm=3000), at((0, 3, 1), 40, height_mm=2000, overhang=overhang)
        below = [at((0, 2, 0), 40, height_mm=height_mm)]
        found = verdict(DECK, *unit, *below, *[at((0, 2, 1), 40, id="upper")] * tier).breaches
        return [breach.boxes[0] for breach in found if breach.rule == "out_of_gauge"]

    assert (breaches(3600), breaches(3601)) == ([], ["b2"])
    assert (breaches(4999, 1), breaches(5000, 1)) == (["b2", "upper"], ["b2"])
    assert [breaches(4000, overhang=Overhang(port=mm)) for mm in (50, 51)] == [[], ["b2"]]


def test_nothing_is_loaded_under_an_overhang_on_board():
    ship = at((0, 3, 0), aboard=True), at((0, 3, 1), overhang=TO_PORT, aboard=True)
    assert [count("out_of_gauge", DECK, *ship, at((0, row, 0))) for row in (2, 4)] == [1, 0]
    assert "out_of_gauge" not in verdict(DECK, *ship, at((0, 2, 0), aboard=True)).arrival_violations


def test_each_side_with_a_wall_or_the_sea_counts():
    both = Overhang(port=300, starboard=300)
    assert [count("out_of_gauge", DECK, at((0, row, 0), overhang=both)) for row in (0, 1, 4)] == [1, 0, 1]
    assert count("out_of_gauge", one_stack(*TIERS), at((0, 0, 0), overhang=both)) == 2
    # The hold widens at its second tier, and the outer row ends under the top of the inner one.
    hold = Vessel("hold", (2, 2, 4), (Stack(0, 0, tuple(TIERS[1:3])), Stack(0, 1, tuple(TIERS))))
    assert [count("out_of_gauge", hold, at((0, 1, k), overhang=TO_PORT)) for k in (0, 1, 3)] == [1, 0, 0]
    lost = replace(hold, lost=frozenset({(0, 0, 0)}))
    assert [count("out_of_gauge", lost, at((i, 1, 0), overhang=TO_PORT)) for i in (0, 1)] == [0, 1]


@pytest.mark.parametrize(
    "code, empty, breaches", [("29P0", "", 1), ("2960", "no", 1), ("29P0", "yes", 0), ("22P3", "no", 0)]
)
def test_a_loaded_platform_bears_nothing(code, empty, breaches):
    unit = at((0, 0, 0), type_code=code, details={"empty": empty})
    assert count("out_of_gauge", GRID, unit, at((0, 0, 1))) == breaches


def test_only_a_missing_centre_row_is_stepped_over():
    assert neighbours(NO_CENTRE)[:4] == [(None, 1), (0, 2), (1, 3), (2, None)]
    gap = replace(DECK, stacks=tuple(stack for stack in DECK.stacks if stack.row != 1))
    assert neighbours(gap)[:2] == [(None, None), (None, 2)]


def test_over_length_needs_a_cell_for_a_longer_box():
    cells = Cell(0), Cell(0, takes45=False), Cell(0, takes40=False, takes45=False)
    assert [count("out_of_gauge", one_stack(c), at((1, 0, 0), overhang=LONG)) for c in cells] == [0, 0, 1]
    assert [count("out_of_gauge", one_stack(c), at((0, 0, 0), 40, overhang=LONG)) for c in cells[:2]] == [
        0,
        1,
    ]


def test_a_new_unit_under_a_box_on_board_counts():
    old = at((0, 0, 1), aboard=True)
    assert count("out_of_gauge", GRID, old, at((0, 0, 0), overhang=HIGH)) == 1
    came_so = verdict(GRID, old, at((0, 0, 0), overhang=HIGH, aboard=True))
    assert (came_so.violations["out_of_gauge"], came_so.arrival_violations["out_of_gauge"]) == (0, 1)


def test_instructions():
    for stow, counts in {"deck": [1, 0], "hold": [0, 1], "top": [0, 0]}.items():
        assert [count("stow_place", ship, at((0, 0, 0), stow=(stow,))) for ship in (GRID, DECK)] == counts
    assert count("stow_place", GRID, at((0, 0, 0), stow=("top",)), at((1, 0, 1))) == 0
    assert count("stow_place", GRID, at((0, 0, 0), stow=("top",), aboard=True), at((0, 0, 2), 40)) == 1
    assert count("stow_place", GRID, at((0, 0, 0), imdg="5.2", stow=("deck", "top")), at((0, 0, 1))) == 1


@pytest.mark.parametrize(
    "good, breaches",
    [
        (Hazard("5.2"), 1),
        (Hazard("2.3", limited_quantity=True), 1),
        (Hazard("5.2", limited_quantity=True), 0),
        (Hazard("8", un_number="UN 1789"), 1),
        (Hazard("8", un_number="1789", category="A"), 0),
        (Hazard("3", un_number="1263"), 0),
        (Hazard("3", un_number="1263", category="D"), 1),
    ],
)
def test_goods_for_the_deck_only(good, breaches):
    box = at((0, 0, 0), hazards=(good,))
    assert (count("stow_place", GRID, box), count("stow_place", DECK, box)) == (breaches, 0)


def published(data, *names):
    """The rows of these tables for each UN number and packing group. A group that is not known has all."""
    rows = {}
    for name in names:
        for row in csv.DictReader((data / name).read_text().splitlines()):
            rows.setdefault(row["un_number"], []).append(row)
    for number, entries in rows.items():
        for group in (None, "I", "II", "III"):
            if fitting := [row for row in entries if not group or row["packing_group"] in (group, "")]:
                yield Hazard("9", un_number=number, packing_group=group), fitting


def test_our_categories_are_those_of_the_published_tables(data):
    for good, rows in published(data, "un-stowage.csv", "imdg-deck-only.csv"):
        assert bool(why_deck_only(good)) == any(row["category"] in ("C", "D", "05") for row in rows), good


def test_our_subsidiary_classes_are_those_of_the_published_table(data):
    for good, rows in published(data, "un-stowage.csv"):
        names = {"1.3" if name == "1" else name for row in rows for name in row["subsidiary"].split()}
        if good.un not in ("1950", "2037"):  # cans of any gas
            assert set(good.classes[1:]) == names, good


def test_only_some_classes_have_limited_quantities():
    marked = [Hazard(name, limited_quantity=True) for name in CLASSES]
    assert (
        " ".join(sorted(good.imdg for good in marked if good.classes)) == "1.1 1.2 1.3 1.4 1.5 1.6 2.3 6.2 7"
    )
    assert Hazard("1.4", limited_quantity=True, group="S").classes == ()


def test_class_1_needs_a_closed_unit_away_from_the_side():
    assert [count("stow_place", DECK, at((0, row, 0), imdg="1.1")) for row in range(5)] == [1, 0, 0, 0, 1]
    assert count("stow_place", DECK, at((0, 2, 0), imdg="1.3", open=True)) == 1
    assert count("stow_place", DECK, at((0, 0, 0), imdg="1.4", open=True)) == 0


def test_explosives_of_one_group_stand_together():
    def breaches(*names):
        goods = [Hazard(name[:3], group=name[3:] or None) for name in names]
        cargo = (at((0, 2, k), hazards=(good,)) for k, good in enumerate(goods))
        return count("segregation", DECK, *cargo, segregation="imdg")

    assert [breaches("1.3G", other) for other in ("1.4G", "1.3C", "1.3")] == [0, 1, 1]
    assert breaches("1.3", "1.3") == 1


def test_barred_classes_go_by_slot_and_spare_1_4_s_unless_it_is_named():
    ship = one_stack(Cell(0, barred=(("1.4",), ("1.4S", "8"))))
    for good, counts in {
        Hazard("1.4", group="G"): [1, 1, 1],
        Hazard("1.4", group="S"): [0, 1, 1],
        Hazard("3", ("8",)): [0, 1, 1],
        Hazard("8", limited_quantity=True): [0, 0, 0],
    }.items():
        boxes = (at((i, 0, 0), length, hazards=(good,)) for i, length in ((0, 20), (1, 20), (0, 40)))
        assert [count("stow_place", ship, box) for box in boxes] == counts


@pytest.mark.parametrize("seed", range(3))
def test_boxes_with_one_key_are_refused_the_same_places(seed):
    instance, answers = ragged_instance(seed, "ship", to_load=300), {}
    places = [(*place, side) for place in instance.vessel.cells.values() for side in (0, 1)]
    for box in instance.boxes:
        refused = [(bool(stow_refusal(box, *p)), bool(length_refusal(box, *p))) for p in places]
        assert answers.setdefault(place_key(box), refused) == refused
    assert 10 < len(answers) < 200


@pytest.mark.parametrize(
    "good, breaches",
    [
        (Hazard("2.1"), 1),
        (Hazard("2.1", limited_quantity=True), 0),
        (Hazard("3"), 1),
        (Hazard("3", packing_group="III"), 0),
        (Hazard("3", packing_group="III", flashpoint_c=22), 1),
        (Hazard("3", flashpoint_c=23), 0),
        (Hazard("4.1"), 0),
    ],
)
def test_what_is_flammable(good, breaches):
    assert count("ignition", DECK, at((0, 0, 0), hazards=(good,)), at((0, 1, 3), reefer=True)) == breaches


def test_ignition_counts_near_pairs_on_deck():
    gas = at((0, 0, 0), imdg="2.1")
    reefers = {(1, 1, 0): 1, (0, 2, 0): 0, (2, 0, 0): 0}
    assert {slot: count("ignition", DECK, gas, at(slot, reefer=True)) for slot in reefers} == reefers
    assert count("ignition", DECK, *(at((0, 0, k), imdg="3", reefer=True) for k in range(3))) == 3


def test_ignition_counts_all_pairs_of_a_hold():
    ship, gas = replace(GRID, bulkheads=(-20.0,)), at((0, 0, 0), imdg="2.1")
    assert [count("ignition", ship, gas, at((i, 4, 3), reefer=True)) for i in (3, 4)] == [1, 0]
    assert count("ignition", ship, gas, at((0, 0, 1), reefer=True), safe_reefers=True) == 0
    assert count("ignition", DECK, gas, at((0, 0, 1), reefer=True), safe_reefers=True) == 1


def test_corner_limits_leave_a_step_out_from_under_the_forties():
    twenties = at((1, 0, 0), 20, 20), at((0, 0, 1), 20, 12), at((1, 0, 1), 20, 10)
    forty = at((0, 0, 2), 40, 30)

    def over(*limits, cargo=(*twenties, forty)):
        ship = one_stack(Cell(0, slots=(False, True)), *TIERS[1:], corner_limits=CornerLimits(*limits))
        return count("stack_weight", ship, *cargo)

    assert over(12_000, 30_000, 42_000) == over(None, None, 1, cargo=twenties) == 0
    assert over(11_999, None, None) == over(None, 29_999, None) == over(None, None, 41_999) == 1


def test_a_stated_height_beats_an_assumed_one_which_is_noted_and_can_be_turned_off():
    ship = one_stack(*TIERS, column_heights_mm=(6000, None), assumed_heights_mm=(5000, 5000))
    cargo = at((0, 0, 0), 40), at((0, 0, 1), 40)
    assumed, off = (verdict(ship, *cargo, assume_hold_heights=on) for on in (True, False))
    assert (assumed.violations["stack_height"], off.violations["stack_height"]) == (1, 0)
    assert ["assume_hold_heights" in " ".join(v.notes) for v in (assumed, off)] == [True, False]
    ship = one_stack(*TIERS, assumed_heights_mm=(5000, 5000))
    assert "stack_height" in verdict(ship, *cargo, assume_hold_heights=False).unchecked


def test_heavy_on_light_is_dearer_on_deck():
    cargo = at((0, 0, 0), 20, 3), at((1, 0, 0), 20, 4), at((0, 0, 1), 40, 30), at((0, 0, 2), 40, 33)
    assert [verdict(ship, *cargo).terms["heavy_on_light"] for ship in (GRID, DECK)] == [11, 3 * 18]
    assert verdict(DECK, *cargo, heavy_tolerance_deck=0, heavy_deck_factor=1).terms["heavy_on_light"] == 26


def test_towers_stand_clear_of_both_neighbours():
    def towers(*heights):
        cargo = [at((0, row, k), 40) for row, height in enumerate(heights) for k in range(height)]
        return [verdict(ship, *cargo).terms["towers"] for ship in (DECK, GRID)]

    assert [towers(0, 4, 0), towers(1, 4, 1), towers(2, 4, 2), towers(3)] == [[2, 0], [1, 0], [0, 0], [1, 0]]
    assert towers(0, 4, 2) == [2, 0]  # a pair of stacks with bare deck on both sides


def test_heel_is_for_ships_with_tcgs_and_no_hydrostatics():
    cargo = at((0, 0, 0), 40, 30, aboard=True), at((0, 1, 0), 40, 10)
    found = verdict(replace(barge(), hydrostatics=None), *cargo)
    assert (found.terms["heel"], found.arrival_terms["heel"]) == (40, 60)
    assert "heel" not in verdict(barge(), *cargo).terms
    assert "heel" in verdict(GRID, *cargo).unchecked
