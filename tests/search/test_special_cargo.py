"""Searches with special cargo, on ships so tight that only filling gaps, steps and half cells will do."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import Box, Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Instance
from jaxstow.model.ship.vessel import Cell, Stack, Vessel
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge

pytestmark = pytest.mark.slow

STEP = Cell(0, (True, False), (True, False), takes40=False, takes45=False)


def solved(instance, **options):
    result = jaxstow.solve(build_problem(instance), steps=100, population=8, islands=1, **options)
    verdict = judge(instance, instance.plan_of(result.plan.tolist()))
    assert [breach.text for breach in verdict.breaches] == []
    return dict(zip((box.id for box in instance.to_load), map(tuple, result.plan.tolist()), strict=True))


def test_a_full_hold_with_pins_a_step_and_a_lone_twenty():
    whole = tuple(Cell(k) for k in range(4))
    stacks = [Stack(0, row, (STEP, *whole[1:]) if row == 3 else whole) for row in range(4)]
    given = (
        Box("pinned 40", 40, 9000, pin=(0, 0, 2)),
        Box("pinned 20", 20, 9000, pin=(1, 1, 1)),
        Box("lone 20", 20, 9000, slot=(0, 2, 0)),
    )
    # Three 20's round the pinned one, one beside the lone one and one in the step; 40's fill the rest.
    boxes = [Box(f"B{n}", 20 if n < 5 else 40, 9000) for n in range(5 + 11)]
    vessel = Vessel("hold", (2, 4, 4), tuple(stacks))
    plan = solved(Instance(vessel, (*given, *boxes), read_rules("ship")))
    assert {plan[f"B{n}"] for n in range(5)} == {(0, 1, 0), (1, 1, 0), (0, 1, 1), (1, 2, 0), (0, 3, 0)}


def test_a_deck_with_overhang_and_flammables_among_reefers():
    cells = tuple(Cell(k, plugs=1) for k in range(3))
    vessel = Vessel(
        "deck", (2, 7, 3), tuple(Stack(0, row, cells, True) for row in range(7)), plugs_known=True
    )
    box = Box("", 40, 9000)
    special = (
        replace(box, id="came high", slot=(0, 0, 0), overhang=Overhang(top=500, starboard=200)),
        replace(box, id="wide", overhang=Overhang(port=200, starboard=200)),
        replace(box, id="on top", stow=("top",)),
        replace(box, id="gas", hazards=(Hazard("2.1"),)),
        *(replace(box, id=f"reefer {n}", reefer=True) for n in range(4)),
    )
    plain = (replace(box, id=f"B{n}") for n in range(6))
    plan = solved(Instance(vessel, (*special, *plain), read_rules("ship")))
    assert min(row for _, row, _ in plan.values()) == 2  # nothing on the flat that came, or beside it
    assert all(abs(plan["gas"][1] - plan[f"reefer {n}"][1]) > 1 for n in range(4))


def test_a_passing_ignition_conflict_ranks_above_a_box_ashore():
    # Else selection drops each child that loads the box, before the reefers can make way for it.
    deck = tuple(Stack(0, row, (Cell(0, plugs=1), Cell(1, plugs=1)), True) for row in range(3))
    boxes = (
        Box("gas", 40, 9000, hazards=(Hazard("2.1"),)),
        *(Box(f"reefer {n}", 40, 9000, reefer=True) for n in range(2)),
    )
    vessel = Vessel("deck", (2, 3, 2), deck, plugs_known=True)
    problem = build_problem(Instance(vessel, boxes, read_rules("ship")))
    plans = np.array([[(0, 0, 0), (0, 1, 0), (0, 1, 1)], [(-1, -1, -1), (0, 1, 0), (0, 1, 1)]])
    found = jaxstow.evaluate(problem, plans).violations
    assert (found["ignition"].tolist(), found["unloaded"].tolist()) == ([2, 0], [0, 1])
    # The first members are invalid, so both children find a place.
    annealer, key, scores = (
        jaxstow.search.Annealer(population=2, children=2),
        jax.random.key(0),
        jaxstow.evaluate(problem, plans),
    )
    state = annealer.init(key, problem, plans, scores)
    state = state._replace(inherited=state.population.penalties)
    near, ashore = annealer.tell(key, problem, state, plans, scores).population.cost
    assert near < ashore < 1e30
