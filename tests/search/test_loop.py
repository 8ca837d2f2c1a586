"""The genetic algorithm as pure functions."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxstow
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.run.files import plan_of
from jaxstow.search import configure, init, run, step

KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def algorithm(paper):
    return configure(paper, "paper")


def test_the_papers_algorithm_improves_and_never_loses_its_best(paper, algorithm):
    first = init(KEY, paper, algorithm)
    assert set(first.population.unfitness.tolist()) == {15}
    state, info = run(KEY, paper, algorithm, first, 4000)
    assert (np.diff(info.unfitness) <= 0).all()
    assert state.best.unfitness == state.population.unfitness.min() < 5
    assert np.array_equal(
        jaxstow.evaluate(paper, state.population.plans).unfitness, state.population.unfitness
    )


def test_a_step_is_pure_and_replaces_only_as_many_as_it_breeds(paper):
    algorithm = configure(paper, "paper", children=32)
    before = init(KEY, paper, algorithm, jaxstow.random_population(KEY, paper, 256))
    (after, info), (again, _) = (step(KEY, paper, algorithm, before) for _ in range(2))
    assert np.array_equal(after.population.plans, again.population.plans)
    changed = (after.population.plans != before.population.plans).any((1, 2)).sum()
    assert 0 < changed <= info.accepted <= 32


def test_diversity_is_the_share_of_boxes_that_members_place_differently(paper, algorithm):
    state = init(KEY, paper, algorithm)
    pair = state.population.take(np.arange(2))
    assert replace(state, population=pair).averages(paper) == (15, 0, 0)
    moved = replace(state, population=replace(pair, plans=pair.plans.at[1, :5, 1:].add(1)))
    assert moved.averages(paper).diversity == pytest.approx(5 / 25)
    padded = replace(paper, boxes=paper.boxes._replace(real=np.arange(25) >= 4))
    assert moved.averages(padded).diversity == pytest.approx(1 / 21)


def test_the_users_operators_and_rules_are_used(paper):
    algorithm = configure(
        paper,
        "paper",
        select=lambda key, cost, count: jnp.zeros(count, int),
        crossover=lambda key, problem, mothers, fathers: mothers.at[:, 0, 1].set(3),
        mutate=lambda key, problem, plans: plans.at[:, 0, 2].set(2),
        extra_rules={"off_the_keel": lambda problem, plans: 100 * (plans[:, 0, 2] == 0)},
    )
    first = init(KEY, paper, algorithm)
    assert first.best.unfitness == 115
    assert step(KEY, paper, algorithm, first)[0].best.plans[0].tolist() == [0, 3, 2]


def test_beside_annealing_only_a_users_crossover_or_a_given_rate_makes_children_of_two_parents(paper):
    def own(key, problem, mothers, fathers):
        return fathers

    given = ({}, {"crossover": own}, {"crossover_rate": 0.5})
    rates = [configure(paper, **options).strategy.crossover_rate for options in given]
    assert rates == pytest.approx([0, 0.05, 0.5])


@pytest.mark.slow
def test_the_search_as_configured_for_a_gpu_gives_a_valid_plan_on_the_cpu():
    problem = build_problem(jaxstow.load_example("feeder").instance, cpu=False)
    # A GPU's own population would take minutes here.
    algorithm = configure(problem, population=4, steps=40, crossover_rate=0.05)
    assert algorithm.strategy.children > 1
    first = init(KEY, problem, algorithm)
    best = run(KEY, problem, algorithm, first, 40)[0].best
    assert first.best.unfitness > best.unfitness == 0
    verdict = judge(problem.instance, plan_of(problem.instance, best.plans, best.ballast))
    assert verdict.feasible and verdict.objective == pytest.approx(float(best.objective), rel=1e-4)


@pytest.mark.parametrize(
    ("example", "operators"), [("paper", "paper"), ("feeder", "stacks"), ("feeder", "decoder")]
)
def test_the_loop_lowers_for_cuda(example, operators):
    problem = build_problem(jaxstow.load_example(example).instance, cpu=False)
    algorithm = configure(problem, operators=operators)

    def search(key):
        return run(key, problem, algorithm, init(key, problem, algorithm), 10)[1].unfitness

    exported = jax.export.export(jax.jit(search), platforms=["cuda"])(jax.random.PRNGKey(0))
    assert exported.platforms == ("cuda",)
    assert exported.out_avals[0].shape == (10,)
