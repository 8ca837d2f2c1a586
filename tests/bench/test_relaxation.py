"""The lower bound on the objective under `larsen-pacino`."""

import math
from itertools import product

import pytest
from small_ships import at, barge, case

from bench.harness.relaxation import lower_bound
from jaxstow.formats.config import read_rules
from jaxstow.model.generate import generate
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge

RULES = read_rules("larsen-pacino")


def best_of_all_plans(instance):
    """For 40's alone."""
    cells = [(2 * s.bay, s.row, cell.tier) for s in instance.vessel.stacks for cell in s.cells]
    ids, best = [box.id for box in instance.to_load], math.inf
    for slots in product([*cells, (-1, -1, -1)], repeat=len(ids)):
        verdict = judge(instance, Plan(dict(zip(ids, slots, strict=True)), {}))
        best = min(best, verdict.objective if verdict.feasible else math.inf)
    return best


@pytest.mark.parametrize(("below", "new"), [("C", "AB"), ("A", "BC"), ("B", "AC")])
def test_it_sees_what_boxes_on_board_cost_and_no_plan_beats_it(below, new):
    aboard = [at((2 * bay, row, 0), 40, 5, aboard=True, port=below) for bay in range(3) for row in range(2)]
    instance, _ = case(barge(), *aboard, *(at(None, 40, 2, port=port) for port in new), rules=RULES)
    best = best_of_all_plans(instance)
    assert best - 20 < lower_bound(instance) <= best + 1e-6  # it uses shares of stacks and of crane moves


@pytest.mark.parametrize("seed", range(4))
def test_it_is_under_a_valid_plan_of_a_generated_ship(seed):
    instance, planted = generate(rules=RULES, boxes=120, dangerous=0, on_board=0.4, seed=seed)
    verdict = judge(instance, planted)
    assert verdict.feasible
    assert -math.inf < lower_bound(instance) <= verdict.objective
