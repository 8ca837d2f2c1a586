"""The public evaluator takes any integer array, anywhere in a JAX program, on any number of devices."""

import subprocess
import sys
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from compilations import compilations
from jax.sharding import Mesh, NamedSharding, PartitionSpec

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.generate import generate
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge


@pytest.fixture(scope="module", params=["auto", "jax"])
def paper(request):
    return jaxstow.load_example("paper", kernel=request.param)


@pytest.fixture(scope="module")
def plans(paper):
    return np.array(jaxstow.random_population(jax.random.key(0), paper, 600))


@pytest.fixture(scope="module")
def expected(paper, plans):
    instance = paper.instance
    return np.array(
        [sum(judge(instance, instance.plan_of(plan.tolist())).violations.values()) for plan in plans]
    )


def test_random_plans_cover_the_grid_evenly_and_keep_forties_whole(paper, plans):
    long = np.array(paper.long)
    assert set(plans[:, long, 0].ravel()) == {0, 2}
    for axis, size in enumerate((4, 5, 4)):
        shares = np.bincount(plans[:, ~long, axis].ravel()) / plans[:, ~long, axis].size
        assert shares == pytest.approx([1 / size] * size, abs=0.02)
    assert len(np.unique(plans, axis=0)) == len(plans)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.int32, np.uint32, np.int64])
def test_every_integer_type(paper, plans, expected, dtype):
    assert np.array_equal(jaxstow.evaluate(paper, plans.astype(dtype)).unfitness, expected)


def test_a_wild_coordinate_does_not_wrap_into_the_ship(paper):
    for wild in (np.int64(2**32), np.int64(2**16), np.uint32(2**32 - 1), np.uint8(255)):
        scores = jaxstow.evaluate(paper, np.full((1, 25, 3), wild))
        assert (int(scores.violations["slot"][0]), int(scores.violations["unloaded"][0])) == (25, 0)


def test_any_leading_axes(paper, plans, expected):
    assert jaxstow.evaluate(paper, plans[7]).unfitness == expected[7]
    assert np.array_equal(jaxstow.evaluate(paper, plans.reshape(2, 300, 25, 3)).unfitness.ravel(), expected)
    assert jaxstow.evaluate(paper, plans[:0]).unfitness.shape == (0,)


def test_other_arrays_are_refused(paper, plans):
    with pytest.raises(TypeError, match="integers"):
        jaxstow.evaluate(paper, plans * 1.0)
    with pytest.raises(ValueError, match=r"\[P, 25, 3\]"):
        jaxstow.evaluate(paper, plans[:, 1:])


@pytest.mark.parametrize("size", [6000, 5999])
def test_a_population_spread_over_the_devices(paper, plans, expected, size):
    assert jax.local_device_count() == 2
    many = np.tile(plans, (10, 1, 1))[:size]
    for array in (many, jnp.asarray(many)):
        assert np.array_equal(jaxstow.evaluate(paper, array).unfitness, np.tile(expected, 10)[:size])


def test_inside_jit_vmap_scan_and_shard_map(paper, plans, expected):
    def unfitness(plans):
        return jaxstow.evaluate(paper, plans).unfitness

    halves, cut = plans.reshape(2, 300, 25, 3), PartitionSpec("users")
    mesh = Mesh(np.array(jax.devices()), ("users",))
    results = (
        jax.jit(lambda problem, plans: jaxstow.evaluate(problem, plans).unfitness)(paper, plans),
        jax.jit(lambda: unfitness(plans))(),
        jax.vmap(unfitness)(halves),
        jax.vmap(unfitness)(plans),
        jax.vmap(jax.vmap(unfitness), 1, 1)(plans.reshape(2, 3, 100, 25, 3)),
        jax.jit(unfitness)(jax.device_put(plans, NamedSharding(mesh, cut))),
        jax.jit(jax.shard_map(jax.vmap(unfitness), mesh=mesh, in_specs=cut, out_specs=cut))(halves),
        jax.lax.scan(lambda _, half: (None, unfitness(half)), None, halves)[1],
        jax.jit(jax.shard_map(unfitness, mesh=mesh, in_specs=cut, out_specs=cut))(plans),
    )
    for result in results:
        assert np.array_equal(result.ravel(), expected)


