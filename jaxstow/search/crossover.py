"""Uniform crossover: over boxes, as in Tsymbal & Kamieniev (2021), over stack genes or over hatches."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int16, PRNGKeyArray

from jaxstow.fitness.randomness import Bits, at, draw, scramble, split, uniform
from jaxstow.fitness.stowage import places_of
from jaxstow.problem.layout import LEVEL_BITS
from jaxstow.problem.problem import Problem
from jaxstow.search import decoder
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.tables import AnnealTables
from jaxstow.search.hooks import Plans, checked_children
from jaxstow.search.state import Members, flat
from jaxstow.search.xla import scatter_ids, stored, take

Plan = Int16[Array, "N 3"]


def cross(
    key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, mothers: Members, fathers: Plans
) -> Members:
    """The children, not scored yet. Each is its mother, crossed with its father at the crossover rate."""
    if not algorithm.crosses:
        return mothers
    choosing, crossing = split(key, 2)
    crosses = uniform(draw(choosing, len(fathers))) < algorithm.crossover_rate
    own, tables = algorithm.hooks.crossover, algorithm.annealing
    if mothers.genes is not None:
        genes = decoder.uniform_crossover(crossing, mothers.genes, fathers, crosses)
        if own is not None:
            genes = decoder.through_plans(partial(own, crossing, problem), problem, mothers.genes, fathers)
        return mothers.with_chromosomes(jnp.where(crosses[:, None], genes, mothers.genes) if own else genes)

    def crossed() -> Plans:
        if own is not None:
            plans = checked_children(own(crossing, problem, mothers.plans, fathers), fathers)
        elif tables is not None:
            each = jax.vmap(cross_hatches, (0, None, None, 0, 0))
            plans = each(draw(crossing, len(fathers)), problem, tables, mothers.plans, fathers)
        else:
            return uniform_crossover(crossing, problem, mothers.plans, fathers, crosses)
        return jnp.where(crosses[:, None, None], plans, mothers.plans)

    # Beside annealing the rate is low, and most steps can skip the work.
    plans = crossed() if tables is None else lax.cond(crosses.any(), crossed, lambda: mothers.plans)
    return replace(mothers, plans=plans)


def uniform_crossover(
    key: PRNGKeyArray, problem: Problem, mothers: Plans, fathers: Plans, crosses: Array
) -> Plans:
    """Each box takes all three coordinates from one parent; from the mother, where `crosses` is false."""
    seeds = stored(jnp.where(crosses[None, :, None], draw(key, 2, len(mothers), 1), 0))
    from_father = bits_by_box(problem, *seeds) >> 31 == 1
    return jnp.where(from_father, flat(fathers), flat(mothers)).reshape(mothers.shape)


def bits_by_box(problem: Problem, factor: Bits, offset: Bits) -> Bits:
    """Random bits `[C, 3N]`, equal for a box's coordinates. A multiply-add hash: use its high bits."""
    boxes: Any = np.arange(3 * problem.size, dtype=np.uint32) // 3  # in NumPy, so that it is scrambled once
    return scramble(boxes + 1)[None] * factor + offset


def cross_hatches(seed: Bits, problem: Problem, tables: AnnealTables, mother: Plan, father: Plan) -> Plan:
    """Each hatch comes from one parent.

    A box that both would place keeps the mother's slot. Its other slot goes to a box of the same kind
    that neither would place; the rest of those go ashore, for the local moves to load.
    """
    stacks = problem.shape.stacks

    def offered(plan: Plan, parent: int) -> Array:
        column = places_of(problem, plan) >> LEVEL_BITS
        inherited = at(seed, take(tables.hatch, column % stacks)) >> 31 == parent
        return (inherited & (column < 3 * stacks))[tables.by_kind]

    def rank_in_kind(flags: Array) -> Array:
        before = jnp.cumsum(flags) - flags
        return tables.kind_start + before - before[tables.kind_start]

    by_mother, by_father = offered(mother, 0), offered(father, 1)
    twice, never = by_mother & by_father, ~(by_mother | by_father)
    spare = scatter_ids(problem.size, jnp.where(twice, rank_in_kind(twice), -1), tables.by_kind)
    donor = jnp.where(never, take(spare, rank_in_kind(never)), tables.by_kind)
    slots = jnp.where(
        by_mother[:, None], mother[tables.by_kind], jnp.where(donor[:, None] < 0, -1, father[donor])
    )
    return jnp.zeros_like(mother).at[tables.by_kind].set(slots, unique_indices=True)
