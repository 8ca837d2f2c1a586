"""Stack genes: decoded plans by the judge, both kernels alike, and scores with no plans between."""

import random
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from kernels import NATIVE, assert_same, by_kernel, with_everything
from ragged_ships import plans_for, ragged_instance, with_a_call
from small_ships import grid_vessel

import jaxstow
from jaxstow.fitness.evaluate import plans_of
from jaxstow.fitness.scoring import score_plans
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge

BETWEEN_STACKS = {"unloaded", "segregation", "ignition", *STABILITY_RULES}
QUICK = NATIVE or ("jax",)


def instance_for(seed, pins=0):
    """Past 64 boxes, 20's go in pairs under every rule set."""
    rules = ("larsen-pacino", "ship", "paper", "delgado", "ship")[seed % 5]
    instance = ragged_instance(seed, rules, to_load=(30, 80)[seed % 2], on_board=seed % 7)
    rng = random.Random(seed)

    def stronger(stack):
        return replace(
            stack, max_weight20_kg=None, max_weight40_kg=90_000, max_weight_kg=None, max_height_mm=None
        )

    stacks = tuple(stronger(stack) if rng.random() < 0.7 else stack for stack in instance.vessel.stacks)
    instance = replace(instance, vessel=replace(instance.vessel, stacks=stacks))
    return with_a_call(instance, seed, pins) if seed % 3 else instance


def genes_for(problem, count, seed):
    """Each half a few changes from the one before, as in a search, and some values that name no stack."""
    rng = np.random.default_rng(seed)
    genes = rng.integers(-1, problem.open_stacks + 1, (count, problem.genes))
    for n in range(count // 2, count):
        genes[n] = np.where(rng.random(problem.genes) < 0.08, genes[n], genes[n - 1])
    genes[0] = rng.integers(-(2**15), 2**15, problem.genes)
    genes[1] = 0
    return genes.astype(np.int16)


def breaches(instance, plan):
    counts = judge(instance, instance.plan_of(plan.tolist())).violations
    return {name: count for name, count in counts.items() if count and name not in BETWEEN_STACKS}


@pytest.mark.parametrize("seed", range(20))
def test_decoded_plans_stand_and_come_back_the_same(seed):
    instance = instance_for(seed)
    # A box that is too wide troubles the next stack.
    boxes = (replace(box, overhang=box.overhang._replace(port=0, starboard=0)) for box in instance.boxes)
    instance = replace(instance, boxes=tuple(boxes))
    problem = build_problem(instance, padded=True)
    plans = np.asarray(jaxstow.decode(problem, genes_for(problem, 24, seed)))
    assert [breaches(instance, plan[: len(problem.ids)]) for plan in plans] == [{}] * 24
    np.testing.assert_array_equal(jaxstow.decode(problem, jaxstow.encode(problem, plans)), plans)


@pytest.mark.skipif(not NATIVE, reason="the kernel is not built")
@pytest.mark.parametrize("seed", range(10))
def test_both_kernels_decode_alike(seed):
    instance = with_everything(instance_for(seed, pins=seed % 4)) if seed % 2 else instance_for(seed, 2)
    genes = genes_for(build_problem(instance, padded=True), 24, seed)
    in_jax, *others = by_kernel(plans_of, instance, genes, padded=True).values()
    assert (in_jax >= 0).any()
    for plans in others:
        np.testing.assert_array_equal(plans, in_jax)


@pytest.mark.parametrize("seed", range(24))
def test_standing_and_broken_plans_in_one_batch(seed):
    """Decoded with no limits, plans stand and break every other rule."""
    instance = instance_for(seed, pins=seed % 2)
    lax = build_problem(replace(instance, asked_rules=read_rules("paper")), padded=True)
    standing = np.asarray(jaxstow.decode(lax, genes_for(lax, 20, seed)))[:, : len(lax.ids)]
    plans = np.concatenate([standing, plans_for(instance, 12, seed)])
    np.random.default_rng(seed).shuffle(plans)
    centres = ("stacked", "cells")[seed % 4 == 0]
    variant = (
        instance if seed % 5 == 0 else with_everything(instance, box_centres=centres, max_stack_moment=30)
    )
    assert_same(variant, plans, kernels=QUICK, padded=True)


@pytest.mark.parametrize("seed", range(8))
def test_genes_score_as_their_plans(seed):
    instance = instance_for(seed, pins=seed % 3)
    instance = instance if seed % 2 == 0 else with_everything(instance)
    problem = build_problem(instance, padded=True)
    genes = genes_for(problem, 40, seed)
    plans = jaxstow.decode(problem, genes)
    for direct, decoded in zip(
        *(by_kernel(score_plans, instance, m, kernels=QUICK, padded=True).values() for m in (genes, plans)),
        strict=True,
    ):
        jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-5, atol=1e-3), direct, decoded)


