"""Mutation: random coordinates, as in Tsymbal & Kamieniev (2021), then annealing if it is on."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int32, PRNGKeyArray

from jaxstow.fitness.population import coordinate_ranges
from jaxstow.fitness.randomness import below, draw, split
from jaxstow.problem.problem import Problem
from jaxstow.search import decoder
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.annealing import anneal, temperature_at
from jaxstow.search.crossover import bits_by_box
from jaxstow.search.hooks import Plans, checked_children
from jaxstow.search.state import Members, State, flat
from jaxstow.search.xla import stored, vmap_unless_one

# Odd multipliers, to draw three coordinates from one word.
_BY_AXIS = np.array([0x2545F491, 0x9E3779B1, 0x85EBCA6B], np.uint32)


def mutate(
    key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, children: Members, state: State
) -> tuple[Members, Int32[Array, "2"]]:
    """The mutated `children`, not scored yet, and the local moves tried and accepted on them.

    The search's `state` sets the temperature.
    """
    mutating, annealing = split(key, 2)
    if children.genes is not None:
        return _mutate_genes(key, problem, algorithm, children), jnp.zeros(2, jnp.int32)
    plans, tables = children.plans, algorithm.annealing
    if algorithm.hooks.mutate is not None:
        plans = checked_children(algorithm.hooks.mutate(mutating, problem, plans), plans)
    elif algorithm.mutates:
        plans = coordinate_mutation(mutating, problem, plans, algorithm.mutation_rate)
    if tables is None:
        return replace(children, plans=plans), jnp.zeros(2, jnp.int32)

    def improve(seed: Array, plan: Array, ballast: Array, penalties: Any) -> Any:
        temperature, invalid = temperature_at(problem, tables, state), state.best.unfitness > 0
        return anneal(
            seed, problem, tables, algorithm.local_rounds, temperature, plan, ballast, penalties, invalid
        )

    genes = (draw(annealing, len(plans)), plans, children.ballast, children.penalties)
    plans, ballast, penalties, moves = vmap_unless_one(improve, *genes)
    return replace(children, plans=plans, ballast=ballast, penalties=penalties), moves.sum(0, dtype=jnp.int32)


def _mutate_genes(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, children: Members) -> Members:
    """The user's mutation stands in for the resetting of single genes, as it does for that of coordinates."""
    resetting, changing = split(key, 2)
    genes = children.chromosomes
    if own := algorithm.hooks.mutate:
        genes = decoder.through_plans(partial(own, resetting, problem), problem, genes)
    elif algorithm.mutates:
        genes = decoder.reset_genes(resetting, problem, genes, algorithm.mutation_rate)
    return decoder.mutate(changing, problem, children.with_chromosomes(genes))


def coordinate_mutation(key: PRNGKeyArray, problem: Problem, plans: Plans, rate: Float32[Array, ""]) -> Plans:
    """Each box gets new random coordinates with the chance `rate`."""
    *seeds, where = stored(draw(key, 3, len(plans), 1))
    bits = bits_by_box(problem, *seeds)
    values, spacing = coordinate_ranges(problem)
    fresh = below((bits ^ where) * np.tile(_BY_AXIS, (1, problem.size)), values[None]) * spacing[None]
    mutates = bits >> 8 < (rate * 2**24).astype(jnp.uint32)
    return jnp.where(mutates, fresh.astype(plans.dtype), flat(plans)).reshape(plans.shape)
