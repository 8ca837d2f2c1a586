"""The local moves as a function of their own."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxstow
from jaxstow import search
from jaxstow.formats.config import read_rules
from jaxstow.model.generate import generate
from jaxstow.model.rules import RuleSet
from jaxstow.problem.build import build_problem

KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def case():
    rules = RuleSet(
        "two", read_rules("paper").rules, {"stack_ports": 10.0, "overstow": 10.0, "far_below": 0.0}
    )
    instance, planted = generate(rules=rules, boxes=60, fill=0.5, dangerous=0, seed=1)
    problem = build_problem(instance)
    return problem, np.array([[planted.slots[id] for id in problem.ids]], np.int16)


def test_valid_plans_get_better_and_others_become_valid(case):
    problem, planted = case
    before = jaxstow.evaluate(problem, planted)
    after = jaxstow.evaluate(problem, better := search.improve(KEY, problem, planted, 1000))
    assert after.unfitness == 0 and after.objective < before.objective
    assert jaxstow.evaluate(problem, search.improve(KEY, problem, better, 50)).objective <= after.objective
    np.testing.assert_array_equal(better, search.improve(KEY, problem, planted, 1000))
    np.testing.assert_array_equal(planted, search.improve(KEY, problem, planted, 0))

    random = jaxstow.random_population(KEY, problem, 1)
    assert jaxstow.evaluate(problem, search.improve(KEY, problem, random, 5000, 1.0)).unfitness == 0


def test_other_weights_compile_nothing_and_lead_elsewhere(case):
    problem, planted = case

    @jax.jit
    def improved(weight):
        traces.append(weight)
        return search.improve(KEY, problem.with_weights(far_below=weight), planted, 1000)

    traces = []
    plans = jnp.concatenate([improved(weight) for weight in (-50.0, 50.0)])
    low, high = jaxstow.evaluate(problem, plans).terms["far_below"]
    assert low > 2 * high and len(traces) == 1


def test_a_problem_that_is_an_argument_needs_its_algorithm(case):
    problem, planted = case
    with pytest.raises(TypeError, match="algorithm="):
        jax.eval_shape(search.improve, KEY, problem, planted, 8)
    found = jax.eval_shape(search.improve, KEY, problem, planted[0], 8, algorithm=search.configure(problem))
    assert (found.shape, found.dtype) == (planted.shape[1:], np.int16)
    with pytest.raises(ValueError, match="shape"):
        search.improve(KEY, problem, planted[:, 1:], 8)
