"""One step of any strategy: ask, score, keep the best plan, tell. And those steps as pure functions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, Int16, Int32, PRNGKeyArray, UInt32

from jaxstow.fitness.arrays import strict_barrier
from jaxstow.fitness.evaluate import as_plans, plans_of
from jaxstow.fitness.randomness import scramble, split
from jaxstow.fitness.scoring import Scores
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm, asked_of, first_asked_of, initial_state
from jaxstow.search.hooks import scores_of
from jaxstow.search.state import Averages, Best, Info, Members, State, averages_of, flat, parted
from jaxstow.search.strategy import Batch, name_of, returned_by, state_like

NO_PLAN = np.iinfo(np.int32).max
"""The rank of the best plan before any is scored."""

FIGURES = ("accepted", "moves_tried", "moves_accepted")

_UNLOADABLE = 2**30
_CANDIDATES_SAMPLED = 4  # for their diversity, in every step


def first_state(
    key: PRNGKeyArray,
    problem: Problem,
    algorithm: Algorithm,
    start: Batch | None = None,
    known: Batch | None = None,
) -> State:
    """The strategy begins from the plans of `start`, if it can. No result is worse than the `known` ones."""
    strategy, best = algorithm.strategy, _no_plan(problem, algorithm)
    if known := known or start:
        best = with_best_of(problem, best, known, score(problem, algorithm, known), best.step)
    scored: tuple[Any, ...] = ()
    if hasattr(strategy, "first_candidates"):
        candidates, batch = first_asked_of(strategy, key, problem, start)
        scored = candidates, score(problem, algorithm, batch)
        best = with_best_of(problem, best, batch, scored[1], best.step)
    own = parted(initial_state(strategy, split(key, 2)[1], problem, *scored))
    averages = None if own["population"] else Averages(*[jnp.float32(jnp.nan)] * 3)
    return State(
        best=decoded(problem, best), step=jnp.int32(0), progress=jnp.float32(0), _averages=averages, **own
    )


def next_state(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, state: State) -> tuple[State, Info]:
    """One step. After the last, the best plan must be `decoded`."""
    strategy, before = algorithm.strategy, state.own
    # Without the barriers of a step, XLA compiles a copy of each small computation for each of its uses.
    asking, telling = strict_barrier(split(key, 2))
    with jax.named_scope("ask"):
        candidates, batch, own = asked_of(strategy, asking, problem, before, jnp.minimum(state.progress, 1))
    if batch.has_genes != algorithm.on_genes:
        raise ValueError(f"{name_of(strategy, 'ask')} must give genes, or plans, as first_candidates does")
    with jax.named_scope("evaluation"):
        scores = score(problem, algorithm, batch)
    best = with_best_of(problem, state.best, batch, scores, state.step + 1)
    with jax.named_scope("tell"):
        own = strategy.tell(telling, problem, own, candidates, scores)
    with returned_by(name_of(strategy, "tell")):
        own = state_like(before, own)
    if state.population is None:
        averages = averages_of(problem, batch.chromosomes, scores, _CANDIDATES_SAMPLED)
        state = replace(state, _averages=averages)
    state = replace(state, best=best, step=state.step + 1, progress=state.progress + algorithm.pace)
    told = strategy.figures(own) if hasattr(strategy, "figures") else {}
    counts = (jnp.asarray(told.get(name, 0), jnp.int32) for name in FIGURES)
    return state.with_own(own), Info(best.unfitness, best.objective, *counts)


def score(problem: Problem, algorithm: Algorithm, batch: Batch) -> Scores:
    return scores_of(problem, algorithm.hooks, algorithm.term_weights, batch)


def rank_of(scores: Scores) -> Int32[Array, " C"]:
    """The unfitness, but a plan whose only fault is cargo ashore comes first, as it can be loaded."""
    rank = jnp.minimum(scores.unfitness, _UNLOADABLE - 2)
    if "unloaded" not in scores.violations:
        return rank
    return jnp.where(scores.unfitness > scores.violations["unloaded"], rank + _UNLOADABLE, rank)


def with_best_of(problem: Problem, best: Best, batch: Batch, scores: Scores, step: Int32[Array, ""]) -> Best:
    """`best`, or else the best of the `batch` if that is better."""
    rank = rank_of(scores)
    objective = jnp.where(rank == rank.min(), scores.objective, jnp.inf)
    at = jnp.argmax((rank == rank.min()) & ~(objective > objective.min()))
    figures = scores.unfitness[at], scores.objective[at], rank[at], step
    if batch.has_genes:
        new = Best(best.plans, batch.ballast[at], *figures, batch.chromosomes[at], jnp.bool_(True))
    else:
        plan = flat(batch.chromosomes)[at].reshape(problem.size, 3)
        undecoded = None if best.genes is None else jnp.bool_(False)
        new = Best(plan, batch.ballast[at], *figures, best.genes, undecoded)
    return best.or_better(new)


def decoded(problem: Problem, best: Best) -> Best:
    """Its genes are decoded once after many steps, since a small batch would take much longer with that."""
    if best.genes is None or best.undecoded is None:
        return best
    plans = jnp.where(best.undecoded, plans_of(problem, best.genes[None])[0], best.plans)
    return replace(best, plans=plans, undecoded=jnp.bool_(False))


def faults_of(algorithm: Algorithm, state: State) -> dict[str, Bool[Array, "..."]]:
    """By its message, whether the strategy has met each fault."""
    return algorithm.strategy.faults(state.own) if hasattr(algorithm.strategy, "faults") else {}


def check_faults(algorithm: Algorithm, best: Best, faults: Mapping[str, Any]) -> None:
    """A compiled loop cannot raise, so a wrong value comes to light here. A tracer tells nothing."""
    algorithm.hooks.check(best.unfitness)
    for message, met in faults.items():
        if not isinstance(met, jax.core.Tracer) and np.any(met):
            raise ValueError(message)


def _no_plan(problem: Problem, algorithm: Algorithm) -> Best:
    ashore, water = jnp.full((problem.size, 3), -1, jnp.int16), jnp.zeros(problem.shape.tanks, jnp.float32)
    genes = (jnp.full(problem.genes, -1, jnp.int16), jnp.bool_(False)) if algorithm.on_genes else ()
    worst = jnp.int32(NO_PLAN)
    return Best(ashore, water, worst, jnp.float32(jnp.inf), worst, jnp.int32(0), *genes)


def _checking(compiled: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(compiled)
    def checked(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, *more: Any, **named: Any) -> Any:
        found = compiled(key, problem, algorithm, *more, **named)
        state = found if isinstance(found, State) else found[0]
        check_faults(algorithm, state.best, faults_of(algorithm, state))
        return found

    return checked


@_checking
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
    if start is None and ballast is not None:
        seeds = first_asked_of(algorithm.strategy, key, problem, None)[1]
        start = plans_of(problem, seeds.chromosomes) if seeds.has_genes else seeds.chromosomes
    batch = None if start is None else _start(problem, start, 0 if ballast is None else ballast)
    return _with_plans(problem, first_state(key, problem, algorithm, batch))


@_checking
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
    state, info = next_state(key, problem, algorithm, _as_edited(key, problem, algorithm, state))
    return _with_plans(problem, state), info


@_checking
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
    state = _as_edited(key, problem, algorithm, state)
    keys = jax.random.split(key, steps)
    state, info = lax.scan(lambda state, key: next_state(key, problem, algorithm, state), state, keys)
    return _with_plans(problem, state), info


def _with_plans(problem: Problem, state: State) -> State:
    """For the user to read and to change, beside the genes."""
    state, members = replace(state, best=decoded(problem, state.best)), state.population
    if members is None or members.genes is None:
        return state
    plans = plans_of(problem, members.genes)
    return replace(state, population=replace(members, plans=plans), _checksums=_checksums(plans))


def _start(problem: Problem, plans: ArrayLike, ballast: ArrayLike) -> Batch:
    """One plan, or one filling of the tanks, serves all members."""
    plans, water = jnp.asarray(as_plans(problem, plans)), jnp.asarray(ballast, jnp.float32)
    size = jnp.broadcast_shapes(plans.shape[:-2], water.shape[:-1], (1,))
    shapes = (*size, problem.size, 3), (*size, problem.shape.tanks)
    return Batch(*map(jnp.broadcast_to, (plans, water), shapes))


def _as_edited(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Members whose plans the user has changed get their genes anew, and so do those that lack a field."""
    members = state.population
    if members is None:
        return state

    def anew() -> Members:
        start = _start(problem, members.plans, members.ballast)
        return first_state(key, problem, algorithm, start).population

    if state._checksums is None:
        penalties = anew().penalties if members.penalties is None else members.penalties
        return replace(state, population=replace(members, penalties=penalties))
    if members.genes is None:
        return replace(state, population=anew(), _checksums=None)
    edited, kept = _checksums(members.plans) != state._checksums, replace(members, plans=None)  # type: ignore[arg-type]
    places = jnp.where(edited, jnp.arange(len(edited)), len(edited))
    population = lax.cond(edited.any(), lambda: kept.put(places, anew()), lambda: kept)
    return replace(state, population=population, _checksums=None)


def _checksums(plans: Int16[Array, "P N 3"]) -> UInt32[Array, " P"]:
    rows = flat(plans).astype(jnp.uint32)
    factors = scramble(jnp.arange(1, rows.shape[1] + 1, dtype=jnp.uint32)) | 1
    return (rows * factors[None]).sum(1, dtype=jnp.uint32)
