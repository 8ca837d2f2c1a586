"""A user's own strategy, and subclasses of ours, under the one driver."""

import shutil
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from compilations import compilations

import jaxstow
from jaxstow import InputError, search

RULES = {"check": ["slot", "overlap", "support"], "objective": {"unloaded": 10, "used_stacks": 1}}
SMALL = {"seeding": "random", "population": 16, "children": 4, "islands": 1, "steps": 20}


@pytest.fixture(scope="module")
def problem():
    return jaxstow.load_example("paper", RULES)


class Climb(NamedTuple):
    genes: jax.Array
    cost: jax.Array
    key: jax.Array
    progress: jax.Array


class HillClimber:
    def __init__(self, children=8):
        self.children = children

    def init(self, key, problem):
        return Climb(jax.random.uniform(key, (problem.genes,)), jnp.inf, key, jnp.zeros(2))

    def ask(self, key, problem, state, progress):
        fresh, chance = jax.random.uniform(key, (2, self.children, problem.genes))
        extremes = jnp.stack([jnp.minimum(state.progress[0], progress), progress])
        return jnp.where(chance < 0.1, fresh, state.genes), state._replace(progress=extremes)

    def tell(self, key, problem, state, candidates, scores):
        best = scores.objective.argmin()
        wins = scores.objective[best] <= state.cost
        genes = jnp.where(wins, candidates[best], state.genes)
        return state._replace(genes=genes, cost=jnp.minimum(state.cost, scores.objective[best]))


def test_the_driver_scores_counts_and_keeps_the_best(problem):
    result = jaxstow.solve(problem, strategy=HillClimber(), evaluations=805)
    (state,) = result.states
    assert (result.steps, result.evaluations) == (100, 800)
    assert result.objective == state.cost == jaxstow.check(problem, result.plan)["objective"]
    assert result.objective < result.history[0].objective and result.history[0].step == 1
    assert state.progress.tolist() == pytest.approx([0, 0.99], abs=1e-4)
    assert result.settings.items() >= {"operators": None, "population": None, "children": 8}.items()


def test_islands_run_side_by_side_and_the_best_wins(problem):
    result = jaxstow.solve(problem, strategy=HillClimber(), steps=5, islands=4)
    costs = [float(state.cost) for state in result.states]
    assert result.evaluations == 5 * 8 * 4 and len(set(costs)) > 1 and result.objective == min(costs)


def test_compiled_code_serves_again_only_while_the_strategy_is_unchanged(problem):
    climber = HillClimber()
    jaxstow.solve(problem, strategy=climber, steps=5)
    with compilations() as compiled:
        jaxstow.solve(problem, strategy=climber, steps=7, seed=1)
    climber.children = 3
    assert compiled == [] and jaxstow.solve(problem, strategy=climber, steps=5).evaluations == 15


def test_it_is_interrupted_and_resumed_exactly_and_in_a_later_release(problem, tmp_path, monkeypatch):
    options = {"strategy": HillClimber(), "islands": 2, "checkpoint": tmp_path}
    whole = jaxstow.solve(problem, **options | {"checkpoint": None}, steps=300)
    assert jaxstow.solve(problem, **options, steps=300, watch=lambda best, _: best.step > 0).steps < 300
    resumed = jaxstow.solve(problem, **options, resume=True)
    assert resumed.plan.tolist() == whole.plan.tolist() and resumed.evaluations == whole.evaluations
    with pytest.raises(InputError, match="is for another strategy"):
        jaxstow.solve(problem, checkpoint=tmp_path, resume=True)
    monkeypatch.setattr("jaxstow.run.checkpoint.resuming.own_code", lambda: "a later release")
    later = jaxstow.solve(problem, **options, resume=True)
    assert later.objective == whole.objective
    np.testing.assert_array_equal(later.states[1].genes, whole.states[1].genes)


