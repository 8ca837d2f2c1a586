"""The steady-state genetic algorithm, as pure functions of a key and a state."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from jaxstow.fitness.randomness import split
from jaxstow.problem.problem import Problem
from jaxstow.search import decoder
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.annealing import first_penalties
from jaxstow.search.crossover import cross
from jaxstow.search.first_population import first_chromosomes, seed_plans
from jaxstow.search.mutation import mutate
from jaxstow.search.replacement import replace_members
from jaxstow.search.scoring import score, valid_first
from jaxstow.search.selection import select
from jaxstow.search.state import Info, Members, State
from jaxstow.search.xla import stored


def _checking_hooks(compiled: Callable[..., Any]) -> Callable[..., Any]:
    """Outside any transformation, raise if one of the user's functions returned a wrong value."""

    @wraps(compiled)
    def checked(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, *more: Any, **named: Any) -> Any:
        found = compiled(key, problem, algorithm, *more, **named)
        algorithm.hooks.check((found if isinstance(found, State) else found[0]).best.unfitness)
        return found

    return checked


@_checking_hooks
@jax.jit
def init(
    key: PRNGKeyArray,
    problem: Problem,
    algorithm: Algorithm,
    start: Int[ArrayLike, "*P N 3"] | None = None,
    ballast: Float[ArrayLike, "*P tanks"] | None = None,
) -> State:
    """Seed and score the first population.

    Args:
        key: a JAX key.
        problem, algorithm: from `load` and `configure`.
        start: a plan `[N, 3]` for all members, or a whole population `[P, N, 3]`. By default they are seeded.
        ballast: its tonnes, `[tanks]` or `[P, tanks]`.

    Returns:
        The state before the first step.
    """
    return _with_plans(problem, first_state(key, problem, algorithm, start, ballast))


def first_state(
    key: PRNGKeyArray,
    problem: Problem,
    algorithm: Algorithm,
    start: Int[ArrayLike, "*P N 3"] | None = None,
    ballast: Float[ArrayLike, "*P tanks"] | None = None,
) -> State:
    """`init`, but a population of genes has no plans."""
    if ballast is None and start is None and algorithm.seeding is not None:
        ballast = algorithm.seeding.ballast

    def for_all(values: ArrayLike, *shape: int) -> Array:
        return jnp.broadcast_to(values, (algorithm.population, *shape))

    water = for_all(jnp.asarray(0 if ballast is None else ballast, jnp.float32), problem.shape.tanks)
    own = None if algorithm.annealing is None else first_penalties(problem, algorithm.annealing)
    own = jax.tree.map(lambda values: for_all(values, *values.shape), own)
    seeds = seed_plans(key, problem, algorithm, start)
    members = score(problem, algorithm, first_chromosomes(key, problem, algorithm, seeds), water, own)
    best, shared = _best_of(problem, members), None
    if algorithm.annealing is not None:
        # The repair may send so much of an invalid plan ashore that no child would ever replace it.
        members = replace(members, cost=valid_first(members.unfitness, members.cost))
    if algorithm.decodes:
        shared = decoder.first_penalties(problem, algorithm.term_weights)
        members = decoder.priced(members.with_chromosomes(members.chromosomes), shared)
        if seeds is not None:  # their genes may stand for worse plans
            best = score(problem, algorithm, seeds, water[: len(seeds)], None).best().or_better(best)
    return State(members, best, jnp.int32(0), jnp.float32(0), shared)


@_checking_hooks
@jax.jit
def step(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, state: State) -> tuple[State, Info]:
    """Breed one batch of children, and let them replace members of the same population.

    Args:
        key: a JAX key.
        problem, algorithm: from `load` and `configure`.
        state: from `init`, or from the step before.

    Returns:
        The next state, and the figures of this step.
    """
    # Without the barriers of this step, XLA compiles a copy of each small computation for each of its uses.
    selecting, crossing, mutating, replacing = stored(split(key, 4))
    with jax.named_scope("selection"):
        mothers, fathers = select(selecting, problem, algorithm, state.population)
    with jax.named_scope("crossover"):
        children = cross(crossing, problem, algorithm, mothers, fathers)
    with jax.named_scope("mutation"):
        children, moves = mutate(mutating, problem, algorithm, children, state)
    with jax.named_scope("evaluation"):
        children = score(problem, algorithm, children.chromosomes, children.ballast, children.penalties)
    best = state.best.or_better(_best_of(problem, children))  # a barrier here would copy every child
    if state.population.plans is None:
        children = children.with_chromosomes(children.chromosomes)
    else:
        children = decoder.with_plans(problem, children)
    with jax.named_scope("replacement"):
        population, accepted = replace_members(replacing, problem, algorithm, state, children)
    if state.penalties is not None:
        least = decoder.first_penalties(problem, algorithm.term_weights)
        state = replace(state, penalties=decoder.adapted(state.penalties, least, population, algorithm.pace))
    state = replace(
        state, population=population, best=best, step=state.step + 1, progress=state.progress + algorithm.pace
    )
    return state, Info(best.unfitness, best.objective, accepted, *moves)


@_checking_hooks
@partial(jax.jit, static_argnames="steps")
def run(
    key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, state: State, steps: int
) -> tuple[State, Info]:
    """Take many steps in one `lax.scan`.

    Args:
        key: a JAX key.
        problem, algorithm: from `load` and `configure`.
        state: from `init`, or from an earlier run.
        steps: how many. The search cools over them, unless `configure` was given the steps of a longer run.

    Returns:
        The last state, and figures with one entry `[steps]` for each step.
    """
    algorithm = replace(algorithm, pace=jnp.where(algorithm.paced, algorithm.pace, 1 / max(steps, 1)))
    state, info = lax.scan(
        lambda state, key: step(key, problem, algorithm, state),
        replace(state, population=state.population.with_chromosomes(state.population.chromosomes)),
        jax.random.split(key, steps),
    )
    return _with_plans(problem, state), info


def _with_plans(problem: Problem, state: State) -> State:
    return replace(state, population=decoder.with_plans(problem, state.population))


def _best_of(problem: Problem, members: Members) -> Members:
    """As a plan, since the best of a search may be one that no genes stand for."""
    if members.genes is None:
        return members.best()
    return replace(decoder.with_plans(problem, members.best()), penalties=None, genes=None)
