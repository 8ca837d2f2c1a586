"""The genetic algorithm on stack genes."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxstow
from jaxstow.fitness.native import settled
from jaxstow.reference.judge import judge
from jaxstow.run.files import plan_of
from jaxstow.search import GeneGA, Members, configure, init, run, step

KEY = jax.random.key(0)
SETTINGS = {"operators": "decoder", "seeding": "random", "population": 32}


@pytest.fixture(scope="module")
def feeder():
    """On one kernel, which spares tracing the other."""
    return settled(jaxstow.load_example("feeder"))


@pytest.fixture(scope="module")
def first(feeder):
    return init(KEY, feeder, configure(feeder, **SETTINGS))


@pytest.mark.optimised
def test_it_makes_a_valid_plan_of_the_feeder(feeder):
    result = jaxstow.solve(feeder, steps=8000, children=32, **SETTINGS | {"population": 128})
    verdict = judge(feeder.instance, plan_of(feeder.instance, result.plan, result.ballast))
    assert result.history[0].unfitness > 0
    assert verdict.feasible and verdict.objective == pytest.approx(result.objective, rel=1e-4)


def test_members_have_the_plans_and_the_scores_of_their_genes(feeder, first):
    algorithm = configure(feeder, **SETTINGS)
    for state in (first, step(KEY, feeder, algorithm, first)[0], run(KEY, feeder, algorithm, first, 50)[0]):
        members = state.population
        np.testing.assert_array_equal(members.plans, jaxstow.decode(feeder, members.genes))
        scores = jaxstow.evaluate(feeder, members.plans, members.ballast)
        np.testing.assert_array_equal(members.unfitness, scores.unfitness)
        np.testing.assert_allclose(members.objective, scores.objective, rtol=1e-5)
    assert state.progress == pytest.approx(1) and state.best.unfitness < first.best.unfitness


def test_a_mutation_is_one_small_change_and_all_kinds_occur(feeder, first):
    ga, members = (
        GeneGA(population=400, children=400, seeding="random"),
        first.population.take(np.zeros(400, int)),
    )
    children, _ = jax.jit(lambda state: ga.ask(KEY, feeder, state, 0.0))(
        first.own._replace(population=members)
    )
    parent, kinds = np.asarray(members.genes[0]), set()
    for genes, ballast in zip(*map(np.asarray, children), strict=True):
        changed = np.flatnonzero(genes != parent)
        tanks = np.count_nonzero(ballast != members.ballast[0])
        assert len({*genes[changed], *parent[changed]}) <= 2 and tanks <= (len(changed) == 0)
        assert genes.min() >= -1 and genes.max() < feeder.open_stacks
        kinds.add("tank" if tanks else min(len(changed), 3))
    assert kinds >= {1, 2, 3, "tank"}


def test_crossover_takes_each_gene_from_a_parent_about_evenly(feeder):
    mothers, fathers = jnp.zeros((3, 2000), jnp.int16), jnp.ones((3, 2000), jnp.int16)
    np.testing.assert_allclose(GeneGA().crossover(KEY, feeder, mothers, fathers).mean(1), 0.5, atol=0.05)


def test_a_penalty_rises_while_the_leader_is_outside_and_falls_to_its_floor(feeder, first):
    members = replace(first.population.take(np.arange(2)), cost=jnp.arange(2.0), penalties=1 - jnp.eye(2))
    least = first.own.control.weights

    @jax.jit
    def adapted(weights, progress):
        state = first.own._replace(population=members, control=first.own.control._replace(weights=weights))
        _, after = GeneGA(population=2, seeding="random").ask(KEY, feeder, state, progress)
        return after.control.weights / least

    np.testing.assert_allclose(adapted(2 * least, 1e-5), 2 * np.exp([-0.002, 0.001]), atol=1e-5)
    # A run of only a thousand such steps has few generations, so the rise is at its slowest.
    np.testing.assert_allclose(adapted(2 * least, 1e-3), 2 * np.exp([-0.2, 0.02]), atol=1e-3)
    assert adapted(least, 1e-3)[0] == 1


@pytest.mark.parametrize("how", ["replaced", "made anew"])
def test_a_population_that_is_rebuilt_from_its_five_fields_is_the_one_that_goes_on(feeder, first, how):
    fields = ("plans", "ballast", "unfitness", "objective", "cost")
    copies = {name: getattr(first.population, name)[np.full(32, 7)] for name in fields}
    members = replace(first.population, **copies) if how == "replaced" else Members(**copies)
    after = step(KEY, feeder, configure(feeder, **SETTINGS), replace(first, population=members))[0].population
    differing = (after.plans != first.population.plans[7]).any(-1).sum(1)
    assert (differing == 0).sum() >= 24 and differing.max() < feeder.size / 4
    np.testing.assert_array_equal(
        after.unfitness, jaxstow.evaluate(feeder, after.plans, after.ballast).unfitness
    )


def test_the_users_operators_rules_and_terms_see_plans(paper):
    def first_box_ashore(key, problem, plans):
        return plans.at[:, 0].set(-1)

    result = jaxstow.solve(
        paper,
        steps=600,
        crossover=lambda key, problem, mothers, fathers: fathers,
        place_rules={"not_forward": lambda problem, box, place: (box == 1) & (place[..., 0] < 2)},
        extra_terms={"rows": (1, lambda problem, plans: plans[:, 2, 1] + 1.0)},
        **SETTINGS,
    )
    assert result.feasible and result.plan[1, 0] >= 2 and result.objective == result.plan[2, 1] + 1
    algorithm = configure(paper, mutate=first_box_ashore, children=32, **SETTINGS)
    before = init(KEY, paper, algorithm)
    after = step(KEY, paper, algorithm, before)[0].population
    new = (after.genes != before.population.genes).any(1)
    assert new.any() and (after.plans[new, 0, 0] < 0).all()


def test_islands_resume_exactly_and_from_plans_alone(paper, tmp_path, monkeypatch):
    def solve(**more):
        term = {"rows": (1, row_sum)}
        return jaxstow.solve(paper, islands=2, migrate_every=5, extra_terms=term, **SETTINGS, **more)

    def stop_half_way(best, share):
        return best.step > 0

    whole = solve(steps=200)
    assert 0 < solve(steps=200, checkpoint=tmp_path, watch=stop_half_way).steps < 200
    resumed = solve(checkpoint=tmp_path, resume=True)
    np.testing.assert_array_equal(resumed.plan, whole.plan)
    monkeypatch.setattr("jaxstow.run.checkpoint.resuming.own_code", lambda: "a later release")
    later = solve(steps=210, checkpoint=tmp_path, resume=True)
    assert (later.unfitness, later.objective) <= (whole.unfitness, whole.objective) and later.steps == 210


def row_sum(problem, plans):
    return (plans[..., 1] + 1).sum(1)


@pytest.mark.parametrize("operators", ["paper", "decoder"])
def test_a_large_first_population_has_no_clones(feeder, operators, monkeypatch):
    monkeypatch.setattr("jaxstow.search.seeding._BOXES_TO_CONSTRUCT", 4 * feeder.size)
    members = init(KEY, feeder, configure(feeder, operators=operators, population=203)).population
    assert len(np.unique(np.asarray(members.plans).reshape(203, -1), axis=0)) == 203


def test_a_whole_population_is_a_start(feeder, first):
    algorithm = configure(feeder, **SETTINGS)
    again = init(KEY, feeder, algorithm, first.population.plans)
    np.testing.assert_array_equal(again.population.plans, first.population.plans)
    with pytest.raises(ValueError, match=r"start must be one plan or 32 of them, not of the shape \[3, "):
        init(KEY, feeder, algorithm, first.population.plans[:3])


def test_a_start_plan_never_comes_back_worse(feeder):
    """Its genes stand for another plan."""
    start = init(KEY, feeder, configure(feeder, population=2)).best
    state = init(KEY, feeder, configure(feeder, **SETTINGS), start.plans, start.ballast)
    assert not np.array_equal(state.population.plans[0], start.plans)
    assert (state.best.unfitness, state.best.objective) <= (start.unfitness, start.objective)


def test_a_run_keeps_the_pace_of_the_steps_that_were_configured(feeder, first):
    state = run(KEY, feeder, configure(feeder, steps=200, **SETTINGS), first, 50)[0]
    assert state.progress == pytest.approx(0.25)


def test_it_runs_under_strict_modes():
    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        for kernel in ("auto", "jax"):
            problem = jaxstow.load_example("paper", kernel=kernel)
            algorithm = configure(problem, mutation_rate=0.1, **SETTINGS)
            state = run(KEY, problem, algorithm, init(KEY, problem, algorithm), 3)[0]
            plans = jaxstow.decode(problem, jaxstow.encode(problem, state.population.plans))
            np.testing.assert_array_equal(plans, state.population.plans)
