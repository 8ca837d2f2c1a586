"""The least ballast, against a case that can be worked by hand."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from box_barge import afloat
from small_ships import at

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Stack, Vessel
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.search.ballast import ballast_limits, least_ballast


def barge(box_kg):
    points = tuple(HydroPoint(tonnes, -50, 50, 30) for tonnes in (500, 5000))
    frames = (Frame(0, 1000, 3, -1e5, 1e5, 1e6, (500, 5000)),)
    tanks = tuple(
        Tank(name, 300, 0, tcg, 1, 2, ((0, 1),)) for name, tcg in (("port", -8), ("inner", -2), ("star", 8))
    )
    stack = Stack(0, 0, (Cell(0, vcg=8),), tcg=10)
    vessel = Vessel("barge", (2, 1, 1), (stack,), hydrostatics=Hydrostatics(points, frames, 0.05, tanks))
    return Instance(vessel, (Box("A", 40, box_kg),), read_rules("ship"))


@pytest.mark.parametrize("start", [(0, 0, 0), (250, 300, 290)])
@pytest.mark.parametrize(("box_kg", "tonnes"), [(30_000, (300 - 0.05 * 1030) / 8.05), (4_000, 0)])
def test_only_the_tank_with_the_longest_lever_is_used(start, box_kg, tonnes):
    # A box at 10 m heels the barge; water at -8 m rights it, and widens the tolerance by its own weight.
    instance = barge(box_kg)
    problem = build_problem(instance)
    limits = ballast_limits(problem)
    water = jax.jit(least_ballast)(problem, limits, np.zeros((1, 3), np.int16), np.array(start, np.float32))
    assert water.tolist() == pytest.approx([tonnes, 0, 0], abs=0.3)
    assert judge(instance, instance.plan_of([[0, 0, 0]], water.tolist())).feasible


def test_twin_tanks_are_not_both_left_slack():
    # The box trims the barge by the head. Either aft tank can mend that, and so can the two together.
    instance, _ = afloat(at((0, 1, 0), 40, 200))
    instance = replace(instance, asked_rules=instance.asked_rules.with_weights({"margin": 0}))
    problem, plan = build_problem(instance), np.int16([[0, 1, 0]])
    water = jax.jit(least_ballast)(problem, ballast_limits(problem), plan, np.float32([90, 90, 150, 150]))
    assert sorted(water.tolist()) == pytest.approx([0, 0, 0, (200 * 40 - 3500 - 3000) / 40], abs=0.5)
    assert judge(instance, instance.plan_of(plan.tolist(), water.tolist())).feasible


@pytest.mark.parametrize(("weight", "trim"), [(0, 0), (500, 0.15)])
def test_water_is_taken_for_a_reserve_that_is_worth_it(weight, trim):
    # The trim's window is 0 to 1.5 m, and the box pulls the bow down.
    instance, _ = afloat(at((0, 1, 0), 40, 200))
    hull = instance.vessel.hydrostatics
    hull = replace(hull, booklet=replace(hull.booklet, trim_window=(0, 1.5)))
    rules = instance.asked_rules.with_weights({"margin": weight})
    instance = replace(instance, vessel=replace(instance.vessel, hydrostatics=hull), asked_rules=rules)
    problem, plan = build_problem(instance), np.int16([[0, 1, 0]])
    water = jax.jit(least_ballast)(problem, ballast_limits(problem), plan, np.zeros(4, np.float32))
    verdict = judge(instance, instance.plan_of(plan.tolist(), water.tolist()))
    assert verdict.stability.trim == pytest.approx(trim, abs=0.01)


@pytest.mark.slow
def test_cargo_that_would_sink_the_ship_stays_ashore():
    # 1,000 t of barge may carry 300 t, which is 15 of the 24 boxes.
    points = tuple(HydroPoint(tonnes, -50, 50, 30) for tonnes in (500, 1310))
    hull = Hydrostatics(points, (Frame(0, 1000, 3, -1e5, 1e5, 1e6, (500, 1310)),), 0.05, ())
    stacks = tuple(Stack(0, row, tuple(Cell(tier, vcg=8) for tier in range(4)), tcg=0) for row in range(8))
    boxes = tuple(Box(f"B{number}", 40, 20_000) for number in range(24))
    instance = Instance(Vessel("barge", (2, 8, 4), stacks, hydrostatics=hull), boxes, read_rules("ship"))
    result = jaxstow.solve(build_problem(instance), steps=400)
    assert {rule: count for rule, count in result.violations.items() if count} == {"unloaded": 9}
