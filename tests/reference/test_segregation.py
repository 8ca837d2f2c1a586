import csv
import random
from dataclasses import replace
from itertools import combinations

import imdg_cases
import pytest
from small_ships import GRID, at, case, grid_vessel

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.rules import RuleSet
from jaxstow.reference.judge import judge
from jaxstow.reference.rules import segregation

PAPER = RuleSet("paper", ("segregation",))


def count(*cargo, rules=PAPER):
    return judge(*case(GRID, *cargo, rules=rules)).violations["segregation"]


def test_the_levels_are_those_of_the_published_table(data):
    header, *rows = csv.reader((data / "imdg-7.2.4.csv").read_text().splitlines())
    published = {
        (first, second): sign
        for names, *signs in rows
        for others, sign in zip(header[1:], signs, strict=True)
        for first in names.split("/")
        for second in others.split("/")
    }
    assert published == {(a, b): imdg.entry(a, b) for a in imdg.CLASSES for b in imdg.CLASSES}


@pytest.mark.parametrize("length", [20, 40, 45])
def test_every_cell_of_the_distance_table(length):
    for instance, plan, expected in imdg_cases.cases(length):
        for boxes in (instance.boxes, instance.boxes[::-1]):
            verdict = judge(replace(instance, boxes=boxes), plan)
            assert (verdict.stowed, len(verdict.breaches)) == (2, expected), instance.vessel.name


@pytest.mark.parametrize(
    "other, near, far",
    [
        ("5.1", (2, 1, 3), (3, 0, 0)),
        ("5.1", (0, 1, 0), (0, 2, 0)),
        ("6.2", (2, 2, 0), (2, 3, 0)),
        ("1.1", (5, 4, 3), (6, 0, 0)),
    ],
)
def test_default_reaches_start_at_the_aft_slot_of_a_forty(other, near, far):
    forty = at((0, 0, 0), 40, imdg="3")
    assert (count(forty, at(near, imdg=other)), count(forty, at(far, imdg=other))) == (1, 0)


def test_own_reaches_replace_the_default():
    rules = replace(PAPER, reach={("3", "5.1"): None, ("3", "3"): (0, 0, 1)})
    assert count(at((0, 0, 0), imdg="3"), at((0, 0, 1), imdg="5.1"), rules=rules) == 0
    assert count(*(at((0, 0, k), imdg="3") for k in range(3)), rules=rules) == 2


def test_subsidiary_classes_count_and_limited_quantities_do_not():
    oxidiser = at((0, 0, 0), imdg="5.1")
    assert count(oxidiser, at((1, 0, 0), hazards=(Hazard("9", ("3", "8")),))) == 1
    assert count(oxidiser, at((1, 0, 0), hazards=(Hazard("3", limited_quantity=True),))) == 0


def test_a_finding_gives_boxes_classes_level_and_distances():
    cargo = at((0, 0, 0), 40, imdg="9 3"), at((2, 1, 0), 40, imdg="5.1")
    (breach,) = judge(*case(GRID, *cargo, rules=imdg_cases.RULES)).breaches
    assert breach.text == (
        "b0 (40' at 0020402), class 9+3, and b1 (40' at 0060202), class 5.1, are too close: "
        "for classes 3 and 5.1, "
        "level 2 (separated from) under deck needs 6 m fore and aft or 2.4 m athwartships or 1 bulkhead; "
        "found 1.008 m fore and aft, 0.062 m athwartships, 0 bulkheads."
    )


def test_assumptions_are_noted():
    verdict = judge(*case(GRID, at((0, 0, 0), imdg="1.4"), at((1, 0, 0), imdg="1.3"), rules=imdg_cases.RULES))
    assert verdict.violations["segregation"] == 1
    assert all(
        any(words in note for note in verdict.notes) for words in ("counted as level 2", "no bulkheads")
    )


def every_pair(first, second, *_):
    if first is second:
        return combinations(first.units, 2)
    return ((a, b) for a in first.units for b in second.units)


@pytest.mark.parametrize("rules", [PAPER, imdg_cases.RULES])
def test_skipping_far_pairs_loses_no_breach(rules, monkeypatch):
    draw = random.Random(0)
    grid = grid_vessel(24, 4, 2)
    stacks = tuple(replace(stack, on_deck=stack.row > 1) for stack in grid.stacks)
    vessel = replace(grid, stacks=stacks, bulkheads=(-13.2, -33, -66, -66, -85.8, -120))  # some on a centre
    classes = ("1.1", "1.4", "2.1", "3", "5.1", "6.2", "8")
    cargo = [
        at(
            tuple(map(draw.randrange, grid.shape)),
            draw.choice((20, 40, 45)),
            imdg=draw.choice(classes),
            open=n % 3 == 0,
        )
        for n in range(200)
    ]
    quick = judge(*case(vessel, *cargo, rules=rules)).breaches
    monkeypatch.setattr(segregation, "near_pairs", every_pair)
    assert quick and set(quick) == set(judge(*case(vessel, *cargo, rules=rules)).breaches)