def test_the_sample_of_format_4_goes_on(problem, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "samples/checkpoint-4.npz", tmp_path / "checkpoint-000001.npz")
    with np.load(tmp_path / "checkpoint-000001.npz") as sample:
        best = sample["best.objective"].min()
    result = jaxstow.solve(problem, strategy=HillClimber(), checkpoint=tmp_path, resume=True, steps=300)
    assert result.objective < best and result.history[0].step == 0


def test_a_start_plan_never_comes_back_worse(problem):
    good = jaxstow.solve(problem, strategy=HillClimber(), steps=300)
    assert (
        jaxstow.solve(problem, strategy=HillClimber(), steps=2, start=good.plan).objective == good.objective
    )


def test_a_plan_that_can_be_loaded_beats_one_with_fewer_breaches(paper):
    valid = jaxstow.solve(paper, operators="decoder", seeding="random", steps=2000).plan
    tops = np.argsort(-valid[:, 2], kind="stable")[:3]
    short, wrong = valid.copy(), valid.copy()
    short[tops], wrong[tops[0]] = -1, 99

    class Fixed(HillClimber):
        def ask(self, key, problem, state, progress):
            return np.stack([wrong, short]), state

        def tell(self, key, problem, state, candidates, scores):
            return state

    assert jaxstow.evaluate(paper, np.stack([wrong, short])).unfitness.tolist() == [1, 3]
    assert jaxstow.solve(paper, strategy=Fixed(), steps=1).plan.tolist() == short.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("kind", [search.GeneGA, search.PaperGA, search.Annealer])
def test_ours_need_no_more_than_the_three_methods(problem, kind):
    class Wrapped:
        inner = kind(population=8, children=2, seeding="random")
        init, ask, tell = inner.init, inner.ask, inner.tell

    result = jaxstow.solve(problem, strategy=Wrapped(), steps=30)
    assert result.evaluations == 60 and result.history[-1].mean_objective is not None
    assert result.objective == jaxstow.check(problem, result.plan)["objective"]


def test_a_built_in_object_is_the_search_of_its_name_and_solve_beats_its_settings(problem):
    named = jaxstow.solve(problem, operators="decoder", **SMALL)
    given = jaxstow.solve(
        problem, strategy=search.GeneGA(population=4, children=4, seeding="random"), population=16, steps=20
    )
    assert given.plan.tolist() == named.plan.tolist() and given.settings == named.settings


def test_a_subclass_replaces_each_operator_on_genes(problem):
    class Own(search.GeneGA):
        stacks = np.arange(3, dtype=np.int16)

        def select(self, key, cost, count):
            return jnp.full(count, 5)

        def crossover(self, key, problem, mothers, fathers):
            return mothers.at[:, 0].set(self.stacks[1])

        def mutate(self, key, problem, genes):
            return genes.at[:, 1].set(self.stacks[2])

        def replace(self, key, cost, children):
            return jnp.array([9, 9, -1, 10])

    key, algorithm = jax.random.key(0), search.configure(problem, strategy=Own(crossover_rate=1), **SMALL)
    before = search.init(key, problem, algorithm)
    after, info = search.step(key, problem, algorithm, before)
    wanted = np.array(before.population.genes)
    wanted[[9, 10]] = [1, 2, *wanted[5, 2:]]
    assert after.population.genes.tolist() == wanted.tolist() and info.accepted == 2


def returning(base, method, function):
    return type("Mine", (base,), {method: lambda self, *arguments: function(*arguments)})()


