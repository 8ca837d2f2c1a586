"""A late change: the search changes a kept plan as little as it must."""

import random
from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.model.generate import generate
from jaxstow.model.instance import Plan
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.reference.stowage import Stowage
from jaxstow.search.anneal.kept import mended_plan
from jaxstow.search.anneal.tables import build_tables

STACKING = ("slot", "overlap", "support", "twenty_on_forty", "uneven_base", "reefer")


def planned(seed):
    """The planted plan is valid, and far from the best for this objective."""
    weights = {"overstow": 100, "stack_ports": 300}
    rules = replace(read_rules("paper"), rules=("unloaded", *STACKING, "stack_weight"), weights=weights)
    instance, plan = generate(rules=rules, boxes=150, fill=0.7, dangerous=0, seed=seed)
    return replace(instance, kept=plan)


def solved(instance):
    result = jaxstow.solve(build_problem(instance), steps=150, islands=1, population=2)
    plan = instance.plan_of(result.plan.tolist())
    return plan, judge(instance, plan)


@pytest.mark.parametrize("seed", range(4))
def test_each_rolled_box_moves_at_most_one_other_in_the_first_plan(seed):
    instance = planned(seed)
    rolled = random.Random(seed).sample([box for box in instance.boxes if box.long], 8)
    instance = replace(instance, boxes=tuple(box for box in instance.boxes if box not in rolled))
    problem = build_problem(instance, kernel="jax")
    tables = jax.device_get(build_tables(problem))
    verdict = judge(instance, instance.plan_of(mended_plan(problem, tables.stacks, tables.refusals).tolist()))
    assert not any(verdict.violations[rule] for rule in ("unloaded", *STACKING))
    assert 0 < verdict.terms["moved"] <= len(rolled)


@pytest.mark.slow
def test_a_plan_changes_only_where_the_cargo_does():
    instance = planned(1)
    assert solved(instance)[0] == instance.kept

    # One weight that takes a stack past its limit.
    loaded = max(Stowage(instance, instance.kept).stacks, key=lambda loaded: len(loaded.tiers))
    box, boxes = loaded.boxes[-1].box, instance.boxes
    for kg in range(box.weight_kg, 200_000, 2000):
        heavier = replace(instance, boxes=tuple(replace(b, weight_kg=kg) if b is box else b for b in boxes))
        if not judge(heavier, instance.kept).feasible:
            break
    verdict = solved(heavier)[1]
    assert verdict.feasible and 1 <= verdict.terms["moved"] <= 3

    # Six boxes that were not in the plan, and six that are no longer listed.
    tops = [loaded.boxes[-1].box for loaded in Stowage(instance, instance.kept).stacks]
    late = [box for box in tops if box.long][:6]
    rolled = np.random.default_rng(0).choice([box for box in boxes if box not in tops], 6, replace=False)
    sent = Plan({id: slot for id, slot in instance.kept.slots.items() if id not in {b.id for b in late}})
    rules = replace(instance.asked_rules, weights={"overstow": 10, "stack_ports": 3})
    changed = replace(
        instance, boxes=tuple(b for b in boxes if b not in rolled), kept=sent, asked_rules=rules
    )
    verdict = solved(changed)[1]
    assert verdict.feasible and verdict.terms["moved"] <= 8