def test_vmap_over_problems(paper, plans, expected):
    harmless = tuple(replace(box, hazards=()) for box in paper.instance.boxes)
    other = build_problem(replace(paper.instance, boxes=harmless), kernel=paper.shape.kernel)
    both = jax.tree.map(lambda *arrays: jnp.stack(arrays), paper, other)
    scores = jax.vmap(jaxstow.evaluate, (0, None))(both, plans)
    assert np.array_equal(scores.unfitness, [expected, expected - scores.violations["segregation"][0]])


def test_the_objective_has_a_gradient_by_ballast():
    problem = jaxstow.load_example("feeder")
    plan, dry = np.zeros((problem.size, 3), np.int16), jnp.zeros(problem.shape.tanks)
    slope = jax.grad(lambda ballast: jaxstow.evaluate(problem, plan, ballast).objective)(dry)
    assert np.all(slope == problem.instance.rules.weights["ballast"])


def test_all_rules_inside_shard_map():
    problem = jaxstow.load_example("feeder")
    plans, cut = jaxstow.random_population(jax.random.key(1), problem, 24), PartitionSpec("users")
    mesh = Mesh(np.array(jax.devices()), ("users",))
    score = jax.shard_map(
        lambda plans: jaxstow.evaluate(problem, plans), mesh=mesh, in_specs=cut, out_specs=cut
    )
    scores, instance = jax.jit(score)(plans), problem.instance
    verdict = judge(instance, instance.plan_of(plans[-1].tolist()))
    assert {name: int(counts[-1]) for name, counts in scores.violations.items()} == verdict.violations


@pytest.mark.parametrize("classes", [["8", "", "5.1", "3"], ["1.4"] * 2, []])
def test_a_second_problem_of_the_same_shape_compiles_nothing(paper, plans, classes):
    jaxstow.evaluate(paper, plans)
    hazards = [(Hazard(name),) if name else () for name in classes + [""] * (25 - len(classes))]
    boxes = tuple(
        replace(box, length=(20, 40)[n % 2], hazards=hazards[n]) for n, box in enumerate(paper.instance.boxes)
    )
    other = replace(paper.instance, boxes=boxes)
    with compilations() as compiled:
        scores = jaxstow.evaluate(build_problem(other, kernel=paper.shape.kernel), plans)
    assert compiled == []
    assert int(scores.unfitness[0]) == sum(judge(other, other.plan_of(plans[0].tolist())).violations.values())


def test_a_rule_that_is_off_leaves_no_trace_in_the_program():
    instance, _ = generate(rules=read_rules("ship"), boxes=60)

    def program(rules):
        problem = build_problem(
            replace(instance, asked_rules=replace(instance.asked_rules, rules=rules, weights={})),
            kernel="jax",
        )
        return str(jax.make_jaxpr(jaxstow.evaluate)(problem, np.zeros((1, 60, 3), np.int16)))

    assert "scatter" in program(("slot", "overlap"))
    assert "scatter" not in program(("slot",))


@pytest.mark.parametrize("cpu", [True, False])
def test_the_evaluator_lowers_for_cuda(cpu):
    problem = build_problem(jaxstow.load_example("feeder").instance, cpu=cpu)
    score = jax.jit(lambda plans: jax.tree.leaves(jaxstow.evaluate(problem, plans)))
    exported = jax.export.export(score, platforms=["cuda"])(jax.ShapeDtypeStruct((4096, 500, 3), jnp.int16))
    assert exported.platforms == ("cuda",)
    assert {result.shape for result in exported.out_avals} == {(4096,)}


def test_importing_changes_no_setting_and_64_bit_mode_works():
    program = """
import jax
jax.config.update("jax_enable_x64", True)
before = dict(jax.config.values)
import jaxstow, jaxstow.search
[getattr(jaxstow, name) for name in jaxstow.__all__]
assert dict(jax.config.values) == before
assert jaxstow.use_all_cores() == jax.local_device_count()
assert jaxstow.solve(jaxstow.load_example("paper"), config="paper", steps=5).steps == 5
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