@pytest.mark.parametrize(
    ("base", "method", "function", "error", "cause"),
    [
        (HillClimber, "init", lambda *_: {"name": "x"}, TypeError, r"state\['name'\] must be an array"),
        (HillClimber, "ask", lambda *_: jnp.zeros((4, 25)), TypeError, r"\(candidates, state\)"),
        (HillClimber, "ask", lambda k, p, s, _: (jnp.zeros((4, 24)), s), ValueError, r"\[\.\.\., 25\]"),
        (HillClimber, "ask", lambda k, p, s, _: (jnp.zeros(25), s), ValueError, "candidates are genes"),
        (HillClimber, "ask", lambda k, p, s, _: (jnp.zeros((4, 25, 3)), s), TypeError, "must be integers"),
        (HillClimber, "ask", lambda k, p, s, _: ((s.genes[None], jnp.ones(3)), s), ValueError, "ballast"),
        (HillClimber, "tell", lambda *_: None, TypeError, "must keep the structure"),
        (HillClimber, "tell", lambda k, p, s, c, _: s._replace(genes=c), ValueError, "state.genes must keep"),
        (search.GeneGA, "mutate", lambda k, p, genes: genes[0], ValueError, r"shape \[4, 25\]"),
        (search.GeneGA, "crossover", lambda k, p, a, b: a > b, TypeError, "not bool"),
        (search.PaperGA, "mutate", lambda k, p, plans: plans / 2, TypeError, "must be integers"),
        (search.GeneGA, "select", lambda k, cost, count: cost[:count], TypeError, "must be integers"),
        (search.GeneGA, "select", lambda k, cost, count: jnp.full(count, 16), ValueError, "an index"),
        (search.GeneGA, "replace", lambda k, cost, new: jnp.full(len(new), -2), ValueError, "an index"),
    ],
)
def test_a_wrong_shape_type_or_index_names_the_method(problem, base, method, function, error, cause):
    settings = {"steps": 2} if base is HillClimber else SMALL
    with pytest.raises(error, match=rf"^Mine\.{method} returned .*{cause}"):
        jaxstow.solve(problem, strategy=returning(base, method, function), **settings)


@pytest.mark.parametrize(
    ("strategy", "cause"), [(HillClimber, r"pass HillClimber\(\)"), ("x", "str has no init")]
)
def test_what_is_no_strategy_is_refused(problem, strategy, cause):
    with pytest.raises(TypeError, match=cause):
        jaxstow.solve(problem, strategy=strategy)


def test_a_sweep_takes_problems_strategies_and_functions(problem, tmp_path, monkeypatch):
    def keep(key, problem, plans):
        return plans

    def experiment(climber):
        ga = {"operators": "decoder", "seeding": "random", "population": 16, "children": 4, "islands": 1}
        variants = [ga | {"name": "ours"}, {"strategy": climber}, ga | {"name": "idle", "mutate": keep}]
        return {
            "seeds": 3,
            "instances": [{"problem": problem}],
            "search": {"evaluations": 2000},
            "variants": variants,
        }

    monkeypatch.setattr("jaxstow.run.sweep.find_spec", lambda _: None)
    rows = jaxstow.sweep(experiment(HillClimber()), tmp_path)
    alone = jaxstow.solve(problem, strategy=HillClimber(), evaluations=2000, seed=2)
    assert (rows[5]["variant"], rows[5]["objective"]) == ("strategy=HillClimber(children=8)", alone.objective)
    assert {row["evaluations"] for row in rows} == {2000}
    assert [(row["children"], row["mutate"]) for row in rows.summary] == [(4, None), (8, None), (4, "keep")]
    assert "islands" not in rows.summary[0]
    curves = np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True, encoding="utf-8-sig")
    assert 95 <= len(curves) / 9 <= 105 and (curves["mean_objective"] >= curves["objective"]).all()
    assert jaxstow.sweep(experiment(HillClimber()), tmp_path) == rows
    with pytest.raises(InputError, match="holds 3 runs with other"):
        jaxstow.sweep(experiment(HillClimber(9)), tmp_path)


@pytest.mark.slow
def test_an_annealed_plan_keeps_its_worth_as_genes_that_were_made_for_it():
    feeder = jaxstow.load_example("feeder", "larsen-pacino")
    annealed = jaxstow.solve(feeder, steps=100)
    suited = feeder.with_genes_for(annealed.plan)
    scores = jaxstow.evaluate_genes(suited, jaxstow.encode(suited, annealed.plan))
    assert scores.objective <= 1.05 * annealed.objective and scores.unfitness == 0
