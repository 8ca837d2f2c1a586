"""The operators for whole ships, against the plain-Python judge."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from ragged_ships import plans_for, ragged_instance, with_a_call

from jaxstow.fitness.stowage import Stowage
from jaxstow.formats.config import read_rules
from jaxstow.model.generate import generate
from jaxstow.model.stack_rules import closed_hatch, weight_order
from jaxstow.model.terms import overstow
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.search import configure, init, run
from jaxstow.search.anneal.annealing import anneal, first_penalties, repair
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import Context
from jaxstow.search.anneal.state import plan_of
from jaxstow.search.anneal.tables import build_tables
from jaxstow.search.seeding import build_seeding, construct_plan

ALWAYS_KEPT = (
    "slot",
    "overlap",
    "twenty_on_forty",
    "uneven_base",
    "support",
    "reefer",
    "weight_order",
    "lone_twenty",
)


def violations(instance, plan):
    return judge(instance, instance.plan_of(np.array(plan)[: len(instance.to_load)].tolist())).violations


@jax.jit
def annealed(seed, problem, tables, rounds, plan):
    ballast = np.zeros(problem.shape.tanks, np.float32)
    return anneal(seed, problem, tables, rounds, 1.0, plan, ballast, first_penalties(problem, tables))[0]


@pytest.mark.slow
def test_any_plan_on_any_ship_comes_back_with_legal_stacks():
    rules = replace(read_rules("paper"), rules=("unloaded", *ALWAYS_KEPT))
    loaded = 0
    for seed in range(40):
        instance = replace(ragged_instance(seed, to_load=14), asked_rules=rules)
        problem = build_problem(instance, padded=True)
        if (problem.shape.levels, problem.shape.stacks, problem.shape.bays) != (9, 12, 2):
            continue  # one shape, so that this compiles once
        tables = build_tables(problem)
        for number, plan in enumerate(plans_for(instance, 8, seed)):
            padded = np.pad(plan, ((0, problem.size - len(plan)), (0, 0)), constant_values=-1)
            found = violations(
                instance, annealed(np.uint32(number), problem, tables, 50 * (number >= 4), padded)
            )
            assert {name: found[name] for name in ALWAYS_KEPT} == dict.fromkeys(ALWAYS_KEPT, 0), (
                seed,
                number,
            )
            loaded += 14 - found["unloaded"]
    assert loaded > 200


@pytest.mark.slow
def test_special_cargo_and_pins_never_stand_where_they_may_not():
    """What the pinned boxes break by themselves, the search cannot mend."""
    kept = ("slot", "overlap", "twenty_on_forty", "reefer", "stow_place", "closed_hatch")
    loaded = 0
    for seed in range(80):
        instance = with_a_call(ragged_instance(seed, "ship", to_load=16), seed, pins=2)
        instance = replace(instance, asked_rules=replace(read_rules("paper"), rules=("unloaded", *kept)))
        problem = build_problem(instance, padded=True, kernel="jax")
        tables = build_tables(problem)
        sizes = problem.shape.levels, problem.shape.stacks, problem.shape.bays
        if sizes != (9, 12, 2) or tables.refusals is None:
            continue
        # Only what the local moves read, so that the ships share compiled code.
        shape = replace(problem.shape, hatches=0)
        problem = replace(problem, shape=shape, grids=None, refusals=None, units=None, gene_table=None)
        for number, plan in enumerate(plans_for(instance, 4, seed)):
            padded = np.pad(plan, ((0, problem.size - len(plan)), (0, 0)), constant_values=-1)
            plan = np.array(annealed(np.uint32(number), problem, tables, 60, padded))[: len(plan)]
            verdict = judge(instance, instance.plan_of(plan.tolist()))
            movable = {box.id for box in instance.to_load}
            found = [b for b in verdict.breaches if b.rule != "unloaded" and movable & set(b.boxes)]
            assert found == [], (seed, number)
            loaded += len(movable) - len(verdict.ashore)
    assert loaded > 100


@pytest.fixture(scope="module")
def ship():
    instance, planted = generate(rules=read_rules("paper"), boxes=400, dangerous=0, seed=1)
    problem = build_problem(instance)
    return (
        instance,
        problem,
        build_tables(problem),
        np.array([planted.slots[id] for id in problem.ids], np.int16),
    )


def test_seeds_are_different_and_valid_where_only_stacking_counts(ship):
    instance, problem, tables, _ = ship
    seeding = jax.device_put(build_seeding(problem, tables))
    first, second = (jax.jit(construct_plan)(np.uint32(seed), seeding) for seed in (1, 2))
    assert not np.array_equal(first, second)
    assert sum(violations(instance, first).values()) == sum(violations(instance, second).values()) == 0


def test_the_search_at_once_leaves_a_start_that_costs_less_than_its_repair():
    rules = replace(read_rules("paper"), rules=("unloaded", *ALWAYS_KEPT))
    instance, planted = generate(rules=rules, boxes=400, dangerous=0, seed=1)
    problem = build_problem(instance)
    start, columns = np.array([planted.slots[id] for id in problem.ids], np.int16), {}
    for number in np.argsort(start[:, 2]):
        if (box := instance.to_load[number]).length == 40 and not box.reefer:
            columns.setdefault(tuple(start[number, :2]), []).append(number)
    # A heavy box on a light one is one breach, but the repair unloads all above it.
    for column in columns.values():
        start[column[:2]] = start[column[:2][::-1]]
    repaired = annealed(np.uint32(0), problem, build_tables(problem), 0, start)
    assert violations(instance, repaired)["unloaded"] > sum(violations(instance, start).values()) > 0

    key, algorithm = jax.random.key(0), configure(problem, population=2, children=1)
    state, info = run(key, problem, algorithm, init(key, problem, algorithm, start), 60)
    assert info.accepted[:10].all()
    assert sum(violations(instance, state.best.plans).values()) == 0


@pytest.mark.parametrize("seed", [0, 3])
def test_the_annealer_and_the_evaluator_show_a_rule_the_same_stacks(seed):
    instance = with_a_call(ragged_instance(seed, "ship", to_load=30), seed, pins=2 * (seed % 2))
    rules = replace(read_rules("paper"), weights={"overstow": 1})
    problem = build_problem(replace(instance, asked_rules=rules), kernel="jax")

    def shown(view):
        sums = (view.sum(function.value) for function in (weight_order, overstow, closed_hatch))
        light = view.levels_with(lambda box: (box.weight_kg < 15_000) | box.reefer)
        lists = view.new, view.taken, view.column_kg, view.side_mm, *view.rise_mm, *view.heaviest_kg
        return jnp.stack([*sums, light, view.dry, *(values for some in lists for values in some)])

    @jax.jit
    def both(problem, tables, plan):
        stacks, penalties = tables.stacks, first_penalties(problem, tables)
        context = Context(problem, stacks, tables.scale(problem), 1.0, penalties, False, False)
        state, _ = repair(np.uint32(0), context, tables, plan)
        stowage = Stowage.of(problem, plan_of(problem, stacks, state))
        return shown(Columns(problem.shape, stacks, state.words).view), shown(stowage)[:, stacks.ship_stack]

    tables = build_tables(problem)
    fixed = problem.layout.fixed_grid(lambda box: 1)
    apart = tables.stacks.of((fixed[:, :2] + fixed[:, 2:] < 2).all((0, 1)))  # no fixed boxes overlap
    loaded = 0
    for plan in plans_for(instance, 30, seed):
        own, evaluators = (np.array(values)[:, apart] for values in both(problem, tables, plan))
        np.testing.assert_array_equal(own, evaluators)
        loaded += np.count_nonzero(own[5:8])
    assert loaded > 60
