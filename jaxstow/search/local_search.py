"""The default local moves by themselves, for a loop of your own."""

from functools import partial
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, Int16, PRNGKeyArray

from jaxstow.fitness.arrays import default_numerics, vmap_unless_one
from jaxstow.fitness.evaluate import as_plans
from jaxstow.fitness.randomness import at, draw
from jaxstow.fitness.scoring import score_plans
from jaxstow.problem.layout import Layout
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.annealing import anneal, first_penalties
from jaxstow.search.anneal.tables import AnnealTables, build_tables
from jaxstow.search.strategy import Batch

_ROUNDS_A_PASS = 128  # each pass puts other boxes on the quay, and lets another kind of dangerous goods move
_TABLES = WeakKeyDictionary[Layout, AnnealTables]()


def improve(
    key: PRNGKeyArray,
    problem: Problem,
    plans: Int[ArrayLike, "*P N 3"],
    rounds: Int[ArrayLike, ""],
    temperature: Float[ArrayLike, ""] = 0,
    *,
    ballast: Float[ArrayLike, "*P tanks"] | None = None,
    algorithm: Algorithm | None = None,
) -> Int16[Array, "*P N 3"]:
    """Repair each plan, and improve it by the default search's local moves. It is a pure function.

    Args:
        key: a JAX random key.
        problem: from `load`, or from `with_weights`, whose weights may be traced.
        plans: `[..., N, 3]`. They need not be valid: what cannot stand goes ashore and is loaded anew.
        rounds: how many times each stack is offered a swap. Other rounds compile nothing anew.
        temperature: in the objective's units. A swap that costs `d` is made with the chance
            `exp(-d / temperature)`. At 0, a valid plan comes back valid and no worse.
        ballast: `[..., tanks]`, the tonnes in each tank, which stay as they are. By default none.
        algorithm: from `configure`. It is needed only where `problem` is an argument of your own `jit`,
            or for its place rules and place terms.

    Returns:
        int16 plans of the same shape.
    """
    tables = algorithm and getattr(algorithm.strategy, "tables", None) or _tables_of(problem)
    plans = jnp.asarray(as_plans(problem, plans))
    if not plans.size:
        return plans
    water = jnp.asarray(0 if ballast is None else ballast, jnp.float32)
    water = jnp.broadcast_to(water, (*plans.shape[:-2], problem.shape.tanks))
    budget = jnp.asarray(rounds, jnp.int32), jnp.asarray(temperature, jnp.float32)
    rows = plans.reshape(-1, problem.size, 3)
    start = Batch(rows, water.reshape(len(rows), water.shape[-1]))
    return _improve(key, problem, tables, start, *budget).reshape(plans.shape)


def _tables_of(problem: Problem) -> AnnealTables:
    if not problem.has_layout:
        raise TypeError(
            "this problem went through a JAX transformation: close over it, or pass "
            "algorithm=search.configure(problem) beside it"
        )
    if problem.layout not in _TABLES:
        with jax.ensure_compile_time_eval():
            _TABLES[problem.layout] = jax.device_put(build_tables(problem))
    return _TABLES[problem.layout]


@jax.jit
@default_numerics()
def _improve(
    key: PRNGKeyArray, problem: Problem, tables: AnnealTables, start: Batch, rounds: Array, temperature: Array
) -> Array:
    def one_plan(seed: Array, plan: Array, water: Array) -> Array:
        def one_pass(number: Array, carry: tuple) -> tuple:
            plan, penalties, best, least = carry
            scores = score_plans(problem, plan[None], water[None])
            objective = jnp.where(scores.unfitness[0] == 0, scores.objective[0], jnp.inf)
            # With heat, or until a plan is valid, the latest stands for the best.
            wins = (objective <= least) | (temperature > 0)
            best, least = jnp.where(wins, plan, best), jnp.where(wins, objective, least)
            left = jnp.clip(rounds - number * _ROUNDS_A_PASS, 0, _ROUNDS_A_PASS)
            moves = partial(anneal, at(seed, number), problem, tables, left, temperature)
            plan, _, penalties, _ = moves(plan, water, penalties, invalid=jnp.isinf(least), pumps=False)
            return plan, penalties, best, least

        # The last pass is there to score the one before, so that the evaluator is compiled once.
        passes = jnp.maximum(-(-rounds // _ROUNDS_A_PASS), 1) + 1
        start = plan, first_penalties(problem, tables)._replace(quay=None), plan, jnp.float32(jnp.inf)
        return lax.fori_loop(0, passes, one_pass, start)[2]

    return vmap_unless_one(one_plan, draw(key, len(start.ballast)), *start)