@pytest.mark.parametrize("rules", ["ship", "larsen-pacino"])
def test_no_genes_leave_a_pin_in_the_air(rules):
    boxes = [Box(f"B{n}", (20, 40)[n % 2], 20_000 - 100 * n, port="A") for n in range(30)]
    boxes += [Box("P1", 40, 18_500, pin=(0, 0, 2), port="A"), Box("P2", 20, 5000, pin=(3, 1, 1), port="A")]
    instance = Instance(grid_vessel(4, 2, 5), tuple(boxes), read_rules(rules), ("A",))
    problem = build_problem(instance)
    plans = np.asarray(jaxstow.decode(problem, genes_for(problem, 12, 0)))
    assert [breaches(instance, plan) for plan in plans] == [{}] * 12
    assert (plans[..., :3] == (0, 0, 3)).all(-1).any()


def test_a_worked_stack():
    """The 20's go first, the far port next, and the fourth level is past the height limit."""
    boxes = (
        Box("near", 40, 9000, port="A"),
        Box("light", 20, 4000, port="A"),
        Box("far", 40, 5000, port="B"),
        Box("heavy", 20, 8000, port="A"),
        Box("last", 40, 1000, port="A"),
    )
    vessel = grid_vessel(2, 1, 4)
    vessel = replace(vessel, stacks=(replace(vessel.stacks[0], max_height_mm=8000),))
    problem = build_problem(Instance(vessel, boxes, read_rules("ship"), ("A", "B")))
    assert (problem.genes, problem.open_stacks) == (5, 1)
    assert jaxstow.decode(problem, [0] * 5).tolist() == [[0, 0, 2], [1, 0, 0], [0, 0, 1], [0, 0, 0], [-1] * 3]


def test_floats_wide_integers_and_leading_axes():
    problem = jaxstow.load_example("paper")
    stacks, decode = problem.open_stacks, partial(jaxstow.decode, problem)
    genes = np.random.default_rng(0).integers(0, stacks, (2, 3, problem.genes))
    floats = (genes + 0.5) / stacks
    floats[0, 0, :5], genes[0, 0, :5] = (np.nan, -np.inf, -3, 1, 1e30), (-1, 0, 0, stacks - 1, stacks - 1)
    expected = decode(genes)
    assert expected.shape == (2, 3, problem.size, 3) and expected.dtype == np.int16
    wide = np.where(genes < 0, 2**32, genes)
    for same in (floats, jnp.float32(floats), wide, jnp.uint8(genes), genes.tolist()):
        np.testing.assert_array_equal(decode(same), expected)
    np.testing.assert_array_equal(jax.jit(jax.vmap(jaxstow.decode, (None, 0)))(problem, floats), expected)
    with pytest.raises(
        ValueError, match=rf"genes must have the shape \[..., {problem.genes}\], not \[2, 3\]"
    ):
        decode(np.zeros((2, 3)))
    with pytest.raises(TypeError, match="genes must be integers or floats, not bool"):
        decode(genes > 0)
