"""The paper's operators, and selection, against their definitions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxstow
from jaxstow.formats.examples import example_paths
from jaxstow.problem.build import build_problem
from jaxstow.problem.layout import as_int16
from jaxstow.search import PaperGA, configure, init

KEY = jax.random.key(3)


def test_the_first_bay_filled_is_the_papers_start(paper):
    start, _ = jaxstow.read_plan(example_paths("paper")[0].with_name("start.csv"), paper)
    assert (init(KEY, paper, configure(paper, "paper")).population.plans == start).all()


def test_crossover_takes_whole_boxes_from_either_parent(paper):
    mothers, fathers = jnp.zeros((400, 25, 3), jnp.int16), jnp.ones((400, 25, 3), jnp.int16)
    children = np.array(PaperGA().crossover(KEY, paper, mothers, fathers))
    assert (children == children[..., :1]).all()
    assert children.mean() == pytest.approx(0.5, abs=0.02)
    assert np.abs(np.corrcoef(children[:, :, 0].T) - np.eye(25)).max() < 0.25


def test_the_crossover_rate_is_the_share_of_children_with_two_parents(paper):
    class Marking(PaperGA):
        def crossover(self, key, problem, mothers, fathers):
            return jnp.full_like(mothers, 99)

    ga = Marking(population=800, children=800, crossover_rate=0.3, mutation_rate=0, seeding="random")
    (plans, _), _ = ga.ask(KEY, paper, ga.init(KEY, paper), 0.0)
    assert (plans[:, 0, 0] == 99).mean() == pytest.approx(0.3, abs=0.05)


def test_mutation_moves_whole_boxes_at_its_rate_to_anywhere(paper):
    plans = jnp.full((4000, 25, 3), -1, jnp.int16)
    children = np.array(PaperGA(mutation_rate=0.1).mutate(KEY, paper, plans))
    moved = children[..., 0] >= 0
    assert ((children >= 0) == moved[..., None]).all()
    assert moved.mean() == pytest.approx(0.1, abs=0.005)
    _, counts = np.unique(children[moved & ~np.array(paper.long)], axis=0, return_counts=True)
    assert len(counts) == 4 * 5 * 4
    assert counts.min() > counts.mean() / 2
    assert set(children[moved & np.array(paper.long)][:, 0]) == {0, 2}


@pytest.mark.parametrize("library", [np, jnp])
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"])
def test_narrowing_wraps_no_coordinate_into_the_ship_or_ashore(library, dtype):
    limits = np.iinfo(dtype)
    wild = [limits.min, limits.max, 0, 7, -1, -2, -3, 2**15, 2**16 - 1, 2**16 + 3, -(2**16), 2**32 + 3]
    values = [value for value in wild if limits.min <= value <= limits.max]
    with jax.enable_x64(True):
        plans = library.array(np.array(values, dtype))
        narrow = as_int16(plans)
    assert (type(narrow), narrow.dtype) == (type(plans), np.int16)
    assert np.maximum(narrow, -2).tolist() == [min(max(value, -2), 32767) for value in values]


def test_a_tournament_picks_each_rank_as_often_as_theory_says():
    cost = jnp.array([3.0, 0.0, 2.0, 1.0])
    shares = np.bincount(PaperGA(tournament=3).select(KEY, cost, 40_000)) / 40_000
    at_least = (4 - np.array([3, 0, 2, 1])) / 4
    assert shares == pytest.approx(at_least**3 - (at_least - 0.25) ** 3, abs=0.01)


@pytest.mark.parametrize(("population", "count"), [(256, 32), (100, 7), (500, 3), (4, 4)])
def test_children_take_different_places_from_members_no_better_than_they(population, count):
    rng = np.random.default_rng(0)
    cost, children = (
        jnp.asarray(rng.random(population), jnp.float32),
        jnp.asarray(rng.random(count), jnp.float32),
    )
    for places in np.array(
        jax.vmap(lambda key: PaperGA().replace(key, cost, children))(jax.random.split(KEY, 20))
    ):
        taken = places >= 0
        assert len(set(places[taken])) == taken.sum()
        assert (np.array(children)[taken] <= np.array(cost)[places[taken]]).all()
    assert (PaperGA().replace(KEY, cost, children * 0) >= 0).all()


@pytest.mark.parametrize("operators", ["paper", "decoder"])
def test_a_gpu_gets_a_larger_population(operators):
    problems = (build_problem(jaxstow.load_example("paper").instance, cpu=cpu) for cpu in (True, False))
    sizes = [configure(problem, operators=operators).strategy.population for problem in problems]
    assert sizes == [256, 65_536]
